"""Write a runnable, commented study for a user's network."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.errors import InputError
from planner.network.grid import FUSE, NO_SWITCH, Grid
from planner.network.lookup import AssetIndex, LabelIndex, LoadIndex, UnknownAsset
from planner.network.reading import read_network
from planner.network.supply import placeholder_limits
from planner.study.loading import StudyFile
from planner.study.schema import Study
from planner.study.sections.network import BUNDLED_CASE

_COST_PER_KM = {"poles": 100_000, "vegetation": 10_000, "underground": 600_000}
_MANY_LINES = 150
_JUMPER_KM = 0.002  # models write a fuse or a switch as a line of a metre, which has no poles to replace
_STUDY = """\
# A first study. Whatever is marked ASSUMED is a placeholder: replace it before you rely on the result.
# `planner check` shows what is read and assumed. Paths are relative to this file.
format = 1
name = {name}

[network]
source = {source}
assets = "assets.csv"    # lengths, construction and poles; an empty cell changes nothing
loads = "loads.csv"      # customers, priority and critical loads

[hazard]
kind = "hurricane"
median_gust_m_s = 32     # ASSUMED: half of all events have a higher 3-second gust
duration_h = 12          # ASSUMED

[restoration]
crews = {crews:<16} # ASSUMED
mobilisation_h = 5       # ASSUMED: from the end of the storm until crews start
{isolation}
{ties}
{shedding}
physics = "connectivity" # a closed path carries any load; "linear" adds ratings and voltage limits

[risk]
alpha = 0.95             # minimise the mean loss in the worst 5% of events

[investment]
budget = {budget:<15_.0f} # ASSUMED: a fifth of what stronger poles everywhere would cost
options = "options.csv"  # ASSUMED costs for each kilometre: {costs}
group_by = {group_by:<13} # "lateral" and "zone" buy whole stretches of line at a time
"""


def first_study(network: str, folder: Path) -> tuple[str, dict[str, pd.DataFrame]]:
    """The study file's text, and its tables by file name."""
    bundled = network.startswith(BUNDLED_CASE)
    if not bundled and not Path(network).exists():
        raise InputError(f"{network}: no such file or folder. Give a network file, or pandapower:case33bw.")
    source = network if bundled else str(Path(network).resolve())
    settings = Study.model_validate({"network": {"source": source}, "hazard": {"kind": "hurricane"}})
    grid = read_network(StudyFile(settings, Path.cwd() / "study.toml"))
    name = network.removeprefix(BUNDLED_CASE) if bundled else _name_of(Path(source))
    if not bundled and Path(source).anchor == folder.resolve().anchor:
        source = Path(os.path.relpath(source, folder.resolve())).as_posix()
    assets, hardenable_km = _lines(grid)
    text = _STUDY.format(
        name=json.dumps(name, ensure_ascii=False),
        source=json.dumps(source, ensure_ascii=False),
        crews=max(3, round(hardenable_km.sum() / 12)),
        isolation=_isolation(grid),
        ties=_ties(grid),
        shedding=_shedding(grid),
        budget=float(f"{hardenable_km.sum() * _COST_PER_KM['poles'] / 5:.2g}"),
        costs=", ".join(f"{option} {cost:,}" for option, cost in _COST_PER_KM.items()),
        group_by='"lateral"' if len(hardenable_km) > _MANY_LINES else '"asset"',
    )
    offers = [
        (asset, option, round(cost * km, 2))
        for asset, km in hardenable_km.items()
        for option, cost in _COST_PER_KM.items()
    ]
    return text, {
        "assets.csv": _with_limits_lifted(assets, grid),
        "loads.csv": _loads(grid),
        "options.csv": pd.DataFrame(offers, columns=["asset", "option", "cost"]),
    }


def _name_of(source: Path) -> str:
    """Every OpenDSS model is called Master, so its folder tells more."""
    return source.parent.name or source.stem if source.stem.casefold() == "master" else source.stem


def _isolation(grid: Grid) -> str:
    branches = grid.branches
    devices = np.maximum(branches.from_switch, branches.to_switch)[branches.closed]
    protective = int((devices >= FUSE).sum())
    switches = int((devices != NO_SWITCH).sum()) - protective
    if not protective and not switches:
        return 'isolation = "element"    # the network has no closed switches, so a fault takes out one asset'
    return (
        f'isolation = "zone"       # on, as the network has protective devices ({protective:,}) or switches '
        f'({switches:,}):\n{"":25}# a fault takes out all between them. If they are incomplete, use "element"'
    )


def _shedding(grid: Grid) -> str:
    branches = grid.branches
    if (np.maximum(branches.from_switch, branches.to_switch)[branches.closed] != NO_SWITCH).any():
        return 'shedding = "sections"    # where power is short, load goes off a switchable section at a time'
    return 'shedding = "partial"     # the network has no closed switches, so a load may be served in part'


def _ties(grid: Grid) -> str:
    if ties := int((~grid.branches.closed).sum()):
        return f"ties = true              # on, as the network has normally open ties ({ties:,}) to close"
    return "ties = false             # the network has no normally open ties"


def _keys(index: LabelIndex, ids: Sequence[str], names: Sequence[str], positions: Ints) -> list[str]:
    """The name wherever it finds just that element, since an id may follow the order of the user's rows."""

    def key(position: int) -> str:
        try:
            unique = bool(names[position]) and index.find(names[position]) == position
        except UnknownAsset:
            unique = False
        return names[position] if unique else ids[position]

    return [key(position) for position in positions.tolist()]


def _lines(grid: Grid) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """A row for each line, and the lengths of those that can be hardened."""
    assets, branches = grid.assets, grid.branches
    line = np.flatnonzero(np.array(assets.kind)[branches.asset] == "line")
    at, low = branches.asset[line], grid.buses.vn_kv[branches.from_bus[line]] < 1
    service = low & ~low.all()
    guessed = assets.attributes.iloc[at]
    table = pd.DataFrame(
        {
            "asset": _keys(AssetIndex(grid), assets.id, assets.name, at),
            "name": np.array(assets.name, object)[at],
            "length_km": np.where(guessed["placeholder_length"], np.nan, assets.length_km[at]),
            "overhead": np.where(guessed["assumed_overhead"], "", np.where(assets.overhead[at], "yes", "no")),
            "poles": "",
            "pole_class": "",
            "age_years": "",
            "tree_cover": "",
            "can_fail": np.where(service, "no", ""),
            "remark": np.where(service, "low voltage: ASSUMED not to fail", ""),
        }
    )
    hardenable = assets.overhead[at] & ~service & branches.closed[line] & (assets.length_km[at] > _JUMPER_KM)
    return table, pd.Series(assets.length_km[at], table["asset"])[hardenable]


def _with_limits_lifted(lines: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    assets, lifted = grid.assets, placeholder_limits(grid)
    if not len(lifted):
        return lines
    sources = {
        "asset": _keys(AssetIndex(grid), assets.id, assets.name, lifted),
        "name": np.array(assets.name, object)[lifted],
        "max_p_mw": "unlimited",
        "remark": "ASSUMED: the network's limit is too low for its own load, so it is a placeholder",
    }
    table = pd.concat([pd.DataFrame(sources), lines], ignore_index=True)
    return table[[*lines.columns[:-1], "max_p_mw", "remark"]]


def _loads(grid: Grid) -> pd.DataFrame:
    loads = grid.loads
    return pd.DataFrame(
        {
            "load": _keys(LoadIndex(grid), loads.id, loads.name, np.arange(len(loads))),
            "name": loads.name,
            "customers": loads.customers if (loads.customers != 1).any() else "",
            "priority": "",
            "critical": "",
        }
    )

"""Write a runnable, commented study for a user's network."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.errors import InputError
from planner.network.formats.gis.catalogue import holds_layers, require_extra
from planner.network.formats.gis.findings import IncompleteNetwork
from planner.network.formats.table_proposals import table_proposals
from planner.network.grid import FUSE, JUMPER_KM, NO_SWITCH, Grid
from planner.network.lookup import AssetIndex, LabelIndex, LoadIndex, UnknownAsset
from planner.network.reading import read_network
from planner.network.supply import placeholder_limits
from planner.study.loading import StudyFile
from planner.study.paths import relative_name
from planner.study.schema import Study
from planner.study.sections.fragility import NESC_POLES
from planner.study.sections.network import BUNDLED_CASE
from planner.study.writing import toml_value

_COST_PER_KM = {"poles": 100_000, "vegetation": 10_000, "underground": 600_000}
_MANY_LINES = 150
_STUDY = """\
# A first study. Whatever is marked ASSUMED is a placeholder: replace it before you rely on the result.
# `planner check` shows what is read and assumed. Paths are relative to this file.
format = 1
name = {name}

[network]
source = {source}
{network}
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
budget = {budget:<15_.0f} # ASSUMED{budget_is}
{options}combine = true           # a line may take several treatments, such as poles and vegetation
group_by = {group_by:<13} # "lateral" and "zone" buy whole stretches of line at a time
"""
_TABLES = """\
assets = "assets.csv"    # lengths, construction and poles; an empty cell changes nothing
loads = "loads.csv"      # customers, priority and critical loads
"""
_PLACE = "\n[network.gis]\nnetwork_crs = {} # the coordinate system of the network's x and y\n"
_RULE = """
[[investment.rules]]
option = "{option}"
cost_per_km = {cost:<10_} # ASSUMED
"""
_RULES = "".join(_RULE.format(option=option, cost=cost) for option, cost in _COST_PER_KM.items())
# For layers and tables that cannot be read until they are mapped.
_UNSIZED = {
    "crews": 3,
    "ties": "ties = true",
    "shedding": 'shedding = "partial"     # ASSUMED: or "sections", which go off between switches',
    "budget": 1e6,
    "budget_is": "",
    "group_by": '"lateral"',
}


class FirstStudy(NamedTuple):
    text: str
    tables: dict[str, pd.DataFrame]  # by file name
    problems: tuple[str, ...] = ()  # which the user can now settle in the study
    warnings: tuple[str, ...] = ()


def first_study(
    network: str, folder: Path, crs: str | None = None, mapping: str | Path | None = None
) -> FirstStudy:
    """`crs` is the coordinate system of a network that states none, and `mapping` a ready one for layers."""
    bundled = network.startswith(BUNDLED_CASE)
    if not bundled and not Path(network).exists():
        raise InputError(f"{network}: no such file or folder. Give a network file, or pandapower:case33bw.")
    source = relative = network if bundled else str(Path(network).resolve())
    name = network.removeprefix(BUNDLED_CASE) if bundled else _name_of(Path(source))
    if not bundled:
        relative = relative_name(Path(source), folder)
    head = {"name": toml_value(name), "source": toml_value(relative)}
    if not bundled and holds_layers(Path(source)):
        return _for_layers(Path(source), head, crs, mapping)
    if mapping:
        raise InputError(f"{network}: is not GIS layers, so --mapping has no use. Leave it out.")
    try:
        grid = _read({"source": source} | ({"gis": {"network_crs": crs}} if crs else {}))
    except InputError as error:
        if bundled or not (proposals := table_proposals(Path(source))):
            raise
        return _unfinished(head | {"network": ""}, error, proposals)
    assets, hardenable_km = _lines(grid)
    costs = ", ".join(f"{option} {cost:,}" for option, cost in _COST_PER_KM.items())
    text = _STUDY.format(
        **head | _sized_settings(grid, hardenable_km),
        network=_TABLES + _PLACE.format(toml_value(crs)) * bool(crs),
        options=f'options = "options.csv"  # ASSUMED costs for each kilometre: {costs}\n',
    )
    offers = [
        (asset, option, round(cost * km, 2))
        for asset, km in hardenable_km.items()
        for option, cost in _COST_PER_KM.items()
    ]
    tables = {
        "assets.csv": _with_limits_lifted(assets, grid),
        "loads.csv": _loads(grid),
        "options.csv": pd.DataFrame(offers, columns=["asset", "option", "cost"]),
    }
    return FirstStudy(text, tables, (), grid.warnings)


def _for_layers(
    source: Path, head: dict[str, str], crs: str | None, mapping: str | Path | None
) -> FirstStudy:
    """Rules take the place of tables, which would go stale as the user mends the layers."""
    require_extra(source.name)
    from planner.network.formats.gis.proposal.section import gis_section

    section = gis_section(source, crs, mapping)
    parts, missing = head | {"network": f"\n{section}"}, list[str]()
    try:
        grid = _read({"source": str(source)} | tomllib.loads(section)["network"])
    except IncompleteNetwork as error:
        grid, missing = error.grid, list(error.problems[:-1])
    except InputError as error:
        return _unfinished(parts, error)
    text = _STUDY.format(**parts | _sized_settings(grid, _lines(grid)[1]), options="")
    return FirstStudy(text + _RULES + _pole_curves(grid), {}, (), (*missing, *grid.warnings))


def _unfinished(parts: dict[str, str], error: InputError, proposals: str = "") -> FirstStudy:
    isolation = '"zone"' if '\nholds = "devices"' in parts["network"] else '"element"'
    parts = parts | {"isolation": f'isolation = {isolation:<12} # ASSUMED: "zone" needs switches or fuses'}
    return FirstStudy(_STUDY.format(**parts | _UNSIZED, options="") + _RULES + proposals, {}, error.problems)


def _read(network: dict[str, Any]) -> Grid:
    settings = Study.model_validate({"network": network, "hazard": {"kind": "hurricane"}})
    return read_network(StudyFile(settings, Path.cwd() / "study.toml"))


def _sized_settings(grid: Grid, hardenable_km: "pd.Series[float]") -> dict[str, Any]:
    return {
        "crews": max(3, round(hardenable_km.sum() / 12)),
        "isolation": _isolation(grid),
        "ties": _ties(grid),
        "shedding": _shedding(grid),
        "budget": float(f"{hardenable_km.sum() * _COST_PER_KM['poles'] / 5:.2g}"),
        "budget_is": ": a fifth of what stronger poles everywhere would cost",
        "group_by": '"lateral"' if len(hardenable_km) > _MANY_LINES else '"asset"',
    }


def _pole_curves(grid: Grid) -> str:
    """A stand-in for each class that has no curve: that of the next weaker class, where there is one."""
    curves = {}
    for name in sorted(set(grid.assets.attributes["pole_class"]) - {""}):
        plain = name.casefold().removeprefix("class").strip().removesuffix(".0")
        if plain not in NESC_POLES:
            curves[name] = "nesc-class-2" if re.fullmatch(r"1|h-?[0-9]", plain) else "nesc-class-5"
    lines = [f'{toml_value(name)} = "{curve}"\n' for name, curve in curves.items()]
    title = (
        "\n[fragility.poles]        # ASSUMED: these classes have no published curve, so they borrow one\n"
    )
    return title + "".join(lines) if lines else ""


def _name_of(source: Path) -> str:
    """An OpenDSS model is called Master and a CYME export is several files, so their folder tells more."""
    is_part = source.stem.casefold() == "master" or source.suffix.casefold() == ".txt"
    return (source.parent.name if is_part else "") or source.stem.removesuffix(".gdb")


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
    hardenable = assets.overhead[at] & ~service & branches.closed[line] & (assets.length_km[at] > JUMPER_KM)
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

"""Write a runnable, commented study for a user's network."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd

from planner.network.grid import Grid
from planner.network.reading import read_network
from planner.study.errors import InputError
from planner.study.loading import StudyFile
from planner.study.network import BUNDLED_CASE
from planner.study.schema import Study

_COST_PER_KM = {"poles": 100_000, "vegetation": 10_000, "underground": 600_000}
_MANY_LINES = 150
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
crews = {crews}                # ASSUMED
mobilisation_h = 5       # ASSUMED: from the end of the storm until crews start
ties = false             # true lets the network's {ties} normally open ties close
physics = "connectivity" # "linear" adds ratings and voltage limits

[risk]
alpha = 0.95             # minimise the mean loss in the worst 5% of events

[investment]
budget = {budget:_.0f}      # ASSUMED: a fifth of what stronger poles everywhere would cost
options = "options.csv"  # ASSUMED costs for each kilometre: {costs}
group_by = "{group_by}"       # "lateral" and "zone" buy whole stretches of line at a time
"""


def first_study(network: str, folder: Path) -> tuple[str, dict[str, pd.DataFrame]]:
    """The study file's text, and its tables by file name."""
    bundled = network.startswith(BUNDLED_CASE)
    if not bundled and not Path(network).exists():
        raise InputError(f"{network}: no such file or folder. Give a network file, or pandapower:case33bw.")
    source = network if bundled else str(Path(network).resolve())
    settings = Study.model_validate({"network": {"source": source}, "hazard": {"kind": "hurricane"}})
    grid = read_network(StudyFile(settings, Path.cwd() / "study.toml"))
    if not bundled and Path(source).anchor == folder.resolve().anchor:
        source = Path(os.path.relpath(source, folder.resolve())).as_posix()
    assets, hardenable = _assets(grid)
    offers = [
        (asset, option, round(cost * km, 2))
        for asset, km in hardenable.items()
        for option, cost in _COST_PER_KM.items()
    ]
    loads = {"load": grid.loads.id, "name": grid.loads.name, "customers": "", "priority": "", "critical": ""}
    text = _STUDY.format(
        name=json.dumps(
            network.removeprefix(BUNDLED_CASE) if bundled else Path(network).resolve().stem,
            ensure_ascii=False,
        ),
        source=json.dumps(source, ensure_ascii=False),
        crews=max(3, round(hardenable.sum() / 12)),
        ties=int((~grid.branches.closed).sum()),
        budget=float(f"{hardenable.sum() * _COST_PER_KM['poles'] / 5:.2g}"),
        costs=", ".join(f"{option} {cost:,}" for option, cost in _COST_PER_KM.items()),
        group_by="lateral" if len(hardenable) > _MANY_LINES else "asset",
    )
    options = pd.DataFrame(offers, columns=["asset", "option", "cost"])
    return text, {"assets.csv": assets, "loads.csv": pd.DataFrame(loads), "options.csv": options}


def _assets(grid: Grid) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """A row for each line, and the lengths of those that can be hardened."""
    assets, branches = grid.assets, grid.branches
    line = np.flatnonzero(np.array(assets.kind)[branches.asset] == "line")
    at, low = branches.asset[line], grid.buses.vn_kv[branches.from_bus[line]] < 1
    service = low & ~low.all()
    guessed = assets.attributes.iloc[at]
    table = pd.DataFrame(
        {
            "asset": np.array(assets.id)[at],
            "name": np.array(assets.name, object)[at],
            "length_km": np.where(guessed["placeholder_length"], np.nan, assets.length_km[at]),
            "overhead": np.where(guessed["assumed_overhead"], "", np.where(assets.overhead[at], "yes", "no")),
            "poles": np.where(service, "0", ""),
            "pole_class": "",
            "age_years": "",
            "tree_cover": np.where(service, "0", ""),
            "remark": np.where(service, "low voltage: ASSUMED not to fail", ""),
        }
    )
    hardenable = assets.overhead[at] & ~service & branches.closed[line] & (assets.length_km[at] > 0)
    return table, pd.Series(assets.length_km[at], table["asset"])[hardenable]

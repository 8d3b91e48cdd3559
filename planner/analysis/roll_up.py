"""Spend and risk by feeder and by substation."""

import numpy as np
import pandas as pd

from planner.analysis.case import Case
from planner.analysis.tallies import Tally
from planner.arrays import Floats
from planner.investment.catalogue import BATTERY, CREWS, Plan
from planner.network.feeders import NO_FEEDER
from planner.results.evaluation import AT_SUBSTATION, ELSEWHERE


def feeder_table(
    case: Case, plan: Plan, after: dict[str, Tally], before: dict[str, Tally] | None
) -> pd.DataFrame:
    """The worst first. The tallies are `mean` and `tail`, with the plan and as built."""
    grid, feeders = case.grid, case.feeders
    loads, count, of_load = grid.loads, len(feeders.head), feeders.of_bus[grid.loads.bus]

    def named(asset: int, otherwise: str) -> str:
        return otherwise if asset == NO_FEEDER else grid.assets.name[asset] or grid.assets.id[asset]

    by_load = {"customers": loads.customers, "load_mw": loads.p_mw}
    for prefix, tallies in (("", after), ("as_built_", before or {})):
        by_load |= {f"{prefix}{kind}_ens_mwh": tally.loads[0] for kind, tally in tallies.items()}
    table = pd.DataFrame(
        {
            "feeder": [*(named(head, AT_SUBSTATION) for head in feeders.head[:-1]), ELSEWHERE],
            "asset": ["" if head == NO_FEEDER else grid.assets.id[head] for head in feeders.head],
            "substation": [named(bus, ELSEWHERE) for bus in feeders.substation],
            "bus": ["" if bus == NO_FEEDER else grid.assets.id[bus] for bus in feeders.substation],
            "cost": _spend(case, plan),
            **{name: np.bincount(of_load, each, count).astype(np.float64) for name, each in by_load.items()},
        }
    )
    used = (np.bincount(of_load, minlength=count) > 0) | (table["cost"] > 0)
    return _worst_first(table[used])


def substation_table(feeders: pd.DataFrame) -> pd.DataFrame:
    figures = feeders.drop(columns=["feeder", "asset"])
    figures.insert(2, "feeders", (feeders["asset"] != "").astype(np.int64))
    return _worst_first(figures.groupby(["substation", "bus"], as_index=False, sort=False).sum())


def _worst_first(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("tail_ens_mwh", ascending=False, kind="stable", ignore_index=True)


def _spend(case: Case, plan: Plan) -> Floats:
    """Crews belong to no feeder."""
    catalogue, feeders = case.catalogue, case.feeders
    kind, target = catalogue.kind[plan], catalogue.target[plan]
    entry, on_asset = np.full(len(kind), len(feeders.head) - 1), ~np.isin(kind, (BATTERY, CREWS))
    entry[on_asset] = feeders.of_asset(case.grid)[target[on_asset]]
    entry[kind == BATTERY] = feeders.of_bus[catalogue.batteries.bus[target[kind == BATTERY]]]
    return np.bincount(entry, catalogue.cost[plan], len(feeders.head)).astype(np.float64)

"""Spend and risk by feeder and by substation."""

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.case import Case
from planner.indices.tallies import Tally
from planner.investment.catalogue import Plan
from planner.network.feeders import NO_FEEDER
from planner.results.evaluation import AT_SUBSTATION, ELSEWHERE


def feeder_table(
    case: Case, plan: Plan, after: dict[str, Tally], before: dict[str, Tally] | None
) -> pd.DataFrame:
    """The worst first. The tallies are `mean` and `tail`, with the plan and as built."""
    grid, feeders, names = case.grid, case.feeders, place_names(case)
    loads, count, of_load = grid.loads, len(feeders.head), feeders.of_bus[grid.loads.bus]

    by_load = {"customers": loads.customers, "load_mw": loads.p_mw}
    for prefix, tallies in (("", after), ("as_built_", before or {})):
        by_load |= {f"{prefix}{kind}_ens_mwh": tally.loads[0] for kind, tally in tallies.items()}
    table = pd.DataFrame(
        {
            "feeder": names["feeder"],
            "asset": ["" if head == NO_FEEDER else grid.assets.id[head] for head in feeders.head],
            "substation": names["substation"],
            "bus": ["" if bus == NO_FEEDER else grid.assets.id[bus] for bus in feeders.substation],
            "cost": np.bincount(entries_of(case, plan), case.catalogue.cost[plan], count).astype(np.float64),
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


def entries_of(case: Case, plan: Plan) -> Ints:
    """Each item's entry in `case.feeders`. A tie is with the first of its two, and crews with none."""
    return np.append(case.feeders.of_asset(case.grid), len(case.feeders.head) - 1)[case.catalogue.asset[plan]]


def place_names(case: Case) -> dict[str, list[str]]:
    """The feeder and the substation of each entry in `case.feeders`."""
    feeders, assets = case.feeders, case.grid.assets

    def named(asset: int, otherwise: str) -> str:
        return otherwise if asset == NO_FEEDER else assets.name[asset] or assets.id[asset]

    return {
        "feeder": [*(named(head, AT_SUBSTATION) for head in feeders.head[:-1]), ELSEWHERE],
        "substation": [named(bus, ELSEWHERE) for bus in feeders.substation],
    }

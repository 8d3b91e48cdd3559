"""Spend and risk by feeder and by substation, and outages by group of customers."""

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.case import Case
from planner.economics.loss_function import group_weights
from planner.indices.tallies import Tally
from planner.investment.catalogue import Plan
from planner.network.feeders import NO_FEEDER
from planner.results.evaluation import AT_SUBSTATION, ELSEWHERE, NO_GROUP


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


def group_table(
    case: Case, plan: Plan, after: dict[str, Tally], before: dict[str, Tally] | None
) -> pd.DataFrame:
    """Empty unless some load has a group. Spellings that differ only in case are one group."""
    loads = case.grid.loads
    if not any(loads.group):
        return pd.DataFrame()
    _, first, group = np.unique(
        [name.casefold() for name in loads.group], return_index=True, return_inverse=True
    )
    customers = np.bincount(group, loads.customers)
    share = np.where(customers[group] > 0, loads.customers, 1.0)  # of a group without any, each load is one
    share = share / np.bincount(group, share)[group]
    by_load = {"customers": loads.customers, "load_mw": loads.p_mw}
    for prefix, each, tallies in (("", plan, after), ("as_built_", case.as_built, before or {})):
        by_load |= {f"{prefix}{kind}_ens_mwh": tally.loads[0] for kind, tally in tallies.items()}
        by_load |= {f"{prefix}{kind}_outage_h": share * tally.loads[1] for kind, tally in tallies.items()}
        if tallies and case.settings.reliability is not None:
            by_load[f"{prefix}saidi_h"] = share * case.reliability.of(each).outage_h
    table = pd.DataFrame(
        {
            "group": [loads.group[load] or NO_GROUP for load in first],
            "weight": group_weights(case.grid, case.settings)[first],
            **{name: np.bincount(group, each) for name, each in by_load.items()},
        }
    )
    return table.sort_values("group", key=lambda names: names == NO_GROUP, kind="stable", ignore_index=True)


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

"""Stores behind the meter. Each makes up what the network fails to give its site, and never feeds it."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import in_place
from planner.simulate.power.island_balance import EMPTY_MWH
from planner.simulate.records import step_at
from planner.simulate.switching.operation import Operation
from planner.simulate.system import INSTANT_H, NONE, System
from planner.simulate.timeline.accounts import Accounts, battery_lasts_h, book_battery, book_load
from planner.simulate.topology.connections import Index, index_of
from planner.simulate.topology.grid_paths import GridPaths


class Sites(NamedTuple):
    """The buses that have such a store."""

    of_load: Ints  # or NONE
    loads: Index  # by site, in the order of their ranks
    stores: Index
    due_h: Floats  # by site: when it next needs a look; the last entry is the earliest of them
    backup: Floats  # by load: the share that its site's stores serve


def new_sites(system: System) -> Sites:
    demand, at = system.demand, system.batteries.site
    buses = np.unique(at[at != NONE])
    of_load, of_store = (
        np.where(np.isin(bus, buses), np.searchsorted(buses, bus), NONE) for bus in (demand.site, at)
    )
    on_site = np.flatnonzero(of_load != NONE)
    on_site = on_site[np.argsort(demand.rank[on_site], kind="stable")]
    first, places = index_of(of_load[on_site], len(buses))
    stores, backup = index_of(of_store, len(buses)), np.zeros(len(of_load))
    return Sites(of_load, Index(first, on_site[places]), stores, np.zeros(len(buses) + 1), backup)


@in_place
def serve_sites(
    operation: Operation,
    sites: Sites,
    paths: GridPaths,
    down: Ints,
    accounts: Accounts,
    time_h: float,
    start_hour: float,
    totals: Floats,
    by_load: Floats,
) -> None:
    """Run the stores of each site that is due, and book its loads."""
    if sites.due_h[-1] > time_h + INSTANT_H:
        return
    resources, first_h = operation.resources, np.inf
    step, next_hour = step_at(resources.profiles, start_hour + time_h)
    for site in range(len(sites.due_h) - 1):
        if sites.due_h[site] <= time_h + INSTANT_H:
            loads = sites.loads.items[sites.loads.first[site] : sites.loads.first[site + 1]]
            stores = sites.stores.items[sites.stores.first[site] : sites.stores.first[site + 1]]
            for store in stores:
                book_battery(
                    resources.batteries, operation.dispatch, accounts.battery_since_h, store, time_h, totals
                )
            most_mw = _ready_mw(operation, down, stores)
            given_mw, short = _share_out(operation, sites.backup, loads, step, most_mw)
            lasts_h = _run_stores(operation, paths, down, stores, given_mw / max(most_mw, 1e-300), short)
            sites.due_h[site] = time_h + max(lasts_h, 2 * INSTANT_H)
            if short and most_mw > 0:
                sites.due_h[site] = min(sites.due_h[site], next_hour - start_hour)
            for load in loads:
                out = (1 - operation.dispatch.share[load] - sites.backup[load]) * (
                    resources.demand.mw[load] > 0
                )
                if out != accounts.out[load]:
                    book_load(
                        resources.demand,
                        resources.profiles,
                        accounts,
                        load,
                        out,
                        time_h,
                        start_hour,
                        totals,
                        by_load,
                    )
        first_h = min(first_h, sites.due_h[site])
    sites.due_h[-1] = first_h


@in_place
def _is_ready(operation: Operation, down: Ints, store: int) -> bool:
    element = operation.resources.batteries.element[store]
    return bool(operation.dispatch.stored_mwh[store] > EMPTY_MWH and (element == NONE or down[element] == 0))


@in_place
def _ready_mw(operation: Operation, down: Ints, stores: Ints) -> float:
    mw = 0.0
    for store in stores:
        mw += operation.resources.batteries.discharge_mw[store] * _is_ready(operation, down, store)
    return mw


@in_place
def _share_out(
    operation: Operation, backup: Floats, loads: Ints, step: int, most_mw: float
) -> tuple[float, bool]:
    """Rank by rank, and equals alike. Returns the power given, and whether the network leaves any short."""
    demand, value, share = (
        operation.resources.demand,
        operation.resources.profiles.value,
        operation.dispatch.share,
    )
    left_mw, short, first = most_mw, False, 0
    while first < len(loads):
        last, wanted_mw = first, 0.0
        while last < len(loads) and demand.rank[loads[last]] == demand.rank[loads[first]]:
            load, last = loads[last], last + 1
            short = short or (share[load] < 1 and demand.mw[load] > 0)
            backup[load] = (1 - share[load]) * (
                most_mw > 0 and (demand.backed[load] or not operation.reserve)
            )
            wanted_mw += backup[load] * demand.mw[load] * value[demand.profile[load], step]
        for load in loads[first:last]:
            backup[load] *= 1.0 if wanted_mw <= left_mw * (1 + 1e-12) else left_mw / wanted_mw
        left_mw, first = max(left_mw - wanted_mw, 0.0), last
    return most_mw - left_mw, short


@in_place
def _run_stores(
    operation: Operation, paths: GridPaths, down: Ints, stores: Ints, loading: float, short: bool
) -> float:
    """Each gives this share of its power, or charges from the grid. Returns the hours until one is empty."""
    storage, dispatch, lasts_h = operation.resources.batteries, operation.dispatch, np.inf
    for store in stores:
        dispatch.battery_mw[store] = loading * storage.discharge_mw[store] * _is_ready(operation, down, store)
        if dispatch.battery_mw[store] > 0:
            lasts_h = min(lasts_h, battery_lasts_h(storage, dispatch, store))
        elif not short and paths.fed[storage.node[store]]:
            dispatch.battery_mw[store] = -storage.charge_mw[store]
    return lasts_h

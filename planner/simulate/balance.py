"""Share out each island's power at one moment, with no regard to where in the island it is."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import in_place
from planner.simulate.layout import SUPPLY, Demand, Site, Stores
from planner.simulate.switching import DARK, Islands

EMPTY_MWH = 1e-10


class Dispatch(NamedTuple):
    load_mw: Floats  # demanded
    share: Floats  # of each load, served
    unit_mw: Floats
    store_mw: Floats  # positive when discharging
    discharge_mw: Floats  # the most that each battery may give
    island_mw: Floats  # scratch, with the rows below


_GENERATION, STORAGE, _LEFT, _WANTED = range(4)


@in_place
def balance(
    site: Site, islands: Islands, step: int, stored_mwh: Floats, reserve: bool, now: Dispatch
) -> None:
    """Serve load by rank from generation and then from storage, and charge from what generation is left."""
    demand, units, stores, value = site.demand, site.units, site.stores, site.shapes.value
    island_mw = now.island_mw
    for row in range(4):
        for island in range(island_mw.shape[1]):
            island_mw[row, island] = 0.0
    for load in range(len(demand.mw)):
        now.load_mw[load] = demand.mw[load] * value[demand.profile[load], step]
        if demand.critical[load]:
            island_mw[_LEFT, islands.of_load[load]] += now.load_mw[load]
    for unit, island in enumerate(islands.of_unit):
        now.unit_mw[unit] = units.mw[unit] * value[units.profile[unit], step] if island != DARK else 0.0
        island_mw[_GENERATION, island] += now.unit_mw[unit]
    for store, island in enumerate(islands.of_store):
        if island != DARK and stored_mwh[store] > EMPTY_MWH:
            island_mw[STORAGE, island] += now.discharge_mw[store]
    for island in range(island_mw.shape[1]):
        if reserve:
            critical_lacks_mw = max(0.0, island_mw[_LEFT, island] - island_mw[_GENERATION, island])
            island_mw[STORAGE, island] = min(island_mw[STORAGE, island], critical_lacks_mw)
        island_mw[_LEFT, island] = island_mw[_GENERATION, island] + island_mw[STORAGE, island]
    _serve(demand, islands.of_load, now)
    for island in range(island_mw.shape[1]):
        island_mw[_LEFT, island] -= island_mw[STORAGE, island]  # now spare generation, or what storage owes
    for store, island in enumerate(islands.of_store):
        if island_mw[_WANTED, island] == 0:
            island_mw[_WANTED, island] = 1.0  # marks the island as done
            spare_mw = np.inf if island == SUPPLY else island_mw[_LEFT, island]
            island_mw[_LEFT, island] += _run_stores(
                stores, islands.of_store, store, stored_mwh, spare_mw, now
            )
    for unit, island in enumerate(islands.of_unit):
        if island_mw[_LEFT, island] > 0 and now.unit_mw[unit] > 0:
            now.unit_mw[unit] *= max(0.0, 1 - island_mw[_LEFT, island] / island_mw[_GENERATION, island])


@in_place
def _serve(demand: Demand, of_load: Ints, now: Dispatch) -> None:
    """Loads of one rank in one island share what is left in proportion."""
    island_mw, by_rank = now.island_mw, demand.by_rank
    for rank in range(len(demand.first_of_rank) - 1):
        first, last = demand.first_of_rank[rank], demand.first_of_rank[rank + 1]
        for position in range(first, last):
            island_mw[_WANTED, of_load[by_rank[position]]] += now.load_mw[by_rank[position]]
        for position in range(first, last):
            island = of_load[by_rank[position]]
            left_mw, wanted_mw = island_mw[_LEFT, island], island_mw[_WANTED, island]
            if island == SUPPLY or (left_mw > 0 and left_mw >= wanted_mw * (1 - 1e-12)):
                now.share[by_rank[position]] = 1.0
            else:
                now.share[by_rank[position]] = left_mw / wanted_mw if left_mw > 0 else 0.0
        for position in range(first, last):
            island = of_load[by_rank[position]]
            left_mw = island_mw[_LEFT, island] - island_mw[_WANTED, island]
            island_mw[_LEFT, island] = left_mw if island == SUPPLY else max(left_mw, 0.0)
            island_mw[_WANTED, island] = 0.0


@in_place
def _run_stores(
    stores: Stores, of_store: Ints, first: int, stored_mwh: Floats, spare_mw: float, now: Dispatch
) -> float:
    """Set the power of the batteries in the island of the `first`, and return its sum.

    Each takes a part in proportion to the energy that it can still give or take, up to its power limit,
    so that they run out together and their joint power lasts as long as it can.
    """
    charging, island = spare_mw > 0, of_store[first]
    limit_mw, store_mw = stores.charge_mw if charging else now.discharge_mw, now.store_mw
    for store in range(first, len(of_store)):
        if of_store[store] == island:
            store_mw[store] = 0.0
    left_mw = abs(spare_mw)
    while left_mw > 1e-12:
        total_mwh, rate = 0.0, np.inf
        for store in range(first, len(of_store)):
            energy_mwh = stores.usable_mwh[store] - stored_mwh[store] if charging else stored_mwh[store]
            if (
                of_store[store] == island
                and energy_mwh > EMPTY_MWH
                and store_mw[store] < limit_mw[store] - 1e-12
            ):
                total_mwh += energy_mwh
                rate = min(rate, (limit_mw[store] - store_mw[store]) / energy_mwh)
        if total_mwh == 0:
            break
        rate = min(rate, left_mw / total_mwh)
        for store in range(first, len(of_store)):
            energy_mwh = stores.usable_mwh[store] - stored_mwh[store] if charging else stored_mwh[store]
            if (
                of_store[store] == island
                and energy_mwh > EMPTY_MWH
                and store_mw[store] < limit_mw[store] - 1e-12
            ):
                store_mw[store] += rate * energy_mwh
        left_mw -= rate * total_mwh
    total_mw = 0.0
    for store in range(first, len(of_store)):
        if of_store[store] == island:
            store_mw[store] = -store_mw[store] if charging else store_mw[store]
            total_mw += store_mw[store]
    return total_mw

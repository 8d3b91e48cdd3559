"""Share out each island's power at one moment, with no regard to where in the island it is."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import in_place
from planner.simulate.system import SUPPLY, Demand, Resources, Storage
from planner.simulate.topology.tie_switching import DARK, Islands

EMPTY_MWH = 1e-10


class Dispatch(NamedTuple):
    load_mw: Floats  # demanded
    share: Floats  # of each load, served
    generator_mw: Floats
    battery_mw: Floats  # positive when discharging
    discharge_mw: Floats  # the most that each battery may give
    island_mw: Floats  # scratch, with the rows below


_GENERATION, STORAGE, _LEFT, _WANTED = range(4)


@in_place
def balance(
    resources: Resources, islands: Islands, step: int, stored_mwh: Floats, reserve: bool, dispatch: Dispatch
) -> None:
    """Serve load by rank from generation and then from storage, and charge from what generation is left."""
    demand, generators, storage, value = (
        resources.demand,
        resources.generators,
        resources.batteries,
        resources.profiles.value,
    )
    island_mw = dispatch.island_mw
    for row in range(4):
        for island in range(island_mw.shape[1]):
            island_mw[row, island] = 0.0
    for load in range(len(demand.mw)):
        dispatch.load_mw[load] = demand.mw[load] * value[demand.profile[load], step]
        if demand.critical[load]:
            island_mw[_LEFT, islands.of_load[load]] += dispatch.load_mw[load]
    for generator, island in enumerate(islands.of_generator):
        dispatch.generator_mw[generator] = (
            generators.mw[generator] * value[generators.profile[generator], step] if island != DARK else 0.0
        )
        island_mw[_GENERATION, island] += dispatch.generator_mw[generator]
    for battery, island in enumerate(islands.of_battery):
        if island != DARK and stored_mwh[battery] > EMPTY_MWH:
            island_mw[STORAGE, island] += dispatch.discharge_mw[battery]
    for island in range(island_mw.shape[1]):
        if reserve:
            critical_lacks_mw = max(0.0, island_mw[_LEFT, island] - island_mw[_GENERATION, island])
            island_mw[STORAGE, island] = min(island_mw[STORAGE, island], critical_lacks_mw)
        island_mw[_LEFT, island] = island_mw[_GENERATION, island] + island_mw[STORAGE, island]
    _serve(demand, islands.of_load, dispatch)
    for island in range(island_mw.shape[1]):
        island_mw[_LEFT, island] -= island_mw[STORAGE, island]  # now spare generation, or what storage owes
    for battery, island in enumerate(islands.of_battery):
        if island_mw[_WANTED, island] == 0:
            island_mw[_WANTED, island] = 1.0  # marks the island as done
            spare_mw = np.inf if island == SUPPLY else island_mw[_LEFT, island]
            island_mw[_LEFT, island] += _run_stores(
                storage, islands.of_battery, battery, stored_mwh, spare_mw, dispatch
            )
    for generator, island in enumerate(islands.of_generator):
        if island_mw[_LEFT, island] > 0 and dispatch.generator_mw[generator] > 0:
            dispatch.generator_mw[generator] *= max(
                0.0, 1 - island_mw[_LEFT, island] / island_mw[_GENERATION, island]
            )


@in_place
def _serve(demand: Demand, of_load: Ints, dispatch: Dispatch) -> None:
    """Loads of one rank in one island share what is left in proportion."""
    island_mw, by_rank = dispatch.island_mw, demand.by_rank
    for rank in range(len(demand.first_of_rank) - 1):
        first, last = demand.first_of_rank[rank], demand.first_of_rank[rank + 1]
        for position in range(first, last):
            island_mw[_WANTED, of_load[by_rank[position]]] += dispatch.load_mw[by_rank[position]]
        for position in range(first, last):
            island = of_load[by_rank[position]]
            left_mw, wanted_mw = island_mw[_LEFT, island], island_mw[_WANTED, island]
            if island == SUPPLY or (left_mw > 0 and left_mw >= wanted_mw * (1 - 1e-12)):
                dispatch.share[by_rank[position]] = 1.0
            else:
                dispatch.share[by_rank[position]] = left_mw / wanted_mw if left_mw > 0 else 0.0
        for position in range(first, last):
            island = of_load[by_rank[position]]
            left_mw = island_mw[_LEFT, island] - island_mw[_WANTED, island]
            island_mw[_LEFT, island] = left_mw if island == SUPPLY else max(left_mw, 0.0)
            island_mw[_WANTED, island] = 0.0


@in_place
def _run_stores(
    storage: Storage, of_battery: Ints, first: int, stored_mwh: Floats, spare_mw: float, dispatch: Dispatch
) -> float:
    """Set the power of the batteries in the island of the `first`, and return its sum.

    Each takes a part in proportion to the energy that it can still give or take, up to its power limit,
    so that they run out together and their joint power lasts as long as it can.
    """
    charging, island = spare_mw > 0, of_battery[first]
    limit_mw, battery_mw = storage.charge_mw if charging else dispatch.discharge_mw, dispatch.battery_mw
    for battery in range(first, len(of_battery)):
        if of_battery[battery] == island:
            battery_mw[battery] = 0.0
    left_mw = abs(spare_mw)
    while left_mw > 1e-12:
        total_mwh, rate = 0.0, np.inf
        for battery in range(first, len(of_battery)):
            energy_mwh = (
                storage.usable_mwh[battery] - stored_mwh[battery] if charging else stored_mwh[battery]
            )
            if (
                of_battery[battery] == island
                and energy_mwh > EMPTY_MWH
                and battery_mw[battery] < limit_mw[battery] - 1e-12
            ):
                total_mwh += energy_mwh
                rate = min(rate, (limit_mw[battery] - battery_mw[battery]) / energy_mwh)
        if total_mwh == 0:
            break
        rate = min(rate, left_mw / total_mwh)
        for battery in range(first, len(of_battery)):
            energy_mwh = (
                storage.usable_mwh[battery] - stored_mwh[battery] if charging else stored_mwh[battery]
            )
            if (
                of_battery[battery] == island
                and energy_mwh > EMPTY_MWH
                and battery_mw[battery] < limit_mw[battery] - 1e-12
            ):
                battery_mw[battery] += rate * energy_mwh
        left_mw -= rate * total_mwh
    total_mw = 0.0
    for battery in range(first, len(of_battery)):
        if of_battery[battery] == island:
            battery_mw[battery] = -battery_mw[battery] if charging else battery_mw[battery]
            total_mw += battery_mw[battery]
    return total_mw

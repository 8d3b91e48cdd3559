"""Share out each island's power at one moment, with no regard to where in the island it is."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiling import in_place
from planner.simulate.system import SUPPLY, Demand, Resources, Storage
from planner.simulate.topology.areas import BATTERIES, GENERATORS, LOADS, Area
from planner.simulate.topology.islands import DARK, ISLANDS, Islands

EMPTY_MWH = 1e-10
_OWN_FIRST = 1e3  # what a feeder's own load is worth against one that it picks up


class Dispatch(NamedTuple):
    load_mw: Floats  # demanded
    share: Floats  # of each load, served
    worth: Floats  # of a MW of each load, when some must be shed
    guarded: Bools  # by load: never shed for the sake of a load behind a tie
    floor_mw: Floats  # what a guarded load would get without any tie; inf for all that it demands
    generator_mw: Floats
    battery_mw: Floats  # positive when discharging
    discharge_mw: Floats  # the most that each battery may give
    stored_mwh: Floats
    storage_mw: Floats  # by island: the most that its batteries may give together


@in_place
def rank_claims(demand: Demand, area: Area, islands: Islands, dispatch: Dispatch) -> bool:
    """A feeder's own loads give way only to picked-up loads of a higher rank. True if any are picked up."""
    loads, best_picked_up, least_own = area.loads[: area.size[LOADS]], len(demand.rank), -1
    for load in loads:
        node = demand.node[load]
        if demand.mw[load] > 0 and islands.own[node]:
            least_own = max(least_own, demand.rank[load])
        elif demand.mw[load] > 0 and islands.of_node[node] != DARK:
            best_picked_up = min(best_picked_up, demand.rank[load])
    picked_up = best_picked_up < len(demand.rank)
    for load in loads:
        own = picked_up and islands.own[demand.node[load]]
        first = own or (picked_up and demand.rank[load] < least_own)
        dispatch.worth[load] = demand.worth[load] * (_OWN_FIRST if first else 1.0)
        dispatch.guarded[load], dispatch.floor_mw[load] = own and demand.rank[load] <= best_picked_up, np.inf
    return picked_up


@in_place
def balance(
    resources: Resources, area: Area, islands: Islands, step: int, reserve: bool, dispatch: Dispatch
) -> None:
    """Serve load by rank from generation and then from storage, and charge from what generation is left."""
    demand, value = resources.demand, resources.profiles.value
    for load in area.loads[: area.size[LOADS]]:
        dispatch.load_mw[load], dispatch.share[load] = (
            demand.mw[load] * value[demand.profile[load], step],
            0.0,
        )
    for generator in area.generators[: area.size[GENERATORS]]:
        dispatch.generator_mw[generator] = 0.0
    for battery in area.batteries[: area.size[BATTERIES]]:
        dispatch.battery_mw[battery] = 0.0
    for island in range(islands.size[ISLANDS]):
        _balance_island(resources, area, islands, island, step, reserve, dispatch)


@in_place
def _balance_island(
    resources: Resources,
    area: Area,
    islands: Islands,
    island: int,
    step: int,
    reserve: bool,
    dispatch: Dispatch,
) -> None:
    demand, generators, batteries = resources.demand, resources.generators, resources.batteries
    loads, of_node = area.loads[: area.size[LOADS]], islands.of_node
    generation_mw = storage_mw = backed_mw = 0.0
    for generator in area.generators[: area.size[GENERATORS]]:
        if of_node[generators.node[generator]] == island:
            level = resources.profiles.value[generators.profile[generator], step]
            dispatch.generator_mw[generator] = generators.mw[generator] * level
            generation_mw += dispatch.generator_mw[generator]
    for battery in area.batteries[: area.size[BATTERIES]]:
        if of_node[batteries.node[battery]] == island and dispatch.stored_mwh[battery] > EMPTY_MWH:
            storage_mw += dispatch.discharge_mw[battery]
    if reserve:
        for load in loads:
            backed_mw += dispatch.load_mw[load] * (
                demand.backed[load] and of_node[demand.node[load]] == island
            )
        storage_mw = min(storage_mw, max(0.0, backed_mw - generation_mw))
    dispatch.storage_mw[island] = storage_mw
    power_mw = np.inf if island == SUPPLY else generation_mw + storage_mw
    spare_mw = generation_mw - _serve(demand, loads, islands, island, power_mw, dispatch)
    own_batteries, to_share_mw = (
        area.batteries[: area.size[BATTERIES]],
        np.inf if island == SUPPLY else spare_mw,
    )
    spare_mw += _run_batteries(batteries, own_batteries, of_node, island, to_share_mw, dispatch)
    for generator in area.generators[: area.size[GENERATORS] if spare_mw > 0 and generation_mw > 0 else 0]:
        if of_node[generators.node[generator]] == island:
            dispatch.generator_mw[generator] *= max(0.0, 1 - spare_mw / generation_mw)


@in_place
def _serve(
    demand: Demand, loads: Ints, islands: Islands, island: int, power_mw: float, dispatch: Dispatch
) -> float:
    """Rank by rank, own loads before picked-up ones. Equals share what is left. Returns the power served."""
    served_mw, done, last = 0.0, -1, 2 * len(demand.rank)
    while power_mw - served_mw > 0:
        turn, wanted_mw, all_mw = last, 0.0, 0.0
        for load in loads:
            place = 2 * demand.rank[load] + (not islands.own[demand.node[load]])
            if islands.of_node[demand.node[load]] == island and place > done:
                all_mw += dispatch.load_mw[load]
                turn, wanted_mw = (place, 0.0) if place < turn else (turn, wanted_mw)
                wanted_mw += dispatch.load_mw[load] if place == turn else 0.0
        left_mw = power_mw - served_mw
        turn, wanted_mw = (last, all_mw) if left_mw >= all_mw * (1 - 1e-12) else (turn, wanted_mw)
        share = 1.0 if left_mw >= wanted_mw * (1 - 1e-12) else left_mw / wanted_mw
        for load in loads:
            place = 2 * demand.rank[load] + (not islands.own[demand.node[load]])
            if islands.of_node[demand.node[load]] == island and done < place <= turn:
                dispatch.share[load] = share
        served_mw, done = min(served_mw + wanted_mw, power_mw), turn
        if turn == last:
            break
    return served_mw


@in_place
def _run_batteries(
    storage: Storage, batteries: Ints, of_node: Ints, island: int, spare_mw: float, dispatch: Dispatch
) -> float:
    """Set the power of an island's batteries, and return its sum.

    Each takes a part in proportion to the energy that it can still give or take, up to its power limit,
    so that they run out together and their joint power lasts as long as it can.
    """
    charging, left_mw, total_mw = spare_mw > 0, abs(spare_mw), 0.0
    limit_mw, sign = (storage.charge_mw, -1.0) if charging else (dispatch.discharge_mw, 1.0)
    while left_mw > 1e-12:
        total_mwh, rate = 0.0, np.inf
        for battery in batteries:
            energy_mwh = _free_mwh(storage, dispatch, battery, charging, limit_mw[battery])
            if of_node[storage.node[battery]] == island and energy_mwh > 0:
                total_mwh += energy_mwh
                rate = min(rate, (limit_mw[battery] - abs(dispatch.battery_mw[battery])) / energy_mwh)
        if total_mwh == 0:
            break
        rate = min(rate, left_mw / total_mwh)
        for battery in batteries:
            if of_node[storage.node[battery]] == island:
                energy_mwh = _free_mwh(storage, dispatch, battery, charging, limit_mw[battery])
                dispatch.battery_mw[battery] += sign * rate * energy_mwh
        left_mw, total_mw = left_mw - rate * total_mwh, total_mw + sign * rate * total_mwh
    return total_mw


@in_place
def _free_mwh(storage: Storage, dispatch: Dispatch, battery: int, charging: bool, limit_mw: float) -> float:
    """What a battery can still give or take; nothing once it runs at its limit."""
    stored_mwh = dispatch.stored_mwh[battery]
    energy_mwh = storage.usable_mwh[battery] - stored_mwh if charging else stored_mwh
    free = energy_mwh > EMPTY_MWH and abs(dispatch.battery_mw[battery]) < limit_mw - 1e-12
    return float(energy_mwh) if free else 0.0

"""Keep a dispatch within ratings and voltage limits, shedding as little as can be.

The dispatch is screened by a power flow. Only on a violation is a linear programme solved, and it is given
just the limits that turn out to be broken.
"""

import math
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import in_place
from planner.simulate.balance import EMPTY_MWH, STORAGE, Dispatch
from planner.simulate.flow import Flow, P, Q, clear, count_of, prepare, sensitivity, solve
from planner.simulate.layout import NONE, SUPPLY, Physics, Site
from planner.simulate.simplex import Tableau, add_row, restore, start
from planner.simulate.switching import DARK, Islands

_TOLERANCE = 1e-7
# Merit order, against a worth of at least 1 for a MW of load.
_DISCHARGE, _CHARGE, _GENERATE, _SUPPORT = -1e-2, 1e-3, -1e-4, 1e-6
_RATING, _CHORD, _TOO_LOW, _TOO_HIGH = range(4)


class Desk(NamedTuple):
    """The variables are loads, units, discharges, charges, shunts and converters, in that order."""

    flow: Flow
    idle: Floats  # squared voltages, tree flows and chord flows with nothing drawn: no limit is tighter
    node: Ints  # where each variable draws
    gives_at: Ints  # where it also feeds in, for a converter; else NONE
    draws: Floats  # P and Q for each unit of each variable
    converters: Ints  # edges
    setting: Floats
    row: Floats
    weight: Floats  # P and Q by node
    tableau: Tableau


@in_place
def adopt(physics: Physics, islands: Islands, desk: Desk) -> None:
    """Take in a new switching state."""
    flow = desk.flow
    prepare(physics, islands, flow)
    clear(flow.drawn[P])
    clear(flow.drawn[Q])
    solve(physics, islands, flow)
    for node in range(len(flow.voltage)):
        desk.idle[0, node], desk.idle[1, node] = flow.voltage[node], abs(flow.into[P, node])
    for loop in range(len(flow.bias)):
        desk.idle[2, loop] = abs(flow.through[P, loop])


@in_place
def load_flow(physics: Physics, islands: Islands, now: Dispatch, desk: Desk) -> None:
    """The flow of a dispatch, with every shunt on, and converters in loops idle."""
    loads, units, stores, setting = len(now.share), len(now.unit_mw), len(now.store_mw), desk.setting
    for load in range(loads):
        setting[load] = now.share[load] * now.load_mw[load]
    for unit in range(units):
        setting[loads + unit] = now.unit_mw[unit]
    for store, mw in enumerate(now.store_mw):
        setting[loads + units + store], setting[loads + units + stores + store] = max(mw, 0.0), max(-mw, 0.0)
    for variable in range(loads + units + 2 * stores, len(setting)):
        setting[variable] = 1.0 if desk.gives_at[variable] == NONE else 0.0
    _run(physics, islands, desk, setting)


@in_place
def enforce(
    site: Site,
    physics: Physics,
    islands: Islands,
    step: int,
    stored_mwh: Floats,
    reserve: bool,
    now: Dispatch,
    desk: Desk,
) -> bool:
    """Amend the dispatch if it breaks a limit. False if the programme could not be solved."""
    tableau = desk.tableau
    load_flow(physics, islands, now, desk)
    if _worst(physics, islands, desk)[1] == NONE:
        return True
    _pose(site, physics, islands, step, stored_mwh, now, desk)
    solved = _add_balances(islands, reserve, now, desk)
    while solved and restore(tableau):
        _run(physics, islands, desk, tableau.value)
        kind, where = _worst(physics, islands, desk)
        if where == NONE:
            _accept(now, tableau.value)
            return True
        solved = _add_limit(physics, islands, desk, kind, where)
    return False


@in_place
def _run(physics: Physics, islands: Islands, desk: Desk, setting: Floats) -> None:
    drawn = desk.flow.drawn
    clear(drawn[P])
    clear(drawn[Q])
    for variable, node in enumerate(desk.node):
        drawn[P, node] += desk.draws[P, variable] * setting[variable]
        drawn[Q, node] += desk.draws[Q, variable] * setting[variable]
        if desk.gives_at[variable] != NONE:
            drawn[P, desk.gives_at[variable]] -= setting[variable]
    solve(physics, islands, desk.flow)


@in_place
def _limit(physics: Physics, islands: Islands, desk: Desk, kind: int, where: int) -> float:
    if kind == _TOO_LOW:
        return float(min(physics.min_v2[where], desk.idle[0, where]))
    if kind == _TOO_HIGH:
        return float(max(physics.max_v2[where], desk.idle[0, where]))
    if kind == _RATING:
        return float(max(desk.flow.rating_mva[where], desk.idle[1, where]))
    branch = islands.graph.branch[desk.flow.chords[where]]
    return np.inf if branch == NONE else float(max(physics.rating_mva[branch], desk.idle[2, where]))


@in_place
def _worst(physics: Physics, islands: Islands, desk: Desk) -> tuple[int, int]:
    """The kind of limit that is most broken and its node or chord, which is NONE if all hold."""
    flow, kind, where, most = desk.flow, _RATING, NONE, _TOLERANCE
    for node in islands.order:
        if node == NONE:
            break
        squared = flow.into[P, node] ** 2 + flow.into[Q, node] ** 2
        if squared > flow.rating_mva[node] ** 2:
            over = math.sqrt(squared) - _limit(physics, islands, desk, _RATING, node)
            if over / max(flow.rating_mva[node], 0.1) > most:
                kind, where, most = _RATING, node, over / max(flow.rating_mva[node], 0.1)
        voltage = flow.voltage[node]
        if physics.feeder and not physics.min_v2[node] <= voltage <= physics.max_v2[node]:
            side = _TOO_LOW if voltage < physics.min_v2[node] else _TOO_HIGH
            over = (voltage - _limit(physics, islands, desk, side, node)) * (-1 if side == _TOO_LOW else 1)
            if over > most:
                kind, where, most = side, node, over
    for loop in range(count_of(flow.chords)):
        limit = _limit(physics, islands, desk, _CHORD, loop)
        over = math.hypot(flow.through[P, loop], flow.through[Q, loop]) - limit
        if over > most * max(limit, 0.1):
            kind, where, most = _CHORD, loop, over / max(limit, 0.1)
    return kind, where


@in_place
def _add_limit(physics: Physics, islands: Islands, desk: Desk, kind: int, where: int) -> bool:
    """A rating enters as the tangent to its circle at the present flow."""
    flow, weight = desk.flow, desk.weight
    clear(weight[P])
    clear(weight[Q])
    low, high, chord, p, q = -np.inf, _limit(physics, islands, desk, kind, where), NONE, 0.0, 0.0
    if kind <= _CHORD:
        power = flow.into if kind == _RATING else flow.through
        value = math.hypot(power[P, where], power[Q, where])
        p, q = power[P, where] / value, power[Q, where] / value
        if kind == _RATING:
            weight[P, where], weight[Q, where] = p, q
        else:
            chord = where
    else:
        value, node, factor = flow.voltage[where], where, -2.0
        low, high = (high, np.inf) if kind == _TOO_LOW else (low, high)
        while factor != 0:
            weight[P, node], weight[Q, node] = factor * flow.r_pu[node], factor * flow.x_pu[node]
            node, factor = islands.parent[node], factor * flow.gain[node]
    sensitivity(islands, flow, weight[P], chord, p)
    if physics.feeder:
        sensitivity(islands, flow, weight[Q], chord, q)
    for variable, node in enumerate(desk.node):
        desk.row[variable] = (
            desk.draws[P, variable] * weight[P, node] + desk.draws[Q, variable] * weight[Q, node]
        )
        if desk.gives_at[variable] != NONE:
            desk.row[variable] -= weight[P, desk.gives_at[variable]]
    return add_row(desk.tableau, desk.row, value, low, high)


@in_place
def _pose(
    site: Site, physics: Physics, islands: Islands, step: int, stored_mwh: Floats, now: Dispatch, desk: Desk
) -> None:
    units, stores = site.units, site.stores
    low, high, worth = desk.tableau.low, desk.tableau.high, desk.tableau.worth
    first = len(now.share)
    for load in range(first):
        high[load], worth[load] = now.load_mw[load], physics.load_worth[load]
    for unit in range(len(units.mw)):
        high[first + unit] = units.mw[unit] * site.shapes.value[units.profile[unit], step]
        worth[first + unit] = _GENERATE if units.forming[unit] else _GENERATE / 2
    first, count = first + len(units.mw), len(stores.node)
    for store in range(count):
        empty, full = (
            stored_mwh[store] <= EMPTY_MWH,
            stores.usable_mwh[store] - stored_mwh[store] <= EMPTY_MWH,
        )
        high[first + store], worth[first + store] = 0.0 if empty else now.discharge_mw[store], _DISCHARGE
        high[first + count + store], worth[first + count + store] = (
            0.0 if full else stores.charge_mw[store],
            _CHARGE,
        )
    for variable in range(first + 2 * count, len(worth)):
        high[variable], worth[variable] = 1.0, _SUPPORT
    for variable, node in enumerate(desk.node):
        low[variable] = 0.0
        high[variable] = 0.0 if islands.of_node[node] == DARK else high[variable]
        worth[variable] *= 1 + 1e-7 * variable / len(worth)  # no two alike, so the pivots cannot cycle
    for link, edge in enumerate(desk.converters):
        variable = len(worth) - len(desk.converters) + link
        tail, head = desk.node[variable], desk.gives_at[variable]
        in_tree = islands.via[tail] == edge or islands.via[head] == edge
        free = islands.closed[edge] and not in_tree and islands.of_node[tail] != DARK
        high[variable] = min(physics.rating_mva[islands.graph.branch[edge]], 1e6) if free else 0.0
        low[variable] = -high[variable]
    start(desk.tableau)


@in_place
def _add_balances(islands: Islands, reserve: bool, now: Dispatch, desk: Desk) -> bool:
    """An island draws nothing from its root, and batteries in reserve give only what critical load lacks."""
    first, added = len(now.share) + len(now.unit_mw), True
    for island in range(islands.most):
        for limits_storage in (False, True):
            if island == DARK or (not reserve if limits_storage else island == SUPPLY):
                continue
            value, used = 0.0, False
            for variable, node in enumerate(desk.node):
                counts = first <= variable < first + len(now.store_mw) or not limits_storage
                counts &= islands.of_node[node] == island and desk.gives_at[variable] == NONE
                desk.row[variable] = desk.draws[P, variable] if counts else 0.0
                value += desk.row[variable] * desk.tableau.value[variable]
                used |= counts
            if used:
                low = -now.island_mw[STORAGE, island] if limits_storage else 0.0
                added &= add_row(desk.tableau, desk.row, value, low, 0.0)
    return added


@in_place
def _accept(now: Dispatch, value: Floats) -> None:
    loads, units, stores = len(now.share), len(now.unit_mw), len(now.store_mw)
    for load in range(loads):
        if now.load_mw[load] > 0:
            share = value[load] / now.load_mw[load]
            now.share[load] = 1.0 if share > 1 - 1e-9 else max(share, 0.0)
    for unit in range(units):
        now.unit_mw[unit] = max(value[loads + unit], 0.0)
    for store in range(stores):
        mw = value[loads + units + store] - value[loads + units + stores + store]
        now.store_mw[store] = mw if abs(mw) > 1e-9 else 0.0

"""Keep a dispatch within ratings and voltage limits, shedding as little as can be.

The dispatch is screened by a power flow. Only on a violation is a linear programme solved, and it is given
just the limits that turn out to be broken.
"""

import math
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import in_place
from planner.simulate.power.flow import Flow, P, Q, clear, count_of, prepare, sensitivity, solve
from planner.simulate.power.island_balance import EMPTY_MWH, STORAGE, Dispatch
from planner.simulate.power.simplex import Tableau, add_row, restore, start
from planner.simulate.system import NONE, SUPPLY, Physics, Resources
from planner.simulate.topology.tie_switching import DARK, Islands

_TOLERANCE = 1e-7
# Merit order, against a worth of at least 1 for a MW of load.
_DISCHARGE, _CHARGE, _GENERATE, _SUPPORT = -1e-2, 1e-3, -1e-4, 1e-6
_RATING, _CHORD, _TOO_LOW, _TOO_HIGH = range(4)


class Programme(NamedTuple):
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
def adopt(physics: Physics, islands: Islands, programme: Programme) -> None:
    """Take in a new switching state."""
    flow = programme.flow
    prepare(physics, islands, flow)
    clear(flow.drawn[P])
    clear(flow.drawn[Q])
    solve(physics, islands, flow)
    for node in range(len(flow.voltage)):
        programme.idle[0, node], programme.idle[1, node] = flow.voltage[node], abs(flow.into[P, node])
    for loop in range(len(flow.bias)):
        programme.idle[2, loop] = abs(flow.through[P, loop])


@in_place
def load_flow(physics: Physics, islands: Islands, dispatch: Dispatch, programme: Programme) -> None:
    """The flow of a dispatch, with every shunt on, and converters in loops idle."""
    loads, generators, storage, setting = (
        len(dispatch.share),
        len(dispatch.generator_mw),
        len(dispatch.battery_mw),
        programme.setting,
    )
    for load in range(loads):
        setting[load] = dispatch.share[load] * dispatch.load_mw[load]
    for generator in range(generators):
        setting[loads + generator] = dispatch.generator_mw[generator]
    for battery, mw in enumerate(dispatch.battery_mw):
        setting[loads + generators + battery], setting[loads + generators + storage + battery] = (
            max(mw, 0.0),
            max(-mw, 0.0),
        )
    for variable in range(loads + generators + 2 * storage, len(setting)):
        setting[variable] = 1.0 if programme.gives_at[variable] == NONE else 0.0
    _run(physics, islands, programme, setting)


@in_place
def enforce(
    resources: Resources,
    physics: Physics,
    islands: Islands,
    step: int,
    stored_mwh: Floats,
    reserve: bool,
    dispatch: Dispatch,
    programme: Programme,
) -> bool:
    """Amend the dispatch if it breaks a limit. False if the programme could not be solved."""
    tableau = programme.tableau
    load_flow(physics, islands, dispatch, programme)
    if _worst(physics, islands, programme)[1] == NONE:
        return True
    _pose(resources, physics, islands, step, stored_mwh, dispatch, programme)
    solved = _add_balances(islands, reserve, dispatch, programme)
    while solved and restore(tableau):
        _run(physics, islands, programme, tableau.value)
        kind, where = _worst(physics, islands, programme)
        if where == NONE:
            _accept(dispatch, tableau.value)
            return True
        solved = _add_limit(physics, islands, programme, kind, where)
    return False


@in_place
def _run(physics: Physics, islands: Islands, programme: Programme, setting: Floats) -> None:
    drawn = programme.flow.drawn
    clear(drawn[P])
    clear(drawn[Q])
    for variable, node in enumerate(programme.node):
        drawn[P, node] += programme.draws[P, variable] * setting[variable]
        drawn[Q, node] += programme.draws[Q, variable] * setting[variable]
        if programme.gives_at[variable] != NONE:
            drawn[P, programme.gives_at[variable]] -= setting[variable]
    solve(physics, islands, programme.flow)


@in_place
def _limit(physics: Physics, islands: Islands, programme: Programme, kind: int, where: int) -> float:
    if kind == _TOO_LOW:
        return float(min(physics.min_v2[where], programme.idle[0, where]))
    if kind == _TOO_HIGH:
        return float(max(physics.max_v2[where], programme.idle[0, where]))
    if kind == _RATING:
        return float(max(programme.flow.rating_mva[where], programme.idle[1, where]))
    branch = islands.graph.branch[programme.flow.chords[where]]
    return np.inf if branch == NONE else float(max(physics.rating_mva[branch], programme.idle[2, where]))


@in_place
def _worst(physics: Physics, islands: Islands, programme: Programme) -> tuple[int, int]:
    """The kind of limit that is most broken and its node or chord, which is NONE if all hold."""
    flow, kind, where, most = programme.flow, _RATING, NONE, _TOLERANCE
    for node in islands.order:
        if node == NONE:
            break
        squared = flow.into[P, node] ** 2 + flow.into[Q, node] ** 2
        if squared > flow.rating_mva[node] ** 2:
            over = math.sqrt(squared) - _limit(physics, islands, programme, _RATING, node)
            if over / max(flow.rating_mva[node], 0.1) > most:
                kind, where, most = _RATING, node, over / max(flow.rating_mva[node], 0.1)
        voltage = flow.voltage[node]
        if physics.feeder and not physics.min_v2[node] <= voltage <= physics.max_v2[node]:
            side = _TOO_LOW if voltage < physics.min_v2[node] else _TOO_HIGH
            over = (voltage - _limit(physics, islands, programme, side, node)) * (
                -1 if side == _TOO_LOW else 1
            )
            if over > most:
                kind, where, most = side, node, over
    for loop in range(count_of(flow.chords)):
        limit = _limit(physics, islands, programme, _CHORD, loop)
        over = math.hypot(flow.through[P, loop], flow.through[Q, loop]) - limit
        if over > most * max(limit, 0.1):
            kind, where, most = _CHORD, loop, over / max(limit, 0.1)
    return kind, where


@in_place
def _add_limit(physics: Physics, islands: Islands, programme: Programme, kind: int, where: int) -> bool:
    """A rating enters as the tangent to its circle at the present flow."""
    flow, weight = programme.flow, programme.weight
    clear(weight[P])
    clear(weight[Q])
    low, high, chord, p, q = -np.inf, _limit(physics, islands, programme, kind, where), NONE, 0.0, 0.0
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
    for variable, node in enumerate(programme.node):
        programme.row[variable] = (
            programme.draws[P, variable] * weight[P, node] + programme.draws[Q, variable] * weight[Q, node]
        )
        if programme.gives_at[variable] != NONE:
            programme.row[variable] -= weight[P, programme.gives_at[variable]]
    return add_row(programme.tableau, programme.row, value, low, high)


@in_place
def _pose(
    resources: Resources,
    physics: Physics,
    islands: Islands,
    step: int,
    stored_mwh: Floats,
    dispatch: Dispatch,
    programme: Programme,
) -> None:
    generators, storage = resources.generators, resources.batteries
    low, high, worth = programme.tableau.low, programme.tableau.high, programme.tableau.worth
    first = len(dispatch.share)
    for load in range(first):
        high[load], worth[load] = dispatch.load_mw[load], physics.load_worth[load]
    for generator in range(len(generators.mw)):
        high[first + generator] = (
            generators.mw[generator] * resources.profiles.value[generators.profile[generator], step]
        )
        worth[first + generator] = _GENERATE if generators.forming[generator] else _GENERATE / 2
    first, count = first + len(generators.mw), len(storage.node)
    for battery in range(count):
        empty, full = (
            stored_mwh[battery] <= EMPTY_MWH,
            storage.usable_mwh[battery] - stored_mwh[battery] <= EMPTY_MWH,
        )
        high[first + battery], worth[first + battery] = (
            0.0 if empty else dispatch.discharge_mw[battery],
            _DISCHARGE,
        )
        high[first + count + battery], worth[first + count + battery] = (
            0.0 if full else storage.charge_mw[battery],
            _CHARGE,
        )
    for variable in range(first + 2 * count, len(worth)):
        high[variable], worth[variable] = 1.0, _SUPPORT
    for variable, node in enumerate(programme.node):
        low[variable] = 0.0
        high[variable] = 0.0 if islands.of_node[node] == DARK else high[variable]
        worth[variable] *= 1 + 1e-7 * variable / len(worth)  # no two alike, so the pivots cannot cycle
    for link, edge in enumerate(programme.converters):
        variable = len(worth) - len(programme.converters) + link
        tail, head = programme.node[variable], programme.gives_at[variable]
        in_tree = islands.via[tail] == edge or islands.via[head] == edge
        free = islands.closed[edge] and not in_tree and islands.of_node[tail] != DARK
        high[variable] = min(physics.rating_mva[islands.graph.branch[edge]], 1e6) if free else 0.0
        low[variable] = -high[variable]
    start(programme.tableau)


@in_place
def _add_balances(islands: Islands, reserve: bool, dispatch: Dispatch, programme: Programme) -> bool:
    """An island draws nothing from its root, and batteries in reserve give only what critical load lacks."""
    first, added = len(dispatch.share) + len(dispatch.generator_mw), True
    for island in range(islands.most):
        for limits_storage in (False, True):
            if island == DARK or (not reserve if limits_storage else island == SUPPLY):
                continue
            value, used = 0.0, False
            for variable, node in enumerate(programme.node):
                counts = first <= variable < first + len(dispatch.battery_mw) or not limits_storage
                counts &= islands.of_node[node] == island and programme.gives_at[variable] == NONE
                programme.row[variable] = programme.draws[P, variable] if counts else 0.0
                value += programme.row[variable] * programme.tableau.value[variable]
                used |= counts
            if used:
                low = -dispatch.island_mw[STORAGE, island] if limits_storage else 0.0
                added &= add_row(programme.tableau, programme.row, value, low, 0.0)
    return added


@in_place
def _accept(dispatch: Dispatch, value: Floats) -> None:
    loads, generators, storage = len(dispatch.share), len(dispatch.generator_mw), len(dispatch.battery_mw)
    for load in range(loads):
        if dispatch.load_mw[load] > 0:
            share = value[load] / dispatch.load_mw[load]
            dispatch.share[load] = 1.0 if share > 1 - 1e-9 else max(share, 0.0)
    for generator in range(generators):
        dispatch.generator_mw[generator] = max(value[loads + generator], 0.0)
    for battery in range(storage):
        mw = value[loads + generators + battery] - value[loads + generators + storage + battery]
        dispatch.battery_mw[battery] = mw if abs(mw) > 1e-9 else 0.0

"""Keep an area's dispatch within ratings and voltage limits, shedding as little as can be.

The dispatch is screened by a power flow. Only on a violation is a linear programme solved, and it is given
just the limits that turn out to be broken.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import in_place
from planner.simulate.power.flow import Flow, P, Q, clear_draws, closes_a_loop, solve
from planner.simulate.power.island_balance import EMPTY_MWH, Dispatch
from planner.simulate.power.limits import CHORD_RATING, TREE_RATING, linearise, worst_limit
from planner.simulate.power.loops import CHORDS
from planner.simulate.power.simplex import COLUMNS, ROWS, Tableau, add_row, restore, start
from planner.simulate.power.warm_start import Memory, new_memory, recall_basis, remember
from planner.simulate.switching.devices import Switches
from planner.simulate.system import NONE, SUPPLY, Graph, Physics, Resources
from planner.simulate.topology.areas import BATTERIES, GENERATORS, LINKS, LOADS, SHUNTS, Area
from planner.simulate.topology.connections import Connections
from planner.simulate.topology.islands import DARK, ISLANDS, LIVE, Islands

# Merit order, against a worth of at least 1 for a MW of load.
_DISCHARGE, _CHARGE, _GENERATE, _SUPPORT = -1e-2, 1e-3, -1e-4, 1e-6
_LOAD, _GENERATOR, _DISCHARGING, _CHARGING, _SHUNT, _FORWARD, _BACKWARD, _KINDS = range(8)
_KIND, _OWNER, _NODE, _GIVES_AT = range(4)


class Programme(NamedTuple):
    """A variable for each live load, generator, discharge, charge and shunt, and two for a converter."""

    variables: Ints  # by _KIND to _GIVES_AT, which is where a converter feeds in
    draws: Floats  # P and Q for each unit of each variable
    row: Floats
    weight: Floats  # P and Q by node
    by_chord: Floats  # scratch
    converter_mw: Floats  # by edge: what a converter in a loop is set to move from tail to head
    tableau: Tableau
    memory: Memory


class PowerFlow(NamedTuple):
    """All that linear physics adds to a timeline."""

    physics: Physics
    flow: Flow
    programme: Programme


@in_place
def load_flow(
    physics: Physics,
    connections: Connections,
    resources: Resources,
    area: Area,
    islands: Islands,
    dispatch: Dispatch,
    flow: Flow,
) -> None:
    """The flow of a dispatch, with every shunt on, and converters in loops idle."""
    drawn, demand = flow.drawn, resources.demand
    clear_draws(islands, drawn)
    for load in area.loads[: area.size[LOADS]]:
        served_mw = dispatch.share[load] * dispatch.load_mw[load]
        drawn[P, demand.node[load]] += served_mw
        drawn[Q, demand.node[load]] += served_mw * physics.load_q_per_p[load]
    for generator in area.generators[: area.size[GENERATORS]]:
        drawn[P, resources.generators.node[generator]] -= dispatch.generator_mw[generator]
    for battery in area.batteries[: area.size[BATTERIES]]:
        drawn[P, resources.batteries.node[battery]] -= dispatch.battery_mw[battery]
    for shunt in area.shunts[: area.size[SHUNTS]]:
        drawn[Q, physics.shunt_node[shunt]] -= physics.shunt_mvar[shunt]
    solve(physics, connections, islands, flow)


@in_place
def enforce_limits(
    power: PowerFlow,
    connections: Connections,
    resources: Resources,
    area: Area,
    switches: Switches,
    islands: Islands,
    step: int,
    reserve: bool,
    dispatch: Dispatch,
) -> bool:
    """Amend the dispatch if it breaks a limit.

    False if no dispatch keeps the limits and the loads' floors.
    """
    physics, flow, programme = power.physics, power.flow, power.programme
    for edge in area.links[: area.size[LINKS]]:
        programme.converter_mw[edge] = 0.0
    load_flow(physics, connections, resources, area, islands, dispatch, flow)
    if worst_limit(physics, connections, islands, flow)[1] == NONE:
        return True
    for warm in (not physics.feeder, False):
        programme.tableau.size[COLUMNS] = 0
        _pose_loads(physics, resources, area, islands, dispatch, programme)
        _pose_sources(resources, area, islands, step, dispatch, programme)
        _pose_equipment(physics, connections, area, switches, islands, programme)
        start(programme.tableau)
        posed = _add_balances(islands, reserve, dispatch, programme)
        if posed and warm:
            _start_warm(power, connections, islands)
        if posed and _add_broken_limits(power, connections, islands):
            _accept(programme, dispatch)
            return True
        if not warm:
            break
    return False


@in_place
def _add_broken_limits(power: PowerFlow, connections: Connections, islands: Islands) -> bool:
    """Solve, add the limit that is most broken, and repeat. False if the limits cannot be kept."""
    physics, flow, programme = power.physics, power.flow, power.programme
    while restore(programme.tableau):
        _draw_variables(islands, programme, flow.drawn)
        solve(physics, connections, islands, flow)
        kind, where = worst_limit(physics, connections, islands, flow)
        if where == NONE:
            if not physics.feeder:
                remember(programme.memory, programme.tableau)
            return True
        if not _add_limit(power, connections, islands, kind, where):
            break
    return False


@in_place
def _start_warm(power: PowerFlow, connections: Connections, islands: Islands) -> None:
    flow, programme = power.flow, power.programme
    _draw_variables(islands, programme, flow.drawn)
    solve(power.physics, connections, islands, flow)
    for node in islands.order[: islands.size[LIVE]]:
        if islands.via[node] != NONE and programme.memory.binding[islands.via[node]]:
            _add_limit(power, connections, islands, TREE_RATING, node)
    for loop, edge in enumerate(flow.loops.chords[: flow.loops.size[CHORDS]]):
        if programme.memory.binding[edge]:
            _add_limit(power, connections, islands, CHORD_RATING, loop)
    recall_basis(programme.memory, programme.tableau)


@in_place
def _add_variable(
    programme: Programme, kind: int, owner: int, node: int, p: float, q: float, high: float, worth: float
) -> int:
    tableau, variables = programme.tableau, programme.variables
    new = tableau.size[COLUMNS]
    variables[new, _KIND], variables[new, _OWNER] = kind, owner
    variables[new, _NODE], variables[new, _GIVES_AT] = node, NONE
    programme.draws[new, P], programme.draws[new, Q] = p, q
    # No two are worth just the same, so the pivots cannot cycle, and the order of the lists does not matter.
    programme.memory.key[new] = _KINDS * owner + kind
    tableau.worth[new] = worth * (1 + 1e-7 * (_KINDS * owner + kind) / (_KINDS * len(variables)))
    tableau.low[new], tableau.high[new], tableau.size[COLUMNS] = 0.0, high, new + 1
    return int(new)


@in_place
def _pose_loads(
    physics: Physics,
    resources: Resources,
    area: Area,
    islands: Islands,
    dispatch: Dispatch,
    programme: Programme,
) -> None:
    for load in area.loads[: area.size[LOADS]]:
        node, mw = resources.demand.node[load], dispatch.load_mw[load]
        if islands.of_node[node] != DARK and mw > 0:
            q = physics.load_q_per_p[load]
            new = _add_variable(programme, _LOAD, load, node, 1.0, q, mw, dispatch.worth[load])
            if dispatch.guarded[load]:
                programme.tableau.low[new] = min(dispatch.floor_mw[load], dispatch.share[load] * mw)


@in_place
def _pose_sources(
    resources: Resources, area: Area, islands: Islands, step: int, dispatch: Dispatch, programme: Programme
) -> None:
    generators, batteries = resources.generators, resources.batteries
    for generator in area.generators[: area.size[GENERATORS]]:
        node = generators.node[generator]
        if islands.of_node[node] != DARK:
            mw = generators.mw[generator] * resources.profiles.value[generators.profile[generator], step]
            worth = _GENERATE if generators.forming[generator] else _GENERATE / 2
            _add_variable(programme, _GENERATOR, generator, node, -1.0, 0.0, mw, worth)
    for battery in area.batteries[: area.size[BATTERIES]]:
        node, stored_mwh = batteries.node[battery], dispatch.stored_mwh[battery]
        if islands.of_node[node] != DARK:
            gives_mw = dispatch.discharge_mw[battery] if stored_mwh > EMPTY_MWH else 0.0
            takes_mw = batteries.charge_mw[battery] * (batteries.usable_mwh[battery] - stored_mwh > EMPTY_MWH)
            _add_variable(programme, _DISCHARGING, battery, node, -1.0, 0.0, gives_mw, _DISCHARGE)
            _add_variable(programme, _CHARGING, battery, node, 1.0, 0.0, takes_mw, _CHARGE)


@in_place
def _pose_equipment(
    physics: Physics,
    connections: Connections,
    area: Area,
    switches: Switches,
    islands: Islands,
    programme: Programme,
) -> None:
    """Shunts can be turned down, and a converter in a loop moves what is needed, within its rating."""
    graph = connections.graph
    for shunt in area.shunts[: area.size[SHUNTS] if physics.feeder else 0]:
        node, mvar = physics.shunt_node[shunt], physics.shunt_mvar[shunt]
        if islands.of_node[node] != DARK:
            _add_variable(programme, _SHUNT, shunt, node, 0.0, -mvar, 1.0, _SUPPORT)
    for edge in area.links[: area.size[LINKS]]:
        if connections.converter[edge] and closes_a_loop(graph, switches, islands, edge):
            mw = min(physics.rating_mva[graph.branch[edge]], 1e6)
            new = _add_variable(programme, _FORWARD, edge, graph.tail[edge], 1.0, 0.0, mw, -_SUPPORT)
            back = _add_variable(programme, _BACKWARD, edge, graph.head[edge], 1.0, 0.0, mw, -_SUPPORT)
            programme.variables[new, _GIVES_AT] = graph.head[edge]
            programme.variables[back, _GIVES_AT] = graph.tail[edge]


@in_place
def _add_balances(islands: Islands, reserve: bool, dispatch: Dispatch, programme: Programme) -> bool:
    """An island draws nothing from its root, and batteries in reserve give only what critical load lacks."""
    added = True
    for island in range(islands.size[ISLANDS]):
        if island != SUPPLY:
            added &= _add_sum(islands, island, NONE, 0.0, programme)
        if reserve:
            added &= _add_sum(islands, island, _DISCHARGING, -dispatch.storage_mw[island], programme)
    return added


@in_place
def _add_sum(islands: Islands, island: int, kind: int, low: float, programme: Programme) -> bool:
    """Hold what an island's variables of one kind draw, or of every kind, between `low` and 0."""
    value, variables = 0.0, programme.variables
    for variable in range(programme.tableau.size[COLUMNS]):
        wanted = variables[variable, _KIND] == kind or (
            kind == NONE and variables[variable, _GIVES_AT] == NONE
        )
        counts = wanted and islands.of_node[variables[variable, _NODE]] == island
        programme.row[variable] = programme.draws[variable, P] if counts else 0.0
        value += programme.row[variable] * programme.tableau.value[variable]
    programme.memory.edge[programme.tableau.size[ROWS]] = NONE
    return add_row(programme.tableau, programme.row, value, low, 0.0)


@in_place
def _draw_variables(islands: Islands, programme: Programme, drawn: Floats) -> None:
    clear_draws(islands, drawn)
    for variable in range(programme.tableau.size[COLUMNS]):
        node, gives_at = programme.variables[variable, _NODE], programme.variables[variable, _GIVES_AT]
        setting = programme.tableau.value[variable]
        drawn[P, node] += programme.draws[variable, P] * setting
        drawn[Q, node] += programme.draws[variable, Q] * setting
        if gives_at != NONE:
            drawn[P, gives_at] -= setting


@in_place
def _add_limit(power: PowerFlow, connections: Connections, islands: Islands, kind: int, where: int) -> bool:
    flow, programme = power.flow, power.programme
    weight, draws, rows = programme.weight, programme.draws, programme.tableau.size[ROWS]
    if rows == len(programme.memory.edge):
        return False
    value, low, high = linearise(
        power.physics, connections, islands, flow, kind, where, weight, programme.by_chord
    )
    programme.memory.edge[rows] = flow.loops.chords[where] if kind == CHORD_RATING else islands.via[where]
    for variable in range(programme.tableau.size[COLUMNS]):
        node, gives_at = programme.variables[variable, _NODE], programme.variables[variable, _GIVES_AT]
        programme.row[variable] = draws[variable, P] * weight[P, node] + draws[variable, Q] * weight[Q, node]
        if gives_at != NONE:
            programme.row[variable] -= weight[P, gives_at]
    return add_row(programme.tableau, programme.row, value, low, high)


@in_place
def _accept(programme: Programme, dispatch: Dispatch) -> None:
    for variable in range(programme.tableau.size[COLUMNS]):
        kind, owner = programme.variables[variable, _KIND], programme.variables[variable, _OWNER]
        setting = max(programme.tableau.value[variable], 0.0)
        if kind == _LOAD:
            share = setting / dispatch.load_mw[owner]
            dispatch.share[owner] = 1.0 if share > 1 - 1e-9 else share
        elif kind == _GENERATOR:
            dispatch.generator_mw[owner] = setting
        elif kind == _DISCHARGING:
            mw = setting - programme.tableau.value[variable + 1]
            dispatch.battery_mw[owner] = mw if abs(mw) > 1e-9 else 0.0
        elif kind == _FORWARD:
            programme.converter_mw[owner] = setting - programme.tableau.value[variable + 1]


def new_programme(variables: int, graph: Graph, chords: int, tableau: Tableau) -> Programme:
    by_variable = np.empty((variables, 4), np.int64), np.empty((variables, 2)), np.empty(variables)
    memory = new_memory(len(graph.tail), _KINDS * max(variables, len(graph.tail)), tableau)
    scratch = np.zeros((2, graph.nodes)), np.zeros(chords)
    return Programme(*by_variable, *scratch, np.zeros(len(graph.tail)), tableau, memory)

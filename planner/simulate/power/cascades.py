"""Overload cascades: lines that trip after a fault, before anyone can redispatch."""

import math

from planner.compiling import in_place
from planner.simulate.power.flow import RATING, P, Q
from planner.simulate.power.load_shedding import PowerFlow, load_flow
from planner.simulate.power.loops import CHORDS
from planner.simulate.switching.operation import Operation, connect
from planner.simulate.system import NONE, SUPPLY
from planner.simulate.topology.areas import BATTERIES, GENERATORS, LOADS
from planner.simulate.topology.islands import CLOSED_TIES, DARK, ISLANDS, LIVE


@in_place
def cascade(operation: Operation, power: PowerFlow, step: int, back_at_h: float, trip_loading: float) -> bool:
    """Keep the dispatch from before the fault, and trip the most loaded edge until none is overloaded.

    True if any tripped.
    """
    connections, resources, area = operation.connections, operation.resources, operation.area
    switches, islands, dispatch = operation.switches, operation.islands, operation.dispatch
    tripped = False
    while True:
        connect(operation, power, CLOSED_TIES)
        for island in range(DARK, islands.size[ISLANDS]):
            if island != SUPPLY:
                _ride_through(operation, island, step)
        load_flow(power.physics, connections, resources, area, islands, dispatch, power.flow)
        edge = _most_loaded(operation, power, trip_loading)
        if edge == NONE:
            return tripped
        switches.barred[edge], switches.open_until_h[edge], tripped = True, back_at_h, True


@in_place
def _ride_through(operation: Operation, island: int, step: int) -> None:
    """Governors share an island's imbalance by headroom or by output, and relays shed the rest evenly."""
    resources, area, islands = operation.resources, operation.area, operation.islands
    dispatch = operation.dispatch
    loads, of_node, load_mw = area.loads[: area.size[LOADS]], islands.of_node, 0.0
    for load in loads:
        load_mw += (
            dispatch.share[load] * dispatch.load_mw[load] * (of_node[resources.demand.node[load]] == island)
        )
    for battery in area.batteries[: area.size[BATTERIES]]:
        dispatch.battery_mw[battery] *= of_node[resources.batteries.node[battery]] != island
    most_mw = _govern(operation, island, step, load_mw)
    kept = 0.0 if island == DARK else most_mw / load_mw if load_mw > most_mw else 1.0
    for load in loads:
        dispatch.share[load] *= kept if of_node[resources.demand.node[load]] == island else 1.0


@in_place
def _govern(operation: Operation, island: int, step: int, load_mw: float) -> float:
    """Move an island's generators towards its load, and return the most that they can give."""
    area, generators, output = operation.area, operation.resources.generators, operation.dispatch.generator_mw
    level, output_mw, headroom_mw = operation.resources.profiles.value, 0.0, 0.0
    for generator in area.generators[: area.size[GENERATORS]]:
        if operation.islands.of_node[generators.node[generator]] == island:
            output_mw += output[generator]
            headroom_mw += max(
                generators.mw[generator] * level[generators.profile[generator], step] - output[generator], 0.0
            )
    for generator in area.generators[: area.size[GENERATORS]]:
        if operation.islands.of_node[generators.node[generator]] != island:
            continue
        if load_mw < output_mw:
            output[generator] *= load_mw / output_mw
        elif headroom_mw > 0:
            spare_mw = max(
                generators.mw[generator] * level[generators.profile[generator], step] - output[generator], 0.0
            )
            output[generator] += spare_mw * min((load_mw - output_mw) / headroom_mw, 1.0)
    return output_mw + headroom_mw


@in_place
def _most_loaded(operation: Operation, power: PowerFlow, above: float) -> int:
    flow, islands, worst, most = power.flow, operation.islands, NONE, above * (1 + 1e-6)
    for node in islands.order[: islands.size[LIVE]]:
        loading = math.hypot(flow.into[P, node], flow.into[Q, node]) / flow.feed[node, RATING]
        if loading > most and not operation.connections.converter[islands.via[node]]:
            worst, most = islands.via[node], loading
    for loop, edge in enumerate(flow.loops.chords[: flow.loops.size[CHORDS]]):
        branch = operation.connections.graph.branch[edge]
        if branch != NONE:
            loading = (
                math.hypot(flow.through[P, loop], flow.through[Q, loop]) / power.physics.rating_mva[branch]
            )
            worst, most = (edge, loading) if loading > most else (worst, most)
    return worst

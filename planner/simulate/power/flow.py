"""Linear power flow over an area's trees: LinDistFlow on feeders, and DC flow on meshed grids.

A closed edge outside the trees is a chord. Its flow is whatever makes the drops around its loop cancel.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.compiling import in_place
from planner.simulate.power.loops import CHORDS, Elimination, Loops, circulate, factorise, new_loops
from planner.simulate.switching.devices import Switches
from planner.simulate.system import NONE, SUPPLY, Graph, Physics
from planner.simulate.topology.areas import EDGES, Area
from planner.simulate.topology.connections import Connections
from planner.simulate.topology.islands import DARK, LIVE, Islands, in_tree

P, Q = 0, 1
# The rows of `Flow.feed`. A squared voltage is GAIN * its parent's + OFFSET - 2 * (R * P + X * Q).
GAIN, OFFSET, R, X, RATING, IDLE_V2, IDLE_MW = range(7)


class Flow(NamedTuple):
    """A tree edge is known by the node that it feeds."""

    drawn: Floats  # P and Q by node
    into: Floats  # P and Q by node, from its parent
    voltage: Floats  # squared, by node
    feed: Floats  # nodes by GAIN to IDLE_MW; no limit is tighter than the state with nothing drawn
    through: Floats  # by chord: P and Q from tail to head, and the idle flow
    bias: Floats  # by chord: what phase shifters drive around its loop
    by_node: Floats  # scratch
    loops: Loops


def new_flow(graph: Graph, physics: Physics, elimination: Elimination) -> Flow:
    nodes, loops = graph.nodes, new_loops(graph, elimination)
    by_chord = np.zeros((3, len(loops.chords))), np.zeros(len(loops.chords))
    by_node = np.zeros((2, nodes)), np.zeros((2, nodes)), physics.set_v2.copy(), np.zeros((nodes, 7))
    return Flow(*by_node, *by_chord, np.zeros(nodes), loops)


@in_place
def prepare(
    physics: Physics, connections: Connections, area: Area, switches: Switches, islands: Islands, flow: Flow
) -> None:
    """All that depends on the switching state alone."""
    shifted = _lay_trees(physics, connections, islands, flow)
    chords = _list_chords(physics, connections, area, switches, islands, flow) if connections.meshed else 0
    flow.loops.size[CHORDS] = chords
    if chords:
        factorise(connections, islands, flow.loops)
    for loop in range(chords):
        flow.through[2, loop], shifted = 0.0, shifted or flow.bias[loop] != 0
    if chords and shifted:
        clear_draws(islands, flow.drawn)
        solve(physics, connections, islands, flow)
        for node in islands.order[: islands.size[LIVE]]:
            flow.feed[node, IDLE_MW] = abs(flow.into[P, node])
        for loop in range(chords):
            flow.through[2, loop] = abs(flow.through[P, loop])


@in_place
def _lay_trees(physics: Physics, connections: Connections, islands: Islands, flow: Flow) -> bool:
    """Leaves each node's idle angle in `by_node`, and returns whether any is shifted."""
    graph, feed, shifted = connections.graph, flow.feed, False
    for node in islands.order[: islands.size[LIVE]]:
        edge, parent = islands.via[node], islands.parent[node]
        branch = NONE if edge == NONE else graph.branch[edge]
        gain, r_pu, x_pu, shift = 1.0, 0.0, 0.0, 0.0
        if branch != NONE:
            forwards, squared = graph.head[edge] == node, physics.ratio[branch] * physics.ratio[branch]
            gain, seen = (1 / squared, 1.0) if forwards else (squared, squared)
            r_pu, x_pu = seen * physics.r_pu[branch], seen * physics.x_pu[branch]
            shift = physics.shift_rad[branch] if forwards else -physics.shift_rad[branch]
        held = parent <= SUPPLY or connections.converter[edge]
        feed[node, GAIN], feed[node, OFFSET] = (0.0, physics.set_v2[node]) if held else (gain, 0.0)
        feed[node, R], feed[node, X] = (0.0, 0.0) if held else (r_pu, x_pu)
        feed[node, RATING] = np.inf if branch == NONE else physics.rating_mva[branch]
        feed[node, IDLE_V2] = physics.set_v2[node] if held else gain * feed[parent, IDLE_V2]
        feed[node, IDLE_MW], flow.by_node[node] = 0.0, 0.0 if held else flow.by_node[parent] - shift
        shifted = shifted or shift != 0
    return shifted


@in_place
def _list_chords(
    physics: Physics, connections: Connections, area: Area, switches: Switches, islands: Islands, flow: Flow
) -> int:
    graph, chords = connections.graph, 0
    for edge in area.edges[: area.size[EDGES]]:
        tail, head, branch = graph.tail[edge], graph.head[edge], graph.branch[edge]
        if closes_a_loop(graph, switches, islands, edge) and not connections.converter[edge]:
            shift = 0.0 if branch == NONE else physics.shift_rad[branch]
            flow.loops.chords[chords], flow.bias[chords] = (
                edge,
                flow.by_node[tail] - flow.by_node[head] - shift,
            )
            chords += 1
    return chords


@in_place
def closes_a_loop(graph: Graph, switches: Switches, islands: Islands, edge: int) -> bool:
    tail, head = graph.tail[edge], graph.head[edge]
    closed = not graph.tie[edge] and not switches.barred[edge] and not switches.opened[edge]
    live = islands.of_node[tail] != DARK and islands.of_node[head] != DARK
    return closed and live and not in_tree(tail, head, islands, edge)


@in_place
def solve(physics: Physics, connections: Connections, islands: Islands, flow: Flow) -> None:
    """Flows and voltages from what each node draws. The root of each island makes up any difference."""
    graph, order, chords = connections.graph, islands.order[: islands.size[LIVE]], flow.loops.size[CHORDS]
    for part in range(2 if physics.feeder else 1):
        into, through = flow.into[part], flow.through[part]
        for node in order:
            into[node] = flow.by_node[node] = flow.drawn[part, node]
        if chords:
            _drops(connections, islands, flow.by_node)
            for loop, edge in enumerate(flow.loops.chords[:chords]):
                through[loop] = flow.by_node[graph.head[edge]] - flow.by_node[graph.tail[edge]]
                through[loop] += flow.bias[loop] if part == P else 0.0
            _draw_circulation(connections, flow.loops, through, into)
        _gather(islands, into)
    for node in order[: len(order) if physics.feeder else 0]:
        gain, r_pu, x_pu = flow.feed[node, GAIN], flow.feed[node, R], flow.feed[node, X]
        above = gain * flow.voltage[islands.parent[node]] if gain else flow.feed[node, OFFSET]
        flow.voltage[node] = above - 2 * (r_pu * flow.into[P, node] + x_pu * flow.into[Q, node])


@in_place
def sensitivity(
    connections: Connections,
    islands: Islands,
    flow: Flow,
    weight: Floats,
    by_chord: Floats,
    chord: int,
    chord_weight: float,
) -> None:
    """Turn weights on the flow into each node, and on one chord's, into the effect of each node's draw."""
    graph, order, chords = connections.graph, islands.order[: islands.size[LIVE]], flow.loops.size[CHORDS]
    _accumulate(islands, weight)
    if chords:
        for loop, edge in enumerate(flow.loops.chords[:chords]):
            by_chord[loop] = weight[graph.tail[edge]] - weight[graph.head[edge]]
            by_chord[loop] += chord_weight if loop == chord else 0.0
        for node in order:
            flow.by_node[node] = 0.0
        _draw_circulation(connections, flow.loops, by_chord, flow.by_node)
        _drops(connections, islands, flow.by_node)
        for node in order:
            weight[node] -= flow.by_node[node]


@in_place
def clear_draws(islands: Islands, by_part: Floats) -> None:
    for node in islands.order[: islands.size[LIVE]]:
        by_part[P, node] = by_part[Q, node] = 0.0


@in_place
def _draw_circulation(connections: Connections, loops: Loops, mismatch: Floats, drawn: Floats) -> None:
    """Each chord's flow is drawn at its tail and given back at its head."""
    circulate(connections, loops, mismatch)
    for loop, edge in enumerate(loops.chords[: loops.size[CHORDS]]):
        drawn[connections.graph.tail[edge]] += mismatch[loop]
        drawn[connections.graph.head[edge]] -= mismatch[loop]


@in_place
def _gather(islands: Islands, values: Floats) -> None:
    """Each node's value becomes the sum over all behind it."""
    for position in range(islands.size[LIVE] - 1, 0, -1):
        node = islands.order[position]
        if islands.parent[node] != NONE:
            values[islands.parent[node]] += values[node]


@in_place
def _accumulate(islands: Islands, values: Floats) -> None:
    """Each node's value becomes the sum along its path from the root."""
    for node in islands.order[: islands.size[LIVE]]:
        values[node] = 0.0 if islands.parent[node] == NONE else values[node] + values[islands.parent[node]]


@in_place
def _drops(connections: Connections, islands: Islands, values: Floats) -> None:
    """From what each node draws to the drop between the root and it, if no chord carried anything."""
    _gather(islands, values)
    for node in islands.order[: islands.size[LIVE]]:
        parent = islands.parent[node]
        own = 0.0 if parent == NONE else values[node] * connections.impedance[islands.via[node]]
        values[node] = 0.0 if parent == NONE else own + values[parent]

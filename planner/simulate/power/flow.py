"""Linear power flow over the islands' trees: LinDistFlow on feeders, and DC flow on meshed grids.

A closed edge outside the trees is a chord. Its flow is whatever makes the drops around its loop cancel,
which needs a matrix only as large as the number of loops, and none at all on a radial feeder.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import in_place
from planner.simulate.system import NONE, SUPPLY, Graph, Physics
from planner.simulate.topology.tie_switching import DARK, Islands

P, Q = 0, 1
_LEAST_PU = 1e-13  # a loop with less impedance than this is of closed switches only


class Flow(NamedTuple):
    """A tree edge is known by the node that it feeds."""

    drawn: Floats  # P and Q by node
    into: Floats  # P and Q by node, from its parent
    voltage: Floats  # squared, by node
    gain: Floats  # by node: its squared voltage is gain * parent's + offset - 2 * (r * P + x * Q)
    offset: Floats
    r_pu: Floats
    x_pu: Floats
    rating_mva: Floats
    chords: Ints  # edges, and then NONE
    through: Floats  # P and Q by chord, from tail to head
    bias: Floats  # by chord: what phase shifters drive around its loop
    inverse: Floats  # of the loop impedance matrix
    by_node: Floats  # scratch
    by_chord: Floats


@in_place
def prepare(physics: Physics, islands: Islands, flow: Flow) -> None:
    """All that depends on the switching state alone."""
    graph = islands.graph
    for node in islands.order:
        if node == NONE:
            break
        edge, parent = islands.via[node], islands.parent[node]
        branch = NONE if edge == NONE else graph.branch[edge]
        gain, r_pu, x_pu, shift = 1.0, 0.0, 0.0, 0.0
        if branch != NONE:
            forwards, squared = graph.head[edge] == node, physics.ratio[branch] ** 2
            gain, seen = (1 / squared, 1.0) if forwards else (squared, squared)
            r_pu, x_pu = seen * physics.r_pu[branch], seen * physics.x_pu[branch]
            shift = physics.shift_rad[branch] if forwards else -physics.shift_rad[branch]
        held = parent <= SUPPLY or islands.converter[edge]
        flow.gain[node], flow.offset[node] = (0.0, physics.set_v2[node]) if held else (gain, 0.0)
        flow.r_pu[node], flow.x_pu[node] = (0.0, 0.0) if held else (r_pu, x_pu)
        flow.rating_mva[node] = np.inf if branch == NONE else physics.rating_mva[branch]
        flow.by_node[node] = 0.0 if held else flow.by_node[parent] - shift
    loops = 0
    for edge in range(len(graph.tail) if len(flow.bias) else 0):
        tail, head, branch = graph.tail[edge], graph.head[edge], graph.branch[edge]
        in_tree = islands.via[tail] == edge or islands.via[head] == edge
        if (
            islands.closed[edge]
            and not in_tree
            and islands.of_node[tail] != DARK
            and not islands.converter[edge]
        ):
            shift = 0.0 if branch == NONE else physics.shift_rad[branch]
            flow.chords[loops], flow.bias[loops] = edge, flow.by_node[tail] - flow.by_node[head] - shift
            loops += 1
    flow.chords[loops] = NONE
    for loop in range(loops):
        edge = flow.chords[loop]
        clear(flow.by_node)
        flow.by_node[graph.tail[edge]], flow.by_node[graph.head[edge]] = 1.0, -1.0
        _gather(islands, flow.by_node)
        _drops(islands, flow.by_node)
        for other in range(loops):
            chord = flow.chords[other]
            flow.inverse[loop, other] = flow.by_node[graph.tail[chord]] - flow.by_node[graph.head[chord]]
        flow.inverse[loop, loop] += islands.impedance[edge]
    _invert(flow.inverse, loops)


@in_place
def solve(physics: Physics, islands: Islands, flow: Flow) -> None:
    """Flows and voltages from what each node draws. The root of each island makes up any difference."""
    graph, loops = islands.graph, count_of(flow.chords)
    for part in range(2 if physics.feeder else 1):
        into, drawn = flow.into[part], flow.drawn[part]
        if loops:
            _copy(drawn, flow.by_node)
            _gather(islands, flow.by_node)
            _drops(islands, flow.by_node)
            for loop in range(loops):
                edge = flow.chords[loop]
                flow.by_chord[loop] = flow.by_node[graph.head[edge]] - flow.by_node[graph.tail[edge]]
                flow.by_chord[loop] += flow.bias[loop] if part == P else 0.0
        _copy(drawn, into)
        for loop in range(loops):
            flow.through[part, loop] = _circulate(graph, flow, loop, loops, into)
        _gather(islands, into)
    for node in islands.order:
        if node == NONE or not physics.feeder:
            break
        above = flow.voltage[islands.parent[node]] if flow.gain[node] else 0.0
        drop = 2 * (flow.r_pu[node] * flow.into[P, node] + flow.x_pu[node] * flow.into[Q, node])
        flow.voltage[node] = flow.gain[node] * above + flow.offset[node] - drop


@in_place
def sensitivity(islands: Islands, flow: Flow, weight: Floats, chord: int, chord_weight: float) -> None:
    """Turn weights on the flow into each node, and on one chord's, into the effect of each node's draw."""
    graph, loops = islands.graph, count_of(flow.chords)
    _accumulate(islands, weight)
    if loops:
        for loop in range(loops):
            edge = flow.chords[loop]
            flow.by_chord[loop] = weight[graph.tail[edge]] - weight[graph.head[edge]]
            flow.by_chord[loop] += chord_weight if loop == chord else 0.0
        clear(flow.by_node)
        for loop in range(loops):
            _circulate(graph, flow, loop, loops, flow.by_node)
        _gather(islands, flow.by_node)
        _drops(islands, flow.by_node)
        for node in range(graph.nodes):
            weight[node] -= flow.by_node[node]


@in_place
def _circulate(graph: Graph, flow: Flow, loop: int, loops: int, drawn: Floats) -> float:
    """One chord's flow from the loops' mismatches, drawn at its tail and given back at its head."""
    through = 0.0
    for other in range(loops):
        through += flow.inverse[loop, other] * flow.by_chord[other]
    drawn[graph.tail[flow.chords[loop]]] += through
    drawn[graph.head[flow.chords[loop]]] -= through
    return through


@in_place
def _gather(islands: Islands, values: Floats) -> None:
    """Each node's value becomes the sum over all behind it."""
    for position in range(count_of(islands.order) - 1, 0, -1):
        node = islands.order[position]
        if islands.parent[node] != NONE:
            values[islands.parent[node]] += values[node]


@in_place
def _accumulate(islands: Islands, values: Floats) -> None:
    """Each node's value becomes the sum along its path from the root."""
    for node in islands.order:
        if node == NONE:
            break
        values[node] = 0.0 if islands.parent[node] == NONE else values[node] + values[islands.parent[node]]


@in_place
def _drops(islands: Islands, values: Floats) -> None:
    """From the flow into each node to the drop between the root and it."""
    for node in range(len(values)):
        values[node] *= 0.0 if islands.via[node] == NONE else islands.impedance[islands.via[node]]
    _accumulate(islands, values)


@in_place
def _invert(matrix: Floats, size: int) -> None:
    """Gauss-Jordan elimination. A loop without impedance gets no flow of its own."""
    for pivot in range(size):
        scale = 1 / matrix[pivot, pivot] if abs(matrix[pivot, pivot]) > _LEAST_PU else 0.0
        matrix[pivot, pivot] = 1.0
        for column in range(size):
            matrix[pivot, column] *= scale
        for row in range(size):
            factor = matrix[row, pivot]
            if row != pivot and factor != 0:
                matrix[row, pivot] = 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[pivot, column]


@in_place
def count_of(ended: Ints) -> int:
    count = 0
    while ended[count] != NONE:
        count += 1
    return count


@in_place
def clear(values: Floats) -> None:
    for position in range(len(values)):
        values[position] = 0.0


@in_place
def _copy(source: Floats, target: Floats) -> None:
    for position in range(len(source)):
        target[position] = source[position]

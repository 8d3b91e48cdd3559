"""The flows that circulate in loops, from a sparse factorisation of the nodal admittance matrix.

Only nodes that lie between a loop and its source take part, and nodes joined without impedance count as
one point. The order of elimination is found once, for the whole network. Whatever is open then only removes
entries, so each state costs about one pass over the factor. The factorisation is the up-looking LDL' that
Davis (2006, Direct Methods for Sparse Linear Systems) describes.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, identity
from scipy.sparse.linalg import splu

from planner.arrays import Floats, Ints
from planner.compiling import in_place
from planner.simulate.system import NONE, Graph
from planner.simulate.topology.connections import Connections
from planner.simulate.topology.islands import LEAST_PU, LIVE, Islands

CHORDS, POINTS, _ENTRIES = range(3)
_UNNUMBERED = -2
# The rows of `Loops.links`, by point.
_FIRST_ENTRY, _TREE_PARENT, _VISITED, _START, _LENGTH, _PATTERN = range(6)


class Elimination(NamedTuple):
    last_first: Ints  # the nodes, in the reverse of the order in which they are eliminated
    entries: int  # the most that the factor can have


class Loops(NamedTuple):
    """A chord is a closed edge outside the trees, and closes one loop."""

    size: Ints  # the number of CHORDS, POINTS and entries
    chords: Ints
    last_first: Ints
    leader: Ints  # by node: the first of its point; NONE at a source's voltage, and away from every loop
    point: Ints  # by leader: its row
    links: Ints
    diagonal: Floats  # by point
    level: Floats  # by point: scratch
    entry: Ints  # of the matrix above its diagonal: its row, and the next of its column
    admittance: Floats
    factor_row: Ints
    factor: Floats


def elimination_of(graph: Graph, meshed: bool) -> Elimination:
    if not meshed:
        return Elimination(np.zeros(0, np.int64), 0)
    ends = (graph.tail[~graph.tie].astype(np.int32), graph.head[~graph.tie].astype(np.int32))
    links = coo_array((np.ones(len(ends[0])), ends), shape=(graph.nodes,) * 2)
    links = (links + links.T).tocsc()
    matrix = identity(graph.nodes, format="csc").multiply(links.sum(axis=0) + 1e-3) - links
    found = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return Elimination(np.argsort(-found.perm_c).astype(np.int64), 2 * int(found.L.nnz))


def new_loops(graph: Graph, elimination: Elimination) -> Loops:
    nodes, edges = (graph.nodes, len(graph.tail)) if elimination.entries else (0, 0)
    return Loops(
        np.zeros(3, np.int64),
        np.empty(edges, np.int64),
        elimination.last_first,
        np.full(nodes, NONE),
        np.empty(nodes, np.int64),
        np.empty((6, nodes), np.int64),
        np.empty(nodes),
        np.empty(nodes),
        np.empty((2, edges), np.int64),
        np.empty(edges),
        np.empty(elimination.entries, np.int64),
        np.empty(elimination.entries),
    )


@in_place
def factorise(connections: Connections, islands: Islands, loops: Loops) -> None:
    """For the chords that are listed."""
    _find_points(connections, islands, loops)
    for point in range(loops.size[POINTS]):
        loops.diagonal[point], loops.links[_FIRST_ENTRY, point] = 0.0, NONE
    loops.size[_ENTRIES] = 0
    for node in islands.order[: islands.size[LIVE]]:
        if loops.leader[node] == node:
            _add_edge(connections, loops, islands.via[node])
    for chord in loops.chords[: loops.size[CHORDS]]:
        _add_edge(connections, loops, chord)
    _lay_out_factor(loops)
    for point in range(loops.size[POINTS]):
        _eliminate(loops, point)


@in_place
def circulate(connections: Connections, loops: Loops, mismatch: Floats) -> None:
    """Turn each loop's mismatch of drops into the flow through its chord that cancels them all."""
    graph, level, chords = connections.graph, loops.level, loops.chords[: loops.size[CHORDS]]
    for point in range(loops.size[POINTS]):
        level[point] = 0.0
    for loop, chord in enumerate(chords):
        for node, sign in ((graph.tail[chord], 1.0), (graph.head[chord], -1.0)):
            if loops.leader[node] != NONE:
                level[loops.point[loops.leader[node]]] += (
                    sign * mismatch[loop] * _admittance(connections, chord)
                )
    _substitute(loops)
    for loop, chord in enumerate(chords):
        for node, sign in ((graph.tail[chord], 1.0), (graph.head[chord], -1.0)):
            if loops.leader[node] != NONE:
                mismatch[loop] -= sign * level[loops.point[loops.leader[node]]]
        mismatch[loop] *= _admittance(connections, chord)


@in_place
def _admittance(connections: Connections, edge: int) -> float:
    """A loop of closed switches gets no flow of its own."""
    impedance = connections.impedance[edge]
    return float(1 / impedance) if abs(impedance) > LEAST_PU else 0.0


@in_place
def _find_points(connections: Connections, islands: Islands, loops: Loops) -> None:
    graph, leader, point = connections.graph, loops.leader, loops.point
    for node in range(len(leader)):
        leader[node] = NONE
    for chord in loops.chords[: loops.size[CHORDS]]:
        for node in (graph.tail[chord], graph.head[chord]):
            while leader[node] == NONE and islands.via[node] != NONE:
                if connections.converter[islands.via[node]]:
                    break
                leader[node], node = node, islands.parent[node]
    points = 0
    for node in islands.order[: islands.size[LIVE]]:
        if leader[node] != NONE and abs(connections.impedance[islands.via[node]]) <= LEAST_PU:
            leader[node] = leader[islands.parent[node]]
        point[node], points = _UNNUMBERED, points + (leader[node] == node)
    loops.size[POINTS] = points
    for node in loops.last_first:
        if leader[node] != NONE and point[leader[node]] == _UNNUMBERED:
            points -= 1
            point[leader[node]] = points


@in_place
def _add_edge(connections: Connections, loops: Loops, edge: int) -> None:
    tail, head = loops.leader[connections.graph.tail[edge]], loops.leader[connections.graph.head[edge]]
    if tail == head:
        return
    one, other = NONE if tail == NONE else loops.point[tail], NONE if head == NONE else loops.point[head]
    row, column, admittance = min(one, other), max(one, other), _admittance(connections, edge)
    loops.diagonal[column] += admittance
    if row != NONE:
        entry = loops.size[_ENTRIES]
        loops.diagonal[row] += admittance
        loops.entry[0, entry], loops.entry[1, entry] = row, loops.links[_FIRST_ENTRY, column]
        loops.admittance[entry], loops.links[_FIRST_ENTRY, column] = admittance, entry
        loops.size[_ENTRIES] += 1


@in_place
def _lay_out_factor(loops: Loops) -> None:
    """The elimination tree, and from it the room that each column of the factor needs."""
    links = loops.links
    for point in range(loops.size[POINTS]):
        links[_TREE_PARENT, point], links[_VISITED, point], links[_LENGTH, point] = NONE, point, 0
        entry = links[_FIRST_ENTRY, point]
        while entry != NONE:
            row, entry = loops.entry[0, entry], loops.entry[1, entry]
            while links[_VISITED, row] != point:
                if links[_TREE_PARENT, row] == NONE:
                    links[_TREE_PARENT, row] = point
                links[_VISITED, row] = point
                links[_LENGTH, row] += 1
                row = links[_TREE_PARENT, row]
    start = 0
    for point in range(loops.size[POINTS]):
        links[_START, point], start = start, start + links[_LENGTH, point]
        links[_LENGTH, point], links[_VISITED, point], loops.level[point] = 0, NONE, 0.0


@in_place
def _scatter(loops: Loops, point: int) -> int:
    """Put a column of the matrix in `level`. The factor's row has entries at _PATTERN from the result on."""
    links, top, entry = loops.links, loops.size[POINTS], loops.links[_FIRST_ENTRY, point]
    links[_VISITED, point] = point
    while entry != NONE:
        row, length = loops.entry[0, entry], 0
        loops.level[row] -= loops.admittance[entry]
        while links[_VISITED, row] != point:
            links[_PATTERN, length], links[_VISITED, row] = row, point
            row, length = links[_TREE_PARENT, row], length + 1
        for position in range(length - 1, -1, -1):
            top -= 1
            links[_PATTERN, top] = links[_PATTERN, position]
        entry = loops.entry[1, entry]
    return int(top)


@in_place
def _eliminate(loops: Loops, point: int) -> None:
    """Afterwards `diagonal` holds the inverse of the point's pivot."""
    links, level, pivot = loops.links, loops.level, loops.diagonal[point]
    for position in range(_scatter(loops, point), loops.size[POINTS]):
        column = links[_PATTERN, position]
        value, level[column], end = level[column], 0.0, links[_START, column] + links[_LENGTH, column]
        for entry in range(links[_START, column], end):
            level[loops.factor_row[entry]] -= loops.factor[entry] * value
        loops.factor_row[end], loops.factor[end] = point, value * loops.diagonal[column]
        links[_LENGTH, column] += 1
        pivot -= loops.factor[end] * value
    loops.diagonal[point] = 1 / pivot if pivot != 0 else 0.0


@in_place
def _substitute(loops: Loops) -> None:
    links, level, points = loops.links, loops.level, loops.size[POINTS]
    for point in range(points):
        for entry in range(links[_START, point], links[_START, point] + links[_LENGTH, point]):
            level[loops.factor_row[entry]] -= loops.factor[entry] * level[point]
    for point in range(points - 1, -1, -1):
        value = level[point] * loops.diagonal[point]
        for entry in range(links[_START, point], links[_START, point] + links[_LENGTH, point]):
            value -= loops.factor[entry] * level[loops.factor_row[entry]]
        level[point] = value

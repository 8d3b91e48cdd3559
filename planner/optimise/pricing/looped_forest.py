"""The forest of failures on a network with loops, ties or local sources.

What is undamaged is merged, and the failed edges that are soonest mended join the pieces into a tree. Every
other failed edge is a chord. A place is cut off while its own edge and all the chords round it are broken.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled
from planner.optimise.pricing.failure_forest import Failures, Forest
from planner.simulate.system import NONE, SUPPLY
from planner.simulate.topology.graph import find, join


class Mesh(NamedTuple):
    """Every edge that may conduct. Local sources hang on edges from the grid that cannot fail."""

    tail: Ints
    head: Ints
    element: Ints  # by edge
    opens: Ints  # by asset: the element that its failure opens
    own_mw: Floats  # by node
    swing_mw: Floats


@compiled
def looped_forest(mesh: Mesh, failures: Failures, broken_h: Floats) -> Forest:
    """`broken_h` is by failure, and ranks the edges."""
    elements = max(mesh.element.max(), mesh.opens.max()) + 2  # NONE finds the last, which never fails
    worst, worst_h = _worst_assets(mesh.opens, elements, failures, broken_h)
    piece, failed = np.arange(len(mesh.own_mw)), np.flatnonzero(worst[mesh.element] != NONE)
    for edge, element in enumerate(mesh.element):
        if worst[element] == NONE:
            join(piece, mesh.tail[edge], mesh.head[edge])
    for node in range(len(piece)):
        piece[node] = find(piece, node)
    failed = failed[np.argsort(worst_h[mesh.element[failed]], kind="mergesort")]
    tail, head, joined = piece[mesh.tail[failed]], piece[mesh.head[failed]], piece.copy()
    in_tree = np.empty(len(failed), np.bool_)
    for edge in range(len(failed)):
        in_tree[edge] = join(joined, tail[edge], head[edge])
    place_of, parent, via = _places(len(piece), piece[SUPPLY], tail, head, np.flatnonzero(in_tree))
    behind_mw, top = np.zeros(len(parent) + 1), np.full(elements, NONE)
    swing_mw = np.zeros(len(behind_mw))
    for node, mw in enumerate(mesh.own_mw):
        behind_mw[place_of[piece[node]]] += mw
        swing_mw[place_of[piece[node]]] += mesh.swing_mw[node]
    for place in range(len(parent) - 1, -1, -1):
        behind_mw[parent[place]] += behind_mw[place]
        swing_mw[parent[place]] += swing_mw[place]
        element = mesh.element[failed[via[place]]]
        if top[element] == NONE or behind_mw[place] >= behind_mw[top[element]]:
            top[element] = place
    spare = np.flatnonzero(~in_tree)
    chords = _chords(parent, place_of[tail[spare]], place_of[head[spare]], worst[mesh.element[failed[spare]]])
    return Forest(top[mesh.opens[failures.asset]], parent, behind_mw[:-1], swing_mw[:-1], chords)


@compiled
def _worst_assets(opens: Ints, elements: int, failures: Failures, broken_h: Floats) -> tuple[Ints, Floats]:
    """By element: the first row of the asset that is expected to keep it open longest, and for how long."""
    worst, worst_h, first, hours = np.full(elements, NONE), np.full(elements, -1.0), 0, 0.0
    for row, asset in enumerate(failures.asset):
        if asset != failures.asset[first]:
            first, hours = row, 0.0
        hours += failures.chance[row] * broken_h[row]
        if opens[asset] != NONE and hours > worst_h[opens[asset]]:
            worst[opens[asset]], worst_h[opens[asset]] = first, hours
    return worst, worst_h


@compiled
def _places(nodes: int, root: int, tail: Ints, head: Ints, edges: Ints) -> tuple[Ints, Ints, Ints]:
    """Number the pieces outwards from the grid's: each piece's place, and each place's parent and edge."""
    last, before = np.full(nodes, NONE), np.empty(2 * len(edges), np.int64)
    for end in range(2 * len(edges)):
        piece = head[edges[end // 2]] if end % 2 else tail[edges[end // 2]]
        before[end], last[piece] = last[piece], end
    place_of, queue = np.full(nodes, NONE), np.full(len(edges) + 1, root)
    parent, via, count, done = np.empty(len(edges), np.int64), np.empty(len(edges), np.int64), 0, 0
    while done <= count:
        end = last[queue[done]]
        while end != NONE:
            edge = edges[end // 2]
            other = tail[edge] if end % 2 else head[edge]
            if other != root and place_of[other] == NONE:
                place_of[other], parent[count], via[count] = count, done - 1, edge
                queue[count + 1], count = other, count + 1
            end = before[end]
        done += 1
    return place_of, parent[:count], via[:count]


@compiled
def _chords(parent: Ints, tail: Ints, head: Ints, row: Ints) -> Ints:
    """A pair for each chord and each place that it leads round."""
    pairs = []
    for chord, first in enumerate(row):
        one, other = tail[chord], head[chord]
        while one != other:
            one, other = max(one, other), min(one, other)
            pairs.append((one, first))
            one = parent[one]
    chords = np.empty((len(pairs), 2), np.int64)
    for number, (place, first) in enumerate(pairs):
        chords[number, 0], chords[number, 1] = place, first
    return chords

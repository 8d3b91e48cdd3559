"""The forest of failures on a network with loops, ties, local sources or devices on offer.

Whatever a failure takes out is one vertex, be it a line or a whole section. In each scenario the undamaged
vertices are merged. The dead ends are then the forest, and what is left holds the rings.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from planner.arrays import Bools, Floats, Ints
from planner.compiling import compiled
from planner.optimise.pricing.failure_forest import Forest, Reaches, Rings
from planner.simulate.system import NONE, SUPPLY, Graph
from planner.simulate.topology.graph import find, join
from planner.simulate.topology.zones import components

_MOST_REACHES = 16  # of one fault; further ones are left out, which keeps the cut valid


class Mesh(NamedTuple):
    """A vertex is fed while it is sound and a neighbour is fed. Local sources are joined to SUPPLY."""

    tail: Ints  # by link, which cannot fail
    head: Ints
    vertex: Ints  # by asset: the one that its failure takes out, or NONE
    of_node: Ints  # the vertex of each node of the simulator's graph, or NONE
    load_mw: Floats  # by vertex and part of the load; the first part is steady
    coupled_first: Ints  # by vertex: where its rows of `coupled` begin
    coupled: Ints  # rows of a vertex that is one with it unless a device is bought, and their coupling


def mesh_of(graph: Graph, opens: Ints, inside: Ints, load_mw: Floats, couplings: Ints) -> Mesh:
    """`opens` is an element by asset, and `couplings` has pairs of them.

    `inside` is by node: the element that has edges on every way out of it, or NONE.
    """
    fails = np.isin(graph.element, opens) & (graph.element != NONE)
    between = fails & ~np.isin(graph.element, inside)
    of_node, own = (
        np.where(inside == NONE, np.arange(graph.nodes), graph.nodes + inside),
        graph.nodes + graph.element,
    )
    tail, head = of_node[graph.tail], of_node[graph.head]
    links = np.hstack([[tail, np.where(between, own, head)], [own[between], head[between]]])
    size = (
        graph.nodes + 1 + max(int(each.max(initial=0)) for each in (graph.element, opens, inside, couplings))
    )
    merged = components(size, *links[:, (links < graph.nodes).all(axis=0)])
    bare = np.zeros(size, np.bool_)  # it has no load and cannot fail
    bare[merged[: graph.nodes]] = True
    bare[merged[of_node[load_mw.any(axis=1)]]] = bare[SUPPLY] = False
    merged = _without_joints(_once_each(merged[links]), bare)[merged]
    links = _once_each(merged[links])
    used = np.union1d(links, [SUPPLY])
    number = np.where(np.isin(merged, used), np.searchsorted(used, merged), NONE)
    of_element, of_node = np.append(number[graph.nodes :], NONE), number[of_node]
    at = np.flatnonzero(of_node != NONE)
    by_vertex = coo_array((np.ones(len(at)), (of_node[at], at)), (len(used), graph.nodes)) @ load_mw
    ends = of_element[couplings]
    rows = np.column_stack([np.vstack([ends, ends[:, ::-1]]), np.tile(np.arange(len(ends)), 2)])
    rows = np.unique(rows[(rows != NONE).all(axis=1)], axis=0)
    tail, head = np.searchsorted(used, links)
    return Mesh(
        tail.copy(),
        head.copy(),
        of_element[opens],
        of_node,
        np.ascontiguousarray(by_vertex),
        np.searchsorted(rows[:, 0], np.arange(len(used) + 1)),
        rows[:, 1:].copy(),
    )


def _once_each(links: Ints) -> Ints:
    low, high = np.sort(links[:, links[0] != links[1]], axis=0)
    size = int(high.max(initial=0)) + 1
    return np.array(np.divmod(np.unique(low * size + high), size))


def _without_joints(links: Ints, bare: Bools) -> Ints:
    """Each vertex's stand-in. A `bare` one that only joins two others becomes one of them."""
    stand_in, ends, others = np.arange(len(bare)), links.ravel(), links[::-1].ravel()
    joint = (bare & (np.bincount(ends, minlength=len(bare)) == 2))[ends]
    stand_in[ends[joint]] = others[joint]
    return stand_in


@compiled
def looped_forest(mesh: Mesh, asset: Ints, parted: Floats) -> Forest:
    """`parted` is by coupling: how much the point buys of the devices there."""
    vertices = len(mesh.load_mw)
    struck = np.zeros(vertices, np.bool_)
    for failed in asset:
        if mesh.vertex[failed] != NONE:
            struck[mesh.vertex[failed]] = True
    origin, reaches = _reaches(mesh, struck, parted)
    for vertex in reaches.place:
        struck[vertex] = True
    piece = np.arange(vertices)
    for link, tail in enumerate(mesh.tail):
        if not struck[tail] and not struck[mesh.head[link]]:
            join(piece, tail, mesh.head[link])
    for vertex in range(vertices):
        piece[vertex] = find(piece, vertex)
    place_of, parent, rings = _places(mesh, piece, struck)
    places, parts = len(parent), mesh.load_mw.shape[1]
    behind_mw, varying_mw = np.zeros(places + 1), np.zeros((places + 1, parts - 1))  # NONE finds the last
    for vertex in range(vertices):
        place = place_of[piece[vertex]]
        behind_mw[place] += mesh.load_mw[vertex, 0]
        for part in range(parts - 1):
            varying_mw[place, part] += mesh.load_mw[vertex, part + 1]
    for place in range(places - 1, -1, -1):
        behind_mw[parent[place]] += behind_mw[place]
        for part in range(parts - 1):
            varying_mw[parent[place], part] += varying_mw[place, part]
    of_failure = np.empty(len(asset), np.int64)
    for row, failed in enumerate(asset):
        of_failure[row] = NONE if mesh.vertex[failed] == NONE else place_of[mesh.vertex[failed]]
    reaches = _by_place(origin, reaches, place_of, places)
    return Forest(of_failure, parent, behind_mw[:places], varying_mw[:places], rings, reaches)


@compiled
def _reaches(mesh: Mesh, struck: Bools, parted: Floats) -> tuple[Ints, Reaches]:
    """Where each reach starts, and the reaches, both in vertices and with no `first` yet."""
    most, count, seen = 0, 0, np.full(len(struck), NONE)
    for vertex, hit in enumerate(struck):
        if hit and mesh.coupled_first[vertex + 1] > mesh.coupled_first[vertex]:
            most += _MOST_REACHES
    origin, place, total = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    coupling, before = np.empty(most, np.int64), np.empty(most, np.int64)
    for start, hit in enumerate(struck):
        first, last, seen[start] = count, NONE, start
        while hit and last < count:
            vertex = start if last == NONE else place[last]
            for row in range(mesh.coupled_first[vertex], mesh.coupled_first[vertex + 1]):
                other, pair = mesh.coupled[row, 0], mesh.coupled[row, 1]
                so_far = parted[pair] + (0.0 if last == NONE else total[last])
                if seen[other] != start and so_far < 1 and count - first < _MOST_REACHES:
                    origin[count], place[count], total[count] = start, other, so_far
                    coupling[count], before[count], seen[other], count = pair, last, start, count + 1
            last = first if last == NONE else last + 1
    return origin[:count], Reaches(origin[:0], place[:count], total[:count], coupling[:count], before[:count])


@compiled
def _by_place(origin: Ints, reaches: Reaches, place_of: Ints, places: int) -> Reaches:
    """The same reaches in the forest's numbers. Those that start at no place come last, unread."""
    first, count = np.zeros(places + 3, np.int64), len(origin)
    for vertex in origin:
        first[place_of[vertex] % (places + 1) + 2] += 1
    for place in range(places + 1):
        first[place + 2] += first[place + 1]
    moved = Reaches(first[: places + 1], origin.copy(), np.empty(count), origin.copy(), origin.copy())
    for reach, vertex in enumerate(origin):
        slot = place_of[vertex] % (places + 1) + 1
        at, first[slot] = first[slot], first[slot] + 1
        moved.place[at], moved.parted[at] = place_of[reaches.place[reach]], reaches.parted[reach]
        moved.coupling[at] = reaches.coupling[reach]
        moved.before[at] = NONE if reaches.before[reach] == NONE else reaches.before[reach] + at - reach
    return moved


@compiled
def _neighbours(mesh: Mesh, piece: Ints) -> tuple[Ints, Ints, Ints]:
    """Those of a piece are the first `degree[piece]` from `first[piece]` on, each once."""
    first, degree = np.zeros(len(piece) + 1, np.int64), np.zeros(len(piece), np.int64)
    for link, tail in enumerate(mesh.tail):
        first[piece[tail] + 1] += 1
        first[piece[mesh.head[link]] + 1] += 1
    for own in range(len(piece)):
        first[own + 1] += first[own]
    others, seen = np.empty(first[-1], np.int64), np.full(len(piece), NONE)
    for link, tail in enumerate(mesh.tail):
        one, other = piece[tail], piece[mesh.head[link]]
        if one != other:
            others[first[one] + degree[one]], others[first[other] + degree[other]] = other, one
            degree[one] += 1
            degree[other] += 1
    for own in range(len(piece)):
        end, degree[own] = first[own] + degree[own], 0
        for at in range(first[own], end):
            if seen[others[at]] != own:
                seen[others[at]], others[first[own] + degree[own]] = own, others[at]
                degree[own] += 1
    return first, degree, others


@compiled
def _places(mesh: Mesh, piece: Ints, struck: Bools) -> tuple[Ints, Ints, Rings]:
    """Each piece's place, each place's parent, and the rings. A sound dead end shares its parent's place."""
    first, degree, others = _neighbours(mesh, piece)
    left, above, ends = degree.copy(), np.full(len(piece), NONE), np.empty(len(piece), np.int64)
    count = 0
    for start in range(len(piece)):
        own = start
        while own != SUPPLY and left[own] == 1:
            for at in range(first[own], first[own] + degree[own]):
                above[own] = others[at] if above[others[at]] == NONE else above[own]
            left[own], ends[count], count, own = 0, own, count + 1, above[own]
            left[own] -= 1
    place_of, queue = np.full(len(piece), NONE), np.full(len(piece) + 1, SUPPLY)
    arc_first, tail, places, done = np.zeros(len(piece) + 1, np.int64), np.empty(len(others), np.int64), 0, 0
    while done <= places:
        own, arcs = queue[done], arc_first[max(done - 1, 0)]
        for at in range(first[own], first[own] + degree[own]):
            other = others[at]
            if above[other] == NONE:
                if other != SUPPLY and place_of[other] == NONE:
                    place_of[other], queue[places + 1], places = places, other, places + 1
                tail[arcs], arcs = place_of[other], arcs + 1
        arc_first[done], done = arcs if done else 0, done + 1
    rings, parent = Rings(arc_first[: places + 1], tail[: arc_first[places]]), np.full(len(piece), NONE)
    for position in range(count - 1, -1, -1):
        own = ends[position]
        place_of[own] = place_of[above[own]]
        if struck[own]:
            parent[places], place_of[own], places = place_of[own], places, places + 1
    return place_of, parent[:places], rings

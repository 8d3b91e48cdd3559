"""The islands of an area: a tree from each source, joined to dark parts through one tie after another."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiling import in_place
from planner.simulate.switching.devices import Switches
from planner.simulate.system import NONE, SUPPLY
from planner.simulate.topology.areas import ENTRIES, LINKS, NODES, ROOTS, Area
from planner.simulate.topology.connections import Connections

DARK = NONE  # the "island" of all that no grid-forming source reaches; SUPPLY is the ample grids'
LIVE, ISLANDS = range(2)
NO_TIES, CLOSED_TIES, ANY_TIES = range(3)  # which ties an island may grow through
LEAST_PU = 1e-13  # less impedance than this is a closed switch's


class Islands(NamedTuple):
    """By node, but for `order` and `size`."""

    order: Ints  # the live nodes of the area in hand, parents first
    size: Ints  # the number of LIVE nodes, and of ISLANDS
    of_node: Ints
    parent: Ints
    via: Ints  # the edge to the parent
    distance: Floats  # impedance from the root
    own: Bools  # reached from its island's source without a tie
    strength: Floats  # of the source that can start an island there, or -1; external grids are infinite


@in_place
def form_islands(
    connections: Connections, area: Area, switches: Switches, islands: Islands, ties: int
) -> None:
    """A tie closes only onto a dark part, so it never makes a loop or joins two fed feeders.

    Chosen ties go first, and then the one that is electrically nearest.
    """
    for node in area.nodes[: area.size[NODES]]:
        islands.of_node[node], islands.via[node], islands.own[node] = DARK, NONE, False
    islands.size[ISLANDS] = SUPPLY + 1
    _enter(connections, area, switches, islands)
    while True:
        root = _strongest_dark_source(area, switches, islands)
        # A feeder with its own external grid is no dark part, so ties wait until every grid has its island.
        waiting = root != NONE and islands.strength[root] == np.inf
        link = _nearest_link(connections, area, switches, islands, NO_TIES if waiting else ties)
        start = islands.size[LIVE]
        if link != NONE:
            _attach(connections, switches, islands, link)
        elif root != NONE:
            _plant(islands, root, islands.size[ISLANDS])
            islands.size[ISLANDS] += 1
            _close_up(connections, switches, islands, start)
        else:
            break
        _spread(connections, switches, islands, start)
    graph = connections.graph
    for link in area.links[: area.size[LINKS]]:
        switches.closed[link] = graph.tie[link] and in_tree(graph.tail[link], graph.head[link], islands, link)


@in_place
def in_tree(tail: int, head: int, islands: Islands, edge: int) -> bool:
    return bool(islands.via[tail] == edge or islands.via[head] == edge)


@in_place
def _enter(connections: Connections, area: Area, switches: Switches, islands: Islands) -> None:
    """Start the island of the ample grids at each node that feeds the area from outside."""
    graph, entries = connections.graph, area.entries[: area.size[ENTRIES]]
    islands.size[LIVE] = 0
    for edge in entries:  # the ends inside the area were marked just now, and the others may be stale
        for node in (graph.tail[edge], graph.head[edge]):
            islands.distance[node] = -1.0
    for node in area.nodes[: area.size[NODES]]:
        islands.distance[node] = 0.0
    for edge in entries:
        for node in (graph.tail[edge], graph.head[edge]):
            if islands.distance[node] < 0:
                _plant(islands, node, SUPPLY)
    inside = islands.size[LIVE]
    for most_pu in (LEAST_PU, np.inf):
        for edge in entries:
            inner = graph.tail[edge] if islands.of_node[graph.tail[edge]] == DARK else graph.head[edge]
            if _leads_on(connections, switches, islands, edge, inner, most_pu):
                _attach(connections, switches, islands, edge)
    _spread(connections, switches, islands, inside)


@in_place
def _plant(islands: Islands, root: int, island: int) -> None:
    islands.order[islands.size[LIVE]] = root
    islands.size[LIVE] += 1
    islands.of_node[root], islands.parent[root], islands.via[root] = island, NONE, NONE
    islands.distance[root], islands.own[root] = 0.0, True


@in_place
def _leads_on(
    connections: Connections, switches: Switches, islands: Islands, edge: int, node: int, most_pu: float
) -> bool:
    """Whether an edge that is neither tie nor converter brings power to a dark node."""
    if islands.of_node[node] != DARK or switches.barred[edge] or switches.opened[edge]:
        return False
    link = connections.graph.tie[edge] or connections.converter[edge]
    return not link and not switches.dropped[node] and abs(connections.impedance[edge]) <= most_pu


@in_place
def _hang(connections: Connections, islands: Islands, edge: int, parent: int, node: int) -> None:
    islands.order[islands.size[LIVE]] = node
    islands.size[LIVE] += 1
    islands.of_node[node], islands.parent[node], islands.via[node] = islands.of_node[parent], parent, edge
    islands.distance[node] = islands.distance[parent] + connections.impedance[edge]
    islands.own[node] = islands.own[parent] and not connections.graph.tie[edge]


@in_place
def _attach(connections: Connections, switches: Switches, islands: Islands, edge: int) -> None:
    """Hang an edge's dark end on its live one."""
    tail, head = connections.graph.tail[edge], connections.graph.head[edge]
    parent, node = (head, tail) if islands.of_node[tail] == DARK else (tail, head)
    _hang(connections, islands, edge, parent, node)
    _close_up(connections, switches, islands, islands.size[LIVE] - 1)


@in_place
def _close_up(connections: Connections, switches: Switches, islands: Islands, position: int) -> None:
    """Take edges without impedance into the tree first, so that such an edge never closes a real loop."""
    graph, at = connections.graph, connections.edges_at
    while connections.meshed and position < islands.size[LIVE]:
        node, position = islands.order[position], position + 1
        for edge in at.items[at.first[node] : at.first[node + 1]]:
            other = graph.tail[edge] + graph.head[edge] - node
            if _leads_on(connections, switches, islands, edge, other, LEAST_PU):
                _hang(connections, islands, edge, node, other)


@in_place
def _spread(connections: Connections, switches: Switches, islands: Islands, position: int) -> None:
    """Add all that hangs, without a tie or a converter, on the nodes from this position on."""
    graph, at = connections.graph, connections.edges_at
    while position < islands.size[LIVE]:
        node, position = islands.order[position], position + 1
        for edge in at.items[at.first[node] : at.first[node + 1]]:
            other = graph.tail[edge] + graph.head[edge] - node
            if _leads_on(connections, switches, islands, edge, other, np.inf):
                _hang(connections, islands, edge, node, other)
                if connections.meshed:
                    _close_up(connections, switches, islands, islands.size[LIVE] - 1)


@in_place
def _strongest_dark_source(area: Area, switches: Switches, islands: Islands) -> int:
    best, most = NONE, -1.0
    for node in area.roots[: area.size[ROOTS]]:
        strength = islands.strength[node]
        free = islands.of_node[node] == DARK and not switches.dropped[node]
        if free and (strength > most or (strength == most and node < best)):
            best, most = node, strength
    return best


@in_place
def _nearest_link(
    connections: Connections,
    area: Area,
    switches: Switches,
    islands: Islands,
    ties: int,
) -> int:
    """The converter or tie by which something live best reaches something dark, or NONE."""
    graph, best, least = connections.graph, NONE, np.inf
    for edge in area.links[: area.size[LINKS]]:
        tail, head, tie = graph.tail[edge], graph.head[edge], graph.tie[edge]
        near, far = (head, tail) if islands.of_node[tail] == DARK else (tail, head)
        if islands.of_node[near] == DARK or islands.of_node[far] != DARK or switches.dropped[far]:
            continue
        allowed = not tie or ties == ANY_TIES or (ties == CLOSED_TIES and switches.closed[edge])
        if allowed and not switches.barred[edge] and not switches.opened[edge]:
            distance = islands.distance[near] + connections.impedance[edge]
            distance -= 1e-12 if switches.closed[edge] else 0.0  # no switching without a gain
            distance = -2e9 if not tie else -1e9 if switches.chosen[edge] else distance
            if distance < least or (distance == least and edge < best):
                best, least = edge, distance
    return best

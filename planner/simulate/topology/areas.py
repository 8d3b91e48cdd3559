"""Areas: the parts of a damaged network in which somebody has something to decide.

Most nodes are simply fed or simply dark. An area is a connected part that holds a source able to run an
island, a tie between a dark part and a fed one, or a feeder that may break a limit. Areas do not affect one
another, so an event needs a new look only at those that it touches.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiling import in_place
from planner.simulate.system import NONE
from planner.simulate.topology.connections import Attachments, Connections, Index
from planner.simulate.topology.grid_paths import GridPaths

ACTIVE, TOUCHED = range(2)
NODES, ENTRIES, EDGES, LINKS, LOADS, GENERATORS, BATTERIES, SHUNTS, ROOTS, NAME = range(10)


class Scope(NamedTuple):
    """How far areas reach."""

    watched: Bools  # by node: in an area even while it is fed and nothing hangs on it
    with_hosts: bool  # whether an area takes in the fed feeders that its ties draw on
    across_ties: bool  # whether it also reaches across ties between two fed nodes


class Areas(NamedTuple):
    """An area is named by its first node."""

    of_node: Ints  # or NONE
    next_node: Ints  # the nodes of an area form a chain that ends in NONE
    active: Ints
    place: Ints  # by area: its position in `active`
    dispatch_at_h: Floats  # by area: when a battery or a profile next changes it; -1 until it is first run
    switch_at_h: Floats  # by area: when a device next becomes operable or recloses
    searched: Bools  # by area: whether other ties have been tried since it last changed
    touched: Ints  # the nodes whose supply may have changed at this moment
    is_touched: Bools
    size: Ints  # the number of ACTIVE and TOUCHED


class Area(NamedTuple):
    """What the area in hand holds. Each list is as long as its entry in `size` says."""

    size: Ints  # and the area's NAME
    nodes: Ints
    entries: Ints  # its edges whose other end is fed from outside
    edges: Ints
    links: Ints  # its ties and converters
    loads: Ints
    generators: Ints
    batteries: Ints
    shunts: Ints
    roots: Ints  # its nodes that can start an island


@in_place
def touch(areas: Areas, node: int) -> None:
    if not areas.is_touched[node]:
        areas.is_touched[node], areas.touched[areas.size[TOUCHED]] = True, node
        areas.size[TOUCHED] += 1


@in_place
def dissolve(areas: Areas, name: int) -> None:
    """Forget an area. Its nodes are looked at afresh, and may form new ones."""
    areas.size[ACTIVE] -= 1
    last = areas.active[areas.size[ACTIVE]]
    areas.active[areas.place[name]], areas.place[last] = last, areas.place[name]
    node = name
    while node != NONE:
        areas.of_node[node] = NONE
        touch(areas, node)
        node = areas.next_node[node]


@in_place
def reaches_the_grid_by_tie(connections: Connections, paths: GridPaths, node: int) -> bool:
    graph, at = connections.graph, connections.edges_at
    for edge in at.items[at.first[node] : at.first[node + 1]]:
        if graph.tie[edge] and paths.sound[edge] and paths.fed[graph.tail[edge] + graph.head[edge] - node]:
            return True
    return False


@in_place
def grow_area(connections: Connections, paths: GridPaths, scope: Scope, areas: Areas, name: int) -> None:
    """Make an area of a node and all that is joined to it, taking in any other area that it meets."""
    graph, at, fed = connections.graph, connections.edges_at, paths.fed
    areas.active[areas.size[ACTIVE]], areas.place[name] = name, areas.size[ACTIVE]
    areas.size[ACTIVE] += 1
    areas.of_node[name], areas.next_node[name], areas.searched[name] = name, NONE, False
    areas.dispatch_at_h[name], areas.switch_at_h[name] = -1.0, np.inf
    node = last = name
    while node != NONE:
        for edge in at.items[at.first[node] : at.first[node + 1]]:
            other = graph.tail[edge] + graph.head[edge] - node
            if not paths.sound[edge] or areas.of_node[other] == name or connections.busbar[other]:
                continue
            if fed[other] and (
                not scope.with_hosts or (graph.tie[edge] and fed[node] and not scope.across_ties)
            ):
                continue
            if areas.of_node[other] != NONE:
                dissolve(areas, areas.of_node[other])
            areas.of_node[other], areas.next_node[last], areas.next_node[other] = name, other, NONE
            last = other
        node = areas.next_node[node]


@in_place
def list_edges(
    connections: Connections, paths: GridPaths, scope: Scope, areas: Areas, name: int, area: Area
) -> None:
    """Take an area in hand: list its nodes and its sound edges."""
    graph, at = connections.graph, connections.edges_at
    nodes, entries, edges, links, node = 0, 0, 0, 0, name
    while node != NONE:
        area.nodes[nodes], nodes = node, nodes + 1
        for edge in at.items[at.first[node] : at.first[node + 1]]:
            other = graph.tail[edge] + graph.head[edge] - node
            inside = areas.of_node[other] == name
            idle = graph.tie[edge] and paths.fed[node] and paths.fed[other] and not scope.across_ties
            if not paths.sound[edge] or idle or (inside and other < node):
                continue
            area.edges[edges], edges = edge, edges + 1
            if not inside:
                area.entries[entries], entries = edge, entries + 1
            if graph.tie[edge] or connections.converter[edge]:
                area.links[links], links = edge, links + 1
        node = areas.next_node[node]
    area.size[NODES], area.size[ENTRIES], area.size[EDGES], area.size[LINKS] = nodes, entries, edges, links
    area.size[NAME] = name


@in_place
def list_attachments(attached: Attachments, area: Area) -> None:
    nodes = area.nodes[: area.size[NODES]]
    area.size[LOADS] = _gather(attached.loads, nodes, area.loads)
    area.size[GENERATORS] = _gather(attached.generators, nodes, area.generators)
    area.size[BATTERIES] = _gather(attached.batteries, nodes, area.batteries)
    area.size[SHUNTS] = _gather(attached.shunts, nodes, area.shunts)
    area.size[ROOTS] = _gather(attached.roots, nodes, area.roots)


@in_place
def _gather(index: Index, nodes: Ints, found: Ints) -> int:
    count = 0
    for node in nodes[: len(nodes) if len(index.items) else 0]:
        for position in range(index.first[node], index.first[node + 1]):
            found[count], count = index.items[position], count + 1
    return count

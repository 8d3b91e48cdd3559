"""Which edges are closed, and the islands that they make."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiling import in_place
from planner.simulate.system import NONE, SUPPLY, Graph, Resources

DARK = 1  # the "island" of all that no grid-forming source reaches; SUPPLY is the external grid's


class Islands(NamedTuple):
    """A tree for each live island, and the island of everything."""

    graph: Graph
    first: Ints  # with `edges`, as `incidence` gives them
    edges: Ints
    roots: Ints  # where an island can start, strongest first
    impedance: Floats  # by edge
    converter: Bools
    closed: Bools
    order: Ints  # live nodes, parents first, and then NONE
    parent: Ints
    via: Ints  # the edge to the parent
    distance: Floats  # impedance from the root
    of_node: Ints
    of_load: Ints
    of_generator: Ints
    of_battery: Ints
    most: int  # how many islands there can be


@in_place
def switch(resources: Resources, islands: Islands, sound: Bools, may_close: bool) -> None:
    """Grow each island from its source over the sound edges, and then through one tie after another.

    A tie closes only onto a dark part, so it never makes a loop or joins two fed feeders, and it opens again
    once a repair has made it needless. Of several ties, the one that is electrically nearest is taken.
    """
    graph, of_node, order = islands.graph, islands.of_node, islands.order
    for node in range(graph.nodes):
        of_node[node], islands.via[node] = DARK, NONE
    reached, island = 0, SUPPLY
    for root in islands.roots:
        if of_node[root] != DARK:
            continue
        node, edge = root, NONE
        while node != NONE:
            reached = _flood(islands, sound, node, edge, island, reached)
            edge = _nearest_link(islands, sound, may_close, island)
            node = (
                NONE
                if edge == NONE
                else graph.tail[edge]
                if of_node[graph.tail[edge]] == DARK
                else graph.head[edge]
            )
        island = max(island, DARK) + 1
    order[reached] = NONE
    for edge in range(len(sound)):
        in_tree = islands.via[graph.tail[edge]] == edge or islands.via[graph.head[edge]] == edge
        islands.closed[edge] = in_tree if graph.tie[edge] else sound[edge]
    _locate(islands, resources.demand.node, islands.of_load)
    _locate(islands, resources.generators.node, islands.of_generator)
    _locate(islands, resources.batteries.node, islands.of_battery)


@in_place
def _locate(islands: Islands, nodes: Ints, island: Ints) -> None:
    for position in range(len(nodes)):
        island[position] = islands.of_node[nodes[position]]


@in_place
def _flood(islands: Islands, sound: Bools, start: int, entry: int, island: int, reached: int) -> int:
    """Add all that hangs on `start` without a tie or a converter, and return how many nodes are then live."""
    graph, order, of_node = islands.graph, islands.order, islands.of_node
    order[reached], of_node[start], islands.via[start] = start, island, entry
    islands.parent[start] = NONE if entry == NONE else graph.tail[entry] + graph.head[entry] - start
    islands.distance[start] = (
        0.0 if entry == NONE else islands.distance[islands.parent[start]] + islands.impedance[entry]
    )
    done, reached = reached, reached + 1
    while done < reached:
        node = order[done]
        done += 1
        for position in range(islands.first[node], islands.first[node + 1]):
            edge = islands.edges[position]
            other = graph.tail[edge] + graph.head[edge] - node
            if of_node[other] == DARK and sound[edge] and not graph.tie[edge] and not islands.converter[edge]:
                order[reached], of_node[other], islands.parent[other], islands.via[other] = (
                    other,
                    island,
                    node,
                    edge,
                )
                islands.distance[other] = islands.distance[node] + islands.impedance[edge]
                reached += 1
    return reached


@in_place
def _nearest_link(islands: Islands, sound: Bools, may_close: bool, island: int) -> int:
    """The converter or tie by which the island best reaches something dark, or NONE."""
    graph, best, least = islands.graph, NONE, np.inf
    for edge in range(len(sound)):
        if (graph.tie[edge] or islands.converter[edge]) and sound[edge]:
            one, other = islands.of_node[graph.tail[edge]], islands.of_node[graph.head[edge]]
            usable = may_close or islands.closed[edge] or not graph.tie[edge]
            if usable and ((one == island and other == DARK) or (one == DARK and other == island)):
                near = graph.tail[edge] if one == island else graph.head[edge]
                distance = islands.distance[near] + islands.impedance[edge] if graph.tie[edge] else -1.0
                distance -= 1e-12 if islands.closed[edge] else 0.0  # no switching without a gain
                if distance < least:
                    best, least = edge, distance
    return best

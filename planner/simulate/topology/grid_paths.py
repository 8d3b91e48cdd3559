"""Which nodes reach an ample grid without a tie, kept up to date edge by edge at the cost of what changes."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Ints
from planner.compiling import in_place
from planner.network.trees import RootedTree, rooted_tree
from planner.simulate.system import NONE, SUPPLY, Graph
from planner.simulate.topology.connections import Connections


class GridPaths(NamedTuple):
    sound: Bools  # by edge
    fed: Bools  # by node
    via: Ints  # by node: the last edge of its path, or NONE
    moved: Ints  # scratch of twice the nodes: those that the last change reached


def intact_tree(graph: Graph) -> RootedTree:
    """From the ample grids, without any tie."""
    return rooted_tree(graph.nodes, graph.tail, graph.head, ~graph.tie, np.array([SUPPLY]))


@in_place
def break_edge(connections: Connections, paths: GridPaths, edge: int) -> int:
    """Returns how many nodes were behind the edge. They are in `moved`, and some may be fed another way."""
    graph, at, moved = connections.graph, connections.edges_at, paths.moved
    paths.sound[edge] = False
    moved[0] = graph.head[edge] if paths.via[graph.head[edge]] == edge else graph.tail[edge]
    done, count = 0, 1 if paths.via[moved[0]] == edge else 0
    while done < count:
        node = moved[done]
        paths.fed[node], paths.via[node], done = False, NONE, done + 1
        for onward in at.items[at.first[node] : at.first[node + 1]]:
            other = graph.tail[onward] + graph.head[onward] - node
            if paths.via[other] == onward:
                moved[count], count = other, count + 1
    for node in moved[: count if connections.meshed else 0]:
        for onward in at.items[at.first[node] : at.first[node + 1]]:
            if paths.sound[onward] and not paths.fed[node]:
                _feed_across(connections, paths, onward, count)
    return count


@in_place
def mend_edge(connections: Connections, paths: GridPaths, edge: int) -> int:
    """Returns how many nodes the edge brings back. They are in `moved`."""
    paths.sound[edge] = True
    return _feed_across(connections, paths, edge, 0)


@in_place
def _feed_across(connections: Connections, paths: GridPaths, edge: int, start: int) -> int:
    graph, at, moved, fed = connections.graph, connections.edges_at, paths.moved, paths.fed
    if graph.tie[edge] or fed[graph.tail[edge]] == fed[graph.head[edge]]:
        return start
    moved[start] = graph.head[edge] if fed[graph.tail[edge]] else graph.tail[edge]
    fed[moved[start]], paths.via[moved[start]] = True, edge
    done, count = start, start + 1
    while done < count:
        node, done = moved[done], done + 1
        for onward in at.items[at.first[node] : at.first[node + 1]]:
            other = graph.tail[onward] + graph.head[onward] - node
            if not fed[other] and paths.sound[onward] and not graph.tie[onward]:
                fed[other], paths.via[other] = True, onward
                moved[count], count = other, count + 1
    return count

"""Graph kernels: contraction, spanning trees and the times at which nodes reach the supply."""

import heapq
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled, in_place
from planner.simulate.system import NONE, Graph


class Tree(NamedTuple):
    order: Ints  # the nodes that were reached, parents first
    parent: Ints
    edge: Ints  # to the parent, or NONE


@in_place
def find(group: Ints, node: int) -> int:
    while group[node] != node:
        group[node] = group[group[node]]
        node = group[node]
    return node


@in_place
def join(group: Ints, one: int, other: int) -> bool:
    """Merge two groups under the lower node, so that SUPPLY always names its own. False if they were one."""
    one, other = find(group, one), find(group, other)
    group[max(one, other)] = min(one, other)
    return one != other


@compiled
def contract(graph: Graph, renumbered: Ints) -> tuple[Graph, Ints]:
    """The graph of one scenario, with what is undamaged merged into blocks, and each old node's block."""
    edges = len(graph.tail)
    element = np.empty(edges, np.int64)
    group = np.arange(graph.nodes)
    for edge in range(edges):
        element[edge] = NONE if graph.element[edge] == NONE else renumbered[graph.element[edge]]
        if element[edge] == NONE and not graph.tie[edge]:
            join(group, graph.tail[edge], graph.head[edge])
    block = np.empty(graph.nodes, np.int64)
    blocks = 0
    for node in range(graph.nodes):
        if group[node] == node:
            block[node] = blocks
            blocks += 1
        else:
            block[node] = block[group[node]]
    tail, head, branch = np.empty(edges, np.int64), np.empty(edges, np.int64), np.empty(edges, np.int64)
    tie = np.empty(edges, np.bool_)
    kept = 0
    for edge in range(edges):
        tail[kept], head[kept] = block[graph.tail[edge]], block[graph.head[edge]]
        if tail[kept] != head[kept]:
            element[kept], tie[kept], branch[kept] = element[edge], graph.tie[edge], graph.branch[edge]
            kept += 1
    return Graph(blocks, tail[:kept], head[:kept], element[:kept], tie[:kept], branch[:kept]), block


@compiled
def incidence(graph: Graph) -> tuple[Ints, Ints]:
    """The edges at node n are `edges[first[n]:first[n + 1]]`."""
    first = np.zeros(graph.nodes + 2, np.int64)
    for edge in range(len(graph.tail)):
        first[graph.tail[edge] + 2] += 1
        first[graph.head[edge] + 2] += 1
    for node in range(graph.nodes):
        first[node + 2] += first[node + 1]
    edges = np.empty(2 * len(graph.tail), np.int64)
    for edge in range(len(graph.tail)):
        for node in (graph.tail[edge], graph.head[edge]):
            edges[first[node + 1]] = edge
            first[node + 1] += 1
    return first, edges


@compiled
def grow_tree(graph: Graph, cost: Floats, roots: Ints, memory: float) -> Tree:
    """A forest over the edges of finite cost, from each root in turn that is not yet reached.

    With a memory of 1 it holds the shortest paths (Dijkstra), and with 0 the cheapest edges (Prim).
    """
    first, edges = incidence(graph)
    order = np.empty(graph.nodes, np.int64)
    parent, via = np.full(graph.nodes, NONE), np.full(graph.nodes, NONE)
    best = np.full(graph.nodes, np.inf)
    reached = 0
    for root in roots:
        heap = [(0.0, root)]
        while heap:
            distance, node = heapq.heappop(heap)
            if best[node] < 0:
                continue
            best[node] = -1.0
            order[reached] = node
            reached += 1
            for position in range(first[node], first[node + 1]):
                edge = edges[position]
                other = graph.tail[edge] + graph.head[edge] - node
                further = memory * distance + cost[edge]
                if further < best[other]:
                    best[other], parent[other], via[other] = further, node, edge
                    heapq.heappush(heap, (further, other))
    return Tree(order[:reached], parent, via)


@compiled
def outward(graph: Graph, roots: Ints) -> tuple[Graph, bool]:
    """The same graph with a spanning forest's edges first, pointing outwards, and whether that is all."""
    edges = len(graph.tail)
    cost = np.empty(edges)
    for edge in range(edges):
        cost[edge] = 1.0 if graph.tie[edge] else 0.0
    tree = grow_tree(graph, cost, roots, 0.0)
    tail, head, old = np.empty(edges, np.int64), np.empty(edges, np.int64), np.empty(edges, np.int64)
    count = 0
    for node in tree.order:
        if tree.edge[node] != NONE:
            tail[count], head[count], old[count] = tree.parent[node], node, tree.edge[node]
            cost[tree.edge[node]] = -1.0
            count += 1
    radial = count == edges
    for edge in range(edges):
        if cost[edge] >= 0:
            tail[count], head[count], old[count] = graph.tail[edge], graph.head[edge], edge
            count += 1
    element, branch, tie = np.empty(edges, np.int64), np.empty(edges, np.int64), np.empty(edges, np.bool_)
    for edge in range(edges):
        element[edge], branch[edge] = graph.element[old[edge]], graph.branch[old[edge]]
        tie[edge] = graph.tie[old[edge]]
    return Graph(graph.nodes, tail, head, element, tie, branch), radial


@in_place
def spread(tail: Ints, head: Ints, radial: bool, edge_h: Floats, node_h: Floats) -> None:
    """Lower each node's time to the earliest at which some path from an earlier node has all its edges.

    The edges are in the order of `outward`, so a radial graph needs one pass and a feeder with ties a few.
    """
    for edge in range(len(tail)):
        node_h[head[edge]] = min(node_h[head[edge]], max(node_h[tail[edge]], edge_h[edge]))
    changed, backwards = not radial, True
    while changed:
        changed = False
        for step in range(len(tail)):
            edge = len(tail) - 1 - step if backwards else step
            one, other = node_h[tail[edge]], node_h[head[edge]]
            through = max(min(one, other), edge_h[edge])
            if through < max(one, other):
                node_h[tail[edge] if one > other else head[edge]] = through
                changed = True
        backwards = not backwards

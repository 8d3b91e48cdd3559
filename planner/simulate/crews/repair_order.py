"""Orders in which to mend the waiting jobs."""

import heapq

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiling import compiled, in_place
from planner.simulate.crews.jobs import ascending
from planner.simulate.system import NONE, Graph, Jobs
from planner.simulate.topology.graph import Tree, find, grow_tree


@compiled
def repair_tree(graph: Graph, roots: Ints, work_h: Floats, ties: bool, memory: float) -> Tree:
    """A forest that reaches every block with little repair work, given the work on each element."""
    cost = np.zeros(len(graph.tail))
    for edge in range(len(cost)):
        if graph.tie[edge] and not ties:
            cost[edge] = np.inf
        elif graph.element[edge] != NONE:
            cost[edge] = work_h[graph.element[edge]]
    return grow_tree(graph, cost, roots, memory)


@in_place
def _per_hour(worth: float, hours: float) -> float:
    return worth / hours if hours > 0 else np.inf


@compiled
def rank_by_horn(
    graph: Graph, tree: Tree, worth: Floats, work_h: Floats, rank: Floats, next_rank: float
) -> None:
    """Rank the elements that restore something, by Horn's rule, unless they already rank earlier.

    The rule is exact for one crew on a tree: the group of blocks with the most worth per hour of work
    should directly follow its parent's group, so the two merge until one sequence is left.
    """
    top = graph.nodes  # an extra node above every root
    gain, hours = np.zeros(top + 1), np.zeros(top + 1)
    group, last, following = np.arange(top + 1), np.arange(top + 1), np.full(top + 1, NONE)
    counted = np.zeros(len(work_h), np.bool_)
    heap = [(0.0, 0) for _ in range(0)]
    for node in tree.order:
        element = NONE if tree.edge[node] == NONE else graph.element[tree.edge[node]]
        if element != NONE and not counted[element]:  # a bus opens several edges, but is mended once
            counted[element], hours[node] = True, work_h[element]
        gain[node] = worth[node]
        heapq.heappush(heap, (-_per_hour(gain[node], hours[node]), node))
    while heap:
        negated, node = heapq.heappop(heap)
        if group[node] != node or -negated != _per_hour(gain[node], hours[node]):
            continue
        if negated == 0:
            break
        above = find(group, top if tree.parent[node] == NONE else tree.parent[node])
        following[last[above]], last[above], group[node] = node, last[node], above
        gain[above] += gain[node]
        hours[above] += hours[node]
        if above != top:
            heapq.heappush(heap, (-_per_hour(gain[above], hours[above]), above))
    node = following[top]
    while node != NONE:
        element = NONE if tree.edge[node] == NONE else graph.element[tree.edge[node]]
        if element != NONE:
            rank[element] = min(rank[element], next_rank)
            next_rank += 1
        node = following[node]


@compiled
def rank_by_worth_behind(graph: Graph, tree: Tree, worth: Floats, rank: Floats) -> None:
    """Rank the elements by the worth behind them. Of two equals the upstream one comes first."""
    behind = worth.copy()
    for node in tree.order[::-1]:
        if tree.parent[node] != NONE:
            behind[tree.parent[node]] += behind[node]
    less = np.empty(len(tree.order))
    for position, node in enumerate(tree.order):
        less[position] = -behind[node]
    for place, position in enumerate(ascending(less)):
        edge = tree.edge[tree.order[position]]
        if edge != NONE and graph.element[edge] != NONE:
            rank[graph.element[edge]] = min(rank[graph.element[edge]], place)


@compiled
def in_order(waiting: Bools, key: Floats) -> Ints:
    """The waiting jobs, lowest key first."""
    order = ascending(key)
    count = 0
    for job in order:
        if waiting[job]:
            order[count] = job
            count += 1
    return order[:count]


@compiled
def by_rank(jobs: Jobs, waiting: Bools, rank: Floats) -> Ints:
    """The waiting jobs in the order of their elements; those without a rank last, shortest first."""
    key = np.empty(len(waiting))
    for job in range(len(key)):
        key[job] = min(rank[jobs.element[job]], 1e9 + jobs.repair_h[job])
    return in_order(waiting, key)


@compiled
def shuffled(jobs: Jobs, waiting: Bools) -> Ints:
    """A random order that depends on the scenario and the assets alone, so that plans share it."""
    key = np.empty(len(waiting))
    for job in range(len(key)):
        bits = np.uint64(jobs.key) + np.uint64(jobs.asset[job] + 1) * np.uint64(0x9E3779B97F4A7C15)
        for multiplier in (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)):  # SplitMix64
            bits = (bits ^ (bits >> np.uint64(30))) * multiplier
        key[job] = bits >> np.uint64(11)
    return in_order(waiting, key)

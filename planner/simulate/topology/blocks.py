"""One scenario's network as the dispatcher sees it: blocks that are worth something once they are fed."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled, in_place
from planner.simulate.system import NONE, SUPPLY, Graph, Jobs, System
from planner.simulate.topology.graph import contract, find, join, outward, spread

OPTIMISED, CRITICAL_FIRST, MOST_CUSTOMERS_FIRST, SHORTEST_FIRST, RANDOM = range(5)
_OUTWEIGHS = 1e6  # makes a first criterion decide, and leaves the second to break its ties


class Blocks(NamedTuple):
    graph: Graph  # in the order of `outward`
    radial: bool
    block: Ints  # of each node of the whole graph
    roots: Ints  # where restoration spreads from
    worth: Floats  # of an hour of supply, in the terms of the repair policy


@compiled
def blocks_of(system: System, renumbered: Ints, policy: int) -> Blocks:
    graph, block = contract(system.graph, renumbered)
    demand = system.demand
    worth, load_mw = np.zeros(graph.nodes), np.zeros(graph.nodes)
    for load, mw in enumerate(demand.mean_mw):
        node = block[demand.node[load]]
        load_mw[node] += mw
        if policy == CRITICAL_FIRST:
            worth[node] += mw * (_OUTWEIGHS * demand.priority[load] if demand.critical[load] else 1.0)
        elif policy == MOST_CUSTOMERS_FIRST:
            worth[node] += _OUTWEIGHS * demand.customers[load] + mw
        else:
            worth[node] += mw * demand.weight[load]
    roots = np.full(1, SUPPLY)
    if len(system.generators.mw):
        roots = _allow_for_generation(system, graph, block, load_mw, worth, policy == OPTIMISED)
    graph, radial = outward(graph, roots)
    return Blocks(graph, radial, block, roots, worth)


@compiled
def _allow_for_generation(
    system: System, graph: Graph, block: Ints, load_mw: Floats, worth: Floats, revalue: bool
) -> Ints:
    """Root each network that has no external grid at its strongest block, and revalue blocks with generators.

    A block that can feed itself is worth only its shortfall. Where the root cannot carry the whole
    network, spare generation is worth reaching as well.
    """
    generators, profiles = system.generators, system.profiles
    firm_mw = np.zeros(graph.nodes)
    for generator in range(len(generators.mw)):
        if generators.forming[generator]:
            mean = profiles.total_h[generators.profile[generator], -1] / (
                profiles.value.shape[1] * profiles.step_h
            )
            firm_mw[block[generators.node[generator]]] += generators.mw[generator] * mean
    group = np.arange(graph.nodes)
    for edge in range(len(graph.tail)):
        if not graph.tie[edge]:
            join(group, graph.tail[edge], graph.head[edge])
    strongest, total_mw = np.arange(graph.nodes), np.zeros(graph.nodes)
    for node in range(graph.nodes):
        network = find(group, node)
        total_mw[network] += load_mw[node]
        if network != SUPPLY and firm_mw[node] > firm_mw[strongest[network]]:
            strongest[network] = node
    roots, count = np.empty(graph.nodes, np.int64), 0
    for node in range(graph.nodes):
        network = find(group, node)
        if node == strongest[network]:
            roots[count] = node
            count += 1
        elif revalue and firm_mw[node] > load_mw[node]:
            lacking_mw = 0.0 if network == SUPPLY else total_mw[network] - firm_mw[strongest[network]]
            worth[node] = max(0.0, min(firm_mw[node] - load_mw[node], lacking_mw))
        elif revalue and firm_mw[node] > 0:
            worth[node] *= 1 - firm_mw[node] / load_mw[node]
    return roots[:count]


@in_place
def restored_at(
    blocks: Blocks,
    jobs: Jobs,
    finish_h: Floats,
    ties_h: float,
    element_h: Floats,
    edge_h: Floats,
    node_h: Floats,
) -> None:
    """Fill `node_h` with the time at which each block is fed again. The other two arrays are scratch."""
    graph = blocks.graph
    for element in range(len(element_h)):
        element_h[element] = 0.0
    for job in range(len(finish_h)):
        element_h[jobs.element[job]] = max(element_h[jobs.element[job]], finish_h[job])
        if jobs.zone[job] != NONE:
            element_h[jobs.zone[job]] = max(
                element_h[jobs.zone[job]], min(finish_h[job], jobs.isolated_at_h[job])
            )
    for edge in range(len(edge_h)):
        mended_h = 0.0 if graph.element[edge] == NONE else element_h[graph.element[edge]]
        edge_h[edge] = max(mended_h, ties_h) if graph.tie[edge] else mended_h
    for node in range(len(node_h)):
        node_h[node] = np.inf
    for root in blocks.roots:
        node_h[root] = 0.0
    spread(graph.tail, graph.head, blocks.radial, edge_h, node_h)

"""Which edges are closed, and the islands that they make."""

import numpy as np

from planner.arrays import Bools, Ints
from planner.compiling import compiled
from planner.simulate.balance import Islands
from planner.simulate.graphs import find, join
from planner.simulate.layout import NONE, SUPPLY, Graph, System


@compiled
def switch(graph: Graph, down: Ints, may_close: bool, closed: Bools) -> Ints:
    """Update `closed` and return each node's island.

    A tie is closed only between two islands, so it never makes a loop or joins two fed feeders, and it
    opens again once a repair has made it needless. A tie that is closed is kept rather than changed.
    """
    island = np.arange(graph.nodes)
    for stage in range(3 if may_close else 2):
        for edge in range(len(closed)):
            if (0 if not graph.tie[edge] else 1 if closed[edge] else 2) == stage:
                closed[edge] = graph.element[edge] == NONE or down[graph.element[edge]] == 0
                if closed[edge] and not join(island, graph.tail[edge], graph.head[edge]):
                    closed[edge] = stage == 0
    for node in range(graph.nodes):
        island[node] = find(island, node)
    return island


@compiled
def islands_of(system: System, block: Ints, island: Ints) -> Islands:
    demand, units, stores = system.demand, system.units, system.stores
    formed = np.zeros(len(island), np.bool_)
    formed[SUPPLY] = True
    of_load = np.empty(len(demand.node), np.int64)
    of_unit, of_store = np.empty(len(units.node), np.int64), np.empty(len(stores.node), np.int64)
    for nodes, result in ((demand.node, of_load), (units.node, of_unit), (stores.node, of_store)):
        for position, node in enumerate(nodes):
            result[position] = island[block[node]]
    for forming, where in ((units.forming, of_unit), (stores.forming, of_store)):
        for position in range(len(where)):
            formed[where[position]] |= forming[position]
    return Islands(of_load, of_unit, of_store, formed)

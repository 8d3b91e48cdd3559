"""The customers whose normal supply passes through a project."""

import math

import numpy as np

from planner.arrays import Ints
from planner.investment.catalogue import Catalogue
from planner.investment.kind import NO_ASSET
from planner.network.feeders import Feeders, supply_tree
from planner.network.grid import Grid


class CustomersServed:
    def __init__(self, grid: Grid, catalogue: Catalogue, feeders: Feeders) -> None:
        self._grid, self._catalogue, self._feeders = grid, catalogue, feeders
        tree = self._tree = supply_tree(grid)
        count, into = len(grid.buses), tree.into
        self._at_bus = np.bincount(grid.loads.bus, grid.loads.customers, count).astype(np.float64)
        self._behind = tree.behind(self._at_bus)
        self._on_loop = tree.on_loops(grid.branches.from_bus, grid.branches.to_bus, grid.branches.closed)
        self._branch, self._bus = np.full((2, len(grid.assets)), -1)
        self._branch[grid.branches.asset] = np.arange(len(grid.branches))
        self._bus[grid.buses.asset] = np.arange(count)
        for table in (grid.sources, grid.batteries):
            self._bus[table.asset] = table.bus
        self._bus[grid.branches.asset[into[into >= 0]]] = np.flatnonzero(into >= 0)

    def by(self, items: Ints) -> float:
        """Each customer once. A tie serves the feeders that it joins, and crews all. NaN in a mesh."""
        target = self._catalogue.asset[items]
        if (target == NO_ASSET).any():
            return float(self._at_bus.sum())
        branches, branch = self._grid.branches, self._branch[target][self._branch[target] >= 0]
        if len(ties := branch[~branches.closed[branch]]):
            joined = self._feeders.of_bus[np.append(branches.from_bus[ties], branches.to_bus[ties])]
            return float(self._at_bus[np.isin(self._feeders.of_bus, joined)].sum())
        bus = self._bus[target]
        return math.nan if self._on_loop[branch].any() or (bus < 0).any() else self._at_and_beyond(bus)

    def _at_and_beyond(self, buses: Ints) -> float:
        """A bus that lies beyond another is counted with that one."""
        tree, distinct = self._tree, set(buses.tolist())
        first = [bus for bus in distinct if distinct.isdisjoint(tree.nodes_above(bus))]
        return float(self._behind[sorted(first)].sum())

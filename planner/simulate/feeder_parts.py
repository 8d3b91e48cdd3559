"""The parts of a network whose losses are their own, and how far a change of plan can reach among them."""

from collections.abc import Iterable, Sequence

import numpy as np

from planner.arrays import Ints
from planner.investment.catalogue import Catalogue, Plan
from planner.network.feeders import NO_FEEDER, find_feeders
from planner.network.grid import Grid
from planner.simulate.system import NONE
from planner.simulate.topology.zones import components

Reach = frozenset[int]


class FeederParts:
    """A part is a feeder, or several that a fault darkens together."""

    def __init__(self, grid: Grid, catalogue: Catalogue, zone: Ints, closes_ties: bool) -> None:
        """`zone` is each asset's protection zone, as built."""
        feeders, branches = find_feeders(grid), grid.branches
        entry, on_feeder = feeders.of_asset(grid), feeders.head != NO_FEEDER
        ends = feeders.of_bus[np.stack([branches.from_bus, branches.to_bus])]
        meshed = ends[:, branches.closed & on_feeder[ends].all(axis=0)]
        zoned = np.setdiff1d(np.flatnonzero(zone != NONE), branches.asset[~branches.closed])
        tail, head = np.append(meshed[0], entry[zoned]), np.append(meshed[1], len(on_feeder) + zone[zoned])
        part = components(max(len(on_feeder), head.max(initial=0) + 1), tail, head)[: len(on_feeder)]
        self.count, self._ends, self._catalogue = int(part.max()) + 1, part[ends], catalogue
        self.of_asset, self.of_load = part[entry], part[feeders.of_bus[grid.loads.bus]]
        # A change upstream of the feeders may reach them all. So may crews, whose asset finds the last flag.
        self._upstream = np.append(~on_feeder[entry], True)
        self._open_branch = np.full(len(grid.assets), NONE)
        self._open_branch[branches.asset[~branches.closed]] = np.flatnonzero(~branches.closed)
        self._tied = ~branches.closed & grid.built & closes_ties

    def reaches(self, plan: Plan, changes: Iterable[Ints]) -> list[Reach]:
        """For each set of items, the parts whose loss they can change: their own, and those tied to them."""
        tied, near = self._tied.copy(), [{part} for part in range(self.count)]
        tied[self._open_branch[self._catalogue.asset[plan & self._catalogue.ties]]] = True
        for one, other in self._ends[:, tied].T.tolist():
            near[one].add(other)
            near[other].add(one)
        return [frozenset().union(*(near[part] for part in self._own(items))) for items in changes]

    def _own(self, items: Ints) -> Iterable[int]:
        assets = self._catalogue.asset[items]
        if self._upstream[assets].any():
            return range(self.count)
        ties = self._open_branch[assets]
        return {*self.of_asset[assets].tolist(), *self._ends[:, ties[ties != NONE]].ravel().tolist()}


def side_by_side(reaches: Sequence[Reach]) -> list[list[int]]:
    """Batches of positions, in none of which two reaches overlap. Earlier positions get earlier batches."""
    batches: list[list[int]] = []
    taken: dict[int, set[int]] = {}  # by part: the batches that hold it
    for number, reach in enumerate(reaches):
        full = set().union(*(taken.setdefault(part, set()) for part in reach))
        batch = next(one for one in range(len(batches) + 1) if one not in full)
        batches += [[]] * (batch == len(batches))
        batches[batch].append(number)
        for part in reach:
            taken[part].add(batch)
    return batches

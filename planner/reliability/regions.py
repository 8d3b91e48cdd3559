"""Put faults that cannot affect each other into one scenario, so that a large network needs few.

The *trunk* is what stays supplied whatever fails on a feeder, and a *region* is a connected part of the rest.
A scenario holds at most one fault of a region, and none of two regions that a tie joins.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Ints
from planner.network.feeders import NO_FEEDER, Feeders, supply_tree
from planner.network.grid import Grid
from planner.simulate.simulator import Simulator
from planner.simulate.system import NONE
from planner.simulate.topology.zones import components

EVERYWHERE, NOWHERE = -1, -2  # in place of a region: a fault that reaches the trunk, and one without effect


class Regions(NamedTuple):
    of_load: Ints
    of_fault: Ints  # by asset
    colour: Ints  # by region; two that a tie joins differ

    def scenarios(self, assets: Ints) -> Ints:
        """The scenario of each of these faults, numbered from 0."""
        region = self.of_fault[assets]
        order = np.argsort(region, kind="stable")
        turn = np.empty(len(assets), np.int64)
        turn[order] = np.arange(len(assets)) - np.searchsorted(region[order], region[order])
        colour = np.where(region == EVERYWHERE, -1, self.colour[region])
        return np.unique(colour * len(assets) + turn, return_inverse=True)[1].astype(np.int64)


def find_regions(grid: Grid, feeders: Feeders, simulator: Simulator) -> Regions:
    """The grid and the simulator have the same devices and ties."""
    branches, system = grid.branches, simulator.system
    fed = simulator.survey.fed[simulator.wiring.bus_node]
    # Where power is limited, feeders also meet in the transformer or the neighbour that they both draw on.
    limited = simulator.physics.linear or bool(system.generators.external.any())
    trunk = _busbars(simulator) if limited else _above_feeders(grid, feeders, fed)
    ends = np.stack([branches.from_bus, branches.to_bus])
    clear = grid.built & ~trunk[ends].any(axis=0)
    tie = np.isin(np.arange(len(branches)), system.graph.branch[system.graph.tie])
    joins = clear & (branches.closed | (tie & (limited | ~fed[ends].all(axis=0))))
    region = components(len(grid.buses), ends[0, joins], ends[1, joins])
    return Regions(
        region[grid.loads.bus],
        _fault_regions(grid, simulator, np.where(trunk, EVERYWHERE, region)),
        _colours(int(region.max()) + 1, region[ends[:, clear & tie]]),
    )


def _busbars(simulator: Simulator) -> Bools:
    held = simulator.survey.connections.busbar[simulator.wiring.bus_node]
    return np.asarray(held & simulator.physics.feeder)


def _above_feeders(grid: Grid, feeders: Feeders, fed: Bools) -> Bools:
    """The buses of no feeder, and all on their way from the source."""
    of_no_feeder = fed & (feeders.head[feeders.of_bus] == NO_FEEDER)
    return np.asarray(supply_tree(grid).behind(of_no_feeder.astype(np.float64)) > 0)


def _fault_regions(grid: Grid, simulator: Simulator, of_bus: Ints) -> Ints:
    branches, table = grid.branches, simulator.system.assets
    widest = np.where(table.trip_zone != NONE, table.trip_zone, table.zone)
    region = np.full(len(grid.assets), NOWHERE)
    at_an_end = np.maximum(of_bus[branches.from_bus], of_bus[branches.to_bus])
    region[branches.asset] = np.where(branches.closed, at_an_end, NOWHERE)
    # A fault darkens every bus of its protection zone, even if it is on an open tie.
    zone = widest[grid.buses.asset]
    of_zone = np.full(table.elements, len(of_bus))
    np.minimum.at(of_zone, zone[zone != NONE], of_bus[zone != NONE])
    return np.where((widest != NONE) & (of_zone[widest] < len(of_bus)), of_zone[widest], region)


def _colours(count: int, pairs: Ints) -> Ints:
    neighbours: dict[int, set[int]] = {}
    for one, other in pairs.T.tolist():
        neighbours.setdefault(max(one, other), set()).add(min(one, other))
    colour = np.zeros(count, np.int64)
    for region in sorted(neighbours):
        taken = {int(colour[other]) for other in neighbours[region] - {region}}
        colour[region] = min(set(range(len(taken) + 1)) - taken)
    return colour

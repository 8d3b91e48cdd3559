"""What a fault takes out: the asset alone, or all between the nearest switches or protective devices."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from planner.arrays import Bools, Ints
from planner.network.grid import FUSE, NO_SWITCH, REMOTE_SWITCH, Grid
from planner.simulate.system import NONE


@dataclass(frozen=True, eq=False)
class Faults:
    """Elements are numbered: assets, sections, zones and trip zones. Those that never fail are NONE."""

    elements: int
    element: Ints  # by asset: down until it is mended
    zone: Ints  # by asset: down until it is isolated by hand, or mended
    trip_zone: Ints  # by asset: down until remote switches have narrowed it to the zone
    at_bus: Ints  # by bus: the elements that stop its sources
    on_branch: (
        Ints  # by branch: its own edge's element, those on its from side, and last the one on its to side
    )
    live_with: Ints  # rows of a section or zone and a bus in it, or at its end if it is one line alone


def components(nodes: int, tail: Ints, head: Ints) -> Ints:
    """Each node's connected part. Parts are numbered in the order of their first nodes."""
    links = coo_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


def lone_faults(grid: Grid, can_fail: Bools) -> Faults:
    branches, assets = grid.branches, len(grid.assets)
    own = np.where(can_fail, np.arange(assets), NONE)
    at_bus = own[grid.buses.asset]
    on_branch = np.stack([own[branches.asset], at_bus[branches.from_bus], at_bus[branches.to_bus]], axis=1)
    none = np.full(assets, NONE)
    return Faults(
        assets, np.arange(assets), none, none, at_bus[:, None], on_branch, np.zeros((0, 2), np.int64)
    )


def zoned_faults(grid: Grid, can_fail: Bools) -> Faults:
    """A section ends at devices of any kind, and a protection zone at protective devices and open ties.

    Remote switches cut a protection zone into smaller zones within minutes.
    """
    branches, buses, assets = grid.branches, len(grid.buses), len(grid.assets)
    devices = np.stack([branches.from_switch, branches.to_switch])
    open_end = ~branches.closed & ((devices != NO_SWITCH) | ~devices.any(axis=0))
    ends = np.stack([branches.from_bus, branches.to_bus])
    # The windings of one transformer are one asset, so they stand or fall together.
    _, first, inverse = np.unique(branches.asset, return_index=True, return_inverse=True)
    middle = buses + first[inverse]
    places = np.concatenate([grid.buses.asset, branches.asset])
    vertex = np.concatenate([np.arange(buses), middle])
    element, zone, trip_zone = np.arange(assets), np.full(assets, NONE), np.full(assets, NONE)
    levels = [(devices != NO_SWITCH, element), (devices >= REMOTE_SWITCH, zone)]
    if (devices[:, branches.closed] == REMOTE_SWITCH).any():
        levels.append((devices >= FUSE, trip_zone))
    at_bus, on_branch, live_with, offset = [], [], [], assets
    for bounded, of_asset in levels:
        joined = ~(bounded | open_end)
        part = offset + components(len(vertex), ends[joined], np.stack([middle, middle])[joined])
        of_asset[places] = part[vertex]
        offset += len(vertex)
        failing = np.where(np.isin(part, of_asset[can_fail]), part, NONE)
        inside = (part[ends] == part[middle]).all(axis=0)
        at_bus.append(failing[:buses])
        alone = ~np.isin(part[middle], part[:buses])
        live_with += [
            [failing[:buses], np.arange(buses)],
            *([failing[middle[alone]], end[alone]] for end in ends),
        ]
        on_branch += [np.where(inside, NONE, failing[where]) for where in (middle, *ends)]
    by_branch = _once_each(np.stack(on_branch, axis=1))
    return Faults(
        offset, element, zone, trip_zone, np.stack(at_bus, axis=1), by_branch, np.hstack(live_with).T
    )


def _once_each(elements: Ints) -> Ints:
    for column in range(1, elements.shape[1]):
        elements[(elements[:, :column] == elements[:, column, None]).any(axis=1), column] = NONE
    return elements

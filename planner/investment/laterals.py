"""Stretches of line that are built as one project."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from planner.arrays import Bools, Floats, Ints
from planner.network.grid import FUSE, Grid


def stretches(grid: Grid, offered: Bools, by: str, most_km: float) -> Ints:
    """A number for each asset, shared by the lines of one protection zone or lateral.

    A stretch is connected. A lateral ends where it leaves a longer line, at a protective device, or at about
    `most_km`. A stub of under a quarter of that goes with the line that it hangs on.
    """
    branches = grid.branches
    fed, parent, into = _supply_tree(grid)
    length_km = np.append((grid.assets.length_km * offered)[branches.asset], 0.0)[into]
    protected = np.maximum(branches.from_switch, branches.to_switch) >= FUSE
    starts = np.append(protected, False)[into]
    if by == "lateral":
        _mark_lateral_starts(starts, fed, parent, length_km, most_km)
    stretch, of_bus = np.arange(len(grid.assets)), np.full(len(parent), -1)
    for bus in fed:
        asset = branches.asset[into[bus]]
        of_bus[bus] = asset if starts[bus] or of_bus[parent[bus]] < 0 else of_bus[parent[bus]]
        stretch[asset] = of_bus[bus] + len(stretch) if grid.assets.kind[asset] == "line" else asset
    return stretch


def _supply_tree(grid: Grid) -> tuple[list[int], Ints, Ints]:
    """The buses that a branch feeds, from the sources down, and each bus's parent and feeding branch."""
    branches, root = grid.branches, len(grid.buses)
    closed, feeding = np.flatnonzero(branches.closed), grid.sources.bus[grid.sources.forming]
    tail = np.append(branches.from_bus[closed], feeding)
    head = np.append(branches.to_bus[closed], np.full(len(feeding), root))
    links = coo_array((np.ones(len(tail)), (tail, head)), shape=(root + 1, root + 1)).tocsr()
    order, parent = breadth_first_order(links, root, directed=False)
    into = np.full(root + 1, -1)
    for upper, lower in ((branches.from_bus, branches.to_bus), (branches.to_bus, branches.from_bus)):
        feeds = closed[parent[lower[closed]] == upper[closed]]
        into[lower[feeds]] = feeds
    return order[into[order] >= 0].tolist(), parent.astype(np.int64), into


def _mark_lateral_starts(
    starts: Bools, fed: list[int], parent: Ints, length_km: Floats, most_km: float
) -> None:
    """Flag, besides those flagged already, the buses whose feeding branch begins a lateral."""
    behind_km, longest_km = length_km.copy(), np.zeros(len(parent))
    for bus in reversed(fed):
        behind_km[parent[bus]] += behind_km[bus]
        longest_km[parent[bus]] = max(longest_km[parent[bus]], behind_km[bus])
    open_km = length_km.copy()
    for bus in reversed(fed):
        branches_off = behind_km[bus] < longest_km[parent[bus]] and open_km[bus] >= most_km / 4
        starts[bus] |= branches_off or open_km[bus] >= most_km
        open_km[parent[bus]] += 0.0 if starts[bus] else open_km[bus]

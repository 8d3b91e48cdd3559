"""Stretches of line that are built as one project."""

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.network.feeders import supply_tree
from planner.network.grid import FUSE, Grid
from planner.network.trees import RootedTree


def stretches(grid: Grid, offered: Bools, by: str, most_km: float) -> Ints:
    """A number for each asset, shared by the lines of one protection zone or lateral.

    A stretch is connected. A lateral ends where it leaves a longer line, at a protective device, or at about
    `most_km`. A stub of under a quarter of that goes with the line that it hangs on.
    """
    branches = grid.branches
    tree = supply_tree(grid, grid.sources.bus[grid.sources.forming])
    fed, parent, into = tree.fed.tolist(), tree.parent, tree.into
    length_km = np.append((grid.assets.length_km * offered)[branches.asset], 0.0)[into]
    protected = np.maximum(branches.from_switch, branches.to_switch) >= FUSE
    starts = np.append(protected, False)[into]
    if by == "lateral":
        _mark_lateral_starts(starts, tree, length_km, most_km)
    stretch, of_bus = np.arange(len(grid.assets)), np.full(len(parent), -1)
    for bus in fed:
        asset = branches.asset[into[bus]]
        of_bus[bus] = asset if starts[bus] or of_bus[parent[bus]] < 0 else of_bus[parent[bus]]
        stretch[asset] = of_bus[bus] + len(stretch) if grid.assets.kind[asset] == "line" else asset
    return stretch


def _mark_lateral_starts(starts: Bools, tree: RootedTree, length_km: Floats, most_km: float) -> None:
    """Flag, besides those flagged already, the buses whose feeding branch begins a lateral."""
    fed, parent = tree.fed, tree.parent
    behind_km, longest_km, open_km = tree.behind(length_km), np.zeros(len(parent)), length_km.copy()
    np.maximum.at(longest_km, parent[fed], behind_km[fed])
    for bus in fed[::-1].tolist():
        branches_off = behind_km[bus] < longest_km[parent[bus]] and open_km[bus] >= most_km / 4
        starts[bus] |= branches_off or open_km[bus] >= most_km
        open_km[parent[bus]] += 0.0 if starts[bus] else open_km[bus]

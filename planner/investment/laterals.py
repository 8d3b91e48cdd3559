"""Stretches of line that are built as one project."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from planner.arrays import Bools, Ints
from planner.network.grid import PROTECTIVE, Grid


def stretches(grid: Grid, offered: Bools, by: str, most_km: float) -> Ints:
    """A number for each asset, shared by the lines of one protection zone or lateral.

    A stretch is connected. A lateral ends where it leaves a longer line, at a protective device, or at about
    `most_km`. A stub of under a quarter of that goes with the line that it hangs on.
    """
    branches, root = grid.branches, len(grid.buses)
    closed, feeding = np.flatnonzero(branches.closed), grid.sources.bus[grid.sources.forming]
    tail, head = (
        np.append(branches.from_bus[closed], feeding),
        np.append(branches.to_bus[closed], [root] * len(feeding)),
    )
    links = coo_array((np.ones(len(tail)), (tail, head.astype(np.int64))), shape=(root + 1, root + 1)).tocsr()
    order, parent = breadth_first_order(links, root, directed=False)
    into = np.full(root + 1, -1)  # the branch that feeds each bus
    for upper, lower in ((branches.from_bus, branches.to_bus), (branches.to_bus, branches.from_bus)):
        feeds = closed[parent[lower[closed]] == upper[closed]]
        into[lower[feeds]] = feeds
    fed = [bus for bus in order.tolist() if into[bus] >= 0]
    length_km = np.append((grid.assets.length_km * offered)[branches.asset], 0.0)[into]
    protected = np.append((branches.from_switch == PROTECTIVE) | (branches.to_switch == PROTECTIVE), False)[
        into
    ]
    behind_km, longest_km = length_km.copy(), np.zeros(root + 1)
    for bus in reversed(fed):
        behind_km[parent[bus]] += behind_km[bus]
        longest_km[parent[bus]] = max(longest_km[parent[bus]], behind_km[bus])
    open_km, starts = length_km.copy(), protected.copy()
    for bus in reversed(fed if by == "lateral" else []):
        branches_off = behind_km[bus] < longest_km[parent[bus]] and open_km[bus] >= most_km / 4
        starts[bus] |= branches_off or open_km[bus] >= most_km
        open_km[parent[bus]] += 0.0 if starts[bus] else open_km[bus]
    stretch, of_bus = np.arange(len(grid.assets)), np.full(root + 1, -1)
    for bus in fed:
        asset = branches.asset[into[bus]]
        of_bus[bus] = asset if starts[bus] or of_bus[parent[bus]] < 0 else of_bus[parent[bus]]
        stretch[asset] = of_bus[bus] + len(stretch) if grid.assets.kind[asset] == "line" else asset
    return stretch

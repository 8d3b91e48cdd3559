"""Where a new device would do most, going by the network's shape alone. The optimiser chooses among these."""

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.network.feeders import find_feeders, supply_tree
from planner.network.grid import FUSE, REMOTE_SWITCH, Grid

_CABLE_EXPOSURE = 0.1  # against a kilometre overhead
_MOST_BEHIND_A_FUSE = 0.25  # of its feeder's load


def propose_sites(grid: Grid, device: int, per_feeder: int, ties: bool) -> list[int]:
    """Branches. Each feeder gets its best site, then the best with that one in place, and so on."""
    tree, branches = _Tree(grid, ties), grid.branches
    level = min(device, FUSE)
    bounded = tree.device >= level
    allowed = tree.on_line & (tree.at_source_end < level) & (tree.lateral() if device == FUSE else True)
    sites: list[int] = []
    for _ in range(per_feeder):
        spared = np.where(allowed & ~bounded, tree.spared_mw_km(bounded), 0.0)
        ranked = np.argsort(-spared, kind="stable")[: np.count_nonzero(spared > 1e-12)]
        best = ranked[np.unique(tree.feeder[ranked], return_index=True)[1]]
        if len(best) == 0:
            break
        bounded[best] = True
        sites += tree.into[best].tolist()
    if device == REMOTE_SWITCH and ties:
        by_hand = np.maximum(branches.from_switch, branches.to_switch) < REMOTE_SWITCH
        line = np.isin(np.array(grid.assets.kind)[branches.asset], ("line", "switch"))
        sites += np.flatnonzero(~branches.closed & grid.built & by_hand & line).tolist()
    return sorted(sites)


class _Tree:
    """Arrays are by bus, and describe the branch that feeds it."""

    def __init__(self, grid: Grid, ties: bool) -> None:
        branches, assets, count = grid.branches, grid.assets, len(grid.buses)
        self._tree, self.feeder = supply_tree(grid), find_feeders(grid).of_bus
        _, self.parent, self.into = self._tree

        def by_bus(by_branch: Ints | Floats | Bools) -> Floats:
            return np.append(by_branch, 0).astype(np.float64)[self.into]

        exposure_km = assets.length_km * np.where(assets.overhead, 1.0, _CABLE_EXPOSURE)
        self._exposure_km = by_bus(exposure_km[branches.asset])
        self.on_line = by_bus(np.array(assets.kind)[branches.asset] == "line") > 0
        self.device = by_bus(np.maximum(branches.from_switch, branches.to_switch))
        forwards = by_bus(branches.from_bus) == self.parent
        self.at_source_end = np.where(forwards, by_bus(branches.from_switch), by_bus(branches.to_switch))
        self._behind_mw = self._tree.behind(
            np.bincount(grid.loads.bus, grid.loads.p_mw, count).astype(np.float64)
        )
        # A loop's two ends cancel where they meet, so only the branches round it keep a sum.
        loops = np.setdiff1d(np.flatnonzero(branches.closed), self.into)
        mark, ends = (
            np.sqrt(np.arange(len(loops)) + np.pi),
            np.append(branches.from_bus[loops], branches.to_bus[loops]),
        )
        marks = np.bincount(ends, np.append(mark, -mark), count).astype(np.float64)
        self.on_line &= np.abs(self._tree.behind(marks)) < 1e-9  # one device does not open a loop
        tie_ends = np.append(branches.from_bus[~branches.closed], branches.to_bus[~branches.closed])
        self._tie_behind = (
            self._tree.behind(np.bincount(tie_ends, minlength=count).astype(np.float64) * ties) > 0
        )

    def spared_mw_km(self, bounded: Bools) -> Floats:
        """The load that a device would keep from a fault, times the line on which such faults happen.

        It keeps faults behind it from the load before it and, given a tie, the other way round.
        """
        behind_km, top = self._tree.behind(self._exposure_km, bounded), list(range(len(bounded)))
        parent, stops = self.parent.tolist(), bounded.tolist()
        for bus in self._tree.fed.tolist():
            top[bus] = bus if stops[bus] else top[parent[bus]]
        upstream = behind_km * (self._behind_mw[top] - self._behind_mw)
        return np.asarray(upstream + self._tie_behind * (behind_km[top] - behind_km) * self._behind_mw)

    def lateral(self) -> Bools:
        """Where a fuse could carry the load, and would never have to carry another feeder's."""
        feeder_mw = np.zeros(self.feeder.max() + 1)
        np.maximum.at(feeder_mw, self.feeder, self._behind_mw)
        return np.asarray(
            (self._behind_mw <= _MOST_BEHIND_A_FUSE * feeder_mw[self.feeder]) & ~self._tie_behind
        )

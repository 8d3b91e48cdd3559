"""Substations and feeders, found from the network as it is normally run.

A substation is a yard that holds a source at primary voltage, or a transformer down to primary voltage. A
yard is what switches, jumpers and such transformers join. A feeder is all that one branch out of it supplies.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from planner.arrays import Bools, Ints
from planner.network.grid import Grid
from planner.network.trees import RootedTree, rooted_tree

NO_FEEDER = -1
_LOW_KV, _PRIMARY_KV, _SUBTRANSMISSION_KV = 1.0, 36.0, 30.0  # 33 kV serves as either
_STEP = 1.5  # a transformer with a smaller ratio is a regulator
_JUMPER_KM = 0.01


@dataclass(frozen=True, eq=False)
class Feeders:
    """Each substation also has an entry for what is in its yard, and the last entry is for all the rest."""

    of_bus: Ints  # the entry
    head: Ints  # by entry: the asset by which the feeder leaves its substation, or NO_FEEDER
    substation: Ints  # by entry: the asset of the bus that names its substation, or NO_FEEDER

    def of_asset(self, grid: Grid) -> Ints:
        """A branch belongs to the feeder at either end, and a tie between two to the first of them."""
        entry, branches = np.full(len(grid.assets), len(self.head) - 1), grid.branches
        entry[grid.buses.asset] = self.of_bus
        entry[branches.asset] = np.minimum(self.of_bus[branches.from_bus], self.of_bus[branches.to_bus])
        for table in (grid.sources, grid.batteries):
            entry[table.asset] = self.of_bus[table.bus]
        return entry


def find_feeders(grid: Grid) -> Feeders:
    """In a mesh, a bus belongs to the feeder that reaches it from a source in the fewest branches."""
    count = len(grid.buses)
    yard, label = _yards(grid, _source_buses(grid))
    order, parent, into = supply_tree(grid)
    in_substation, kv = label[yard] >= 0, grid.buses.vn_kv
    # Each bus takes after its parent, unless it is in a substation or the first beyond one.
    leaves = (parent >= 0) & in_substation[parent] & ~in_substation
    origin = np.where(in_substation | leaves | (parent < 0), np.arange(count), parent).tolist()
    for bus in order.tolist():
        origin[bus] = origin[origin[bus]]
    first = np.array(origin, np.int64)
    loaded = np.bincount(first[grid.loads.bus], minlength=count) > 0
    heads = np.flatnonzero(leaves & loaded & (kv <= _PRIMARY_KV))
    yards = np.flatnonzero(label >= 0)
    entry = np.full(count, len(heads) + len(yards))
    entry[heads] = np.arange(len(heads))
    entry[in_substation] = len(heads) + np.searchsorted(yards, yard[in_substation])
    return Feeders(
        entry[first],
        np.concatenate([grid.branches.asset[into[heads]], np.full(len(yards) + 1, NO_FEEDER)]),
        np.concatenate([label[yard[parent[heads]]], label[yards], [NO_FEEDER]]),
    )


def _source_buses(grid: Grid) -> Ints:
    """The external grids, or without any the sources that can run an island."""
    sources = grid.sources
    external = np.array([grid.assets.kind[asset] == "grid" for asset in sources.asset], np.bool_)
    return np.unique(sources.bus[external if external.any() else sources.forming])


def _yards(grid: Grid, sources: Ints) -> tuple[Ints, Ints]:
    """Each bus's yard, and each yard's naming bus as an asset, or NO_FEEDER unless it is a substation."""
    branches, buses, names = grid.branches, grid.buses, grid.assets.name
    low_kv, high_kv = np.sort([buses.vn_kv[branches.from_bus], buses.vn_kv[branches.to_bus]], axis=0)
    level = high_kv < _STEP * low_kv
    to_primary = (high_kv >= _SUBTRANSMISSION_KV) & (low_kv > _LOW_KV) & (low_kv <= _PRIMARY_KV)
    steps_down = branches.closed & ~level & to_primary
    joins = steps_down | (branches.closed & level & _jumpers(grid))
    ends = branches.from_bus[joins], branches.to_bus[joins]
    links = coo_array((np.ones(len(ends[0])), ends), shape=(len(buses), len(buses)))
    count, yard = connected_components(links, directed=False)
    supplying = np.append(branches.to_bus[steps_down], sources[buses.vn_kv[sources] <= _PRIMARY_KV])
    members = np.flatnonzero(np.isin(yard, yard[supplying])).tolist()
    at_source, label = set(sources.tolist()), np.full(count, NO_FEEDER)

    def rank(bus: int) -> tuple[bool, bool, int, int]:
        """The inner nodes of a yard tend to have the substation's name with something added."""
        name = names[buses.asset[bus]]
        return not name, bus not in at_source, len(name), bus

    for bus in sorted(members, key=rank, reverse=True):
        label[yard[bus]] = buses.asset[bus]
    return yard.astype(np.int64), label


def _jumpers(grid: Grid) -> Bools:
    """Switches, transformers and very short lines, but no line to where customers are served."""
    branches, assets, kv = grid.branches, grid.assets, grid.buses.vn_kv
    line = np.array([assets.kind[asset] == "line" for asset in branches.asset], np.bool_)
    ends = np.array([branches.from_bus, branches.to_bus])
    service = (kv[ends].min(axis=0) <= _LOW_KV) & (kv[ends].max(axis=0) > _LOW_KV)
    serves = np.isin(ends, np.append(grid.loads.bus, ends[:, service])).any(axis=0)
    return ~line | ((assets.length_km[branches.asset] <= _JUMPER_KM) & ~serves)


def supply_tree(grid: Grid, sources: Ints | None = None) -> RootedTree:
    """Outwards from the sources, or from these buses, as the network is normally run."""
    branches, roots = grid.branches, _source_buses(grid) if sources is None else sources
    return rooted_tree(len(grid.buses), branches.from_bus, branches.to_bus, branches.closed, roots)

"""Turn a grid into the graph on which every failure is an open edge."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.network.grid import ASSET_KINDS, Batteries, Branches, Grid
from planner.simulate.power.physics import no_physics, physics_of
from planner.simulate.system import (
    NONE,
    SUPPLY,
    AssetTable,
    Demand,
    Generators,
    Graph,
    Physics,
    ProfileTable,
    Storage,
    System,
)
from planner.simulate.topology.zones import Faults, components, lone_faults, zoned_faults
from planner.study.schema import Study


@dataclass(frozen=True, eq=False)
class Wiring:
    system: System  # with every battery, candidates last
    physics: Physics
    bus_node: Ints
    generator_source: Ints  # each unit's row in the grid's sources
    branches: Branches
    batteries: Batteries


@dataclass
class _Edges:
    nodes: int
    rows: list[tuple[int, int, int, bool, int]] = field(default_factory=list)

    def gate(self, node: int, elements: Sequence[int]) -> int:
        """A node that is joined to `node` while none of the elements is down."""
        for element in dict.fromkeys(elements):
            if element != NONE:
                self.rows.append((node, self.nodes, element, False, NONE))
                node = self.nodes
                self.nodes += 1
        return node

    def graph(self) -> Graph:
        tail, head, element, tie, branch = np.array(self.rows, dtype=np.int64).reshape(-1, 5).T.copy()
        return Graph(self.nodes, tail, head, element, tie.astype(np.bool_), branch)


def wire(grid: Grid, candidates: Batteries, settings: Study, can_fail: Bools) -> Wiring:
    """The arrays that the kernels and the optimisation models share."""
    sources, branches = grid.sources, grid.branches
    batteries = Batteries(
        **{
            name: np.concatenate([column, vars(candidates)[name]])
            for name, column in vars(grid.batteries).items()
        }
    )
    restoration = settings.restoration
    faults = zoned_faults(grid, can_fail) if restoration.isolation == "zone" else lone_faults(grid, can_fail)
    edges = _Edges(nodes=len(grid.buses) + 1)

    def attach(bus: int, asset: int = NONE) -> int:
        own = asset if asset != NONE and can_fail[asset] else NONE
        return edges.gate(bus + 1, [*faults.at_bus[bus].tolist(), own])

    for row in np.flatnonzero(branches.closed | restoration.ties).tolist():
        own, *before, behind = faults.on_branch[row].tolist()
        tail, head = (
            edges.gate(branches.from_bus[row] + 1, before),
            edges.gate(branches.to_bus[row] + 1, [behind]),
        )
        if tail != head:
            edges.rows.append((tail, head, own, not branches.closed[row], row))
    source_node = np.array([attach(*pair) for pair in zip(sources.bus, sources.asset, strict=True)], np.int64)
    store_node = np.array(
        [attach(*pair) for pair in zip(batteries.bus, batteries.asset, strict=True)], np.int64
    )
    stiff = _never_binding(grid, batteries)
    edges.rows.extend((SUPPLY, node, NONE, False, NONE) for node in source_node[stiff])

    graph, node_of = edges.graph(), np.arange(edges.nodes)
    linear = restoration.physics != "connectivity"
    if not linear:
        graph, node_of = _merge_what_cannot_open(graph)
    bus_node = node_of[1 : len(grid.buses) + 1]
    limited = np.flatnonzero(~stiff)
    generators = Generators(
        node_of[source_node[limited]],
        # Generators share load in proportion to their size, which takes a finite one.
        np.where(np.isinf(sources.max_p_mw), 100 * _peak_mw(grid, batteries), sources.max_p_mw)[limited],
        sources.profile[limited],
        sources.forming[limited],
    )
    storage = Storage(
        node_of[store_node],
        batteries.charge_mw.copy(),
        batteries.discharge_mw.copy(),
        batteries.max_e_mwh - batteries.min_e_mwh,
        np.maximum(batteries.start_e_mwh - batteries.min_e_mwh, 0.0),
        batteries.forming.copy(),
        settings.storage.charge_efficiency,
        settings.storage.discharge_efficiency,
    )
    profiles = profile_table(grid.profiles.value, grid.profiles.step_h)
    demand = _demand(grid, bus_node, settings.risk.weight_by_priority)
    physics = physics_of(grid, graph, source_node) if linear else no_physics()
    system = System(graph, demand, generators, storage, profiles, _parts(grid, faults))
    return Wiring(system, physics, bus_node, limited, branches, batteries)


def profile_table(value: Floats, step_h: float) -> ProfileTable:
    total_h = np.concatenate([np.zeros((len(value), 1)), np.cumsum(value, axis=1) * step_h], axis=1)
    return ProfileTable(np.array(value, np.float64, order="C"), np.ascontiguousarray(total_h), float(step_h))


def _peak_mw(grid: Grid, batteries: Batteries) -> float:
    """Every load at its peak, and every battery charging."""
    load_mw = grid.loads.p_mw @ grid.profiles.value.max(axis=1)[grid.loads.profile]
    return float(load_mw + batteries.charge_mw.sum())


def _never_binding(grid: Grid, batteries: Batteries) -> Bools:
    """External grids that could carry every load and charge every battery at once."""
    sources, profiles = grid.sources, grid.profiles.value
    external = np.array([grid.assets.kind[asset] == "grid" for asset in sources.asset], dtype=np.bool_)
    lowest = profiles.min(axis=1)[sources.profile]
    ample = np.where(lowest > 0, sources.max_p_mw, 0.0) * lowest >= _peak_mw(grid, batteries)
    return np.asarray(sources.forming & external & ample)


def _merge_what_cannot_open(graph: Graph) -> tuple[Graph, Ints]:
    solid = (graph.element == NONE) & ~graph.tie
    node_of = components(graph.nodes, graph.tail[solid], graph.head[solid])
    nodes = node_of.max() + 1
    tail, head = node_of[graph.tail], node_of[graph.head]
    kept = tail != head
    return Graph(
        int(nodes), tail[kept], head[kept], graph.element[kept], graph.tie[kept], graph.branch[kept]
    ), node_of


def _demand(grid: Grid, bus_node: Ints, weighted: bool) -> Demand:
    loads = grid.loads
    by_rank = np.lexsort((-loads.priority, ~loads.critical))
    changes = (np.diff(loads.priority[by_rank]) != 0) | np.diff(loads.critical[by_rank])
    return Demand(
        bus_node[loads.bus],
        loads.p_mw.copy(),
        loads.p_mw * grid.profiles.value.mean(axis=1)[loads.profile],
        loads.profile.copy(),
        loads.priority.copy(),
        loads.priority.copy() if weighted else np.ones(len(loads)),
        loads.critical.copy(),
        loads.customers.copy(),
        by_rank.astype(np.int64),
        np.concatenate([[0], np.flatnonzero(changes) + 1, [len(loads)]]).astype(np.int64),
    )


def _parts(grid: Grid, faults: Faults) -> AssetTable:
    assets, sources = grid.assets, grid.sources
    generation_mw = np.zeros(len(assets))
    generation_mw[sources.asset] = np.where(np.isfinite(sources.max_p_mw), sources.max_p_mw, 0.0)
    return AssetTable(
        faults.elements,
        faults.element,
        faults.zone,
        np.array([ASSET_KINDS.index(kind) for kind in assets.kind], np.int64),
        generation_mw,
        assets.x_km.copy(),
        assets.y_km.copy(),
    )

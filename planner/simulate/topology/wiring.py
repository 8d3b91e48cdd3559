"""Turn a grid into the graph on which every failure is an open edge."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.network.elements.draft import stack
from planner.network.grid import ASSET_KINDS, NO_SWITCH, Batteries, Branches, Grid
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

_CRITICAL = 1000.0  # a critical MW outweighs this many ordinary ones, where a limit forces a choice


@dataclass(frozen=True, eq=False)
class Wiring:
    system: System  # with every battery, candidates last
    physics: Physics
    bus_node: Ints
    generator_source: Ints  # each unit's row in the grid's sources
    branches: Branches
    batteries: Batteries
    device: Ints  # by branch: the abler of those at its ends
    by_sections: bool  # whether load can ever go off a section at a time
    live_with: Ints  # rows of a section or zone, and a node with which it is live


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


def wire(grid: Grid, candidates: Batteries, settings: Study, can_fail: Bools, weight: Floats) -> Wiring:
    """The arrays that the kernels and the optimisation models share. `weight` is the measure's."""
    restoration, batteries = settings.restoration, stack([grid.batteries, candidates])
    faults = zoned_faults(grid, can_fail) if restoration.isolation == "zone" else lone_faults(grid, can_fail)
    ample = _never_binding(grid, batteries)
    graph, source_node, battery_node, load_node = _graph(
        grid, batteries, faults, can_fail, ample, restoration.ties
    )
    device, node_of = np.maximum(grid.branches.from_switch, grid.branches.to_switch), np.arange(graph.nodes)
    linear = restoration.physics != "connectivity"
    # Without power flow, load is shed only where a limited source or a battery feeds it.
    by_sections = restoration.shedding == "sections" and (linear or len(batteries) > 0 or not ample.all())
    if not linear:
        graph, node_of = _merge_what_cannot_open(graph, (device != NO_SWITCH) & by_sections)
    bus_node, limited = node_of[1 : len(grid.buses) + 1], np.flatnonzero(~ample)
    system = System(
        graph,
        _demand(grid, node_of[load_node], settings, by_sections, weight),
        _generators(grid, batteries, limited, node_of[source_node]),
        _storage(grid, batteries, node_of[battery_node], can_fail, settings),
        profile_table(grid.profiles.value, grid.profiles.step_h),
        _asset_table(grid, faults),
    )
    physics = physics_of(grid, graph, source_node) if linear else no_physics()
    element, bus = faults.live_with[faults.live_with[:, 0] != NONE].T
    live_with = np.column_stack(np.divmod(np.unique(element * graph.nodes + bus_node[bus]), graph.nodes))
    return Wiring(
        system, physics, bus_node, limited, grid.branches, batteries, device, by_sections, live_with
    )


def _graph(
    grid: Grid, batteries: Batteries, faults: Faults, can_fail: Bools, ample: Bools, ties: bool
) -> tuple[Graph, Ints, Ints, Ints]:
    """The graph in which bus b is node b + 1, and the node of each source, each battery and each load.

    A store behind the meter shares a node with the loads of its site, which a fault at the bus leaves whole.
    """
    branches, edges = grid.branches, _Edges(nodes=len(grid.buses) + 1)

    def attach(buses: Ints, assets: Ints, on_site: Bools) -> Ints:
        at_bus = np.where(on_site[:, None], NONE, faults.at_bus[buses])
        gates = np.column_stack([at_bus, _own_elements(assets, can_fail)]).tolist()
        nodes = np.where(on_site, site_node[buses], buses + 1).tolist()
        return np.array([edges.gate(*pair) for pair in zip(nodes, gates, strict=True)], np.int64)

    rows = np.flatnonzero((branches.closed | ties) & grid.built)
    columns = (
        rows,
        branches.from_bus[rows] + 1,
        branches.to_bus[rows] + 1,
        ~branches.closed[rows],
        faults.on_branch[rows],
    )
    for row, from_node, to_node, tie, (own, *before, behind) in zip(
        *(each.tolist() for each in columns), strict=True
    ):
        tail, head = edges.gate(from_node, before), edges.gate(to_node, [behind])
        if tail != head:
            edges.rows.append((tail, head, own, tie, row))
    site_node = np.arange(len(grid.buses)) + 1
    for bus in np.unique(batteries.bus[batteries.behind_the_meter]).tolist():
        site_node[bus] = edges.gate(bus + 1, faults.at_bus[bus].tolist())
    source_node = attach(grid.sources.bus, grid.sources.asset, np.zeros(len(grid.sources), np.bool_))
    battery_node = attach(batteries.bus, batteries.asset, batteries.behind_the_meter)
    edges.rows.extend((SUPPLY, node, NONE, False, NONE) for node in source_node[ample])
    return edges.graph(), source_node, battery_node, site_node[grid.loads.bus]


def _own_elements(assets: Ints, can_fail: Bools) -> Ints:
    return np.where((assets != NONE) & can_fail[assets], assets, NONE)


def _generators(grid: Grid, batteries: Batteries, limited: Ints, source_node: Ints) -> Generators:
    sources = grid.sources
    # Generators share load in proportion to their size, which takes a finite one.
    mw = np.where(np.isinf(sources.max_p_mw), 100 * _peak_mw(grid, batteries), sources.max_p_mw)
    main_load_mw = np.full(len(mw), np.inf)  # until the standing loss is known
    columns = (source_node, mw, sources.profile, sources.forming, _external(grid), mw, main_load_mw)
    return Generators(*(column[limited] for column in columns))  # type: ignore[arg-type]


def _storage(grid: Grid, batteries: Batteries, node: Ints, can_fail: Bools, settings: Study) -> Storage:
    # Fuel is stated as the energy delivered, so the batteries' efficiency must take nothing off it.
    gross = np.where(batteries.fuelled, 1 / settings.storage.discharge_efficiency, 1.0)
    loads, behind = grid.loads, batteries.behind_the_meter
    site_mw = np.bincount(
        loads.bus, loads.p_mw * grid.profiles.value.max(axis=1)[loads.profile], len(grid.buses)
    )
    return Storage(
        node,
        batteries.charge_mw.copy(),
        np.minimum(batteries.discharge_mw, np.where(behind, site_mw[batteries.bus], np.inf)),
        gross * (batteries.max_e_mwh - batteries.min_e_mwh),
        gross * np.maximum(batteries.start_e_mwh - batteries.min_e_mwh, 0.0),
        batteries.forming | behind,
        batteries.fuelled,
        np.where(behind, batteries.bus, NONE),
        _own_elements(batteries.asset, can_fail),
        settings.storage.charge_efficiency,
        settings.storage.discharge_efficiency,
    )


def profile_table(value: Floats, step_h: float) -> ProfileTable:
    total_h = np.concatenate([np.zeros((len(value), 1)), np.cumsum(value, axis=1) * step_h], axis=1)
    return ProfileTable(np.array(value, np.float64, order="C"), np.ascontiguousarray(total_h), float(step_h))


def _peak_mw(grid: Grid, batteries: Batteries) -> float:
    """Every load at its peak, and every battery charging."""
    load_mw = grid.loads.p_mw @ grid.profiles.value.max(axis=1)[grid.loads.profile]
    return float(load_mw + batteries.charge_mw.sum())


def _external(grid: Grid) -> Bools:
    return np.array([grid.assets.kind[asset] == "grid" for asset in grid.sources.asset], dtype=np.bool_)


def _never_binding(grid: Grid, batteries: Batteries) -> Bools:
    """External grids that could carry every load and charge every battery that they can ever reach."""
    sources, loads, profiles = grid.sources, grid.loads, grid.profiles.value
    part = components(len(grid.buses), grid.branches.from_bus[grid.built], grid.branches.to_bus[grid.built])
    peak_mw = np.bincount(part[loads.bus], loads.p_mw * profiles.max(axis=1)[loads.profile], len(part))
    peak_mw = peak_mw + np.bincount(part[batteries.bus], batteries.charge_mw, len(part))
    lowest = profiles.min(axis=1)[sources.profile]
    ample = np.where(lowest > 0, sources.max_p_mw, 0.0) * lowest >= peak_mw[part[sources.bus]]
    return np.asarray(sources.forming & _external(grid) & ample)


def _merge_what_cannot_open(graph: Graph, switched: Bools) -> tuple[Graph, Ints]:
    """`switched` marks the branches that the operator may open."""
    solid = (graph.element == NONE) & ~graph.tie & ~np.append(switched, False)[graph.branch]
    node_of = components(graph.nodes, graph.tail[solid], graph.head[solid])
    tail, head = node_of[graph.tail], node_of[graph.head]
    kept = tail != head
    edges = tail[kept], head[kept], graph.element[kept], graph.tie[kept], graph.branch[kept]
    return Graph(int(node_of.max() + 1), *edges), node_of


def _demand(grid: Grid, node: Ints, settings: Study, by_sections: bool, weight: Floats) -> Demand:
    loads, branches, backed = grid.loads, grid.branches, grid.loads.critical.copy()
    rank = np.unique(np.stack([~loads.critical, -loads.priority], axis=1), axis=0, return_inverse=True)[1]
    worth = loads.priority / loads.priority.min(initial=np.inf)
    if by_sections:  # a critical load can be served only with the rest of its section
        joined = branches.closed & (branches.from_switch == NO_SWITCH) & (branches.to_switch == NO_SWITCH)
        section = components(len(grid.buses), branches.from_bus[joined], branches.to_bus[joined])[loads.bus]
        backed = np.isin(section, section[loads.critical])
    return Demand(
        node,
        loads.p_mw.copy(),
        loads.p_mw * grid.profiles.value.mean(axis=1)[loads.profile],
        loads.profile.copy(),
        loads.priority.copy(),
        weight.copy(),
        loads.critical.copy(),
        loads.customers.copy(),
        rank.ravel().astype(np.int64),
        np.where(loads.critical, _CRITICAL * worth, worth),
        _claims(grid, settings, worth, weight),
        backed,
        loads.bus.copy(),
    )


def _claims(grid: Grid, settings: Study, worth: Floats, weight: Floats) -> Floats:
    """Ties are chosen for the same end as the repair order: critical load, or else the study's objective."""
    critical = grid.loads.critical
    if settings.restoration.repair_policy == "critical-first":
        return np.where(critical, _CRITICAL * worth, worth)
    least = grid.loads.priority.min(initial=np.inf) if settings.risk.weight_by_priority else 1.0
    return weight / least * np.where(critical, 1.001, 1.0)


def _asset_table(grid: Grid, faults: Faults) -> AssetTable:
    assets, sources = grid.assets, grid.sources
    generation_mw = np.zeros(len(assets))
    generation_mw[sources.asset] = np.where(np.isfinite(sources.max_p_mw), sources.max_p_mw, 0.0)
    return AssetTable(
        faults.elements,
        faults.element,
        faults.zone,
        faults.trip_zone,
        np.array([ASSET_KINDS.index(kind) for kind in assets.kind], np.int64),
        generation_mw,
        assets.x_km.copy(),
        assets.y_km.copy(),
    )

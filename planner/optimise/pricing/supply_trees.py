"""The trees on which the closed form works. For a radial network without local sources they are all one."""

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled
from planner.network.grid import NO_SWITCH, REMOTE_SWITCH
from planner.optimise.pricing.failure_forest import Failures, Forest, SupplyTree, forest_of
from planner.optimise.pricing.first_hours import FirstHours
from planner.optimise.pricing.load_swing import swing_of
from planner.optimise.pricing.looped_forest import Mesh, looped_forest, mesh_of
from planner.simulate.simulator import Simulator
from planner.simulate.system import NONE, SUPPLY, Generators, Graph, System
from planner.simulate.topology.graph import grow_tree
from planner.simulate.topology.grid_paths import intact_tree
from planner.simulate.topology.zones import components

_BEFORE, _AFTER = range(2)  # the first switching


class SupplyTrees:
    """To prove a bound they heed every way round a failure. To guide, each storm has one plain tree."""

    def __init__(self, simulator: Simulator, proven: System, couplings: Ints) -> None:
        """`proven` is the simulator's system with the losses that a bound may count.

        `couplings` has pairs of elements that are one unless a device is bought.
        """
        system = self._system = simulator.system
        demand, generators, batteries = system.demand, system.generators, system.batteries
        roots = _main_sources(system.graph, generators)
        graph = self._graph = _fed_at(system.graph, roots)
        order, parent, via = intact_tree(graph)
        self.swing, counted = swing_of(proven), proven.demand
        self.first_hours = FirstHours(system, simulator.loss_function)
        if len(self.first_hours):
            self.swing = self.swing._replace(least=0.0)
        level_mw, swing_mw = (
            counted.mw * each[counted.profile] * counted.weight
            for each in (self.swing.level, self.swing.size)
        )
        by_load = (
            np.column_stack([level_mw, swing_mw, *self.first_hours.units])
            * np.isin(demand.node, order)[:, None]
        )
        load_mw = np.column_stack([np.bincount(demand.node, mw, graph.nodes) for mw in by_load.T]).astype(
            np.float64
        )
        self._mean_mw = np.bincount(
            demand.node, demand.mean_mw * simulator.loss_function.weight, graph.nodes
        ).astype(np.float64)
        self._site_mw = {
            site: (demand.node[demand.site == site], by_load[demand.site == site])
            for site in np.setdiff1d(batteries.site, [NONE]).tolist()
        }
        # A battery alone gives at most its energy, which the cut takes off. With PV it could give more.
        self.batteries_bypass = len(generators.node) > 0
        forming = np.setdiff1d(generators.node[generators.forming], roots)
        sources = np.append(forming, batteries.node) if self.batteries_bypass else forming
        spare = np.setdiff1d(np.arange(len(graph.tail)), via)
        at_once = simulator.rules.switch_during_event
        zones = not (at_once or simulator.opens_sections_early)  # whether each fault darkens its own
        self.normal = self._tree(order, parent, via, self._mean_mw, False)
        self.normal_zones = self._tree(order, parent, via, self._mean_mw, zones)
        self.has_loops = len(spare) > 0
        self.radial = (
            not self.has_loops
            and len(sources) + len(couplings) + len(self.first_hours) + len(self._site_mw) == 0
            and not load_mw[:, 1].any()
            and np.allclose(load_mw[:, 0], self._mean_mw, rtol=1e-12, atol=0)
        )
        assets = system.assets
        meshed = _fed_at(graph, sources)
        zoned = np.isin(assets.zone, graph.element) & (assets.zone != NONE) & zones
        remote = np.append(simulator.wiring.device, NO_SWITCH)[meshed.branch] == REMOTE_SWITCH
        closed, opens = ~meshed.tie | remote | at_once, np.where(zoned, assets.zone, assets.element)
        unswitched = meshed._replace(
            tail=meshed.tail[closed], head=meshed.head[closed], element=meshed.element[closed]
        )
        meshes = (unswitched, opens), (meshed, assets.element)
        self._meshes = [
            mesh_of(edges, element, _inside(simulator, element), load_mw, couplings)
            for edges, element in meshes
            if not self.radial
        ]
        self.switching_restores = bool((opens != assets.element).any() or not closed.all())

    def forests(
        self, failures: Failures, proving: bool, parted: Floats, left_out: tuple[int, ...] = ()
    ) -> tuple[Forest, ...]:
        """Until the first switching, and after it. There is only one where that changes nothing."""
        after = self.after(failures, proving, parted, left_out)
        if not self.switching_restores and (proving or not self.has_loops):
            return (after,)
        if self.radial or not proving:
            return forest_of(self.normal_zones, failures.asset), after
        return looped_forest(self._without(self._meshes[_BEFORE], left_out), failures.asset, parted), after

    def after(
        self, failures: Failures, proving: bool, parted: Floats, left_out: tuple[int, ...] = ()
    ) -> Forest:
        """`parted` is by coupling: how much of a device stands there. The sites `left_out` have no load."""
        if self.radial or not (proving or self.has_loops):
            return forest_of(self.normal, failures.asset)
        if proving:
            return looped_forest(self._without(self._meshes[_AFTER], left_out), failures.asset, parted)
        return forest_of(self._restoring(failures), failures.asset)

    def _without(self, mesh: Mesh, sites: tuple[int, ...]) -> Mesh:
        if not sites:
            return mesh
        load_mw = mesh.load_mw.copy()
        for nodes, mw in map(self._site_mw.__getitem__, sites):
            vertex = mesh.of_node[nodes]
            np.subtract.at(load_mw, vertex[vertex != NONE], mw[vertex != NONE])
        return mesh._replace(load_mw=load_mw)

    def _restoring(self, failures: Failures) -> SupplyTree:
        """The tree with least repair work on the way to each node. It proves nothing."""
        graph, assets = self._graph, self._system.assets
        by_element = np.bincount(
            assets.element[failures.asset], failures.chance * failures.repair_h, assets.elements + 1
        )
        tree = grow_tree(graph, by_element[graph.element] + 1e-6 * graph.tie, np.full(1, SUPPLY), 1.0)
        return self._tree(tree.order, tree.parent, tree.edge, self._mean_mw, False)

    def _tree(self, order: Ints, parent: Ints, via: Ints, own_mw: Floats, zones: bool) -> SupplyTree:
        assets = self._system.assets
        behind_mw, top = _behind(self._graph.element, assets.elements, order, parent, via, own_mw)
        cut_at = top[assets.element]
        return SupplyTree(
            order, parent, behind_mw, np.where(zones & (top[assets.zone] != NONE), top[assets.zone], cut_at)
        )


def _inside(simulator: Simulator, opens: Ints) -> Ints:
    """By node: the element that holds its bus, where that can fail. `opens` is an element by asset."""
    graph, element = simulator.system.graph, opens[simulator.grid.buses.asset]
    inside, fails = np.full(graph.nodes, NONE), np.isin(element, graph.element)
    inside[simulator.wiring.bus_node[fails]] = element[fails]
    return inside


def _main_sources(graph: Graph, generators: Generators) -> Ints:
    """For each part that no ample grid feeds, the node of its limited grid, or else of its largest unit."""
    part = components(graph.nodes, graph.tail[~graph.tie], graph.head[~graph.tie])
    ranked = np.lexsort((-generators.mw, ~generators.external))
    node = generators.node[ranked[generators.forming[ranked]]]
    node = node[part[node] != part[SUPPLY]]
    return np.asarray(node[np.unique(part[node], return_index=True)[1]])


def _fed_at(graph: Graph, nodes: Ints) -> Graph:
    """The graph with an ample grid at each of these nodes, which can only lower the loss."""
    none = np.full(len(nodes), NONE)
    return graph._replace(
        tail=np.append(graph.tail, np.full(len(nodes), SUPPLY)),
        head=np.append(graph.head, nodes),
        element=np.append(graph.element, none),
        tie=np.append(graph.tie, np.zeros(len(nodes), np.bool_)),
        branch=np.append(graph.branch, none),
    )


@compiled
def _behind(
    element: Ints, elements: int, order: Ints, parent: Ints, via: Ints, own_mw: Floats
) -> tuple[Floats, Ints]:
    """The load behind each node, and for each element the node with most load behind one of its edges."""
    behind_mw, top = own_mw.copy(), np.full(elements + 1, NONE)
    for position in range(len(order) - 1, 0, -1):
        node = order[position]
        behind_mw[parent[node]] += behind_mw[node]
        own = NONE if via[node] == NONE else element[via[node]]
        if own != NONE and (top[own] == NONE or behind_mw[node] >= behind_mw[top[own]]):
            top[own] = node
    return behind_mw, top

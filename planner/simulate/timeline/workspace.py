"""The arrays in which a timeline runs. They are made once for a batch, so that the kernels make none."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.simulate.power.flow import new_flow
from planner.simulate.power.island_balance import Dispatch
from planner.simulate.power.load_shedding import PowerFlow, new_programme
from planner.simulate.power.loops import Elimination, elimination_of
from planner.simulate.power.screening import near_a_limit
from planner.simulate.power.simplex import new_tableau
from planner.simulate.switching.devices import Switches
from planner.simulate.switching.operation import Operation
from planner.simulate.switching.operator import Exchanges
from planner.simulate.switching.section_shedding import Sections, new_sections
from planner.simulate.switching.tie_choice import MOST_EXCHANGES
from planner.simulate.system import NONE, Physics, Resources, System
from planner.simulate.timeline.accounts import Accounts, new_accounts
from planner.simulate.timeline.transfer_switches import Sites, new_sites
from planner.simulate.topology.areas import NAME, Area, Areas, Scope
from planner.simulate.topology.connections import Attachments, Connections, connections_of, index_of
from planner.simulate.topology.grid_paths import GridPaths, intact_tree
from planner.simulate.topology.islands import Islands
from planner.simulate.topology.wiring import Wiring

_MOST_LIMITS = 2000  # that may bind in one state


@dataclass(frozen=True, eq=False)
class IntactTopology:
    """What is worked out once for a network, whatever the plan and the storm."""

    physics: Physics
    connections: Connections
    fed: Bools  # by node, in the intact network
    via: Ints
    near_a_limit: Bools
    has_tie: Bools
    has_device: Bools
    elimination: Elimination


class Network(NamedTuple):
    """The state of the whole network, beside that of the area in hand."""

    attached: Attachments
    scope: Scope
    paths: GridPaths
    areas: Areas
    down: Ints  # by element: the faults that hold it down
    has_tie: Bools  # by node
    has_device: Bools  # by node: a tie or a switch
    devices: Ints  # those edges
    intact_fed: Bools
    intact_via: Ints
    first_look: Ints  # the nodes that need a look even in the intact network
    exchanges: Exchanges
    sites: Sites
    flow_mw: Floats  # by edge; empty unless states are kept


@dataclass(frozen=True, eq=False)
class Workspace:
    operation: Operation
    network: Network
    accounts: Accounts
    power: PowerFlow | None
    sections: Sections | None


def survey_of(wiring: Wiring) -> IntactTopology:
    system, physics, graph = wiring.system, wiring.physics, wiring.system.graph
    connections = connections_of(graph, system.assets.elements, wiring.device, wiring.live_with, physics)
    order, _, via = intact_tree(graph)

    def at_an_end(edges: Bools) -> Bools:
        return np.bincount(np.append(graph.tail[edges], graph.head[edges]), minlength=graph.nodes) > 0

    return IntactTopology(
        physics,
        connections,
        np.isin(np.arange(graph.nodes), order),
        via,
        near_a_limit(system, physics, connections) if physics.linear else np.zeros(graph.nodes, np.bool_),
        at_an_end(graph.tie),
        at_an_end(graph.tie | (connections.device > 0)),
        elimination_of(graph, connections.meshed and physics.linear),
    )


def new_workspace(
    system: System,
    survey: IntactTopology,
    scope: Scope,
    reserve: bool,
    by_sections: bool,
    curves: bool,
    states: bool,
) -> Workspace:
    graph, physics = system.graph, survey.physics
    power = None
    if physics.linear:
        flow = new_flow(graph, physics, survey.elimination)
        variables = len(system.demand.mw) + len(system.generators.mw) + 2 * len(system.batteries.node)
        variables += len(physics.shunt_node) + 2 * int(survey.connections.converter.sum())
        tableau = new_tableau(variables, min(100 + 10 * variables, _MOST_LIMITS))
        power = PowerFlow(physics, flow, new_programme(variables, graph, len(flow.bias), tableau))
    sections = new_sections(graph.nodes, int(survey.has_device.sum()) + 1) if by_sections else None
    network = _new_network(system, survey, scope, states)
    accounts = new_accounts(system, curves)
    return Workspace(_new_operation(system, survey, reserve), network, accounts, power, sections)


def _ints(*sizes: int) -> list[Ints]:
    return [np.empty(size, np.int64) for size in sizes]


def _strengths(system: System) -> Floats:
    """By node: the MW of its largest source that can run an island, or -1."""
    generators, batteries, strength = system.generators, system.batteries, np.full(system.graph.nodes, -1.0)
    mw = np.where(generators.external, np.inf, 1e9 + generators.mw)  # any generator leads any battery
    np.maximum.at(strength, generators.node[generators.forming], mw[generators.forming])
    forming = batteries.forming & (batteries.site == NONE)
    np.maximum.at(strength, batteries.node[forming], batteries.discharge_mw[forming])
    return strength


def _new_operation(system: System, survey: IntactTopology, reserve: bool) -> Operation:
    nodes, edges = system.graph.nodes, len(system.graph.tail)
    loads, generators, batteries = (
        len(system.demand.mw),
        len(system.generators.mw),
        len(system.batteries.node),
    )
    lists = _ints(
        nodes, edges, edges, edges, loads, generators, batteries, len(survey.physics.shunt_node), nodes
    )
    flags = [np.zeros(edges, np.bool_) for _ in range(5)]
    order, count, of_node, parent, via = _ints(nodes, 2, nodes, nodes, nodes)
    return Operation(
        survey.connections,
        Resources(system.demand, system.generators, system.batteries, system.profiles),
        Area(np.zeros(NAME + 1, np.int64), *lists),
        Switches(np.zeros(edges), np.zeros(edges), *flags, np.zeros(nodes, np.bool_)),  # type: ignore[call-arg]
        Islands(
            order, count, of_node, parent, via, np.zeros(nodes), np.zeros(nodes, np.bool_), _strengths(system)
        ),
        Dispatch(
            load_mw=np.zeros(loads),
            share=np.ones(loads),
            worth=np.zeros(loads),
            guarded=np.zeros(loads, np.bool_),
            floor_mw=np.zeros(loads),
            generator_mw=np.zeros(generators),
            battery_mw=np.zeros(batteries),
            discharge_mw=np.zeros(batteries),
            stored_mwh=np.zeros(batteries),
            storage_mw=np.zeros(generators + batteries + 1),
        ),
        reserve,
    )


def _new_network(system: System, survey: IntactTopology, scope: Scope, states: bool) -> Network:
    graph, nodes = system.graph, system.graph.nodes
    roots = np.where(_strengths(system) >= 0, np.arange(nodes), NONE)
    on_feeder = np.where(system.batteries.site == NONE, system.batteries.node, NONE)
    at = (system.demand.node, system.generators.node, on_feeder, survey.physics.shunt_node, roots)
    next_node, active, place, touched, via, moved = _ints(nodes, nodes, nodes, nodes, nodes, 2 * nodes)
    first_look = scope.watched | ~survey.fed
    first_look[system.batteries.node] = True
    searched, is_touched = np.zeros(nodes, np.bool_), np.zeros(nodes, np.bool_)
    times = np.empty(nodes), np.empty(nodes)
    return Network(
        Attachments(*(index_of(owner, nodes) for owner in at)),
        scope,
        GridPaths(np.ones(len(graph.tail), np.bool_), survey.fed.copy(), via, moved),
        Areas(
            np.full(nodes, NONE),
            next_node,
            active,
            place,
            *times,
            searched,
            touched,
            is_touched,
            np.zeros(2, np.int64),
        ),
        np.zeros(system.assets.elements, np.int64),
        survey.has_tie,
        survey.has_device,
        np.flatnonzero(graph.tie | (survey.connections.device > 0)),
        survey.fed,
        survey.via,
        np.flatnonzero(first_look),
        Exchanges(np.empty((MOST_EXCHANGES, 2), np.int64), np.zeros(nodes, np.int64)),
        new_sites(system),
        np.zeros(len(graph.tail) * states),
    )

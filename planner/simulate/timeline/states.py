"""The whole state of the network at a moment, for a trace."""

import numpy as np

from planner.arrays import Floats
from planner.compiling import in_place
from planner.simulate.power.flow import P
from planner.simulate.power.island_balance import EMPTY_MWH
from planner.simulate.power.load_shedding import PowerFlow
from planner.simulate.power.loops import CHORDS
from planner.simulate.switching.operation import Operation
from planner.simulate.system import NONE, System
from planner.simulate.timeline.accounts import Accounts
from planner.simulate.timeline.faults import is_live
from planner.simulate.timeline.workspace import Network
from planner.simulate.topology.areas import EDGES
from planner.simulate.topology.islands import LIVE


def state_widths(system: System) -> list[int]:
    """Share by load, MW by generator, MW and MWh by battery, two by node, two by edge, and backup by load."""
    batteries, nodes, edges = len(system.batteries.node), system.graph.nodes, len(system.graph.tail)
    return [
        len(system.demand.mw),
        len(system.generators.mw),
        batteries,
        batteries,
        nodes,
        nodes,
        edges,
        edges,
        len(system.demand.mw),
    ]


@in_place
def keep_flows(operation: Operation, power: PowerFlow, flow_mw: Floats) -> None:
    """Copy the flows of the area in hand to its edges, from tail to head."""
    area, islands, flow = operation.area, operation.islands, power.flow
    for edge in area.edges[: area.size[EDGES]]:
        flow_mw[edge] = power.programme.converter_mw[edge]
    for node in islands.order[: islands.size[LIVE]]:
        via, mw = islands.via[node], flow.into[P, node]
        if via != NONE:
            flow_mw[via] = mw if operation.connections.graph.head[via] == node else -mw
    for loop, edge in enumerate(flow.loops.chords[: flow.loops.size[CHORDS]]):
        flow_mw[edge] = flow.through[P, loop]


@in_place
def next_full_h(operation: Operation, network: Network, accounts: Accounts, time_h: float) -> float:
    """When the next battery outside every area is full. Only a trace needs that moment."""
    storage, dispatch, first_h = operation.resources.batteries, operation.dispatch, np.inf
    for battery, node in enumerate(storage.node):
        if network.areas.of_node[node] == NONE and dispatch.battery_mw[battery] < 0:
            room_mwh = storage.usable_mwh[battery] - dispatch.stored_mwh[battery]
            full_h = accounts.battery_since_h[battery] - room_mwh / (
                dispatch.battery_mw[battery] * storage.charge_efficiency
            )
            first_h = min(first_h, full_h) if full_h > time_h + 2e-9 else first_h
    return first_h


@in_place
def write_state(
    operation: Operation,
    power: PowerFlow | None,
    network: Network,
    accounts: Accounts,
    step: int,
    time_h: float,
    state: Floats,
) -> None:
    """In the order of `state_widths`."""
    graph, of_node = operation.connections.graph, network.areas.of_node
    at = _write_dispatch(operation, network, accounts, step, time_h, state)
    for node in range(graph.nodes):
        state[at + node], state[at + graph.nodes + node] = 0.0, is_live(operation, network, node)
        if power is not None:
            state[at + node] = power.flow.voltage[node]
    at += 2 * graph.nodes
    _curtail_export(operation, network, step, state)
    for edge in range(len(graph.tail)):
        closure = _closure(operation, network, edge)
        in_area = of_node[graph.tail[edge]] != NONE or of_node[graph.head[edge]] != NONE
        state[at + edge] = closure
        state[at + len(graph.tail) + edge] = network.flow_mw[edge] if closure > 0 and in_area else 0.0


@in_place
def _closure(operation: Operation, network: Network, edge: int) -> int:
    """1 if it is closed, -1 if it is normally closed and has been switched open, and otherwise 0."""
    graph, switches, of_node = operation.connections.graph, operation.switches, network.areas.of_node
    if graph.tie[edge] or not network.paths.sound[edge]:
        return 1 if switches.closed[edge] else 0
    tail, head = graph.tail[edge], graph.head[edge]
    if of_node[tail] == NONE and of_node[head] == NONE:
        return 1
    off = (of_node[tail] != NONE and switches.dropped[tail], of_node[head] != NONE and switches.dropped[head])
    return -1 if switches.barred[edge] or switches.opened[edge] or off[0] != off[1] else 1


@in_place
def _write_dispatch(
    operation: Operation, network: Network, accounts: Accounts, step: int, time_h: float, state: Floats
) -> int:
    dispatch, generators, storage = (
        operation.dispatch,
        operation.resources.generators,
        operation.resources.batteries,
    )
    of_node, at = network.areas.of_node, len(dispatch.share)
    for load, share in enumerate(dispatch.share):
        state[load] = share + network.sites.backup[load]
        state[len(state) - at + load] = network.sites.backup[load]
    for generator, node in enumerate(generators.node):
        mw = (
            generators.mw[generator] * operation.resources.profiles.value[generators.profile[generator], step]
        )
        state[at + generator] = (
            mw * network.paths.fed[node] if of_node[node] == NONE else dispatch.generator_mw[generator]
        )
    at += len(generators.node)
    for battery, mw in enumerate(dispatch.battery_mw):
        rate = mw / storage.discharge_efficiency if mw > 0 else mw * storage.charge_efficiency
        stored_mwh = max(
            dispatch.stored_mwh[battery] - rate * (time_h - accounts.battery_since_h[battery]), 0.0
        )
        full = mw < 0 and stored_mwh > storage.usable_mwh[battery] - 100 * EMPTY_MWH
        state[at + battery] = 0.0 if full else mw
        state[at + len(storage.node) + battery] = min(stored_mwh, storage.usable_mwh[battery])
    return at + 2 * len(storage.node)


@in_place
def _curtail_export(operation: Operation, network: Network, step: int, state: Floats) -> None:
    """The generators outside every area give no more than the network uses."""
    demand, generators = operation.resources.demand, operation.resources.generators
    batteries, profiles = operation.resources.batteries, operation.resources.profiles
    loads, export_mw, outside_mw = len(demand.mw), 0.0, 0.0
    for load, mw in enumerate(demand.mw):
        export_mw -= state[load] * mw * profiles.value[demand.profile[load], step]
    for place in range(loads, loads + len(generators.mw) + len(batteries.node)):
        export_mw += state[place]
    for generator, node in enumerate(generators.node):
        outside_mw += state[loads + generator] * (network.areas.of_node[node] == NONE)
    for generator, node in enumerate(generators.node):
        if export_mw > 0 and outside_mw > 0 and network.areas.of_node[node] == NONE:
            state[loads + generator] *= max(0.0, 1 - export_mw / outside_mw)

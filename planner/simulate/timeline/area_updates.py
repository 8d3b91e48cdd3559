"""After each moment's events, look again at the areas and loads that they touched."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.compiling import in_place
from planner.simulate.power.cascades import cascade
from planner.simulate.power.island_balance import EMPTY_MWH
from planner.simulate.power.load_shedding import PowerFlow
from planner.simulate.switching.devices import survey_devices
from planner.simulate.switching.operation import Operation, connect
from planner.simulate.switching.operator import SEARCHED, UNSOLVED, operate
from planner.simulate.switching.section_shedding import Sections
from planner.simulate.system import INSTANT_H, NONE, SUPPLY, Orders, Rules
from planner.simulate.timeline.accounts import Accounts, battery_lasts_h, book_battery, book_load
from planner.simulate.timeline.connected_generation import book_area_generators, book_generator
from planner.simulate.timeline.states import keep_flows
from planner.simulate.timeline.workspace import Network
from planner.simulate.topology import areas as listed
from planner.simulate.topology.areas import ACTIVE, NAME, TOUCHED, grow_area, reaches_the_grid_by_tie, touch
from planner.simulate.topology.islands import ANY_TIES, ISLANDS

# A battery that empties sooner than this does not reopen the choice of ties until then. Otherwise ties could
# chatter for ever, with each move charging a battery just enough to make the opposite move pay.
_DWELL_H = 0.1


class Moment(NamedTuple):
    time_h: float
    step: int  # of the profiles
    next_step_h: float
    order: int  # the row of `Orders` that holds, or NONE
    faulted: bool  # whether something failed just now
    with_ties: bool  # whether any tie can be operated yet


@in_place
def update_areas(
    operation: Operation,
    power: PowerFlow | None,
    sections: Sections | None,
    network: Network,
    accounts: Accounts,
    rules: Rules,
    orders: Orders,
    moment: Moment,
    totals: Floats,
) -> bool:
    """Form areas where nodes were touched, and run each that is new or due. False if one was not solved."""
    areas = network.areas
    for position in range(areas.size[ACTIVE] - 1, -1, -1):
        if areas.switch_at_h[areas.active[position]] <= moment.time_h + INSTANT_H:
            listed.dissolve(areas, areas.active[position])
    position = 0
    while position < areas.size[TOUCHED]:
        node, position = areas.touched[position], position + 1
        if areas.of_node[node] == NONE and _needs_an_area(operation, network, node, moment.with_ties):
            grow_area(operation.connections, network.paths, network.scope, areas, node)
    for name in areas.active[: areas.size[ACTIVE]]:
        if areas.dispatch_at_h[name] <= moment.time_h + INSTANT_H:
            _take_in_hand(operation, power, network, accounts, rules, orders, moment, name, totals)
            outcome = operate(
                operation, power, sections, network.exchanges, moment.step, not areas.searched[name]
            )
            if outcome == UNSOLVED:
                return False
            _schedule(operation, power, network, moment, name, outcome == SEARCHED)
            if len(accounts.cut_off_mw):
                book_area_generators(operation, accounts)
    return True


@in_place
def _needs_an_area(operation: Operation, network: Network, node: int, with_ties: bool) -> bool:
    if network.paths.fed[node]:
        return bool(network.scope.watched[node] and not operation.connections.busbar[node])
    if operation.islands.strength[node] >= 0:
        return True
    may_be_tied = with_ties and network.has_tie[node]
    return bool(may_be_tied and reaches_the_grid_by_tie(operation.connections, network.paths, node))


@in_place
def _take_in_hand(
    operation: Operation,
    power: PowerFlow | None,
    network: Network,
    accounts: Accounts,
    rules: Rules,
    orders: Orders,
    moment: Moment,
    name: int,
    totals: Floats,
) -> None:
    """List an area and connect it. One that is still in hand, with no section off, stays as it is."""
    connections, resources, area = operation.connections, operation.resources, operation.area
    switches, dispatch = operation.switches, operation.dispatch
    areas, new = network.areas, network.areas.dispatch_at_h[name] < 0
    changed = new or area.size[NAME] != name
    if changed:
        listed.list_edges(connections, network.paths, network.scope, areas, name, area)
        listed.list_attachments(network.attached, area)
    for node in area.nodes[: area.size[listed.NODES]]:
        changed, switches.dropped[node] = changed or switches.dropped[node], False
        touch(areas, node)
    for battery in area.batteries[: area.size[listed.BATTERIES]]:
        gave, since_h = dispatch.battery_mw[battery] > 0, accounts.battery_since_h[battery]
        book_battery(resources.batteries, dispatch, accounts.battery_since_h, battery, moment.time_h, totals)
        if gave and dispatch.stored_mwh[battery] <= EMPTY_MWH:
            if moment.time_h >= since_h + _DWELL_H:
                areas.searched[name] = False
            elif area.size[listed.LINKS] > 0:
                areas.switch_at_h[name] = min(areas.switch_at_h[name], since_h + _DWELL_H + 2 * INSTANT_H)
    if new:
        areas.switch_at_h[name] = survey_devices(
            connections, area, switches, orders, moment.order, moment.time_h
        )
    if power is not None:
        back_h = moment.time_h + rules.trip_h
        tripping = new and moment.faulted and rules.trip_loading < np.inf
        if tripping and cascade(operation, power, moment.step, back_h, rules.trip_loading):
            areas.switch_at_h[name] = min(areas.switch_at_h[name], back_h)
    if changed:
        connect(operation, power, ANY_TIES)


@in_place
def _schedule(
    operation: Operation, power: PowerFlow | None, network: Network, moment: Moment, name: int, searched: bool
) -> None:
    """Note when the area's dispatch next changes by itself."""
    area, dispatch, lasts_h = operation.area, operation.dispatch, np.inf
    has_power = area.size[listed.GENERATORS] > 0
    for battery in area.batteries[: area.size[listed.BATTERIES]]:
        lasts_h = min(lasts_h, battery_lasts_h(operation.resources.batteries, dispatch, battery))
        has_power = has_power or dispatch.stored_mwh[battery] > EMPTY_MWH
    follows_load = has_power and (operation.islands.size[ISLANDS] > SUPPLY + 1 or area.size[listed.ROOTS] > 0)
    if power is not None:
        follows_load = follows_load or area.size[listed.ENTRIES] > 0
        if len(network.flow_mw):
            keep_flows(operation, power, network.flow_mw)
    until_h = moment.time_h + max(lasts_h, 2 * INSTANT_H)
    network.areas.dispatch_at_h[name] = min(until_h, moment.next_step_h) if follows_load else until_h
    network.areas.searched[name] |= searched
    if searched and _leaves_a_part_untied(operation):
        # That may no longer pay once the load has moved or a battery is empty.
        again_h = min(moment.next_step_h, max(until_h, moment.time_h + _DWELL_H))
        network.areas.switch_at_h[name] = min(network.areas.switch_at_h[name], again_h)


@in_place
def _leaves_a_part_untied(operation: Operation) -> bool:
    area, graph, of_node = operation.area, operation.connections.graph, operation.islands.of_node
    for link in area.links[: area.size[listed.LINKS]]:
        if operation.switches.opened[link] and of_node[graph.tail[link]] != of_node[graph.head[link]]:
            return True
    return False


@in_place
def book_touched(
    operation: Operation,
    network: Network,
    accounts: Accounts,
    time_h: float,
    start_hour: float,
    last: bool,
    totals: Floats,
    by_load: Floats,
) -> None:
    """Book the loads of the touched nodes. Outside every area, a node is simply fed or dark."""
    areas, loads, resources, share = (
        network.areas,
        network.attached.loads,
        operation.resources,
        operation.dispatch.share,
    )
    demand, batteries = resources.demand, network.attached.batteries
    for node in areas.touched[: areas.size[TOUCHED]]:
        areas.is_touched[node], outside, fed = False, areas.of_node[node] == NONE, network.paths.fed[node]
        for position in range(loads.first[node], loads.first[node + 1]):
            load = loads.items[position]
            share[load] = 1.0 * fed if outside else share[load]
            out = 0.0 if last or demand.mw[load] == 0 else 1 - share[load]
            if network.sites.of_load[load] != NONE:
                network.sites.due_h[network.sites.of_load[load]] = network.sites.due_h[-1] = time_h
            elif out != accounts.out[load]:
                book_load(
                    demand, resources.profiles, accounts, load, out, time_h, start_hour, totals, by_load
                )
        if outside and len(accounts.cut_off_mw):
            at = network.attached.generators
            for generator in at.items[at.first[node] : at.first[node + 1]]:
                book_generator(resources.generators, accounts, generator, 1.0 * fed)
        if network.has_tie[node]:
            _open_idle_ties(operation, network, node)
        if outside and batteries.first[node] < batteries.first[node + 1]:
            _rest_batteries(operation, network, accounts, node, time_h, totals)
    areas.size[TOUCHED] = 0


@in_place
def _open_idle_ties(operation: Operation, network: Network, node: int) -> None:
    graph, at, fed = operation.connections.graph, operation.connections.edges_at, network.paths.fed
    for edge in at.items[at.first[node] : at.first[node + 1]]:
        tail, head = graph.tail[edge], graph.head[edge]
        outside = network.areas.of_node[tail] == NONE and network.areas.of_node[head] == NONE
        if outside or (fed[tail] and fed[head] and not network.scope.across_ties):
            operation.switches.closed[edge] = False


@in_place
def _rest_batteries(
    operation: Operation, network: Network, accounts: Accounts, node: int, time_h: float, totals: Floats
) -> None:
    """Outside every area a battery charges from the grid, or stands idle in the dark."""
    storage, at = operation.resources.batteries, network.attached.batteries
    for battery in at.items[at.first[node] : at.first[node + 1]]:
        book_battery(storage, operation.dispatch, accounts.battery_since_h, battery, time_h, totals)
        operation.dispatch.battery_mw[battery] = -storage.charge_mw[battery] * network.paths.fed[node]

"""The general path to a scenario's loss: from event to event, at the cost of what changes."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.compiling import compiled_in_place, in_place
from planner.simulate import records as column
from planner.simulate.power.load_shedding import PowerFlow
from planner.simulate.power.warm_start import forget
from planner.simulate.records import Records, step_at
from planner.simulate.references import by_reference
from planner.simulate.switching.devices import operable_at_h
from planner.simulate.switching.operation import Operation
from planner.simulate.switching.section_shedding import Sections
from planner.simulate.system import INSTANT_H, NONE, Orders, Rules
from planner.simulate.timeline.accounts import Accounts, book_battery, book_load, write_point
from planner.simulate.timeline.area_updates import Moment, book_touched, update_areas
from planner.simulate.timeline.changes import Changes
from planner.simulate.timeline.faults import change_element, disturb, spare_live_parts
from planner.simulate.timeline.openings import Openings, next_opening_h, open_edges
from planner.simulate.timeline.states import next_full_h, write_state
from planner.simulate.timeline.transfer_switches import serve_sites
from planner.simulate.timeline.workspace import Network
from planner.simulate.topology.areas import ACTIVE, NAME, dissolve, touch

NO_ROOM, NOT_SOLVED = -1, -2


class Output(NamedTuple):
    records: Records  # the curves are kept if these have room for detail
    curves: Floats
    states: Floats  # a row for each point, or none
    every_moment: bool  # whether the curves get the points that a trace has


class Batch(NamedTuple):
    """The scenarios to run, the state that they run in, and where their results go."""

    network: Network
    accounts: Accounts
    rules: Rules
    orders: Orders
    changes: Changes
    openings: Openings
    output: Output
    no_detail: Floats  # empty, in place of a scenario's record by load


@compiled_in_place
def run_timelines(
    operation: Operation,
    power: PowerFlow | None,
    sections: Sections | None,
    batch: Batch,
) -> int:
    """Run each scenario to its last repair. Returns the number of points, NO_ROOM or NOT_SOLVED."""
    state, linear, shedding = by_reference(operation), by_reference(power), by_reference(sections)
    whole, points = by_reference(batch), 0
    for row in range(len(batch.changes.end_h)):
        points = _run_scenario(state, linear, shedding, whole, row, points)
        if points < 0:
            break
        batch.output.records.first_point[row + 1] = points
    return points


@in_place
def _run_scenario(
    operation: Operation,
    power: PowerFlow | None,
    sections: Sections | None,
    batch: Batch,
    row: int,
    points: int,
) -> int:
    network, accounts, rules, orders, changes = (
        batch.network,
        batch.accounts,
        batch.rules,
        batch.orders,
        batch.changes,
    )
    records, start_hour, end_h = batch.output.records, changes.start_hour[row], changes.end_h[row]
    totals, by_load = records.totals[row], records.loads[row] if len(records.loads) else batch.no_detail
    if power is not None and not power.physics.feeder:
        forget(power.programme.memory)
    time_h, applied, order, opened = 0.0, changes.first[row], NONE, batch.openings.first[row]
    ties_h = _reset(operation, network, accounts, rules, orders, changes, row)
    solved = True
    while solved:
        before, opened = opened, open_edges(operation, network.areas, batch.openings, row, opened, time_h)
        # In a cascade, a fault meets the dispatch from just before it, and islands are balanced as they form.
        if rules.trip_loading < np.inf and (time_h == 0 or opened > before):
            moment = _moment(operation, start_hour, time_h, order, False, ties_h)
            if not update_areas(operation, power, sections, network, accounts, rules, orders, moment, totals):
                break
        applied, faulted = _apply_changes(operation, network, accounts, rules, changes, row, applied, time_h)
        order = _follow_orders(operation, network, orders, order, time_h)
        ties_h = _release_ties(operation, network, ties_h, time_h)
        moment = _moment(operation, start_hour, time_h, order, faulted, ties_h)
        solved = update_areas(operation, power, sections, network, accounts, rules, orders, moment, totals)
        recloses_h, tripped = _next_reclosing(operation, network, time_h)
        end_h = max(end_h, recloses_h) if tripped else end_h
        last = time_h >= end_h - INSTANT_H
        book_touched(operation, network, accounts, time_h, start_hour, last, totals, by_load)
        sites, paths = network.sites, network.paths
        serve_sites(operation, sites, paths, network.down, accounts, time_h, start_hour, totals, by_load)
        if last:
            _close_accounts(operation, accounts, time_h, start_hour, totals, by_load)
        points = _write(operation, power, batch, moment, tripped, points) if len(by_load) else points
        if solved and (last or points == NO_ROOM):
            return points
        time_h = min(end_h, recloses_h, _next_change_h(network, orders, changes, row, applied, order, ties_h))
        time_h = min(time_h, next_opening_h(batch.openings, row, opened))
        time_h = min(time_h, moment.next_step_h) if len(by_load) else time_h
        if batch.output.every_moment:
            time_h = min(time_h, next_full_h(operation, network, accounts, moment.time_h))
    return NOT_SOLVED


@in_place
def _moment(
    operation: Operation, start_hour: float, time_h: float, order: int, faulted: bool, ties_h: float
) -> Moment:
    step, next_hour = step_at(operation.resources.profiles, start_hour + time_h)
    return Moment(time_h, step, next_hour - start_hour, order, faulted, ties_h < 0)


@in_place
def _reset(
    operation: Operation,
    network: Network,
    accounts: Accounts,
    rules: Rules,
    orders: Orders,
    changes: Changes,
    row: int,
) -> float:
    """Back to the intact network. Returns when the first tie can be operated."""
    paths, areas, dispatch, storage = (
        network.paths,
        network.areas,
        operation.dispatch,
        operation.resources.batteries,
    )
    for name in areas.active[: areas.size[ACTIVE]]:
        while name != NONE:
            areas.of_node[name], name = NONE, areas.next_node[name]
    areas.size[ACTIVE], operation.area.size[NAME] = 0, NONE
    for node in range(len(paths.fed)):
        paths.fed[node], paths.via[node] = network.intact_fed[node], network.intact_via[node]
    for load in range(len(dispatch.share)):
        dispatch.share[load] = 1.0
    for site in range(len(network.sites.due_h)):
        network.sites.due_h[site] = 0.0
    charge = changes.start_charge[row]
    for battery in range(len(storage.node)):
        drawn = charge >= 0 and not storage.fuelled[battery]
        dispatch.stored_mwh[battery] = (
            charge * storage.usable_mwh[battery] if drawn else storage.start_mwh[battery]
        )
        dispatch.discharge_mw[battery], dispatch.battery_mw[battery] = storage.discharge_mw[battery], 0.0
        accounts.battery_since_h[battery] = 0.0
    for node in network.first_look:
        touch(areas, node)
    return _reset_switches(operation, network, rules, orders, changes, row)


@in_place
def _reset_switches(
    operation: Operation, network: Network, rules: Rules, orders: Orders, changes: Changes, row: int
) -> float:
    """No device is operated before the first fault has been found."""
    graph, switches, first = operation.connections.graph, operation.switches, changes.first[row]
    damaged, ties_h = first < changes.first[row + 1], np.inf
    manual_h = changes.isolated_at_h[first] if damaged else np.inf
    remote_h = changes.time_h[first] + rules.remote_h if damaged else np.inf
    for edge in network.devices:
        switches.ready_h[edge] = operable_at_h(
            operation.connections.device[edge], graph.tie[edge], manual_h, remote_h
        )
        switches.closed[edge] = False
        ties_h = min(ties_h, switches.ready_h[edge]) if graph.tie[edge] else ties_h
    for edge in range(len(graph.tail) if network.scope.across_ties else 0):
        held = (
            len(orders.held_open) > 0 and graph.branch[edge] != NONE and orders.held_open[graph.branch[edge]]
        )
        switches.open_until_h[edge] = changes.event_end_h[row] if held else 0.0
    return ties_h


@in_place
def _apply_changes(
    operation: Operation,
    network: Network,
    accounts: Accounts,
    rules: Rules,
    changes: Changes,
    row: int,
    applied: int,
    time_h: float,
) -> tuple[int, bool]:
    """Returns the next change that is still to come, and whether anything failed."""
    faulted = False
    spare_live_parts(operation, network, changes, row, applied, time_h)
    while applied < changes.first[row + 1] and changes.time_h[applied] <= time_h + INSTANT_H:
        element, step = changes.element[applied], changes.step[applied]
        times_h = time_h, changes.isolated_at_h[applied], time_h + rules.remote_h
        if step != 0:
            change_element(
                operation.connections, operation.switches, operation.islands, network, element, step, times_h
            )
        for count, place in enumerate((column.ASSETS, column.LINES, column.GENERATION)):
            accounts.running[place] += changes.counts[applied, count]
        faulted, applied = faulted or step > 0, applied + 1
    return applied, faulted


@in_place
def _follow_orders(operation: Operation, network: Network, orders: Orders, order: int, time_h: float) -> int:
    """Returns the row of the orders that holds now."""
    most_mw = operation.resources.batteries.discharge_mw
    while order + 1 < len(orders.time_h) and orders.time_h[order + 1] <= time_h + INSTANT_H:
        order += 1
        for battery in range(len(most_mw)):
            operation.dispatch.discharge_mw[battery] = min(
                most_mw[battery], orders.discharge_mw[order, battery]
            )
        while network.areas.size[ACTIVE]:
            dissolve(network.areas, network.areas.active[0])
    return order


@in_place
def _release_ties(operation: Operation, network: Network, ties_h: float, time_h: float) -> float:
    """Until the first tie can be operated, none makes an area. From then on the result is -1."""
    if not 0 <= ties_h <= time_h + INSTANT_H:
        return ties_h
    graph = operation.connections.graph
    for edge in network.devices:
        if graph.tie[edge]:
            disturb(network.areas, graph.tail[edge])
            disturb(network.areas, graph.head[edge])
    return -1.0


@in_place
def _next_reclosing(operation: Operation, network: Network, time_h: float) -> tuple[float, int]:
    """When the next edge that is tripped or held open returns, and how many are otherwise whole."""
    first_h, count, until_h = np.inf, 0, operation.switches.open_until_h
    for edge in range(len(until_h) if network.scope.across_ties else 0):
        if until_h[edge] > time_h + INSTANT_H:
            first_h, count = min(first_h, until_h[edge]), count + network.paths.sound[edge]
    return first_h, count


@in_place
def _next_change_h(
    network: Network, orders: Orders, changes: Changes, row: int, applied: int, order: int, ties_h: float
) -> float:
    areas, next_h = network.areas, min(ties_h if ties_h >= 0 else np.inf, network.sites.due_h[-1])
    if applied < changes.first[row + 1]:
        next_h = min(next_h, changes.time_h[applied])
    if order + 1 < len(orders.time_h):
        next_h = min(next_h, orders.time_h[order + 1])
    for name in areas.active[: areas.size[ACTIVE]]:
        next_h = min(next_h, areas.dispatch_at_h[name], areas.switch_at_h[name])
    return next_h


@in_place
def _close_accounts(
    operation: Operation,
    accounts: Accounts,
    time_h: float,
    start_hour: float,
    totals: Floats,
    by_load: Floats,
) -> None:
    resources = operation.resources
    for load, out in enumerate(accounts.out):
        if out != 0:
            book_load(
                resources.demand, resources.profiles, accounts, load, 0.0, time_h, start_hour, totals, by_load
            )
    for battery in range(len(resources.batteries.node)):
        book_battery(
            resources.batteries, operation.dispatch, accounts.battery_since_h, battery, time_h, totals
        )
    for place in range(len(accounts.running)):
        accounts.running[place] = 0.0
    for generator in range(len(accounts.cut_off_mw)):
        accounts.cut_off_mw[generator] = 0.0
    for profile in range(len(accounts.out_mw)):
        accounts.out_mw[profile, 0] = accounts.out_mw[profile, 1] = 0.0


@in_place
def _write(
    operation: Operation, power: PowerFlow | None, batch: Batch, moment: Moment, tripped: int, point: int
) -> int:
    """Returns the next free point, or NO_ROOM."""
    output, accounts = batch.output, batch.accounts
    if point == len(output.curves):
        return NO_ROOM
    write_point(operation.resources.profiles, accounts, moment.step, moment.time_h, output.curves[point])
    output.curves[point, column.ASSETS] += tripped
    output.curves[point, column.LINES] += tripped
    if len(output.states):
        write_state(
            operation, power, batch.network, accounts, moment.step, moment.time_h, output.states[point]
        )
    return point + 1

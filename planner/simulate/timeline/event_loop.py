"""The general way to a scenario's loss: from event to event, exact in between."""

import numpy as np

from planner.arrays import Floats
from planner.compiling import compiled_in_place, in_place
from planner.simulate import records as column
from planner.simulate.power.cascades import cascade
from planner.simulate.power.flow import P, clear, count_of
from planner.simulate.power.island_balance import Dispatch, balance
from planner.simulate.power.load_shedding import adopt, enforce
from planner.simulate.records import Records, step_at, tidy
from planner.simulate.system import INSTANT_H, NONE, Demand, Orders, Physics, Resources, Rules, Storage
from planner.simulate.timeline.changes import Changes
from planner.simulate.timeline.workspace import Workspace
from planner.simulate.topology.tie_switching import switch

NO_ROOM, UNSOLVED = -1, -2


@compiled_in_place
def run_timelines(
    resources: Resources,
    physics: Physics,
    rules: Rules,
    orders: Orders,
    changes: Changes,
    workspace: Workspace,
    records: Records,
    curves: Floats,
    states: Floats,
) -> int:
    """Run each scenario to its last repair. Returns the number of points, NO_ROOM or UNSOLVED.

    The curves are kept if `records` has room for detail, and the whole state at each point if `states` has.
    """
    dispatch, islands, programme, stored_mwh = (
        workspace.dispatch,
        workspace.islands,
        workspace.programme,
        workspace.stored_mwh,
    )
    detail, points = len(records.loads) > 0, 0
    for row in range(len(changes.end_h)):
        _reset(resources.batteries, orders, changes, row, workspace)
        start_hour, end_h, applied = changes.start_hour[row], changes.end_h[row], changes.first[row]
        time_h, recloses_h, order, assets, lines, generation_mw, tripped = 0.0, 0.0, NONE, 0.0, 0.0, 0.0, 0
        settling = rules.trip_loading < np.inf  # a fault at hour 0 meets the dispatch from just before it
        while True:
            changed, faulted, switched = recloses_h <= time_h + INSTANT_H, False, False
            while (
                not settling
                and applied < changes.first[row + 1]
                and changes.time_h[applied] <= time_h + INSTANT_H
            ):
                element, sign = changes.element[applied], changes.step[applied]
                workspace.down[element] += sign
                assets, lines = assets + changes.counts[applied, 0], lines + changes.counts[applied, 1]
                generation_mw = tidy(generation_mw + changes.counts[applied, 2])
                switched |= element == len(workspace.down) - 1 and sign < 0
                changed, faulted, applied = True, faulted or sign > 0, applied + 1
            while order + 1 < len(orders.time_h) and orders.time_h[order + 1] <= time_h + INSTANT_H:
                changed, order = True, order + 1
                for battery in range(len(stored_mwh)):
                    dispatch.discharge_mw[battery] = min(
                        resources.batteries.discharge_mw[battery], orders.discharge_mw[order, battery]
                    )
            step, next_hour = step_at(resources.profiles, start_hour + time_h)
            if changed:
                _mark_sound(workspace, orders, order, time_h)
                if faulted and rules.trip_loading < np.inf:
                    back_h, limit = time_h + rules.trip_h, rules.trip_loading
                    cascade(
                        resources,
                        physics,
                        islands,
                        step,
                        dispatch,
                        programme,
                        workspace.sound,
                        workspace.open_until_h,
                        back_h,
                        limit,
                    )
                caught_up = workspace.down[-1] == 0 and applied > changes.first[row]
                switch(resources, islands, workspace.sound, switched or caught_up)
                if physics.linear:
                    adopt(physics, islands, programme)
                recloses_h, tripped = _next_reclosing(workspace, time_h)
                end_h = max(end_h, recloses_h) if tripped else end_h
            balance(resources, islands, step, stored_mwh, rules.reserve, dispatch)
            if physics.linear and not enforce(
                resources, physics, islands, step, stored_mwh, rules.reserve, dispatch, programme
            ):
                return UNSOLVED
            if settling:
                settling = False
                continue
            if points == len(curves):
                return NO_ROOM
            until_h = time_h + _storage_lasts_h(resources.batteries, stored_mwh, dispatch.battery_mw)
            until_h = min(min(until_h, end_h), min(recloses_h, next_hour - start_hour))
            if applied < changes.first[row + 1]:
                until_h = min(until_h, changes.time_h[applied])
            if order + 1 < len(orders.time_h):
                until_h = min(until_h, orders.time_h[order + 1])
            last = time_h >= end_h - INSTANT_H
            hours = 0.0 if last else until_h - time_h
            if len(states):
                _write_state(workspace, states[points])
            if detail:
                point, points = curves[points], points + 1
                _write_point(resources.demand, dispatch, hours, workspace.unserved, records.loads[row], point)
                point[column.TIME], point[column.ASSETS], point[column.LINES] = (
                    time_h,
                    assets + tripped,
                    lines + tripped,
                )
                point[column.GENERATION] = generation_mw
            if last:
                break
            records.totals[row, column.OBJECTIVE] += hours * _lost_mw(resources.demand, dispatch)
            records.totals[row, column.BATTERY] += _run_storage(
                resources.batteries, stored_mwh, dispatch.battery_mw, hours
            )
            time_h = until_h
        records.first_point[row + 1] = points
    return points


@in_place
def _reset(storage: Storage, orders: Orders, changes: Changes, row: int, workspace: Workspace) -> None:
    charge = changes.start_charge[row]
    for battery in range(len(storage.node)):
        workspace.stored_mwh[battery] = (
            charge * storage.usable_mwh[battery] if charge >= 0 else storage.start_mwh[battery]
        )
        workspace.dispatch.discharge_mw[battery] = storage.discharge_mw[battery]
    for element in range(len(workspace.down)):
        workspace.down[element] = 0
    for edge, branch in enumerate(workspace.islands.graph.branch):
        held = len(orders.held_open) > 0 and branch != NONE and orders.held_open[branch]
        workspace.open_until_h[edge], workspace.islands.closed[edge] = (
            changes.event_end_h[row] if held else 0.0,
            False,
        )
    clear(workspace.unserved)


@in_place
def _mark_sound(workspace: Workspace, orders: Orders, order: int, time_h: float) -> None:
    graph = workspace.islands.graph
    for edge, element in enumerate(graph.element):
        barred = order != NONE and graph.tie[edge] and not orders.tie_allowed[order, graph.branch[edge]]
        whole = element == NONE or workspace.down[element] == 0
        workspace.sound[edge] = whole and not barred and workspace.open_until_h[edge] <= time_h + INSTANT_H


@in_place
def _next_reclosing(workspace: Workspace, time_h: float) -> tuple[float, int]:
    """When the next edge that is tripped or held open returns, and how many are otherwise whole."""
    first_h, count = np.inf, 0
    for edge, element in enumerate(workspace.islands.graph.element):
        if workspace.open_until_h[edge] > time_h + INSTANT_H:
            first_h = min(first_h, workspace.open_until_h[edge])
            count += 1 if element == NONE or workspace.down[element] == 0 else 0
    return first_h, count


@in_place
def _storage_lasts_h(storage: Storage, stored_mwh: Floats, battery_mw: Floats) -> float:
    """Hours until a battery is empty or full."""
    lasts_h = np.inf
    for battery, mw in enumerate(battery_mw):
        if mw > 0:
            lasts_h = min(lasts_h, stored_mwh[battery] * storage.discharge_efficiency / mw)
        elif mw < 0:
            lasts_h = min(
                lasts_h,
                (storage.usable_mwh[battery] - stored_mwh[battery]) / (-mw * storage.charge_efficiency),
            )
    return max(lasts_h, 2 * INSTANT_H)


@in_place
def _run_storage(storage: Storage, stored_mwh: Floats, battery_mw: Floats, hours: float) -> float:
    delivered_mwh = 0.0
    for battery, mw in enumerate(battery_mw):
        drawn_mwh = hours * (mw / storage.discharge_efficiency if mw > 0 else mw * storage.charge_efficiency)
        stored_mwh[battery] = min(max(stored_mwh[battery] - drawn_mwh, 0.0), storage.usable_mwh[battery])
        delivered_mwh += max(mw, 0.0) * hours
    return delivered_mwh


@in_place
def _lost_mw(demand: Demand, dispatch: Dispatch) -> float:
    total = 0.0
    for load, share in enumerate(dispatch.share):
        total += demand.weight[load] * (1 - share) * dispatch.load_mw[load]
    return total


@in_place
def _write_point(
    demand: Demand, dispatch: Dispatch, hours: float, unserved: Floats, loads: Floats, point: Floats
) -> None:
    clear(point)
    for load, mw in enumerate(dispatch.load_mw):
        point[column.DEMAND] += mw
        point[column.CRITICAL_DEMAND] += mw if demand.critical[load] else 0.0
        out = 1 - dispatch.share[load] if demand.mw[load] > 0 and hours > 0 else 0.0
        if out > 0:
            loads[column.ENS, load] += out * mw * hours
            loads[column.OUTAGE, load] += out * hours
            loads[column.INTERRUPTED, load] += max(0.0, out - unserved[load])
            point[column.LOST] += out * mw
            point[column.CRITICAL_LOST] += out * mw if demand.critical[load] else 0.0
            point[column.CUSTOMERS] += out * demand.customers[load]
            point[column.LOAD_OUT] += out * demand.mean_mw[load]
        unserved[load] = out


@in_place
def _write_state(workspace: Workspace, state: Floats) -> None:
    """The dispatch, then voltage and life by node, then closure and flow by edge."""
    dispatch, islands, flow, at = workspace.dispatch, workspace.islands, workspace.programme.flow, 0
    graph = islands.graph
    clear(state)
    for values in (
        dispatch.load_mw,
        dispatch.share,
        dispatch.generator_mw,
        dispatch.battery_mw,
        workspace.stored_mwh,
        flow.voltage,
    ):
        for value in values:
            state[at] = value
            at += 1
    closed_at, flow_at = at + graph.nodes, at + graph.nodes + len(graph.tail)
    for node in islands.order[: count_of(islands.order)]:
        state[at + node], edge = 1.0, islands.via[node]
        if edge != NONE:
            state[flow_at + edge] = flow.into[P, node] if graph.head[edge] == node else -flow.into[P, node]
    for loop in range(count_of(flow.chords)):
        state[flow_at + flow.chords[loop]] = flow.through[P, loop]
    for edge in range(len(graph.tail)):
        state[closed_at + edge] = islands.closed[edge]

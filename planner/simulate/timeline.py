"""The general way to a scenario's loss: from event to event, exact in between."""

import numpy as np

from planner.arrays import Floats
from planner.compiling import compiled_in_place, in_place
from planner.simulate import recording as sheet
from planner.simulate.balance import Dispatch, balance
from planner.simulate.cascade import cascade
from planner.simulate.changes import Changes
from planner.simulate.control import Control
from planner.simulate.flow import P, clear, count_of
from planner.simulate.layout import INSTANT_H, NONE, Demand, Orders, Physics, Rules, Site, Stores
from planner.simulate.recording import Sheets, step_at, tidy
from planner.simulate.shedding import adopt, enforce
from planner.simulate.switching import switch

NO_ROOM, UNSOLVED = -1, -2


@compiled_in_place
def run_timelines(
    site: Site,
    physics: Physics,
    rules: Rules,
    orders: Orders,
    changes: Changes,
    control: Control,
    sheets: Sheets,
    curves: Floats,
    states: Floats,
) -> int:
    """Run each scenario to its last repair. Returns the number of points, NO_ROOM or UNSOLVED.

    The curves are kept if `sheets` has room for detail, and the whole state at each point if `states` has.
    """
    now, islands, desk, stored_mwh = control.now, control.islands, control.desk, control.stored_mwh
    detail, points = len(sheets.loads) > 0, 0
    for row in range(len(changes.end_h)):
        _reset(site.stores, orders, changes, row, control)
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
                control.down[element] += sign
                assets, lines = assets + changes.counts[applied, 0], lines + changes.counts[applied, 1]
                generation_mw = tidy(generation_mw + changes.counts[applied, 2])
                switched |= element == len(control.down) - 1 and sign < 0
                changed, faulted, applied = True, faulted or sign > 0, applied + 1
            while order + 1 < len(orders.time_h) and orders.time_h[order + 1] <= time_h + INSTANT_H:
                changed, order = True, order + 1
                for store in range(len(stored_mwh)):
                    now.discharge_mw[store] = min(
                        site.stores.discharge_mw[store], orders.discharge_mw[order, store]
                    )
            step, next_hour = step_at(site.shapes, start_hour + time_h)
            if changed:
                _mark_sound(control, orders, order, time_h)
                if faulted and rules.trip_loading < np.inf:
                    back_h, limit = time_h + rules.trip_h, rules.trip_loading
                    cascade(
                        site,
                        physics,
                        islands,
                        step,
                        now,
                        desk,
                        control.sound,
                        control.open_until_h,
                        back_h,
                        limit,
                    )
                caught_up = control.down[-1] == 0 and applied > changes.first[row]
                switch(site, islands, control.sound, switched or caught_up)
                if physics.linear:
                    adopt(physics, islands, desk)
                recloses_h, tripped = _next_reclosing(control, time_h)
                end_h = max(end_h, recloses_h) if tripped else end_h
            balance(site, islands, step, stored_mwh, rules.reserve, now)
            if physics.linear and not enforce(
                site, physics, islands, step, stored_mwh, rules.reserve, now, desk
            ):
                return UNSOLVED
            if settling:
                settling = False
                continue
            if points == len(curves):
                return NO_ROOM
            until_h = time_h + _storage_lasts_h(site.stores, stored_mwh, now.store_mw)
            until_h = min(min(until_h, end_h), min(recloses_h, next_hour - start_hour))
            if applied < changes.first[row + 1]:
                until_h = min(until_h, changes.time_h[applied])
            if order + 1 < len(orders.time_h):
                until_h = min(until_h, orders.time_h[order + 1])
            last = time_h >= end_h - INSTANT_H
            hours = 0.0 if last else until_h - time_h
            if len(states):
                _write_state(control, states[points])
            if detail:
                point, points = curves[points], points + 1
                _write_point(site.demand, now, hours, control.unserved, sheets.loads[row], point)
                point[sheet.TIME], point[sheet.ASSETS], point[sheet.LINES] = (
                    time_h,
                    assets + tripped,
                    lines + tripped,
                )
                point[sheet.GENERATION] = generation_mw
            if last:
                break
            sheets.totals[row, sheet.OBJECTIVE] += hours * _lost_mw(site.demand, now)
            sheets.totals[row, sheet.BATTERY] += _run_storage(site.stores, stored_mwh, now.store_mw, hours)
            time_h = until_h
        sheets.first_point[row + 1] = points
    return points


@in_place
def _reset(stores: Stores, orders: Orders, changes: Changes, row: int, control: Control) -> None:
    charge = changes.start_charge[row]
    for store in range(len(stores.node)):
        control.stored_mwh[store] = (
            charge * stores.usable_mwh[store] if charge >= 0 else stores.start_mwh[store]
        )
        control.now.discharge_mw[store] = stores.discharge_mw[store]
    for element in range(len(control.down)):
        control.down[element] = 0
    for edge, branch in enumerate(control.islands.graph.branch):
        held = len(orders.held_open) > 0 and branch != NONE and orders.held_open[branch]
        control.open_until_h[edge], control.islands.closed[edge] = (
            changes.event_end_h[row] if held else 0.0,
            False,
        )
    clear(control.unserved)


@in_place
def _mark_sound(control: Control, orders: Orders, order: int, time_h: float) -> None:
    graph = control.islands.graph
    for edge, element in enumerate(graph.element):
        barred = order != NONE and graph.tie[edge] and not orders.tie_allowed[order, graph.branch[edge]]
        whole = element == NONE or control.down[element] == 0
        control.sound[edge] = whole and not barred and control.open_until_h[edge] <= time_h + INSTANT_H


@in_place
def _next_reclosing(control: Control, time_h: float) -> tuple[float, int]:
    """When the next edge that is tripped or held open returns, and how many are otherwise whole."""
    first_h, count = np.inf, 0
    for edge, element in enumerate(control.islands.graph.element):
        if control.open_until_h[edge] > time_h + INSTANT_H:
            first_h = min(first_h, control.open_until_h[edge])
            count += 1 if element == NONE or control.down[element] == 0 else 0
    return first_h, count


@in_place
def _storage_lasts_h(stores: Stores, stored_mwh: Floats, store_mw: Floats) -> float:
    """Hours until a battery is empty or full."""
    lasts_h = np.inf
    for store, mw in enumerate(store_mw):
        if mw > 0:
            lasts_h = min(lasts_h, stored_mwh[store] * stores.discharge_efficiency / mw)
        elif mw < 0:
            lasts_h = min(
                lasts_h, (stores.usable_mwh[store] - stored_mwh[store]) / (-mw * stores.charge_efficiency)
            )
    return max(lasts_h, 2 * INSTANT_H)


@in_place
def _run_storage(stores: Stores, stored_mwh: Floats, store_mw: Floats, hours: float) -> float:
    delivered_mwh = 0.0
    for store, mw in enumerate(store_mw):
        drawn_mwh = hours * (mw / stores.discharge_efficiency if mw > 0 else mw * stores.charge_efficiency)
        stored_mwh[store] = min(max(stored_mwh[store] - drawn_mwh, 0.0), stores.usable_mwh[store])
        delivered_mwh += max(mw, 0.0) * hours
    return delivered_mwh


@in_place
def _lost_mw(demand: Demand, now: Dispatch) -> float:
    total = 0.0
    for load, share in enumerate(now.share):
        total += demand.weight[load] * (1 - share) * now.load_mw[load]
    return total


@in_place
def _write_point(
    demand: Demand, now: Dispatch, hours: float, unserved: Floats, loads: Floats, point: Floats
) -> None:
    clear(point)
    for load, mw in enumerate(now.load_mw):
        point[sheet.DEMAND] += mw
        point[sheet.CRITICAL_DEMAND] += mw if demand.critical[load] else 0.0
        out = 1 - now.share[load] if demand.mw[load] > 0 and hours > 0 else 0.0
        if out > 0:
            loads[sheet.ENS, load] += out * mw * hours
            loads[sheet.OUTAGE, load] += out * hours
            loads[sheet.INTERRUPTED, load] += max(0.0, out - unserved[load])
            point[sheet.LOST] += out * mw
            point[sheet.CRITICAL_LOST] += out * mw if demand.critical[load] else 0.0
            point[sheet.CUSTOMERS] += out * demand.customers[load]
            point[sheet.LOAD_OUT] += out * demand.mean_mw[load]
        unserved[load] = out


@in_place
def _write_state(control: Control, state: Floats) -> None:
    """The dispatch, then voltage and life by node, then closure and flow by edge."""
    now, islands, flow, at = control.now, control.islands, control.desk.flow, 0
    graph = islands.graph
    clear(state)
    for values in (now.load_mw, now.share, now.unit_mw, now.store_mw, control.stored_mwh, flow.voltage):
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

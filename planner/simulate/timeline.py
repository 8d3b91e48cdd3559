"""The general way to a scenario's loss: from event to event, exact in between."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled, in_place
from planner.simulate.balance import Dispatch, balance, new_dispatch
from planner.simulate.jobs import ascending
from planner.simulate.layout import INSTANT_H, NONE, Demand, Graph, Jobs, Rules, Schedule, Stores, System
from planner.simulate.recording import (
    CRITICAL_LOST,
    CURVE_COLUMNS,
    CUSTOMERS,
    ENS,
    INTERRUPTED,
    LOST,
    OUTAGE,
    TIME,
    Record,
    end_of,
    step_at,
)
from planner.simulate.switching import islands_of, switch


class _Changes(NamedTuple):
    """Each adds its step to the count of reasons why an element is down."""

    time_h: Floats
    element: Ints
    step: Ints
    order: Ints


@compiled
def _changes(jobs: Jobs, schedule: Schedule) -> _Changes:
    """An element past the last counts the faults that the switching has not yet caught up with."""
    size = 6 * len(jobs.asset)
    time_h, element, step = np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    count = 0
    for job in range(len(jobs.asset)):
        finish_h = schedule.finish_h[job]
        cleared_h = min(finish_h, jobs.isolated_at_h[job])
        for target, until_h in (
            (jobs.element[job], finish_h),
            (jobs.zone[job], cleared_h),
            (jobs.elements, jobs.isolated_at_h[job]),
        ):
            if target != NONE and schedule.crew[job] != NONE:
                time_h[count], element[count], step[count] = jobs.fails_at_h[job], target, 1
                time_h[count + 1], element[count + 1], step[count + 1] = until_h, target, -1
                count += 2
    return _Changes(time_h, element, step, ascending(time_h[:count]))


@compiled
def record_timeline(
    system: System,
    graph: Graph,
    block: Ints,
    jobs: Jobs,
    schedule: Schedule,
    rules: Rules,
    start_charge: float,
    trace: bool,
) -> tuple[Record, Floats]:
    """Run to the last repair. With `trace`, also return the whole state at each point, end to end."""
    stores = system.stores
    stored_mwh = stores.start_mwh.copy()
    if start_charge >= 0:
        for store in range(len(stored_mwh)):
            stored_mwh[store] = start_charge * stores.usable_mwh[store]
    changes, end_h = _changes(jobs, schedule), end_of(jobs, schedule)
    down, closed = np.zeros(jobs.elements + 1, np.int64), np.zeros(len(graph.tail), np.bool_)
    islands = islands_of(system, block, switch(graph, down, end_h < 0, closed))
    now = new_dispatch(system, graph.nodes)
    loads, unserved = np.zeros((3, len(now.share))), np.zeros(len(now.share))
    curve, states = np.zeros((64, CURVE_COLUMNS)), [0.0 for _ in range(0)]
    time_h, battery_mwh, applied, points = 0.0, 0.0, 0, 0
    while True:
        before, switched = applied, False
        while applied < len(changes.order) and changes.time_h[changes.order[applied]] <= time_h + INSTANT_H:
            change = changes.order[applied]
            down[changes.element[change]] += changes.step[change]
            switched |= changes.element[change] == jobs.elements and changes.step[change] < 0
            applied += 1
        if applied > before:
            islands = islands_of(system, block, switch(graph, down, switched or down[-1] == 0, closed))
        step, next_hour = step_at(system.shapes, jobs.start_hour + time_h)
        balance(system, islands, step, stored_mwh, rules.reserve, now)
        if points == len(curve):
            curve = _doubled(curve)
        curve[points, TIME] = time_h
        points += 1
        if trace:
            for values in (now.load_mw, now.share, now.unit_mw, now.store_mw, stored_mwh):
                for value in values:
                    states.append(value)
            for flag in closed:
                states.append(1.0 if flag else 0.0)
        if time_h >= end_h - INSTANT_H:
            return Record(loads, battery_mwh, curve[:points]), np.array(states)
        until_h = min(
            end_h, next_hour - jobs.start_hour, time_h + _storage_lasts_h(stores, stored_mwh, now.store_mw)
        )
        if applied < len(changes.order):
            until_h = min(until_h, changes.time_h[changes.order[applied]])
        _count_losses(system.demand, now, until_h - time_h, unserved, loads, curve[points - 1])
        battery_mwh += _run_storage(stores, stored_mwh, now.store_mw, until_h - time_h)
        time_h = until_h


@compiled
def _doubled(curve: Floats) -> Floats:
    larger = np.zeros((2 * len(curve), CURVE_COLUMNS))
    for point in range(len(curve)):
        for column in range(CURVE_COLUMNS):
            larger[point, column] = curve[point, column]
    return larger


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
def _count_losses(
    demand: Demand, now: Dispatch, hours: float, unserved: Floats, loads: Floats, point: Floats
) -> None:
    for load in range(len(unserved)):
        out = 1 - now.share[load] if demand.mw[load] > 0 else 0.0
        if out > 0:
            lost_mw = out * now.load_mw[load]
            loads[ENS, load] += lost_mw * hours
            loads[OUTAGE, load] += out * hours
            loads[INTERRUPTED, load] += max(0.0, out - unserved[load])
            point[LOST] += lost_mw
            point[CRITICAL_LOST] += lost_mw if demand.critical[load] else 0.0
            point[CUSTOMERS] += out * demand.customers[load]
        unserved[load] = out

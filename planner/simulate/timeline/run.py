"""Run timelines from Python."""

import numpy as np

from planner.arrays import Floats
from planner.errors import SolverError
from planner.simulate.records import BATTERY, CURVE_COLUMNS, OBJECTIVE, Records
from planner.simulate.system import Orders, Physics, Resources, Rules, System
from planner.simulate.timeline.changes import Changes
from planner.simulate.timeline.event_loop import NO_ROOM, UNSOLVED, run_timelines
from planner.simulate.timeline.horizon import profile_steps
from planner.simulate.timeline.workspace import new_workspace


def no_orders() -> Orders:
    return Orders(np.zeros(0, np.bool_), np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0), np.bool_))


def run_timeline_batch(
    system: System,
    physics: Physics,
    rules: Rules,
    orders: Orders,
    changes: Changes,
    records: Records,
    states: bool = False,
) -> tuple[Floats, Floats]:
    """Fill in the sheets. Returns the curves' points and, if asked, the whole state at each."""
    graph, profiles, workspace = system.graph, system.profiles, new_workspace(system, physics)
    resources = Resources(system.demand, system.generators, system.batteries, profiles)
    loads, generators, storage = (
        len(resources.demand.mw),
        len(resources.generators.mw),
        len(resources.batteries.node),
    )
    width = 2 * (loads + storage + graph.nodes + len(graph.tail)) + generators
    steps = profile_steps(profiles, changes.end_h, CURVE_COLUMNS * (len(records.loads) > 0) + width * states)
    room = (
        int(len(changes.time_h) + steps + (4 + 4 * storage) * len(changes.end_h)) + 1
        if len(records.loads)
        else 1
    )
    while True:
        curves, kept = np.empty((room, CURVE_COLUMNS)), np.empty((room if states else 0, width))
        points = run_timelines(resources, physics, rules, orders, changes, workspace, records, curves, kept)
        if points == UNSOLVED:
            raise SolverError(
                "The load to shed could not be found for a damaged state, so there is no result. "
                "Check the network's impedances, ratings and voltage limits."
            )
        if points != NO_ROOM:
            return curves[:points], kept[:points]
        room *= 2
        records.totals[:, [OBJECTIVE, BATTERY]] = records.loads[:] = 0.0

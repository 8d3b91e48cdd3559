"""Run timelines from Python."""

import numpy as np

from planner.arrays import Floats
from planner.simulate.changes import Changes
from planner.simulate.control import new_control
from planner.simulate.horizon import profile_steps
from planner.simulate.layout import Orders, Physics, Rules, Site, System
from planner.simulate.recording import BATTERY, CURVE_COLUMNS, OBJECTIVE, Sheets
from planner.simulate.timeline import NO_ROOM, UNSOLVED, run_timelines
from planner.study.errors import SolverError


def no_orders() -> Orders:
    return Orders(np.zeros(0, np.bool_), np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0), np.bool_))


def play(
    system: System,
    physics: Physics,
    rules: Rules,
    orders: Orders,
    changes: Changes,
    sheets: Sheets,
    states: bool = False,
) -> tuple[Floats, Floats]:
    """Fill in the sheets. Returns the curves' points and, if asked, the whole state at each."""
    graph, shapes, control = system.graph, system.shapes, new_control(system, physics)
    site = Site(system.demand, system.units, system.stores, shapes)
    loads, units, stores = len(site.demand.mw), len(site.units.mw), len(site.stores.node)
    width = 2 * (loads + stores + graph.nodes + len(graph.tail)) + units
    steps = profile_steps(shapes, changes.end_h, CURVE_COLUMNS * (len(sheets.loads) > 0) + width * states)
    room = (
        int(len(changes.time_h) + steps + (4 + 4 * stores) * len(changes.end_h)) + 1
        if len(sheets.loads)
        else 1
    )
    while True:
        curves, kept = np.empty((room, CURVE_COLUMNS)), np.empty((room if states else 0, width))
        points = run_timelines(site, physics, rules, orders, changes, control, sheets, curves, kept)
        if points == UNSOLVED:
            raise SolverError(
                "The load to shed could not be found for a damaged state, so there is no result. "
                "Check the network's impedances, ratings and voltage limits."
            )
        if points != NO_ROOM:
            return curves[:points], kept[:points]
        room *= 2
        sheets.totals[:, [OBJECTIVE, BATTERY]] = sheets.loads[:] = 0.0

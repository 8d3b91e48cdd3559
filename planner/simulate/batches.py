"""The kernels that Python calls: many scenarios under one plan.

There are two, so that a study which needs only the short way never waits for the other to compile.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled
from planner.simulate.blocks import blocks_of
from planner.simulate.jobs import jobs_of
from planner.simulate.layout import NONE, Crews, Damage, Jobs, Rules, Schedule, System
from planner.simulate.outages import record_outages
from planner.simulate.recording import ENS, Record, complete_curve
from planner.simulate.scheduling import schedule_repairs
from planner.simulate.timeline import record_timeline

OBJECTIVE, REPAIRS, WORK, LAST_REPAIR, BATTERY = range(5)


class Sheets(NamedTuple):
    """Where the kernels write, a row for each scenario."""

    totals: Floats  # with the columns above
    loads: Floats  # as `Record.loads`; no rows unless the detail is wanted
    first_point: Ints


@compiled
def run_outages(
    system: System, crews: Crews, rules: Rules, damage: Damage, chosen: Ints, scenarios: Ints, sheets: Sheets
) -> Floats:
    points = [0.0 for _ in range(0)]
    for row, scenario in enumerate(scenarios):
        jobs, renumbered = jobs_of(damage, scenario, chosen, system.parts, rules)
        blocks = blocks_of(system, renumbered, rules.repair_policy)
        schedule = schedule_repairs(blocks, jobs, system.parts, crews, rules)
        record = record_outages(system, blocks, jobs, schedule, len(sheets.loads) > 0)
        _write(system, jobs, schedule, record, sheets, row, points)
    return np.array(points)


@compiled
def run_timelines(
    system: System, crews: Crews, rules: Rules, damage: Damage, chosen: Ints, scenarios: Ints, sheets: Sheets
) -> Floats:
    points = [0.0 for _ in range(0)]
    for row, scenario in enumerate(scenarios):
        jobs, renumbered = jobs_of(damage, scenario, chosen, system.parts, rules)
        blocks = blocks_of(system, renumbered, rules.repair_policy)
        schedule = schedule_repairs(blocks, jobs, system.parts, crews, rules)
        charge = damage.start_charge[scenario]
        record, _ = record_timeline(
            system, blocks.graph, blocks.block, jobs, schedule, rules, charge, row < 0
        )
        _write(system, jobs, schedule, record, sheets, row, points)
    return np.array(points)


@compiled
def _write(
    system: System,
    jobs: Jobs,
    schedule: Schedule,
    record: Record,
    sheets: Sheets,
    row: int,
    points: list[float],
) -> None:
    totals = sheets.totals[row]
    for load, weight in enumerate(system.demand.weight):
        totals[OBJECTIVE] += weight * record.loads[ENS, load]
    if len(sheets.loads) == 0:
        return
    totals[BATTERY] = record.battery_mwh
    for job, crew in enumerate(schedule.crew):
        if crew != NONE:
            totals[REPAIRS] += 1
            totals[WORK] += jobs.repair_h[job]
            totals[LAST_REPAIR] = max(totals[LAST_REPAIR], schedule.finish_h[job])
    for measure in range(3):
        for load in range(record.loads.shape[1]):
            sheets.loads[row, measure, load] = record.loads[measure, load]
    complete_curve(record.curve, system, jobs, schedule)
    sheets.first_point[row + 1] = sheets.first_point[row] + len(record.curve)
    for point in range(len(record.curve)):
        for column in range(record.curve.shape[1]):
            points.append(record.curve[point, column])

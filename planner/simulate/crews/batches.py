"""The kernel that schedules the repairs of many scenarios under one plan."""

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled, in_place
from planner.simulate import records as column
from planner.simulate.crews.jobs import jobs_of
from planner.simulate.crews.schedule import schedule_repairs
from planner.simulate.records import Records
from planner.simulate.system import NONE, Crews, Damage, Jobs, Rules, Schedule, System
from planner.simulate.timeline.single_outages import record_outages
from planner.simulate.topology.blocks import blocks_of


@compiled
def run_repairs(
    system: System,
    crews: Crews,
    rules: Rules,
    damage: Damage,
    chosen: Ints,
    scenarios: Ints,
    records: Records,
    table: Floats,
    short: bool,
    first_keys: Floats,
) -> int:
    """Fill `table` with the jobs or, where the `short` path holds, the records and then the curves.

    Returns the number of rows that the table needs. A study that needs only the short path never compiles
    the general one. `first_keys` is empty, or has for each job its place in the order of the first plan.
    """
    rows, detail, weight = 0, len(records.loads) > 0, system.demand.weight
    for row, scenario in enumerate(scenarios):
        jobs, renumbered = jobs_of(damage, scenario, chosen, system.assets, rules)
        blocks = blocks_of(system, renumbered, rules.repair_policy)
        keys = first_keys[rows : rows + len(jobs.asset)]
        schedule = schedule_repairs(blocks, jobs, system.assets, crews, rules, keys)
        _count_repairs(jobs, schedule, records.totals[row])
        if not short:
            rows = _list_jobs(jobs, schedule, row, table, rows)
            continue
        loads = records.loads[row] if detail else np.zeros((3, len(weight)))
        curve = record_outages(system, blocks, jobs, schedule, loads, detail)
        for load in range(len(weight)):
            records.totals[row, column.OBJECTIVE] += weight[load] * loads[column.ENS, load]
        rows = records.first_point[row + 1] = _append(curve, table, rows)
    return rows


@in_place
def _count_repairs(jobs: Jobs, schedule: Schedule, totals: Floats) -> None:
    for job, finish_h in enumerate(schedule.finish_h):
        if schedule.crew[job] != NONE:
            totals[column.REPAIRS] += 1
            totals[column.WORK] += jobs.repair_h[job]
            totals[column.LAST_REPAIR] = max(totals[column.LAST_REPAIR], finish_h)


@in_place
def _list_jobs(jobs: Jobs, schedule: Schedule, row: int, table: Floats, rows: int) -> int:
    for job in range(len(jobs.asset)):
        line = table[rows + job]
        line[column.ROW], line[column.ASSET], line[column.REPAIR] = row, jobs.asset[job], jobs.repair_h[job]
        line[column.FAILS_AT], line[column.ISOLATED_AT] = jobs.fails_at_h[job], jobs.isolated_at_h[job]
        line[column.CREW], line[column.LEAVE] = schedule.crew[job], schedule.leave_h[job]
        line[column.START], line[column.FINISH] = schedule.start_h[job], schedule.finish_h[job]
    return rows + len(jobs.asset)


@in_place
def _append(curve: Floats, table: Floats, rows: int) -> int:
    """A table that is too short is left unfinished."""
    for point in range(min(len(curve), len(table) - rows)):
        for place in range(curve.shape[1]):
            table[rows + point, place] = curve[point, place]
    return rows + len(curve)

"""The kernel that schedules the repairs of many scenarios under one plan."""

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled
from planner.simulate.crews.jobs import jobs_of
from planner.simulate.crews.schedule import schedule_repairs
from planner.simulate.records import ENS, LAST_REPAIR, OBJECTIVE, REPAIRS, WORK, Records
from planner.simulate.system import NONE, Crews, Damage, Rules, System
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
    short: bool,
) -> Floats:
    """Where the `short` way holds, fill in the sheets and return the curves. Otherwise return the jobs.

    Either comes as one long row. A study that needs only the short way never compiles the general one.
    """
    written, detail, weight = [0.0 for _ in range(0)], len(records.loads) > 0, system.demand.weight
    for row, scenario in enumerate(scenarios):
        jobs, renumbered = jobs_of(damage, scenario, chosen, system.assets, rules)
        blocks = blocks_of(system, renumbered, rules.repair_policy)
        schedule = schedule_repairs(blocks, jobs, system.assets, crews, rules)
        totals = records.totals[row]
        for job, finish_h in enumerate(schedule.finish_h):
            if schedule.crew[job] != NONE:
                totals[REPAIRS] += 1
                totals[WORK] += jobs.repair_h[job]
                totals[LAST_REPAIR] = max(totals[LAST_REPAIR], finish_h)
                if not short:
                    asset, fails_at_h = float(jobs.asset[job]), jobs.fails_at_h[job]
                    for value in (float(row), asset, fails_at_h, jobs.isolated_at_h[job], finish_h):
                        written.append(value)
        if short:
            loads = records.loads[row] if detail else np.zeros((3, len(weight)))
            curve = record_outages(system, blocks, jobs, schedule, loads, detail)
            for load in range(len(weight)):
                totals[OBJECTIVE] += weight[load] * loads[ENS, load]
            records.first_point[row + 1] = records.first_point[row] + len(curve)
            for value in curve.flat:
                written.append(value)
    return np.array(written)

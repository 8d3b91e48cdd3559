"""One scenario in full: the crews' schedule and the state of everything at every moment."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats
from planner.damage.scenarios import Scenarios
from planner.investment.catalogue import Plan
from planner.simulate.blocks import blocks_of
from planner.simulate.jobs import jobs_of
from planner.simulate.layout import Jobs, Schedule
from planner.simulate.recording import ENS, TIME
from planner.simulate.scheduling import schedule_repairs
from planner.simulate.simulator import Simulator, damage_of
from planner.simulate.timeline import record_timeline


@dataclass(frozen=True, eq=False)
class Trace:
    """The tables have a row for each time, which holds until the next."""

    jobs: Jobs
    schedule: Schedule
    ens_mwh: float
    objective_mwh: float
    time_h: Floats
    demand_mw: Floats  # by load
    share: Floats  # by load: how much of it is served
    unit_mw: Floats  # by source with a limit
    battery_mw: Floats  # by battery, positive when discharging
    stored_mwh: Floats  # by battery, above its lowest level
    closed: Bools  # by edge of the scenario's graph


def trace(simulator: Simulator, scenarios: Scenarios, scenario: int, plan: Plan) -> Trace:
    system, rules = simulator.system_with(plan), simulator.rules
    jobs, renumbered = jobs_of(damage_of(scenarios), scenario, simulator.chosen(plan), system.parts, rules)
    blocks = blocks_of(system, renumbered, rules.repair_policy)
    schedule = schedule_repairs(blocks, jobs, system.parts, simulator.crews_with(plan), rules)
    charge = float(scenarios.start_charge[scenario])
    record, states = record_timeline(system, blocks.graph, blocks.block, jobs, schedule, rules, charge, True)
    loads, units, stores = len(system.demand.mw), len(system.units.mw), len(system.stores.node)
    columns = np.cumsum([loads, loads, units, stores, stores])
    demand, share, unit, battery, stored, closed = np.split(
        states.reshape(len(record.curve), -1), columns, axis=1
    )
    ens_mwh = record.loads[ENS]
    totals = float(ens_mwh.sum()), float(ens_mwh @ system.demand.weight)
    return Trace(
        jobs, schedule, *totals, record.curve[:, TIME], demand, share, unit, battery, stored, closed > 0
    )

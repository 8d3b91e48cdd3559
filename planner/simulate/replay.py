"""One scenario in full: the crews' schedule and the state of everything at every moment."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats
from planner.damage.scenarios import Scenarios
from planner.investment.catalogue import Plan
from planner.simulate.crews.jobs import jobs_of
from planner.simulate.crews.schedule import schedule_repairs
from planner.simulate.records import ENS, OBJECTIVE, TIME, Records, new_records
from planner.simulate.simulator import Simulator, damage_of
from planner.simulate.system import INSTANT_H, NONE, Jobs, Orders, Schedule
from planner.simulate.timeline.changes import changes_of
from planner.simulate.timeline.horizon import refuse_endless_repairs
from planner.simulate.timeline.run import run_timeline_batch
from planner.simulate.topology.blocks import blocks_of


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
    generator_mw: Floats  # by source with a limit: see `Wiring.unit_source`
    battery_mw: Floats  # by battery, positive when discharging
    stored_mwh: Floats  # by battery, above its lowest level
    live: Bools  # by bus
    conducting: Bools  # by branch: sound, closed and live
    vm_pu: Floats  # by bus; NaN where it is dark, and without LinDistFlow
    flow_mw: Floats  # by branch, from its from bus; NaN without linear physics


class Replay:
    """One scenario under one plan, ready to be run with the simulator's schedule or with any other."""

    def __init__(self, simulator: Simulator, scenarios: Scenarios, scenario: int, plan: Plan) -> None:
        self.simulator, self._damage, self._rows = simulator, damage_of(scenarios), np.array([scenario])
        self.system, self.rules = simulator.system_with(plan), simulator.rules
        self.start_charge = float(scenarios.start_charge[scenario])
        rows, batteries = simulator.battery_rows(plan), simulator.wiring.batteries
        self.batteries = batteries.bus[rows], batteries.asset[rows]
        self.crews, self.orders = simulator.crews_with(plan), simulator.orders_with(plan)
        self._chosen = simulator.chosen(plan)
        self.jobs, renumbered = jobs_of(self._damage, scenario, self._chosen, self.system.assets, self.rules)
        simulator.require_crews(self.crews, len(self.jobs.asset) > 0)
        self.blocks = blocks_of(self.system, renumbered, self.rules.repair_policy)

    def own_schedule(self) -> Schedule:
        """The one that the simulator follows."""
        jobs, simulator = self.jobs, self.simulator
        best = schedule_repairs(self.blocks, jobs, self.system.assets, self.crews, self.rules)
        last_h = np.array([best.finish_h.max(initial=0.0)])
        refuse_endless_repairs(last_h, self._damage, self._rows, self._chosen, simulator.asset_ids)
        repairs, known = np.array([(best.crew != NONE).sum()]), (jobs.fails_at_h <= jobs.event_end_h).all()
        for rules in (
            simulator.other_rules() if known and simulator.worth_retrying(repairs, self.crews)[0] else ()
        ):
            other = schedule_repairs(self.blocks, jobs, self.system.assets, self.crews, rules)
            best = other if self.objective_mwh(other) < self.objective_mwh(best) * (1 - 1e-9) else best
        return best

    def objective_mwh(self, schedule: Schedule, orders: Orders | None = None) -> float:
        return float(self._play(schedule, orders, False)[0].totals[0, OBJECTIVE])

    def trace(self, schedule: Schedule | None = None, orders: Orders | None = None) -> Trace:
        """A given schedule is taken as it is: its maker answers for the crews being able to keep it."""
        schedule = self.own_schedule() if schedule is None else schedule
        records, curve, states = self._play(schedule, orders, True)
        system, graph, wiring = self.system, self.system.graph, self.simulator.wiring
        loads, generators, storage, points = (
            len(system.demand.mw),
            len(system.generators.mw),
            len(system.batteries.node),
            len(curve),
        )
        widths = [loads, loads, generators, storage, storage, graph.nodes, graph.nodes, len(graph.tail)]
        *dispatch, voltage, live, closed, flow = np.split(states, np.cumsum(widths), axis=1)
        demand_mw, share, generator_mw, battery_mw, stored_mwh = dispatch
        bus = wiring.bus_node
        bus_live = live[:, bus] > 0
        # A branch that was merged away is closed, or is a tie within one block, which never closes.
        conducting = np.repeat(wiring.branches.closed[None], points, axis=0)
        flow_mw = np.full(conducting.shape, 0.0 if wiring.physics.linear else np.nan)
        edges = np.flatnonzero(graph.branch != NONE)
        conducting[:, graph.branch[edges]] = closed[:, edges] > 0
        conducting &= bus_live[:, wiring.branches.from_bus] & bus_live[:, wiring.branches.to_bus]
        conducting &= ~self._broken(schedule, curve[:, TIME])[:, wiring.branches.asset]
        flow_mw[:, graph.branch[edges]] += flow[:, edges]
        vm_pu = np.where(bus_live & wiring.physics.feeder, np.sqrt(np.maximum(voltage[:, bus], 0.0)), np.nan)
        ens_mwh = records.loads[0, ENS]
        return Trace(
            self.jobs,
            schedule,
            float(ens_mwh.sum()),
            float(ens_mwh @ system.demand.weight),
            curve[:, TIME],
            demand_mw,
            share,
            generator_mw,
            battery_mw,
            stored_mwh,
            bus_live,
            conducting,
            vm_pu,
            flow_mw,
        )

    def _broken(self, schedule: Schedule, time_h: Floats) -> Bools:
        """Times by assets."""
        at_h = time_h[:, None] + INSTANT_H
        point, job = np.nonzero((self.jobs.fails_at_h <= at_h) & (at_h < schedule.finish_h))
        broken = np.zeros((len(time_h), len(self.system.assets.kind)), np.bool_)
        broken[point, self.jobs.asset[job]] = True
        return broken

    def _play(
        self, schedule: Schedule, orders: Orders | None, states: bool
    ) -> tuple[Records, Floats, Floats]:
        jobs, real = self.jobs, schedule.crew != NONE
        columns = [np.zeros(len(real)), jobs.asset, jobs.fails_at_h, jobs.isolated_at_h, schedule.finish_h]
        changes = changes_of(self.system.assets, np.stack(columns, axis=1)[real], self._damage, self._rows)
        records, orders = (
            new_records(1, len(self.system.demand.mw), states),
            self.orders if orders is None else orders,
        )
        return records, *run_timeline_batch(
            self.system, self.simulator.physics, self.rules, orders, changes, records, states
        )


def trace(simulator: Simulator, scenarios: Scenarios, scenario: int, plan: Plan) -> Trace:
    return Replay(simulator, scenarios, scenario, plan).trace()

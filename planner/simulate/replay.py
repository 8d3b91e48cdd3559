"""One scenario in full: the crews' schedule and the state of everything at every moment."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.damage.scenarios import Scenarios
from planner.investment.catalogue import Plan
from planner.simulate import records as column
from planner.simulate.crews.assignment import starting_positions
from planner.simulate.crews.jobs import jobs_of
from planner.simulate.records import Records, new_records
from planner.simulate.rows import only
from planner.simulate.simulator import Simulator
from planner.simulate.system import INSTANT_H, NONE, Jobs, Orders, Schedule
from planner.simulate.timeline.states import state_widths
from planner.simulate.topology.graph import contract


@dataclass(frozen=True, eq=False)
class Trace:
    """The tables have a row for each time, which holds until the next."""

    jobs: Jobs
    schedule: Schedule
    ens_mwh: float
    objective_mwh: float
    split_mwh: float  # lost by loads that were served in part at the time
    time_h: Floats
    demand_mw: Floats  # by load
    share: Floats  # by load: how much of it is served
    backup: Floats  # by load: the part of that which a store behind the meter serves
    generator_mw: Floats  # by source with a limit: see `Wiring.unit_source`
    battery_mw: Floats  # by battery, positive when discharging
    stored_mwh: Floats  # by battery, above its lowest level
    live: Bools  # by bus
    conducting: Bools  # by branch: sound, closed and live
    opened: Bools  # by branch: a normally closed switch that the operator has opened
    vm_pu: Floats  # by bus; NaN where it is dark, and without LinDistFlow
    flow_mw: Floats  # by branch, from its from bus; NaN without linear physics


class Replay:
    """One scenario under one plan, ready to be run with the simulator's schedule or with any other."""

    def __init__(self, simulator: Simulator, scenarios: Scenarios, scenario: int, plan: Plan) -> None:
        simulator = simulator.equipped(plan)
        self.simulator, self._rows = simulator, np.zeros(1, np.int64)
        self._restoration = restoration = simulator.restoration(scenarios.take([scenario]), plan)
        self.system, self.rules = restoration.timeline.system, simulator.rules
        self.orders = restoration.timeline.orders
        self.start_charge = float(scenarios.start_charge[scenario])
        rows, batteries = simulator.battery_rows(plan), simulator.wiring.batteries
        self.batteries = batteries.bus[rows], batteries.asset[rows]
        self.jobs, self._renumbered = jobs_of(
            restoration.damage, 0, restoration.chosen, self.system.assets, self.rules
        )
        self.positions = starting_positions(self.jobs, restoration.crews, self.rules)
        self.crews = only(restoration.crews, np.arange(len(self.positions)))  # those that come

    @cached_property
    def block(self) -> Ints:
        """Each node's block, once all that is undamaged is merged."""
        return contract(self.system.graph, self._renumbered)[1]

    def own_schedule(self) -> Schedule:
        """The one that the simulator follows."""
        jobs = self.simulator.scheduled(self._restoration, self._rows, new_records(1, 0, detail=False))
        times = (jobs[:, place].copy() for place in (column.LEAVE, column.START, column.FINISH))
        return Schedule(jobs[:, column.CREW].astype(np.int64), *times)

    def objective_mwh(self, schedule: Schedule, orders: Orders | None = None) -> float:
        return float(self._follow(schedule, orders, False)[0].totals[0, column.OBJECTIVE])

    def trace(self, schedule: Schedule | None = None, orders: Orders | None = None) -> Trace:
        """A given schedule is taken as it is: its maker answers for the crews being able to keep it."""
        schedule = self.own_schedule() if schedule is None else schedule
        records, curve, states = self._follow(schedule, orders, True)
        share, generator_mw, battery_mw, stored_mwh, voltage, live, closed, flow, backup = np.split(
            states, np.cumsum(state_widths(self.system))[:-1], axis=1
        )
        wiring, demand, time_h = self.simulator.wiring, self.system.demand, curve[:, column.TIME]
        bus_live, ens_mwh = live[:, wiring.bus_node] > 0, records.loads[0, column.ENS]
        vm_pu = np.sqrt(np.maximum(voltage[:, wiring.bus_node], 0.0))
        conducting = self._by_branch(closed, wiring.branches.closed) > 0
        conducting &= bus_live[:, wiring.branches.from_bus] & bus_live[:, wiring.branches.to_bus]
        conducting &= ~self._broken(schedule, time_h)[:, wiring.branches.asset]
        return Trace(
            jobs=self.jobs,
            schedule=schedule,
            ens_mwh=float(ens_mwh.sum()),
            objective_mwh=float(ens_mwh @ demand.weight),
            split_mwh=float(records.totals[0, column.SPLIT]),
            time_h=time_h,
            demand_mw=demand.mw * self.system.profiles.value[:, self.steps_at(time_h)].T[:, demand.profile],
            share=share,
            backup=backup,
            generator_mw=generator_mw,
            battery_mw=battery_mw,
            stored_mwh=stored_mwh,
            live=bus_live,
            conducting=conducting,
            opened=(self._by_branch(closed, 0.0) < 0) & (wiring.device > 0),
            vm_pu=np.where(bus_live & wiring.physics.feeder, vm_pu, np.nan),
            flow_mw=self._by_branch(flow, 0.0)
            if wiring.physics.linear
            else np.full(conducting.shape, np.nan),
        )

    def steps_at(self, time_h: Floats) -> Ints:
        """The profiles' step at each time."""
        profiles = self.system.profiles
        passed = (self.jobs.start_hour + time_h + INSTANT_H) // profiles.step_h
        return np.asarray(passed % profiles.value.shape[1], np.int64)

    def _by_branch(self, by_edge: Floats, otherwise: float | Bools) -> Floats:
        """A branch that was merged away is closed, or is a tie within one node, which never closes."""
        branch, values = (
            self.system.graph.branch,
            np.empty((len(by_edge), len(self.simulator.wiring.branches))),
        )
        values[:] = otherwise
        values[:, branch[branch != NONE]] = by_edge[:, branch != NONE]
        return values

    def _broken(self, schedule: Schedule, time_h: Floats) -> Bools:
        """Times by assets."""
        at_h = time_h[:, None] + INSTANT_H
        point, job = np.nonzero((self.jobs.fails_at_h <= at_h) & (at_h < schedule.finish_h))
        broken = np.zeros((len(time_h), len(self.system.assets.kind)), np.bool_)
        broken[point, self.jobs.asset[job]] = True
        return broken

    def _follow(
        self, schedule: Schedule, orders: Orders | None, states: bool
    ) -> tuple[Records, Floats, Floats]:
        jobs, restoration = self.jobs, self._restoration
        known = np.zeros(len(jobs.asset)), jobs.asset, jobs.repair_h, jobs.fails_at_h, jobs.isolated_at_h
        if orders is not None:
            restoration = replace(restoration, timeline=replace(restoration.timeline, orders=orders))
        records = new_records(1, len(self.system.demand.mw), states)
        return records, *restoration.follow(
            np.stack([*known, *schedule], axis=1), self._rows, records, states
        )


def trace(simulator: Simulator, scenarios: Scenarios, scenario: int, plan: Plan) -> Trace:
    return Replay(simulator, scenarios, scenario, plan).trace()

"""Physics `ac`: follow the linear timeline, and serve in each state only what AC power flow confirms."""

import copy
import math
import threading
import time
from dataclasses import replace
from typing import Any

import numpy as np

from planner.arrays import Floats, Ints
from planner.damage.scenarios import Scenarios
from planner.errors import InputError
from planner.execution.time_limit import OutOfTime
from planner.investment.catalogue import Plan
from planner.network.grid import Grid
from planner.simulate.ac.power_flow import AcModel
from planner.simulate.ac.states import State, islands_of, state_at
from planner.simulate.outcomes import Outcomes
from planner.simulate.replay import Replay
from planner.simulate.simulator import Simulator

_SOLVING = threading.Lock()
_CACHED = 200_000


class AcSimulator(Simulator):
    def __init__(self, linear: Simulator, grid: Grid) -> None:
        vars(self).update(vars(linear))
        self._linear = linear
        self._model = AcModel(grid, linear.physics.feeder)
        self._served: dict[bytes, Floats | None] = {}
        self._intact: dict[int, Floats] = {}
        self._unsolved: set[bytes] = set()
        self._shed_intact_mw = [0.0]
        self._deadline = math.inf

    def equipped(self, plan: Plan) -> Simulator:
        """A linear one: what differs between plans is the timeline, and the solved states serve them all."""
        return self._linear.equipped(plan)

    def until(self, deadline: float) -> "AcSimulator":
        """The same, with the same solved states, but raising OutOfTime rather than solve one any later."""
        timed = copy.copy(self)
        timed._deadline = deadline
        return timed

    @property
    def relative_runtime(self) -> int:
        return 10_000

    def warnings(self) -> tuple[str, ...]:
        found, standing_mw = list(self.notes), max(self._shed_intact_mw)
        if standing_mw > 1e-5 * self.grid.loads.p_mw.sum():
            found.append(
                f"Even intact, the network breaks an AC limit and must shed up to {standing_mw:.4g} "
                "MW. That loss is not the storm's, so it is left out of every figure."
            )
        if self._unsolved:
            found.append(
                f"AC power flow found no solution for {len(self._unsolved):,} states. The load of each "
                "unsolved island counts as lost."
            )
        return tuple(found)

    def losses(self, scenarios: Scenarios, plan: Plan, rows: Ints | None = None) -> Floats:
        return self.run(scenarios if rows is None else scenarios.take(rows), plan).loss(self.loss_function)

    def run(self, scenarios: Scenarios, plan: Plan) -> Outcomes:
        linear, demand, profiles = self._linear.run(scenarios, plan), self.system.demand, self.system.profiles
        lost, out, by_load = [], [], []
        for scenario in range(len(scenarios)):
            replay = Replay(self._linear, scenarios, scenario, plan)
            run = replay.trace()
            steps = (run.jobs.start_hour + run.time_h + 1e-9) // profiles.step_h % profiles.value.shape[1]
            usual_mw = np.array([self._usual_mw(scenarios, int(step)) for step in steps])
            served_mw = [
                self._serve(state_at(self.grid, replay, run, point)) for point in range(len(steps) - 1)
            ]
            backup_mw = run.backup * run.demand_mw
            lost.append(np.maximum(usual_mw - backup_mw - np.array([*served_mw, usual_mw[-1]]), 0.0))
            idle_out = (1 - run.share) * (run.demand_mw == 0) * (demand.mw > 0)  # while its profile is at 0
            idle_out[-1] = 0.0
            out.append(lost[-1] / np.where(usual_mw > 0, usual_mw, np.inf) + idle_out)
            hours, rises = np.diff(run.time_h), np.maximum(np.diff(out[-1], axis=0, prepend=0.0), 0.0)
            by_load.append([hours @ lost[-1][:-1], hours @ out[-1][:-1], rises.sum(axis=0)])
        lost_mw, share, (ens_mwh, outage_h, interrupted) = (
            np.vstack(lost),
            np.vstack(out),
            np.swapaxes(by_load, 0, 1),
        )
        columns: dict[str, Any] = {
            "lost_mw": lost_mw.sum(axis=1),
            "critical_lost_mw": lost_mw @ demand.critical,
        }
        columns |= {"customers_out": share @ demand.customers, "load_out_mw": share @ demand.mean_mw}
        return replace(
            linear,
            ens_mwh=ens_mwh.sum(axis=1),
            weighted_mwh=ens_mwh @ demand.priority,
            critical_mwh=ens_mwh @ demand.critical,
            load_ens_mwh=ens_mwh,
            load_outage_h=outage_h,
            load_interrupted=interrupted,
            curves=replace(linear.curves, **columns),
        )

    def _solve(self, state: State) -> Floats | None:
        key = state.key()
        with _SOLVING:
            if key not in self._served:
                if time.monotonic() > self._deadline:
                    raise OutOfTime
                if len(self._served) >= _CACHED:
                    self._served.clear()
                self._served[key] = self._model.serve(state)
            return self._served[key]

    def _serve(self, state: State) -> Floats:
        served_mw = np.zeros(len(state.load_mw))
        for island in islands_of(self.grid, state):
            if (found_mw := self._solve(island)) is None:
                self._unsolved.add(state.key())
            else:
                served_mw += found_mw
        return served_mw

    def _usual_mw(self, like: Scenarios, step: int) -> Floats:
        """What the intact network serves at a step of the profiles."""
        if step not in self._intact:
            none, hour = np.zeros(0, np.int64), np.array([step * self.system.profiles.step_h])
            rows: dict[str, Any] = {"asset": none, "item": none, "fails_at_h": hour[:0], "repair_h": hour[:0]}
            calm = replace(
                like.take([0]),
                first_row=np.zeros(2, np.int64),
                start_hour=hour,
                start_charge=np.ones(1),
                **rows,
            )
            replay = Replay(self._linear, calm, 0, np.zeros(len(self.catalogue), np.bool_))
            state = state_at(self.grid, replay, replay.trace(), 0)
            served_mw = self._serve(state)
            if state.key() in self._unsolved:
                raise InputError(
                    "AC power flow has no solution even for the intact network. Check its "
                    "impedances and voltage limits, or set restoration.physics to 'linear'."
                )
            self._intact[step] = served_mw
            self._shed_intact_mw.append(float((state.load_mw - served_mw).sum()))
        return self._intact[step]


def stopping_at(simulator: Simulator, deadline: float) -> Simulator:
    """One scenario under AC physics can outlast a whole time limit. Others are left to finish."""
    return simulator.until(deadline) if isinstance(simulator, AcSimulator) else simulator

"""The value of a project: the change in each storm's loss if it alone is dropped from a plan, or added to it.

The search, the reports and the filing all take it from here. docs/concepts/economics.md states the method,
and the error of letting projects on different feeders share a simulation.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from planner.arrays import Bools, Floats, Ints
from planner.damage.scenarios import Scenarios
from planner.economics.loss_function import LossFunction
from planner.investment.catalogue import Plan
from planner.simulate import records as column
from planner.simulate.crews.roster import daily_rates
from planner.simulate.feeder_parts import Reach
from planner.simulate.simulator import Simulator
from planner.simulate.system import NONE


class Change(NamedTuple):
    items: Ints  # each is dropped if the plan holds it, and otherwise added
    reach: Reach = frozenset()  # needed only to share a simulation


class _ByPart(NamedTuple):
    """Both are functions by storms by parts."""

    own: Floats
    charged: Floats  # for the crews' time


class PlanChanges:
    """Losses are functions by storms, each in its measure's own unit. Threads can share it.

    With `sharing`, changes whose reaches do not overlap are simulated at once, and each is given the change
    within its reach. Feeders meet through the crews, so it is also charged for the crews' time: an hour of
    one crew holds up all that still waits for a repair.
    """

    def __init__(
        self,
        simulator: Simulator,
        storms: Scenarios,
        plan: Plan,
        functions: Sequence[LossFunction],
        sharing: bool,
    ) -> None:
        self._simulator, self._storms, self._plan, self._functions = simulator, storms, plan, functions
        self._crew_prices: dict[int, tuple[Floats, Floats]] = {}  # by storm: times, and functions by times
        self._by_part = self._parts_under(plan, np.arange(len(storms))) if sharing else None
        self.losses = (
            simulator.measured(functions, storms, plan)
            if self._by_part is None
            else self._by_part.own.sum(axis=2)
        )

    def touched(self, change: Change) -> Bools:
        """By storm. Hardening changes only those in which its asset fails, with or without it."""
        catalogue, storms = self._simulator.catalogue, self._storms
        touched = np.full(len(storms), not catalogue.hardening[change.items].all())
        if not touched.all():
            rows = np.flatnonzero(np.isin(storms.asset, catalogue.asset[change.items]))
            touched[np.searchsorted(storms.first_row, rows, side="right") - 1] = True
        return touched

    def added(self, batch: Sequence[Change]) -> tuple[Floats, Bools]:
        """What each change adds to the losses, and the storms that it touches.

        Without sharing, a batch holds one change.
        """
        touched, changed = np.array([self.touched(one) for one in batch]), self._plan.copy()
        changed[np.concatenate([one.items for one in batch])] ^= True
        added, rows = np.zeros((len(batch), *self.losses.shape)), np.flatnonzero(touched.any(axis=0))
        if len(rows) == 0:
            return added, touched
        if self._by_part is None or len(batch) == 1:
            [only] = added
            only[:, rows] = self._simulator.measured(self._functions, self._storms.take(rows), changed)
            only[:, rows] -= self.losses[:, rows]
        else:
            pairs = zip(self._parts_under(changed, rows), self._by_part, strict=True)
            own, charged = (after - before[:, rows] for after, before in pairs)
            alone, whole, each = touched[:, rows].sum(axis=0) == 1, own.sum(axis=2), own + charged
            for place, change in enumerate(batch):
                estimate = each[:, :, sorted(change.reach)].sum(axis=2)
                added[place][:, rows] = np.where(alone, whole, estimate) * touched[place, rows]
        return np.where(
            np.abs(added) > 1e-12 * self.losses, added, 0.0
        ), touched  # without rounding's residue

    def _parts_under(self, plan: Plan, rows: Ints) -> _ByPart:
        pieces = [self._piece(plan, part) for part in self._simulator.in_parts(rows)]
        return _ByPart(*(np.concatenate(each, axis=1) for each in zip(*pieces, strict=True)))

    def _piece(self, plan: Plan, rows: Ints) -> _ByPart:
        parts, run = self._simulator.feeder_parts, _run(self._simulator, self._storms.take(rows), plan)
        jobs, loads, shape = np.concatenate(run.jobs), len(parts.of_load), (len(rows), parts.count)
        row, work_h = jobs[:, column.ROW].astype(np.int64), jobs[:, column.REPAIR]
        cell = row * parts.count + parts.of_asset[jobs[:, column.ASSET].astype(np.int64)]

        def by_part(of_jobs: Floats) -> Floats:
            return np.bincount(cell, of_jobs, shape[0] * shape[1]).reshape(shape).astype(np.float64)

        sums = csr_array((np.ones(loads), (np.arange(loads), parts.of_load)), shape=(loads, parts.count))
        of_loads = np.array([one.per_mwh * one.by_load(*run.loads) @ sums for one in self._functions])
        repairs = np.array([one.per_mwh * by_part(one.of_repairs(1.0, work_h)) for one in self._functions])
        prices = []
        for at, storm in enumerate(rows.tolist()):
            if storm not in self._crew_prices:  # the plan itself comes first, and sets them
                self._crew_prices[storm] = self._priced(run, at, of_loads[:, at].sum(axis=1))
            time_h, by_time = self._crew_prices[storm]
            prices.append([np.interp(run.jobs[at][:, column.FINISH], time_h, each) for each in by_time])
        return _ByPart(of_loads + repairs, np.array([by_part(each * work_h) for each in np.hstack(prices)]))

    def _priced(self, run: "_JobRun", at: int, lost: Floats) -> tuple[Floats, Floats]:
        """A storm's times, and at each what a crew-hour is worth: the rate of loss, divided among the crews.

        The rate follows the customers who are out for a measure of hours, and otherwise the load.
        """
        curve, rates = run.curves[at], []
        time_h = curve[:, column.TIME].copy()
        for function, total in zip(self._functions, lost, strict=True):
            waiting = curve[:, column.LOST if function.least.per_mwh.any() else column.CUSTOMERS]
            rates.append(waiting * total / (float((waiting[:-1] * np.diff(time_h)).sum()) or 1.0))
        return time_h, np.array(rates) * run.delay_h(at)


class _JobRun(NamedTuple):
    loads: Floats  # ENS, OUTAGE and INTERRUPTED, by scenarios by loads
    jobs: list[Floats]  # by scenario, with the JOB_COLUMNS
    curves: list[Floats]  # by scenario, with the CURVE_COLUMNS
    rates: Floats  # by crew, those of mutual aid last
    own_crews: int

    def delay_h(self, scenario: int) -> Floats:
        """At each point of the curve: the hours by which one more crew-hour would hold up all that waits."""
        jobs, time_h = self.jobs[scenario], self.curves[scenario][:, column.TIME]
        begins_h = np.where(np.arange(len(self.rates)) < self.own_crews, 0.0, np.inf)
        np.minimum.at(begins_h, jobs[:, column.CREW].astype(np.int64), jobs[:, column.LEAVE])
        order = np.argsort(begins_h, kind="stable")
        rate = np.append(0.0, np.cumsum(self.rates[order]))[np.searchsorted(begins_h[order], time_h, "right")]
        queueing = (time_h <= jobs[:, column.LEAVE].max(initial=0.0)) & (rate > 0)
        return np.asarray(np.divide(1.0, rate, out=np.zeros(len(rate)), where=queueing))


def _run(simulator: Simulator, scenarios: Scenarios, plan: Plan) -> _JobRun:
    restoration, rows = simulator.restoration(scenarios, plan), np.arange(len(scenarios))
    records = column.new_records(len(rows), len(simulator.system.demand.mw), detail=True)
    jobs = simulator.scheduled(restoration, rows, records)
    curves = np.split(restoration.follow(jobs, rows, records)[0], records.first_point[1:-1])
    jobs = jobs[jobs[:, column.CREW] != NONE]
    by_scenario = np.split(jobs, np.searchsorted(jobs[:, column.ROW], rows[1:]))
    rates = daily_rates(restoration.crews)
    return _JobRun(
        np.swapaxes(records.loads, 0, 1), by_scenario, curves, rates, len(rates) - simulator.rules.most_aid
    )

"""Plans as the simulator scores them on one sample."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Floats, Ints
from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.execution.time_limit import Clock
from planner.execution.workers import Threads, Workers
from planner.indices import risk
from planner.investment.catalogue import Plan
from planner.optimise.problem import Problem
from planner.optimise.projects import Selection
from planner.simulate.simulator import Simulator
from planner.simulate.work import storm_work, wiring_work

STAGE_WORK = 1e7  # what one stage of the search may spend, in the units of `storm_work`
_FIRST_BATCH_WORK, _BATCH_S = 20_000, 0.15  # between two looks at the clock
_WORTH_SENDING = 500_000  # about half a second of one core
_REMEMBERED_BYTES = 3e7
_TIE_BREAK = 1e-7  # CVaR is blind outside the tail, so the mean decides between equals


@dataclass(frozen=True, eq=False)
class ScoredPlan:
    selection: Selection
    losses: Floats
    objective: float
    score: float  # the objective, with the mean to break ties
    cost: float
    charge: float  # the part of the objective that is not the storms'
    allowed: bool  # whether it keeps the limits

    def beats(self, other: "ScoredPlan") -> bool:
        if self.allowed != other.allowed:
            return self.allowed
        margin = 1e-13 * other.score
        return self.score < other.score - margin or (
            self.score <= other.score + margin and self.cost < other.cost
        )


class PlanScorer:
    """Simulates a change of plan only in the scenarios that it touches."""

    def __init__(
        self, problem: Problem, scenarios: Scenarios, pool: Executor, workers: Workers | None = None
    ) -> None:
        """Plans that are slow to simulate go to `workers`, if those are a cluster."""
        self.problem, self.scenarios, self.pool = problem, scenarios, pool
        self._shared = problem.simulator, scenarios
        self._size = storm_work(problem.simulator, scenarios)
        self._known: dict[bytes, ScoredPlan] = {}
        self.work_s = 0.0  # the least time that a unit of work has taken on one thread, once that is known
        self._rewires = (
            np.bincount(problem.catalogue.project, problem.catalogue.equipment, len(problem.projects)) > 0
        )
        self._wiring_work = wiring_work(problem.simulator)
        self.trial_work = int(self._size.sum())
        self.cluster = None if isinstance(workers, Threads) or self.trial_work < _WORTH_SENDING else workers
        self._batch_work = max(_FIRST_BATCH_WORK, self.trial_work / 32)
        self.work = 0  # done so far

    @cached_property
    def _touches(self) -> csr_matrix:
        return _touches(self.problem, self.scenarios)

    @cached_property
    def project_work(self) -> Floats:
        """What it takes to try a change of each project."""
        work = (self._touches != 0) @ self._size + self._rewires * self._wiring_work
        return np.asarray(work * ~self.problem.projects.forbidden, np.float64)

    def can_try_each(self, work: float) -> bool:
        return self.trial_work <= work and self.project_work.sum() <= work

    def score(self, losses: Floats) -> float:
        weight = self.scenarios.weight
        return self.problem.objective(losses, weight) + _TIE_BREAK * risk.mean(losses, weight)

    def trial(self, selection: Selection, near: ScoredPlan | None = None) -> ScoredPlan:
        trial = self.attempt(selection, Clock(np.inf), near)
        assert trial is not None
        return trial

    def attempt(
        self, selection: Selection, clock: Clock, near: ScoredPlan | None = None
    ) -> ScoredPlan | None:
        """One plan, on all threads. None if time ran out."""
        rows = self._rows(selection, near)
        self.work += self._work_of(selection, near, rows)
        return clock.whole_answer(lambda: self._simulate(selection, near, rows, clock, self.pool.map))

    def trials(self, selections: Iterable[Selection], near: ScoredPlan, clock: Clock) -> list[ScoredPlan]:
        """In the order given. Where time ran out, `near` stands in."""
        tasks = [(selection, self._rows(selection, near)) for selection in selections]
        self.work += sum(self._work_of(selection, near, rows) for selection, rows in tasks)

        def simulate(number: int) -> ScoredPlan | None:
            return self._simulate(tasks[number][0], near, tasks[number][1], clock, map)

        return [trial or near for trial in clock.finished(len(tasks), partial(self.pool.map, simulate))]

    def _work_of(self, selection: Selection, near: ScoredPlan | None, rows: Ints) -> int:
        changed = selection if near is None else selection != near.selection
        return int(self._size[rows].sum()) + self._wiring_work * bool(changed[self._rewires].any())

    def _rows(self, selection: Selection, near: ScoredPlan | None) -> Ints:
        if near is None:
            return np.arange(len(self.scenarios))
        touched = np.zeros(len(self.scenarios), np.bool_)
        for project in np.flatnonzero(selection != near.selection):
            touched[
                self._touches.indices[self._touches.indptr[project] : self._touches.indptr[project + 1]]
            ] = True
        return np.flatnonzero(touched)

    def _simulate(
        self,
        selection: Selection,
        near: ScoredPlan | None,
        rows: Ints,
        clock: Clock,
        each: Callable[..., Iterable[Any]],
    ) -> ScoredPlan | None:
        if known := self._known.get(selection.tobytes()):
            return known
        problem, weight, plan = self.problem, self.scenarios.weight, self.problem.projects.plan(selection)
        losses = np.zeros(len(weight)) if near is None else near.losses.copy()

        def simulate(batch: Ints) -> bool:
            if clock.over():
                return False
            before = time.monotonic()
            losses[batch] = problem.simulator.losses(self.scenarios, plan, batch)
            work, spent_s = self._size[batch].sum(), time.monotonic() - before + 1e-6
            if work > self._batch_work / 2:
                self._batch_work = max(work * min(_BATCH_S / spent_s, 2.0), 1.0)
                self.work_s = min(self.work_s or np.inf, spent_s / work)
            return True

        if self.cluster is not None and (work := self._size[rows].sum()) >= _WORTH_SENDING:
            batches = self._batches(rows, max(work / (4 * self.cluster.count), _WORTH_SENDING / 8))
            parts = list(self.cluster.map(_losses, self._shared, ((plan, one, clock) for one in batches)))
            if len(found := np.concatenate(parts)) < len(rows):
                return None
            losses[rows] = found
        elif not all(list(each(simulate, self._batches(rows, self._batch_work)))):
            return None
        charge, cost = problem.charge(selection), float(problem.projects.cost[selection].sum())
        objective = problem.objective(losses, weight) + charge
        score = objective + _TIE_BREAK * risk.mean(losses, weight)
        trial = ScoredPlan(
            selection, losses, objective, score, cost, charge, problem.projects.keep_limits(selection)
        )
        if len(self._known) * (len(selection) + losses.nbytes) < _REMEMBERED_BYTES:
            self._known[selection.tobytes()] = trial
        return trial

    def _batches(self, rows: Ints, work: float) -> list[Ints]:
        return np.split(rows, np.flatnonzero(np.diff(np.cumsum(self._size[rows]) // work)) + 1)


def side_workers(problem: Problem, workers: Workers) -> Workers:
    """For a job beside the main one. It keeps no checkpoints, and stays on this machine if it is small."""
    large = storm_work(problem.simulator, problem.scenarios).sum() >= _WORTH_SENDING
    return workers.unsaved() if large else Threads(workers.local)


def _losses(shared: tuple[Simulator, Scenarios], task: tuple[Plan, Ints, Clock]) -> Floats:
    """None of them if time ran out."""
    (simulator, scenarios), (plan, rows, clock) = shared, task
    return np.zeros(0) if clock.left_s() == 0 else simulator.losses(scenarios, plan, rows)


def _touches(problem: Problem, scenarios: Scenarios) -> csr_matrix:
    """Projects by scenarios: whether buying the project can change what happens."""
    catalogue, shape = problem.catalogue, (len(problem.projects), len(scenarios))
    scenario = np.repeat(np.arange(len(scenarios)), np.diff(scenarios.first_row))
    built, hardening = scenarios.item == AS_BUILT, catalogue.hardening

    def marks(rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_matrix:
        return csr_matrix((np.ones(len(rows)), (rows, columns)), shape=shape)

    assets = len(problem.grid.assets)
    project, builds = catalogue.project_of_build, catalogue.hardening_builds
    covers = marks(project[builds], catalogue.asset_of_build[builds], (shape[0], assets))
    as_built = covers @ marks(scenarios.asset[built], scenario[built], (assets, shape[1]))
    upgraded = marks(project[scenarios.item[~built]], scenario[~built], shape)
    general, every = np.meshgrid(catalogue.project[~hardening], np.arange(len(scenarios)))
    return (as_built + upgraded + marks(general.ravel(), every.ravel(), shape)).tocsr()

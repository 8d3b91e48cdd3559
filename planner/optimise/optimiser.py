"""Choose a plan: price, grow the sample, search, decompose for a tighter bound, and pick on fresh storms."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planner.damage.scenarios import Scenarios
from planner.execution.cut_short import stage
from planner.execution.progress import Progress, silent
from planner.execution.time_limit import Clock
from planner.execution.workers import Threads, Workers
from planner.investment.catalogue import Plan
from planner.optimise import sample_size
from planner.optimise.budget_run import BudgetRun, Request, SharedSolverState
from planner.optimise.decomposition.cut_pool import CutPool
from planner.optimise.extensive_form import solve_exactly
from planner.optimise.firmness import firmness_of
from planner.optimise.incumbent import Incumbent
from planner.optimise.limit_costs import limit_costs
from planner.optimise.pricing.radial_cuts import RadialCuts
from planner.optimise.problem import Problem
from planner.optimise.sample_size import fitted
from planner.optimise.search.local_search import Search
from planner.optimise.search.plan_scorer import STAGE_WORK, PlanScorer, ScoredPlan, side_workers
from planner.optimise.solution import Solution, Step, Stop
from planner.optimise.tightening import tighten
from planner.simulate.work import storm_work

__all__ = ["Planner", "Request", "optimise", "plan_without_proof", "planner_for"]

_SAMPLE = "the optimiser's sample"
_SHORTLIST = 8
_BEFORE_THE_LIMITS = 0.85  # of the time, where the cost of each limit is to be found
_PROGRAMME_ROWS = 160_000  # of the sample's damage: the cuts of so many settle in minutes on two cores


def optimise(
    problem: Problem,
    budget: float,
    *,
    deadline: float,
    workers: Workers | int = 1,
    progress: Progress = silent,
) -> Solution:
    """The best plan found by the deadline (on `time.monotonic`) or by Ctrl-C, with its bound."""
    clock = Clock(deadline)
    with planner_for(problem, workers) as planner, clock.catching_interrupts():
        return planner.solve(Request(budget, size_sample=True, firmness=True), clock, progress)


def plan_without_proof(
    problem: Problem, budget: float, rival: Plan, clock: Clock, workers: Workers, progress: Progress
) -> Plan:
    """At least as good as `rival` on the problem's own scenarios, with no bound and no checkpoints."""
    request = Request(budget, [rival], effort=0.5, second_sample=False, proof=False)
    with planner_for(problem, side_workers(problem, workers)) as planner:
        return planner.solve(request, clock, progress).plan


@contextmanager
def planner_for(problem: Problem, workers: Workers | int) -> Iterator["Planner"]:
    workers = Threads(workers) if isinstance(workers, int) else workers
    pool = ThreadPoolExecutor(workers.local)
    try:
        yield Planner(problem, workers, pool)
    finally:
        pool.shutdown(cancel_futures=True)


class _Stage(NamedTuple):
    name: str
    run: Callable[[BudgetRun, Clock], tuple[str, ...] | None]  # returns notes for the user
    checkpoint: int | None  # it is left out on resuming once so many have been passed
    done: float | None = None  # the share of the work, where a checkpoint follows


class Planner:
    """Keeps scenarios, subproblems and cuts from one budget to the next."""

    def __init__(self, problem: Problem, workers: Workers, pool: Executor) -> None:
        self._bench = SharedSolverState(problem, RadialCuts(problem.simulator), workers, pool)
        self._own = problem
        self._sample_notes: tuple[str, ...] | None = None  # None until the sample is settled

    def solve(self, request: Request, clock: Clock, progress: Progress = silent) -> Solution:
        """Stages that a checkpoint records as done are not done again."""
        (self._own if request.limits is None else self._own.limited(request.limits)).choices(request.budget)
        limited, whole = request.firmness and len(self._own.catalogue.limits) > 0, clock
        clock = whole.share(_BEFORE_THE_LIMITS) if limited else whole
        attempt = self.start(request, clock, progress)
        notes = self._sample_notes or ()
        incumbent = attempt.incumbent
        for one in (
            _Stage("the search for devices and ties", _equip, 2),
            _Stage("the rules of thumb", lambda attempt, clock: attempt.try_rules(clock.share(0.6)), None),
            _Stage("the search for a plan", _search, 2, 0.5),
            _Stage("the measure of firmness", _measure_firmness, 3, 0.6),
            _Stage("the proof of the bound", self._tighten, 4, 0.85),
            _Stage("the choice among the best plans", self._choose, 5, 1.0),
        ):
            if one.checkpoint is None or incumbent.stages < one.checkpoint:
                with stage(one.name):
                    notes += one.run(attempt, clock) or ()
                if one.done is not None:
                    incumbent.finish_stage(one.done, clock)
        chosen, problem = incumbent.chosen, self._bench.problem
        with stage("the cost of each limit"):
            costs = limit_costs(attempt, whole) if limited else None
        unit = problem.unit
        return Solution(
            problem.projects.plan(chosen.selection),
            problem.simulator.loss_function.per_mwh * chosen.losses,
            unit * chosen.objective,
            unit * incumbent.bound,
            _stop(incumbent, clock),
            tuple(Step(elapsed_s, unit * best, unit * bound) for elapsed_s, best, bound in incumbent.history),
            (*incumbent.notes, *notes, *self._bench.rules.notes * request.firmness),
            None if problem is self._own else problem.scenarios,
            attempt.rules,
            incumbent.firmness,
            costs,
            None if incumbent.unplanned is None else unit * incumbent.unplanned,
        )

    def start(self, request: Request, clock: Clock, progress: Progress) -> BudgetRun:
        """Find a first plan. The first call settles the size of the sample, where the request allows it."""
        started, bench = time.monotonic(), self._bench
        sizing = request.size_sample and self._sample_notes is None
        growing = sizing and sample_size.may_grow(bench.problem)
        if sizing:
            with stage(_SAMPLE):
                problem, self._sample_notes = fitted(bench.problem, bench.workers.local, clock)
            bench = bench.on(problem) if self._sample_notes else bench
            growing = growing and not self._sample_notes
        with stage("the first plan"):
            attempt = BudgetRun(sample_size.resumed(bench) if growing else bench, request, progress, started)
            before = time.monotonic()
            if starting := attempt.incumbent.stages < 1:
                attempt.start(clock.share(0.6), plan_only=not request.proof)
        if starting and growing:
            limited = not (bench.cuts.trees.radial or attempt.enumerated) and _programmes_fit(attempt)
            most_rows, took_s = _PROGRAMME_ROWS if limited else np.inf, time.monotonic() - before
            with stage(_SAMPLE):
                attempt, self._sample_notes = sample_size.grow(attempt, took_s, most_rows, clock.share(0.4))
        if starting:
            attempt.incumbent.finish_stage(0.3, clock)
        self._bench, self._sample_notes = attempt.bench, self._sample_notes or ()
        return attempt

    @cached_property
    def _cut_pool(self) -> CutPool:
        return CutPool(self._bench.problem, self._bench.workers, self._bench.cutter)

    def _tighten(self, attempt: BudgetRun, clock: Clock) -> tuple[str, ...]:
        scorer, incumbent, request = attempt.scorer, attempt.incumbent, attempt.request
        clock = clock.share(0.95)
        if scorer.problem.settings.optimiser.method == "exact" and request.proof and not attempt.enumerated:
            return _solve_exactly(scorer, incumbent, request.budget, clock)
        if incumbent.close_enough or not request.proof:
            return ()
        return tighten(attempt, self._cut_pool, clock)

    def _choose(self, attempt: BudgetRun, clock: Clock) -> None:
        attempt.incumbent.choose(
            attempt.incumbent.best if attempt.enumerated else self._finish(attempt, clock)
        )

    def _finish(self, attempt: BudgetRun, clock: Clock) -> ScoredPlan:
        incumbent, search, work = (
            attempt.incumbent,
            attempt.search(STAGE_WORK),
            STAGE_WORK * attempt.request.effort,
        )
        attempt.polish(clock.share(0.5), STAGE_WORK)
        if search.whole:
            for trial in sorted(incumbent.trials.values(), key=lambda one: one.score)[1:3]:
                incumbent.offer(search.polish(trial, clock.share(0.3), work / 4))
            incumbent.offer(search.shake(incumbent.best, clock.share(0.4), work))
        incumbent.offer(search.trim(incumbent.best, clock))
        return self._pick(attempt, clock) if attempt.request.second_sample else incumbent.best

    @cached_property
    def _second_sample(self) -> Scenarios:
        return self._bench.problem.draw("select")

    @property
    def _has_second_sample(self) -> bool:
        """Not where it would be no larger than the first, or too large to search on."""
        problem = self._bench.problem
        sample, first = problem.source.sample("select"), problem.scenarios
        work = storm_work(problem.simulator, first).mean() * len(sample.weight)
        grown = len(first) > problem.settings.sampling.optimise and 2 * len(first) > len(sample.weight)
        return sample.fresh and not grown and work <= STAGE_WORK / 4

    def _pick(self, attempt: BudgetRun, clock: Clock) -> ScoredPlan:
        """The best plans owe part of their lead to luck, so a second sample decides between them."""
        first, incumbent, request = attempt.scorer, attempt.incumbent, attempt.request
        if not self._has_second_sample or clock.over():
            return incumbent.best
        scorer = PlanScorer(first.problem, self._second_sample, first.pool, attempt.bench.workers)
        ranked = sorted(incumbent.trials.values(), key=lambda trial: trial.score)
        near = [trial.selection for trial in ranked if trial.score <= 1.1 * incumbent.best.score]
        if (best := scorer.attempt(incumbent.best.selection, clock)) is None:
            return incumbent.best
        for trial in scorer.trials(near[: max(3, int(_SHORTLIST * request.effort))], best, clock):
            best = trial if trial.beats(best) else best
        among = np.any(near, axis=0) & ~np.all(near, axis=0)
        if scorer.project_work[among].sum() <= 3 * STAGE_WORK:
            best = Search(scorer, request.budget, among).polish(best, clock, STAGE_WORK * request.effort)
        return first.trial(best.selection)


def _equip(attempt: BudgetRun, clock: Clock) -> None:
    if not attempt.enumerated:
        attempt.equip(clock.share(0.5))


def _search(attempt: BudgetRun, clock: Clock) -> None:
    if attempt.enumerated:
        return
    if attempt.large:  # the rounds then give both the plan and the bound, and nothing later adds much
        attempt.refine(clock.share(0.9))
        attempt.exchange(clock.share(0.9))
    else:
        attempt.exchange(clock.share(0.25))
        attempt.refine(clock.share(0.5))
    attempt.polish(clock.share(0.2), STAGE_WORK / 10)


def _programmes_fit(attempt: BudgetRun) -> bool:
    return len(attempt.scorer.scenarios.asset) <= 3 * _PROGRAMME_ROWS


def _measure_firmness(attempt: BudgetRun, clock: Clock) -> tuple[str, ...]:
    problem = attempt.bench.problem
    if not attempt.request.firmness or not problem.source.sample("select").fresh:
        return ()
    count = max(problem.settings.sampling.optimise, len(problem.scenarios) // 4)
    attempt.incumbent.firmness = firmness_of(
        attempt, count, clock.share(0.35 if _programmes_fit(attempt) else 0.9)
    )
    if attempt.incumbent.firmness is None:
        return ("There was no time to see how firmly each project is chosen. Raise optimiser.time_limit_s.",)
    return ()


def _solve_exactly(scorer: PlanScorer, incumbent: Incumbent, budget: float, clock: Clock) -> tuple[str, ...]:
    problem = scorer.problem
    exact = solve_exactly(problem, budget, clock, problem.settings.optimiser.gap)
    if exact.selection is not None and problem.projects.allow(exact.selection, budget):
        incumbent.offer(scorer.trial(exact.selection))
    incumbent.prove(exact.bound)
    rounded = "The exact model rounded repair times down to its time step, which weakens its bound."
    return () if exact.on_grid else (rounded,)


def _stop(incumbent: Incumbent, clock: Clock) -> Stop:
    if clock.interrupted.is_set():
        return "interrupted"
    if clock.cut_short.is_set():
        return "time limit"
    return "gap reached" if incumbent.within_gap(incumbent.chosen) else "converged"

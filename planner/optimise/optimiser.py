"""Choose a plan: search for a start, decompose for proposals and a bound, and pick on fresh storms."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.damage.scenarios import Scenarios
from planner.execution.progress import Progress, silent
from planner.execution.time_limit import Clock
from planner.execution.workers import Threads, Workers
from planner.investment.catalogue import Plan
from planner.optimise.baselines import rules_of_thumb
from planner.optimise.decomposition.benders import decompose
from planner.optimise.decomposition.cut_pool import CutPool
from planner.optimise.extensive_form import solve_exactly
from planner.optimise.incumbent import Incumbent
from planner.optimise.problem import Problem
from planner.optimise.search.local_search import Search
from planner.optimise.search.plan_scorer import PlanScorer, ScoredPlan
from planner.optimise.solution import Solution, Stop

_WORK = 1e7  # what one stage of the search may spend, in the units of `PlanScorer.work`
_SHORTLIST = 8


@dataclass(frozen=True, eq=False)
class Request:
    budget: float
    starts: Sequence[Plan] = ()  # worth trying, such as the plans of other budgets
    within: Plan | None = None  # nothing else may be bought
    effort: float = 1.0  # less where other budgets have done part of the work
    second_sample: bool = True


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
        return planner.solve(Request(budget), clock, progress)


@contextmanager
def planner_for(problem: Problem, workers: Workers | int) -> Iterator["Planner"]:
    workers = Threads(workers) if isinstance(workers, int) else workers
    pool = ThreadPoolExecutor(workers.local)
    try:
        yield Planner(problem, workers, pool)
    finally:
        pool.shutdown(cancel_futures=True)


class Planner:
    """Keeps scenarios, subproblems and cuts from one budget to the next."""

    def __init__(self, problem: Problem, workers: Workers, pool: Executor) -> None:
        self._problem, self._pool, self._checkpoints = problem, pool, workers.checkpoints
        self._cut_pool = CutPool(problem, workers)

    def solve(self, request: Request, clock: Clock, progress: Progress = silent) -> Solution:
        """Stages that a checkpoint records as done are not done again."""
        problem = self._problem if request.within is None else self._problem.within(request.within)
        scorer = PlanScorer(problem, problem.scenarios, self._pool)
        search, work = Search(scorer, request.budget), _WORK * request.effort
        incumbent = Incumbent(scorer, request.budget, progress, self._checkpoints)
        notes: tuple[str, ...] = ()
        if not problem.projects.leave_a_choice(request.budget):
            problem.choices(request.budget)
            incumbent.prove(incumbent.best.objective_mwh)  # there is no other plan
        if incumbent.stages < 1:
            _start(scorer, incumbent, search, request, clock.share(0.25))
            incumbent.finish_stage(0.15, clock)
        if incumbent.stages < 2:
            if problem.settings.optimiser.method == "exact":
                notes = _solve_exactly(scorer, incumbent, request.budget, clock.share(0.9))
            elif not incumbent.close_enough:
                self._decompose(scorer, incumbent, search, request, clock.share(0.8))
            incumbent.finish_stage(0.7, clock)
        if incumbent.stages < 3:
            incumbent.offer(search.shake(incumbent.best, clock.share(0.4), work))
            incumbent.offer(search.trim(incumbent.best, clock))
            incumbent.finish_stage(0.85, clock)
        if incumbent.stages < 4:
            incumbent.choose(self._pick(scorer, incumbent, request, clock))
            incumbent.finish_stage(1.0, clock)
        chosen = incumbent.chosen
        return Solution(
            problem.projects.plan(chosen.selection),
            chosen.losses_mwh,
            chosen.objective_mwh,
            incumbent.bound_mwh,
            _stop(incumbent, clock),
            tuple(incumbent.history),
            (*incumbent.notes, *notes),
        )

    def _decompose(
        self, scorer: PlanScorer, incumbent: Incumbent, search: Search, request: Request, clock: Clock
    ) -> None:
        known = set(incumbent.trials)
        decompose(scorer, self._cut_pool, incumbent, request.budget, request.effort, clock)
        proposals = sorted(
            (one for key, one in incumbent.trials.items() if key not in known), key=lambda one: one.score
        )
        for trial in proposals[: 2 if request.effort == 1 else 1]:
            incumbent.offer(search.polish(trial, clock, _WORK * request.effort / 2))

    @cached_property
    def _second_sample(self) -> Scenarios | None:
        return self._problem.draw("select") if self._problem.source.sample("select").fresh else None

    def _pick(self, first: PlanScorer, incumbent: Incumbent, request: Request, clock: Clock) -> ScoredPlan:
        """The best plans owe part of their lead to luck, so a second sample decides between them."""
        if not request.second_sample or clock.over() or self._second_sample is None:
            return incumbent.best
        scorer = PlanScorer(first.problem, self._second_sample, self._pool)
        ranked = sorted(incumbent.trials.values(), key=lambda trial: trial.score)
        near = [trial.selection for trial in ranked if trial.score <= 1.1 * incumbent.best.score]
        best = scorer.trial(incumbent.best.selection)
        for trial in scorer.trials(near[: max(3, int(_SHORTLIST * request.effort))], best, clock):
            best = trial if trial.beats(best) else best
        search = Search(scorer, request.budget, np.any(near, axis=0) & ~np.all(near, axis=0))
        return first.trial(search.polish(best, clock, _WORK * request.effort).selection)


def _start(scorer: PlanScorer, incumbent: Incumbent, search: Search, request: Request, clock: Clock) -> None:
    problem, bare = scorer.problem, scorer.trial(scorer.problem.projects.forced)
    projects = problem.projects
    for plan in [*request.starts, *rules_of_thumb(problem, request.budget).values()]:
        selection = (projects.selection(plan) & ~projects.forbidden) | projects.forced
        if projects.affordable(selection, request.budget):
            incumbent.offer(scorer.trial(selection, bare))
    incumbent.offer(search.fill(incumbent.best if request.starts else bare, clock))
    if request.effort == 1 or not request.starts:  # otherwise another budget's plan shows the tail
        incumbent.offer(search.polish(incumbent.best, clock, _WORK * request.effort))


def _solve_exactly(scorer: PlanScorer, incumbent: Incumbent, budget: float, clock: Clock) -> tuple[str, ...]:
    problem = scorer.problem
    exact = solve_exactly(problem, budget, clock, problem.settings.optimiser.gap)
    if exact.selection is not None and problem.projects.affordable(exact.selection, budget):
        incumbent.offer(scorer.trial(exact.selection))
    incumbent.prove(exact.bound_mwh)
    rounded = "The exact model rounded repair times down to its time step, which weakens its bound."
    return () if exact.on_grid else (rounded,)


def _stop(incumbent: Incumbent, clock: Clock) -> Stop:
    if clock.interrupted.is_set():
        return "interrupted"
    if incumbent.within_gap(incumbent.chosen):
        return "gap reached"
    return "time limit" if clock.cut_short.is_set() else "converged"

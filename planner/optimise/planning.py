"""Choose a plan: search for a start, decompose for proposals and a bound, and pick on fresh storms."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from planner.investment.catalogue import Plan
from planner.optimise.benders import Benders
from planner.optimise.clock import Clock
from planner.optimise.cutting import Cutter
from planner.optimise.exact import solve_exactly
from planner.optimise.judge import Judge, Trial
from planner.optimise.problem import Problem
from planner.optimise.rules import rules_of_thumb
from planner.optimise.search import Search
from planner.optimise.solution import Solution, Stop
from planner.optimise.standings import Standings
from planner.progress import Progress, silent

_WORK = 1e7  # what one stage of the search may spend, in the units of `Judge.work`
_SHORTLIST = 8


def optimise(
    problem: Problem, budget: float, *, deadline: float, workers: int = 1, progress: Progress = silent
) -> Solution:
    """The best plan found by the deadline (on `time.monotonic`) or by Ctrl-C, with its bound."""
    with planner_for(problem, workers) as planner:
        return planner.solve(budget, Clock(deadline), progress)


@contextmanager
def planner_for(problem: Problem, workers: int) -> Iterator["Planner"]:
    pool = ThreadPoolExecutor(workers)
    try:
        yield Planner(problem, pool)
    finally:
        pool.shutdown(cancel_futures=True)


class Planner:
    """Keeps scenarios, subproblems and cuts from one budget to the next."""

    def __init__(self, problem: Problem, pool: Executor) -> None:
        self._problem, self._pool = problem, pool
        self._judge, self._cutter = Judge(problem, problem.scenarios, pool), Cutter(problem, pool)

    def solve(
        self, budget: float, clock: Clock, progress: Progress = silent, starts: Sequence[Plan] = ()
    ) -> Solution:
        """`starts` are plans worth trying, such as those of other budgets."""
        problem, judge, search = self._problem, self._judge, Search(self._judge, budget)
        with clock.catching_interrupts():
            standings = Standings(
                judge.trial(problem.projects.forced), problem.settings.optimiser.gap, progress
            )
            self._start(standings, search, budget, starts, clock.share(0.3))
            standings.reach(0.15)
            if problem.settings.optimiser.method == "exact":
                notes = self._solve_exactly(standings, budget, clock.share(0.9))
            else:
                notes = ()
                self._decompose(standings, search, budget, clock.share(0.8))
            standings.reach(0.8)
            standings.offer(search.shake(standings.best, clock.share(0.3), _WORK))
            standings.offer(search.trim(standings.best, clock))
            chosen = self._pick(standings, budget, clock)
            standings.offer(chosen)
            standings.reach(1.0)
        return Solution(
            problem.projects.plan(chosen.selection),
            chosen.losses_mwh,
            chosen.objective_mwh,
            standings.bound_mwh,
            self._stop(chosen, standings, clock),
            tuple(standings.history),
            notes,
        )

    def _start(
        self, standings: Standings, search: Search, budget: float, starts: Sequence[Plan], clock: Clock
    ) -> None:
        projects, bare = self._problem.projects, standings.best
        for plan in [*starts, *rules_of_thumb(self._problem, budget).values()]:
            selection = (projects.selection(plan) & ~projects.forbidden) | projects.forced
            if projects.affordable(selection, budget):
                standings.offer(self._judge.trial(selection, bare))
        standings.offer(search.fill(standings.best if starts else bare, clock))
        standings.offer(search.polish(standings.best, clock, _WORK))

    def _decompose(self, standings: Standings, search: Search, budget: float, clock: Clock) -> None:
        if standings.close_enough:
            return
        benders = Benders(self._judge, self._cutter, standings, budget)
        known = set(standings.trials)
        while not clock.over():
            ceiling = benders.cut_at_best(clock)
            standings.reach(0.35)
            benders.relax(clock)
            standings.reach(0.5)
            best = standings.best.selection.astype(np.float64)
            if standings.close_enough or not self._cutter.refine(best, clock):
                benders.branch(clock, ceiling)
                break
        proposals = [trial for key, trial in standings.trials.items() if key not in known]
        for trial in [standings.best, *sorted(proposals, key=lambda trial: trial.score)[:2]]:
            standings.offer(search.polish(trial, clock, _WORK / 2))

    def _solve_exactly(self, standings: Standings, budget: float, clock: Clock) -> tuple[str, ...]:
        exact = solve_exactly(self._problem, budget, clock, self._problem.settings.optimiser.gap)
        if exact.selection is not None and self._problem.projects.affordable(exact.selection, budget):
            standings.offer(self._judge.trial(exact.selection))
        standings.prove(exact.bound_mwh)
        rounded = "The exact model rounded repair times down to its time step, which weakens its bound."
        return () if exact.on_grid else (rounded,)

    @cached_property
    def _second_judge(self) -> Judge | None:
        if not self._problem.source.sample("select").fresh:
            return None
        return Judge(self._problem, self._problem.draw("select"), self._pool)

    def _pick(self, standings: Standings, budget: float, clock: Clock) -> Trial:
        """The best plans owe part of their lead to luck, so a second sample decides between them."""
        if clock.over() or (judge := self._second_judge) is None:
            return standings.best
        shortlist = sorted(standings.trials.values(), key=lambda trial: trial.score)[:_SHORTLIST]
        best = judge.trial(standings.best.selection)
        for trial in judge.trials((trial.selection for trial in shortlist), best, clock):
            best = trial if trial.beats(best) else best
        search = Search(
            judge, budget, np.any([trial.selection for trial in standings.trials.values()], axis=0)
        )
        return self._judge.trial(search.trim(search.polish(best, clock, _WORK), clock).selection)

    def _stop(self, chosen: Trial, standings: Standings, clock: Clock) -> Stop:
        if clock.interrupted.is_set():
            return "interrupted"
        if standings.bound_mwh >= chosen.objective_mwh * (1 - self._problem.settings.optimiser.gap - 1e-9):
            return "gap reached"
        return "time limit" if clock.cut_short.is_set() else "converged"

"""One budget on one sample: the steps that lead to a good plan."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.investment.catalogue import Plan
from planner.investment.limits import Limits
from planner.optimise.baselines import MOST_LOAD, RulesOfThumb
from planner.optimise.enumeration import few_plans, try_every_plan
from planner.optimise.incumbent import Incumbent
from planner.optimise.priced_plans import PricedPlans
from planner.optimise.pricing.radial_cuts import RadialCuts
from planner.optimise.pricing.rounds import TailCutter
from planner.optimise.problem import Problem
from planner.optimise.projects import Selection
from planner.optimise.search.equipment_search import EquipmentSearch
from planner.optimise.search.local_search import Search
from planner.optimise.search.plan_scorer import STAGE_WORK, PlanScorer

_FEWEST_ROUNDS, _FIRST_ROUNDS, _MORE_ROUNDS = 8, 12, 36
_EXCHANGES, _ADJUSTMENTS, _FEWEST_IN_DOUBT = 10, 2, 16


@dataclass(frozen=True, eq=False)
class Request:
    budget: float
    starts: Sequence[Plan] = ()  # worth trying, such as the plans of other budgets
    within: Plan | None = None  # nothing else may be bought
    effort: float = 1.0  # less where other budgets have done part of the work
    second_sample: bool = True
    size_sample: bool = False  # whether the number of scenarios may change
    firmness: bool = False  # and the cost of each limit
    limits: Limits | None = None  # in place of the problem's own
    proof: bool = True  # whether a bound is wanted


class SharedSolverState:
    """What all budgets on one sample share."""

    def __init__(self, problem: Problem, cuts: RadialCuts, workers: Workers, pool: Executor) -> None:
        self.problem, self.cuts, self.workers, self.pool = problem, cuts, workers, pool
        self.cutter = TailCutter(problem, cuts, workers)
        self.rules = RulesOfThumb(problem, self.cutter)

    def on(self, problem: Problem, workers: Workers | None = None) -> "SharedSolverState":
        return SharedSolverState(problem, self.cuts, workers or self.workers, self.pool)


class BudgetRun:
    def __init__(
        self, bench: SharedSolverState, request: Request, progress: Progress, started: float | None = None
    ) -> None:
        problem = bench.problem if request.within is None else bench.problem.within(request.within)
        problem = problem if request.limits is None else problem.limited(request.limits)
        self.bench, self.request, self.progress = bench, request, progress
        self.started = time.monotonic() if started is None else started
        self.scorer = PlanScorer(problem, problem.scenarios, bench.pool, bench.workers)
        self.incumbent = Incumbent(
            self.scorer, request.budget, progress, bench.workers.checkpoints, self.started
        )
        self.rules: dict[str, Plan] = {}  # the plans of the rules of thumb, once they are tried
        self.plans = few_plans(self.scorer, request.budget)
        self.proof = self._priced = PricedPlans(
            self.scorer, bench.cutter.for_(problem), self.incumbent, request.budget
        )
        self._follow(self.incumbent.best.selection)

    def _follow(self, selection: Selection) -> None:
        """Look for plans with these devices and ties from now on. The bound goes on covering all."""
        if self.scorer.problem.offers_equipment and (
            self._priced is self.proof or not self._priced.holds(selection)
        ):
            self._priced = self.proof.equipped(selection) or self._priced

    @property
    def enumerated(self) -> bool:
        return self.plans is not None and self.incumbent.gap <= 1e-9

    @property
    def large(self) -> bool:
        return self._priced.large

    def selection_of(self, plan: Plan) -> Selection:
        projects = self.scorer.problem.projects
        selection = (projects.selection(plan) & ~projects.forbidden) | projects.forced
        replaced = np.isin(np.arange(len(projects)), projects.fallback[selection])
        return selection | (projects.least & ~replaced)

    def offer(self, plans: Sequence[Plan], clock: Clock) -> None:
        for selection in map(self.selection_of, plans):
            allowed = self.scorer.problem.projects.allow(selection, self.request.budget)
            if allowed and (trial := self.scorer.attempt(selection, clock)):
                self.incumbent.offer(trial)

    def start(self, clock: Clock, plan_only: bool = False) -> None:
        """A sound plan and a first bound. However short the time, one rule of thumb is tried."""
        self.offer(
            self.request.starts or [self.bench.rules.simple(self.request.budget)[MOST_LOAD]], Clock(np.inf)
        )
        if self.plans is not None and try_every_plan(self.plans, self.scorer, self.incumbent, clock):
            return
        if not plan_only and not self.bench.cuts.trees.radial and self._priced is self.proof:
            self.proof.prove(4, clock.share(0.3))
        self._follow(self.incumbent.best.selection)
        self._priced.guide(_FEWEST_ROUNDS if plan_only else _FIRST_ROUNDS, clock, not plan_only)

    def adjust(self, clock: Clock) -> None:
        """In place of `start`, from a plan that is nearly right, with no bound.

        For net benefit a round cuts every storm and not only the tail, and single changes find more for less.
        """
        self.offer(self.request.starts, Clock(np.inf))
        self._follow(self.incumbent.best.selection)
        self._priced.guide(1, clock, False)
        self._priced.exchange(_ADJUSTMENTS, clock)

    def equip(self, clock: Clock) -> None:
        """Choose devices and ties beside the best plan, and spend what they leave anew."""
        if not self.scorer.problem.offers_equipment or self.incumbent.close_enough:
            return
        self._guide_the_best(clock.share(0.15))
        request, searching = self.request, clock.share(0.8)
        search = EquipmentSearch(self.scorer, self.incumbent.best, request.budget, request.effort, searching)
        self._follow(search.run(self._priced.price_of_money, searching))
        self._priced.guide(_FIRST_ROUNDS, clock)
        if self.scorer.can_try_each(STAGE_WORK):  # then exchanges do more for a plan than any rounds
            self.polish(clock, STAGE_WORK)

    def _guide_the_best(self, clock: Clock) -> None:
        self._follow(self.incumbent.best.selection)
        self._priced.guide(_FEWEST_ROUNDS, clock, False)

    def replan(self, clock: Clock, work: float, equipping: bool = True) -> None:
        """A plan in few steps, and no bound."""
        self.start(clock, plan_only=True)
        if not self.enumerated:
            if equipping:
                self.equip(clock)
            self.exchange(clock)
            self.polish(clock, work)

    def try_rules(self, clock: Clock) -> None:
        self.rules = self.bench.rules.plans(self.request.budget, self.scorer, self.incumbent.bare, clock)
        self.offer(list(self.rules.values())[::-1], clock)

    def refine(self, clock: Clock) -> None:
        rounds = _FIRST_ROUNDS + round(_MORE_ROUNDS * self.request.effort)
        guided = not self.bench.cuts.trees.radial or self._priced is not self.proof
        if guided:
            self._priced.guide(_FIRST_ROUNDS + round(_FIRST_ROUNDS * self.request.effort), clock.share(0.4))
        if self.request.proof or not guided:
            self.proof.prove(rounds, clock.share(0.9))
        if self.request.proof:
            self.proof.combine(clock)

    def exchange(self, clock: Clock) -> None:
        if self._priced is not self.proof:
            self._guide_the_best(clock)
        self._priced.exchange(math.ceil(_EXCHANGES * self.request.effort), clock)

    def polish(self, clock: Clock, work: float) -> None:
        """Exchange projects on the simulator."""
        search, incumbent = self.search(work), self.incumbent
        incumbent.offer(search.fill(incumbent.best, clock))
        incumbent.offer(search.polish(incumbent.best, clock, work * self.request.effort))

    def search(self, work: float) -> Search:
        """Among all projects if each can be tried within this work, or else among the most doubtful."""
        scorer, among = self.scorer, np.zeros(len(self.scorer.problem.projects), np.bool_)
        if scorer.can_try_each(work):
            return self._whole_search
        if _FEWEST_IN_DOUBT * scorer.trial_work <= work / 2:
            order = np.argsort(-self._priced.doubt(), kind="stable")
            among[order[np.cumsum(scorer.project_work[order]) <= work / 2]] = True
        return Search(scorer, self.request.budget, among)

    @cached_property
    def _whole_search(self) -> Search:
        return Search(self.scorer, self.request.budget)

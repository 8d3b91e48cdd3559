"""Benders decomposition: the master proposes plans and proves the bound, and the simulator scores them."""

import math

import numpy as np

from planner.arrays import Floats
from planner.execution.time_limit import Clock
from planner.optimise.decomposition.cut_pool import CutPool
from planner.optimise.decomposition.master import Master
from planner.optimise.decomposition.scenario_cut import Cut
from planner.optimise.incumbent import Incumbent
from planner.optimise.model_inputs.events import Events
from planner.optimise.projects import NO_FALLBACK, Selection
from planner.optimise.search.plan_scorer import PlanScorer

_SETTLED = 0.003  # the share of the bound that more rounds could still add, at which they are not worth it
_ROUNDS_RELAXED, _ROUNDS_WHOLE = 20, 10
_NODES = 500
_FEW_PROJECTS, _FEW_SCENARIOS, _SIMULATED_PLANS = 12, 200, 16  # with more, cuts at single plans add nothing
RESTS_ON_SIMULATION = (
    "The bound rests in part on the simulated losses of a few plans, so it holds for the study's own "
    "policies. Better operation, such as another repair order, may lose less."
)


def decompose(
    scorer: PlanScorer, cut_pool: CutPool, incumbent: Incumbent, budget: float, effort: float, clock: Clock
) -> bool:
    """Offer the incumbent every plan that the master proposes, and every bound that it proves.

    False if too few of the tail's programmes fit for that to be worth beginning.
    """
    best, cutting = incumbent.best, clock.share(0.95)
    if clock.over() or not cut_pool.prepare(
        best.selection.astype(np.float64), best.losses, incumbent.bound, cutting
    ):
        return False
    benders = Benders(scorer, cut_pool, incumbent, budget)
    while not cutting.over():
        benders.relax(cutting)
        incumbent.reach(0.5)
        benders.branch(cutting, effort)
        benders.branch_on_simulated_plans(cutting)
        if incumbent.close_enough or not cut_pool.refine(
            incumbent.best.selection.astype(np.float64), incumbent.gap, cutting
        ):
            break
    if cutting.over():
        benders.settle(clock)
    return True


class Benders:
    def __init__(self, scorer: PlanScorer, cut_pool: CutPool, incumbent: Incumbent, budget: float) -> None:
        self._scorer, self._cut_pool, self._incumbent, self._budget = scorer, cut_pool, incumbent, budget
        self._choices = scorer.problem.choices(budget)
        self._master = Master(self._choices, scorer.problem.aversion())
        self._master.add(cut_pool.cuts)
        self._core, self._plans_held = self._inner_point(), 0

    def settle(self, clock: Clock) -> None:
        """When cutting ran out of time, prove what the cuts so far allow."""
        if (answer := self._master.solve_relaxed(clock)) is not None:
            self._incumbent.prove(answer.bound)

    def relax(self, clock: Clock) -> None:
        """Solve with divisible projects. Cuts between the solution and an inner point are far deeper."""
        self._cut_pool.cover(self._incumbent.best.losses, clock)
        ceiling = self._cut(self._core, clock)
        for _ in range(_ROUNDS_RELAXED):
            answer = self._master.solve_relaxed(clock)
            if answer is None or answer.values is None:
                return
            self._incumbent.prove(answer.bound)
            if not clock.over() and self._propose(self._rounded(answer.values), clock):
                ceiling = np.inf
            if self._incumbent.close_enough or answer.bound >= ceiling * (1 - _SETTLED):
                return
            self._master.forget(idle_for=5)
            self._core = (self._core + answer.values) / 2
            ceiling = min(ceiling, self._cut(self._core, clock))

    def branch(self, clock: Clock, effort: float) -> None:
        """Solve with whole projects, cutting at each proposal until the master has no better idea."""
        if self._incumbent.close_enough or clock.over():
            return
        self._master.forget(idle_for=3)
        ceiling = self._cut(self._incumbent.best.selection.astype(np.float64), clock)
        for _ in range(math.ceil(_ROUNDS_WHOLE * effort)):
            if self._incumbent.close_enough:
                return
            answer = self._master.solve_whole(clock, _SETTLED / 3, _NODES)
            self._incumbent.prove(answer.bound)
            if answer.values is None or clock.over():
                return
            if self._propose(self._rounded(answer.values), clock):
                ceiling = np.inf
            if answer.objective >= ceiling * (1 - _SETTLED):
                return
            ceiling = min(ceiling, self._cut(answer.values, clock))
            if answer.objective >= ceiling * (1 - _SETTLED):
                return

    def branch_on_simulated_plans(self, clock: Clock) -> None:
        """In a tiny study, hold each proposal at its simulated losses, so that the master looks on."""
        free = ~self._choices.forced & ~self._choices.forbidden
        if free.sum() > _FEW_PROJECTS or len(self._incumbent.best.losses) > _FEW_SCENARIOS:
            return
        incumbent, held = self._incumbent, self._incumbent.best
        while self._plans_held < _SIMULATED_PLANS and not incumbent.close_enough and not clock.over():
            self._plans_held += 1
            self._master.add(simulated_cuts(self._cut_pool.events, held.selection, held.losses))
            answer = self._master.solve_whole(clock, 0.0, _NODES)
            if RESTS_ON_SIMULATION not in incumbent.notes:
                incumbent.notes += (RESTS_ON_SIMULATION,)
            incumbent.prove(answer.bound)
            if answer.values is None or np.array_equal(
                selection := self._rounded(answer.values), held.selection
            ):
                return
            self._propose(selection, clock)
            held = self._scorer.trial(selection)

    def _cut(self, buy: Floats, clock: Clock) -> float:
        cuts, objective = self._cut_pool.cut_at(buy, clock)
        self._master.add(cuts)
        # The master keeps the limits, so a point outside them says nothing of how high its bound could rise.
        limits = self._scorer.problem.projects.limits
        used = limits.used(buy)
        return (
            objective
            if ((limits.floor * (1 - 1e-6) <= used) & (used <= limits.ceiling * (1 + 1e-6))).all()
            else np.inf
        )

    def _propose(self, selection: Selection, clock: Clock) -> bool:
        """Simulate a plan. True if it brings new scenarios into the tail."""
        trial = self._incumbent.trials.get(selection.tobytes()) or self._scorer.trial(selection)
        self._incumbent.offer(trial)
        return self._cut_pool.cover(trial.losses, clock)

    def _rounded(self, buy: Floats) -> Selection:
        """The most bought projects that fit, checked here because the solver allows itself a tolerance."""
        projects = self._scorer.problem.projects
        return projects.bought_in_order(
            np.argsort(-buy, kind="stable")[: np.count_nonzero(buy > 0.05)], self._budget
        )

    def _inner_point(self) -> Floats:
        """Near the best plan, with a little of every project."""
        choices, projects = self._choices, self._scorer.problem.projects
        even = (
            np.array([1 / (len(others) + 2) for others in projects.mutually_exclusive])
            * ~choices.forbidden
            * ~choices.forced
        )
        room = self._budget - choices.cost[choices.forced].sum()
        even *= np.clip(room / max(float(even @ choices.cost), 1e-9), 0.0, 1.0)
        even = np.where(projects.fallback == NO_FALLBACK, even, 0.0)
        return np.asarray(0.7 * self._incumbent.best.selection + 0.3 * (even + projects.least))


def simulated_cuts(events: Events, selection: Selection, losses: Floats) -> list[tuple[int, Cut]]:
    """(M8), the integer cuts of Laporte and Louveaux (1993), with the simulator as the second stage.

    A scenario loses the same under any plan that agrees on the projects that touch it.
    """
    cuts = []
    for scenario in np.flatnonzero(losses > 1e-7).tolist():
        projects, loss = events.touching(scenario), float(losses[scenario])
        bought = selection[projects]
        slope = np.where(bought, loss, -loss)
        cuts.append((scenario, Cut(loss, loss * (1 - int(bought.sum())), projects, slope)))
    return cuts

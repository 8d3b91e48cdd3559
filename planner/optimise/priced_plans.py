"""Plans and bounds from the closed-form cuts. The simulator scores each plan, and HiGHS combines the cuts."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from planner.arrays import Floats
from planner.execution.time_limit import Clock
from planner.models.investment import Aversion
from planner.optimise.decomposition.master import Master
from planner.optimise.decomposition.scenario_cut import sparse_cut
from planner.optimise.incumbent import Incumbent
from planner.optimise.pricing.knapsack import Knapsack
from planner.optimise.pricing.rounds import Programmes, Rounds, TailCutter, knapsack_of, rounded
from planner.optimise.projects import Selection
from planner.optimise.search.plan_scorer import PlanScorer
from planner.optimise.search.probes import probed_slopes

_SIMULATED_AT = (3, 6, 9, 18, 24, 36)
_SETTLED = 0.002  # the share of the objective that more rounds could still add to the bound
_FINE_FROM = 30  # rounds before which the bound still gains from finer periods
_WORTH_PROVING = 0.08  # the share of the gap that more rounds must be able to close
_MASTER_CUTS, _FEW_TURNS = 12, 4
_FIRST_SHARE_MOVED = 0.04


class PricedPlans:
    """Where supply is not plainly radial, one set of rounds looks for plans and another proves the bound."""

    def __init__(self, scorer: PlanScorer, cutter: TailCutter, incumbent: Incumbent, budget: float) -> None:
        self._scorer, self._cutter, self._incumbent, self._budget = scorer, cutter, incumbent, budget
        self._catalogue = scorer.problem.catalogue
        self._guiding: Rounds | None = None
        self._proving: Rounds | None = None
        self._general = True  # whether the cuts hold for every plan

    def equipped(self, selection: Selection) -> "PricedPlans | None":
        """Rounds that choose all else to go with these devices and ties. They can only guide.

        None if no plan with just those keeps the limits.
        """
        cutter = self._cutter.equipped(selection)
        if cutter.problem.projects.first_allowed(self._budget) is None:
            return None
        other = PricedPlans(self._scorer, cutter, self._incumbent, self._budget)
        other._general = False
        return other

    def holds(self, selection: Selection) -> bool:
        """Whether the rounds' plans have the same devices and ties as this one."""
        problem = self._cutter.problem
        return not (
            problem.catalogue.equipment & (problem.catalogue.forced != problem.projects.plan(selection))
        ).any()

    def price_of_money(self, spent: float) -> float:
        """The MWh that the last unit of money saves, were so much spent on open devices and ties in all."""
        if self._guiding is None or not self._guiding.cuts:
            return 0.0
        own, whole = self._cutter.problem.projects, self._scorer.problem.projects
        budget = self._budget + float(own.cost[own.forced & ~whole.forced].sum()) - spent
        choices = replace(self._cutter.problem.choices(self._budget), budget=budget)
        return Knapsack(choices).least(self._guiding.average.slope)[1]

    def guide(self, rounds: int, clock: Clock, on_the_way: bool = True) -> None:
        """Carry on until so many rounds are done. The last gives a plan, and some on the way may."""
        cutter, best = self._cutter, self._incumbent.best
        if self._guiding is None:
            self._cover(best.losses)
            unpriced = self._cutter.problem.projects.open_with(
                self._catalogue.stores | self._catalogue.islanding
            )
            plain = cutter.cuts.trees.radial and len(unpriced) == 0
            known = None if plain else probed_slopes(self._scorer, best, unpriced, clock.share(0.5))
            projects = cutter.problem.projects
            start = (best.selection & ~projects.forbidden) | projects.forced
            self._guiding = Rounds(cutter, self._budget, start.astype(np.float64), known)
            self._proving = self._guiding if plain and self._general else self._proving
        self._run(self._guiding, rounds, clock, on_the_way)

    def prove(self, rounds: int, clock: Clock) -> None:
        if self._proving is None:
            self._cutter.cover(self._incumbent.best.losses)
            self._proving = Rounds(
                self._cutter, self._budget, self._incumbent.best.selection.astype(np.float64)
            )
        self._run(self._proving, rounds, clock, self._proving is self._guiding)

    def prove_with(self, programmes: Programmes, rounds: int, clock: Clock) -> dict[int, float]:
        """So many more rounds. Returns what each scenario's programme added in the last of them."""
        self.prove(0, clock)
        assert self._proving is not None
        for _ in range(rounds):
            if self._incumbent.close_enough or not self._proving.step(clock, programmes):
                return {}
            self._incumbent.prove(self._proving.bound)
        return self._proving.added

    def combine(self, clock: Clock) -> None:
        """The rounds average their cuts by a fixed rule. The master finds the best mixture."""
        if self._proving is None or not self._proving.cuts or self._incumbent.close_enough or clock.over():
            return
        problem, rounds = self._cutter.problem, self._proving
        master = Master(problem.choices(self._budget), Aversion(np.ones(1), 0.0, 1.0))
        for cut in (rounds.average, *rounds.cuts[-_MASTER_CUTS:]):
            master.add([(0, sparse_cut(cut.at(rounds.buy), cut.constant, cut.slope))])
        if (answer := master.solve_relaxed(clock)) is not None:
            self._incumbent.prove(answer.bound)

    def exchange(self, steps: int, clock: Clock) -> None:
        """Move a little of the money to where single changes say that it does more, and less after a miss."""
        incumbent, problem, share, measured = self._incumbent, self._cutter.problem, _FIRST_SHARE_MOVED, None
        projects, knapsack = problem.projects, knapsack_of(problem, problem.choices(self._budget))
        for _ in range(math.ceil(steps / math.ceil(self._cutter.turns / 2)) if self._needs_cuts else 0):
            best = incumbent.best
            if self._guiding is None or share < _FIRST_SHARE_MOVED / 10 or clock.over():
                return
            if measured is not best:
                measured, slope = best, self._own_slopes(self._guiding.average.slope)
            buy = knapsack.near(best.selection, slope, share * self._budget)
            if trial := self._scorer.attempt(rounded(projects, buy, slope, self._budget), clock):
                incumbent.offer(trial)
            share /= 2 if incumbent.best is best else 1

    def _own_slopes(self, otherwise: Floats) -> Floats:
        """By project: what it adds to the best plan's objective, against building nothing in its place."""
        problem, best = self._cutter.problem, self._incumbent.best
        slope = self._cutter.changes_mwh(best.selection, best.losses) * np.where(best.selection, -1, 1)
        for held in np.flatnonzero(best.selection):
            slope[problem.projects.mutually_exclusive[held]] += slope[held]
        slope += problem.charges(best.selection).slope
        general = problem.projects.open_with(~self._catalogue.hardening & ~self._catalogue.equipment)
        slope[general] = otherwise[general]
        return slope

    def doubt(self) -> Floats:
        """By project: more where its worth is nearer its priced cost, or the best plan goes against it."""
        held = self._incumbent.best.selection
        if self._guiding is None or not self._guiding.cuts:
            return held.astype(np.float64)
        knapsack = knapsack_of(self._cutter.problem, self._cutter.problem.choices(self._budget))
        return np.asarray(np.abs(knapsack.spread(self._guiding.average.slope, 0.3) - held))

    @property
    def large(self) -> bool:
        """Whether so many scenarios take turns that a round costs less than simulating a plan."""
        return self._cutter.turns >= _FEW_TURNS

    def _run(self, rounds: Rounds, count: int, clock: Clock, on_the_way: bool) -> None:
        """Rounds in turns each do less, so there are more of them."""
        count, before = min(count + 2 * (self._cutter.turns - 1), 3 * count - 2), len(rounds.cuts)
        cutting = clock.share(0.85) if self.large else clock
        while len(rounds.cuts) < count and not self._settled(rounds) and rounds.step(cutting):
            if rounds is self._proving:
                self._incumbent.prove(rounds.bound)
            if not self.large and (
                len(rounds.cuts) == count or (on_the_way and len(rounds.cuts) in _SIMULATED_AT)
            ):
                self._try(rounds, clock)
        if self.large and len(rounds.cuts) > before:
            self._try(rounds, clock)

    def _try(self, rounds: Rounds, clock: Clock) -> None:
        if trial := self._scorer.attempt(rounds.rounded(), clock):
            self._incumbent.offer(trial)
            self._cover(trial.losses)

    @cached_property
    def _needs_cuts(self) -> bool:
        """Rounds that only guide need none where all that is left to choose is probed instead."""
        priced = self._catalogue.hardening | self._catalogue.crews
        return self._general or len(self._cutter.problem.projects.open_with(priced)) > 0

    def _cover(self, losses: Floats) -> None:
        if self._needs_cuts:
            self._cutter.cover(losses)

    def _settled(self, rounds: Rounds) -> bool:
        if self._incumbent.close_enough:
            return True
        done, objective = len(rounds.cuts), self._incumbent.best.objective
        could_add = 1.05 * rounds.value - rounds.bound
        if (
            rounds is not self._guiding
            and done > 2 * self._cutter.turns
            and could_add <= _WORTH_PROVING * (objective - rounds.bound)
        ):
            return True  # the gap lies in what these cuts leave out
        # Where many take turns, most cuts are from earlier points, so the value is too low to go by.
        return done >= _FINE_FROM and not self.large and rounds.value - rounds.bound <= _SETTLED * objective

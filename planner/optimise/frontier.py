"""Several budgets at once, sharing scenarios, subproblems, cuts and plans."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.errors import InputError
from planner.execution.progress import Progress, silent
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.investment.limits import Limits
from planner.optimise.decomposition.benders import RESTS_ON_SIMULATION
from planner.optimise.enumeration import EVERY_PLAN
from planner.optimise.optimiser import Request, planner_for
from planner.optimise.problem import Problem
from planner.optimise.purchases import best_purchase
from planner.optimise.sample_size import may_grow
from planner.optimise.solution import Solution

_BISECTIONS = 12
_FOR_THE_TOTAL = 0.7  # of a programme's time
_NO_PART = (
    "No part of the next larger plan meets the demands of investment.limits within {}. Leave out "
    "--nested, or that budget."
)
_NESTED = "The bound of an earlier stage covers only plans made of the next stage's projects."


def frontier(
    problem: Problem,
    budgets: Sequence[float],
    *,
    deadline: float,
    workers: Workers | int = 1,
    progress: Progress = silent,
    nested: bool = False,
    thorough: bool = False,
    earlier_limits: Sequence[Limits] = (),
) -> list[Solution]:
    """A solution for each budget, in rising order and never worse than the one before.

    Nested plans are chosen from the largest down, so that the programme ends at the best plan for its total.
    With `thorough` that plan gets most of the time, and all that `optimise` gives one, firmness included.
    `earlier_limits` are those of each nested plan but the largest, in rising order.
    """
    rising, clock = sorted(budgets), Clock(deadline)
    problem.choices(rising[-1 if earlier_limits else 0])
    solutions: list[Solution] = []
    with planner_for(problem, workers) as planner, clock.catching_interrupts():
        # The largest budget leaves the rarest failures, so it needs most scenarios.
        if may_grow(problem) and not thorough:
            sizing = _part_of(progress, 0, 10 * len(rising), rising[-1])
            planner.start(Request(rising[-1], size_sample=True), clock.part(0.6), sizing)
        for done, budget in enumerate(rising[::-1] if nested else rising):
            earlier = [solution.plan for solution in solutions[-1:]]
            request = Request(budget, earlier, effort=min(1.0, 1.6 / len(rising)), size_sample=True)
            if nested and earlier:
                limits = earlier_limits[-done] if earlier_limits else None
                request = replace(request, starts=(), within=earlier[0], limits=limits)
                if limits is None and problem.within(earlier[0]).projects.first_allowed(budget) is None:
                    raise InputError(_NO_PART.format(problem.settings.units.money(budget)))
            # The first budgets also build the subproblems, so each may run over an even share.
            fraction = min(1.0, 2 / (len(rising) - done + 1))
            if thorough and not done:
                request, fraction = replace(request, effort=1.0, firmness=True), max(fraction, _FOR_THE_TOTAL)
            share = clock.part(fraction)
            solutions.append(planner.solve(request, share, _part_of(progress, done, len(rising), budget)))
    if nested:
        solutions = [replace(one, notes=(*one.notes, _NESTED)) for one in solutions[:0:-1]] + solutions[:1]
    if earlier_limits and problem.catalogue.limits.least.any():
        return solutions  # an earlier plan need not meet the demands, so it cannot stand for the last
    return _never_worse(solutions, nested)


def least_spend(
    problem: Problem,
    target: float,
    *,
    deadline: float,
    workers: Workers | int = 1,
    progress: Progress = silent,
) -> tuple[Solution, bool]:
    """The cheapest plan found whose objective meets the target, or else the best at any price, and which."""
    # Rounding in the change of unit must not make a plan miss a target that it meets exactly.
    projects, clock, target = problem.projects, Clock(deadline), target * (1 + 1e-12)
    high = float(projects.cost[~projects.forbidden].sum())
    low = _least_allowed_spend(problem, high)
    with planner_for(problem, workers) as planner, clock.catching_interrupts():
        tried: list[Solution] = []

        def solve(budget: float) -> Solution:
            starts = [one.plan for one in tried if problem.catalogue.cost_of(one.plan) <= budget]
            request, done = (
                Request(budget, starts, effort=0.15, second_sample=False, size_sample=True),
                len(tried),
            )
            share = clock.part(min(1.0, 3 / (_BISECTIONS + 3 - done)))
            tried.append(planner.solve(request, share, _part_of(progress, done, _BISECTIONS + 2, budget)))
            return tried[-1]

        best = solve(low)
        if best.objective > target:
            best = solve(high)
        for _ in range(_BISECTIONS):
            high = problem.catalogue.cost_of(best.plan)
            if best.objective > target or high - low <= 0.005 * high or clock.over():
                break
            budget = low + (high - low) * (0.5 if low else 0.25)
            if (solution := solve(budget)).objective <= target:
                best = solution
            else:
                low = budget
    progress("Optimising", 1.0, f"spend {problem.catalogue.cost_of(best.plan):,.0f}")
    if clock.interrupted.is_set() or clock.cut_short.is_set():
        best = replace(best, stop="interrupted" if clock.interrupted.is_set() else "time limit")
    return best, best.objective <= target


def _least_allowed_spend(problem: Problem, most: float) -> float:
    projects, choices = problem.projects, problem.choices(most)
    found = (
        projects.least if projects.keep_limits(projects.least) else best_purchase(choices, -projects.cost)[0]
    )
    return most if found is None else float(projects.cost[found].sum())


def _part_of(progress: Progress, done: int, count: int, budget: float) -> Progress:
    return lambda stage, share, detail: progress(
        stage, (done + share) / count, f"budget {budget:,.0f}: {detail}"
    )


def _never_worse(solutions: list[Solution], nested: bool) -> list[Solution]:
    """A plan for a smaller budget also fits a larger one, and a larger one's bound also holds for it."""
    for point in range(1, len(solutions)):
        before = solutions[point - 1]
        if before.objective < solutions[point].objective:
            solutions[point] = replace(
                solutions[point], plan=before.plan, losses=before.losses, objective=before.objective
            )
    if nested:
        return solutions
    bounds = np.maximum.accumulate([one.bound for one in solutions[::-1]])[::-1]
    caveats = tuple(
        note for one in solutions for note in one.notes if note in (RESTS_ON_SIMULATION, EVERY_PLAN)
    )
    return [
        replace(
            one,
            bound=min(float(bound), one.objective),
            notes=tuple(dict.fromkeys(one.notes + caveats * bool(bound > one.bound))),
        )
        for one, bound in zip(solutions, bounds, strict=True)
    ]

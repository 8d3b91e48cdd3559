"""Several budgets at once, sharing scenarios, subproblems, cuts and plans."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.execution.progress import Progress, silent
from planner.execution.time_limit import Clock
from planner.execution.workers import Threads, Workers
from planner.optimise.decomposition.benders import RESTS_ON_SIMULATION
from planner.optimise.enumeration import EVERY_PLAN
from planner.optimise.optimiser import Request, planner_for
from planner.optimise.problem import Problem
from planner.optimise.sample_growth import may_grow
from planner.optimise.solution import Solution

_BISECTIONS = 12
_NESTED = "The bound of an earlier stage covers only plans made of the next stage's projects."


def frontier(
    problem: Problem,
    budgets: Sequence[float],
    *,
    deadline: float,
    workers: Workers | int = 1,
    progress: Progress = silent,
    nested: bool = False,
) -> list[Solution]:
    """A solution for each budget, in rising order and never worse than the one before.

    Nested plans are chosen from the largest down, so that the programme ends at the best plan for its total.
    """
    rising, clock = sorted(budgets), Clock(deadline)
    problem.choices(rising[0])
    if not nested and len(rising) > 1 and not isinstance(workers, int | Threads) and workers.count > 1:
        return _never_worse(_side_by_side(problem, rising, clock, workers, progress), nested)
    solutions: list[Solution] = []
    with planner_for(problem, workers) as planner, clock.catching_interrupts():
        if may_grow(problem):  # the largest budget leaves the rarest failures, so it needs most scenarios
            sizing = _part_of(progress, 0, 10 * len(rising), rising[-1])
            planner.start(Request(rising[-1], size_sample=True), clock.part(0.6), sizing)
        for done, budget in enumerate(rising[::-1] if nested else rising):
            earlier = [solution.plan for solution in solutions[-1:]]
            request = Request(budget, earlier, effort=min(1.0, 1.6 / len(rising)), size_sample=True)
            if nested and earlier:
                request = replace(request, starts=(), within=earlier[0])
            # The first budgets also build the subproblems, so each may run over an even share.
            share = clock.part(min(1.0, 2 / (len(rising) - done + 1)))
            solutions.append(planner.solve(request, share, _part_of(progress, done, len(rising), budget)))
    if nested:
        solutions = [replace(one, notes=(*one.notes, _NESTED)) for one in solutions[:0:-1]] + solutions[:1]
    return _never_worse(solutions, nested)


def _side_by_side(
    problem: Problem, budgets: Sequence[float], clock: Clock, workers: Workers, progress: Progress
) -> list[Solution]:
    """Each budget on a worker of its own. Ctrl-C cannot reach those, so the rest get a first plan here."""
    seconds = clock.left_s() / math.ceil(len(budgets) / workers.count)
    solutions: list[Solution] = []
    try:
        for solution in workers.map(_solve_alone, (problem, clock, seconds), budgets):
            solutions.append(solution)
            progress(
                "Optimising", len(solutions) / len(budgets), f"{len(solutions)} of {len(budgets)} budgets"
            )
    except KeyboardInterrupt:
        clock.interrupted.set()
        with planner_for(problem, workers.local) as planner:
            solutions += [planner.solve(Request(budget), clock) for budget in budgets[len(solutions) :]]
    return solutions


def _solve_alone(shared: tuple[Problem, Clock, float], budget: float) -> Solution:
    problem, whole, seconds = shared
    with planner_for(problem, 1) as planner:
        return planner.solve(Request(budget), Clock(min(time.monotonic() + seconds, whole.deadline)))


def least_spend(
    problem: Problem,
    target_mwh: float,
    *,
    deadline: float,
    workers: Workers | int = 1,
    progress: Progress = silent,
) -> tuple[Solution, bool]:
    """The cheapest plan found whose objective meets the target, or else the best at any price, and which."""
    projects, clock = problem.projects, Clock(deadline)
    low, high = float(projects.cost[projects.forced].sum()), float(projects.cost[~projects.forbidden].sum())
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
        if best.objective_mwh > target_mwh:
            best = solve(high)
        for _ in range(_BISECTIONS):
            high = problem.catalogue.cost_of(best.plan)
            if best.objective_mwh > target_mwh or high - low <= 0.005 * high or clock.over():
                break
            budget = low + (high - low) * (0.5 if low else 0.25)
            if (solution := solve(budget)).objective_mwh <= target_mwh:
                best = solution
            else:
                low = budget
    progress("Optimising", 1.0, f"spend {problem.catalogue.cost_of(best.plan):,.0f}")
    if clock.interrupted.is_set() or clock.cut_short.is_set():
        best = replace(best, stop="interrupted" if clock.interrupted.is_set() else "time limit")
    return best, best.objective_mwh <= target_mwh


def _part_of(progress: Progress, done: int, count: int, budget: float) -> Progress:
    return lambda stage, share, detail: progress(
        stage, (done + share) / count, f"budget {budget:,.0f}: {detail}"
    )


def _never_worse(solutions: list[Solution], nested: bool) -> list[Solution]:
    """A plan for a smaller budget also fits a larger one, and a larger one's bound also holds for it."""
    for point in range(1, len(solutions)):
        before = solutions[point - 1]
        if before.objective_mwh < solutions[point].objective_mwh:
            kept = {
                "plan": before.plan,
                "losses_mwh": before.losses_mwh,
                "objective_mwh": before.objective_mwh,
            }
            solutions[point] = replace(solutions[point], **kept)  # type: ignore[arg-type]
    if nested:
        return solutions
    bounds = np.maximum.accumulate([one.bound_mwh for one in solutions[::-1]])[::-1]
    caveats = tuple(
        note for one in solutions for note in one.notes if note in (RESTS_ON_SIMULATION, EVERY_PLAN)
    )
    return [
        replace(
            one,
            bound_mwh=min(float(bound), one.objective_mwh),
            notes=tuple(dict.fromkeys(one.notes + caveats * bool(bound > one.bound_mwh))),
        )
        for one, bound in zip(solutions, bounds, strict=True)
    ]

"""What some projects are worth beside a plan, from a few of the storms that matter."""

from dataclasses import replace
from functools import partial

import numpy as np

from planner.arrays import Floats, Ints
from planner.damage.scenarios import Scenarios
from planner.execution.time_limit import Clock
from planner.optimise.problem import Problem
from planner.optimise.search.plan_scorer import PlanScorer, ScoredPlan

_STORMS = 16


def projects_with(problem: Problem, *kinds: int) -> Ints:
    """The open projects that hold an item of these kinds."""
    catalogue = problem.catalogue
    general = np.unique(catalogue.project[np.isin(catalogue.kind, kinds)])
    return general[~problem.projects.forbidden[general] & ~problem.projects.forced[general]]


def telling_storms(problem: Problem, plan: ScoredPlan, count: int) -> Scenarios:
    """At most so many storms, weighted so that their mean loss is about the plan's objective."""
    share = problem.objective_weights(plan.losses_mwh)
    if len(rows := np.flatnonzero(share)) <= count:
        return replace(problem.scenarios.take(rows), weight=share[rows])
    rows, times = _spaced(problem, plan, count)
    return replace(problem.scenarios.take(rows), weight=times / count)


def _spaced(problem: Problem, plan: ScoredPlan, count: int) -> tuple[Ints, Ints]:
    """Storms spaced evenly through the objective's weight, in order of loss, and how often each comes."""
    order = np.argsort(plan.losses_mwh, kind="stable")
    reached = np.cumsum(problem.objective_weights(plan.losses_mwh)[order])
    return np.unique(order[np.searchsorted(reached, (np.arange(count) + 0.5) / count)], return_counts=True)


def probed_slopes(scorer: PlanScorer, plan: ScoredPlan, probed: Ints, clock: Clock) -> Floats:
    """By project: what having it adds to the objective. NaN where not probed, and 0 where time ran out."""
    problem = scorer.problem
    projects, slope = problem.projects, np.full(len(problem.projects), np.nan)
    rows, times = _spaced(problem, plan, _STORMS)

    def probe(number: int) -> float | None:
        if clock.over():
            return None
        project = int(probed[number])
        flipped = projects.plan(projects.flipped(plan.selection, project))
        change_mwh = problem.simulator.losses(scorer.scenarios, flipped, rows) - plan.losses_mwh[rows]
        return float((change_mwh * times).sum()) / _STORMS * (-1 if plan.selection[project] else 1)

    slope[probed] = [one or 0.0 for one in clock.finished(len(probed), partial(scorer.pool.map, probe))]
    return slope

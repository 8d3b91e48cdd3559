"""What some projects are worth beside a plan, from a few of the storms that matter."""

import numpy as np

from planner.arrays import Floats, Ints
from planner.execution.time_limit import Clock
from planner.optimise.problem import Problem
from planner.optimise.search.plan_scorer import PlanScorer, ScoredPlan

_STORMS = 16


def projects_with(problem: Problem, *kinds: int) -> Ints:
    """The open projects that hold an item of these kinds."""
    catalogue = problem.catalogue
    general = np.unique(catalogue.project[np.isin(catalogue.kind, kinds)])
    return general[~problem.projects.forbidden[general] & ~problem.projects.forced[general]]


def probed_slopes(scorer: PlanScorer, plan: ScoredPlan, probed: Ints, clock: Clock) -> Floats:
    """By project: what having it adds to the objective. NaN where not probed, and 0 where time ran out."""
    problem = scorer.problem
    projects, slope = problem.projects, np.full(len(problem.projects), np.nan)
    # The storms are spaced evenly through the objective's weight, in order of their loss.
    order = np.argsort(plan.losses_mwh, kind="stable")
    reached = np.cumsum(problem.objective_weights(plan.losses_mwh)[order])
    rows, times = np.unique(
        order[np.searchsorted(reached, (np.arange(_STORMS) + 0.5) / _STORMS)], return_counts=True
    )

    def probe(project: int) -> float:
        if clock.over():
            return 0.0
        flipped = projects.plan(projects.flipped(plan.selection, project))
        change_mwh = problem.simulator.losses(scorer.scenarios, flipped, rows) - plan.losses_mwh[rows]
        return float((change_mwh * times).sum()) / _STORMS * (-1 if plan.selection[project] else 1)

    slope[probed] = list(scorer.pool.map(probe, probed.tolist()))
    return slope

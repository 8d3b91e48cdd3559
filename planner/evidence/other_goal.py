"""The plan for the goal that the study did not ask for, and what the choice between the two costs."""

import math
import time
from dataclasses import astuple

import numpy as np
import pandas as pd

from planner.case import Case
from planner.evaluate.appraisal import Stage, net_benefit_excess
from planner.evaluate.in_sample import budget_of, scenarios_of
from planner.execution.cut_short import stage
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.indices.intervals import Design
from planner.investment.catalogue import Plan
from planner.optimise.optimiser import plan_without_proof
from planner.optimise.solution import Solution
from planner.results.risk_columns import columns

_SHARE = 0.15  # of the optimiser's time
NO_OTHER_PLAN = "There was no time to find the plan for the other value of optimiser.goal."


def own_deadline(case: Case, deadline: float) -> float:
    """For the study's own goal, where `deadline` is for both."""
    return deadline - _SHARE * max(deadline - time.monotonic(), 0.0) * (case.other_goal is not None)


@stage("the plan for the other goal")
def other_plan(
    case: Case, solution: Solution, deadline: float, workers: Workers, progress: Progress
) -> Plan | None:
    """On the same scenarios, within the same budget and limits. None without prices, or without time."""
    clock = Clock(deadline)
    if case.other_goal is None or solution.stop == "interrupted" or clock.over():
        return None
    problem = case.problem_for(case.other_goal).on(scenarios_of(case, solution))
    return plan_without_proof(
        problem,
        budget_of(case),
        solution.plan,
        clock,
        workers,
        lambda _, done, detail: progress("The other goal", done, ""),
    )


def goal_table(case: Case, design: Design, own: Stage, other: Stage, as_built: Stage) -> pd.DataFrame:
    """`Optimisation.goals`."""
    rows = []
    for goal, one in ((case.settings.optimiser.goal, own), (case.other_goal, other)):
        present, loss = math.fsum(case.catalogue.life_cycle.present_cost[one.plan]), one.simulated.measured
        worth = net_benefit_excess(case, design, one, as_built)
        rows.append(
            {
                "goal": goal,
                "cost": case.catalogue.cost_of(one.plan),
                "present_cost": present,
                "projects": np.count_nonzero(case.catalogue.projects_of(one.plan)),
                "benefit_cost_ratio": 1 + worth.value / present if present > 0 else math.nan,
            }
            | columns("mean", design.mean(loss))
            | columns("cvar", design.cvar(loss))
            | columns("net_present_value", astuple(worth))
            | columns("cvar_excess", design.cvar_excess(loss, own.simulated.measured))
            | columns("net_present_value_excess", astuple(net_benefit_excess(case, design, one, own)))
        )
    return pd.DataFrame(rows)

"""The rule "best benefit for its cost first", with each benefit estimated and with each simulated."""

import math
from unittest.mock import patch

from benchmarks.studies import case_of
from benchmarks.territories import territory
from planner.optimise import baselines
from planner.optimise.problem import Problem

_FRESH_STORMS = 2_000


def rule_cvar_mwh(problem: Problem, budget: float, most_work: float) -> float:
    """On fresh storms. The rule simulates each project if that takes no more than this work."""
    with patch.object(baselines, "STAGE_WORK", most_work):
        plan = baselines.rules_of_thumb(problem, budget)[baselines.BEST_BENEFIT]
    sample = problem.source.sample("report", _FRESH_STORMS)
    fresh = sample.batch(0, _FRESH_STORMS, plan)
    return problem.unit * problem.objective(problem.simulator.losses(fresh, plan), fresh.weight)


if __name__ == "__main__":
    for seed in (1, 2, 3):
        case = case_of(territory(4, "operated", seed=seed))
        budget = case.settings.investment.budget or 0.0
        estimated, simulated = (rule_cvar_mwh(case.problem, budget, work) for work in (0, math.inf))
        print(
            f"4 feeders as operated: CVaR {estimated:.1f} MWh by the estimate, and {simulated:.1f} by "
            "simulation"
        )

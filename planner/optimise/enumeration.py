"""Where plans are few, try them all."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from planner.execution.time_limit import Clock
from planner.optimise.incumbent import Incumbent
from planner.optimise.problem import Projects, Selection
from planner.optimise.search.plan_scorer import PlanScorer

_MOST_PLANS, _MOST_WORK = 2_000, 2e7
_AT_ONCE = 32
EVERY_PLAN = (
    "Every plan within the budget was simulated, so the bound is the best of them under the study's own "
    "policies. Better operation, such as another repair order, may lose less."
)


def few_plans(scorer: PlanScorer, budget: float) -> list[Selection] | None:
    """Every plan within the budget, or None if simulating them would take more than some seconds."""
    wanted = scorer.problem.settings.optimiser.enumerate
    most = max(int(min(_MOST_PLANS, _MOST_WORK / scorer.trial_work)) if wanted else 1, 1)
    plans = list(islice(_affordable(scorer.problem.projects, budget), most + 1))
    return plans if len(plans) <= most else None


def try_every_plan(plans: list[Selection], scorer: PlanScorer, incumbent: Incumbent, clock: Clock) -> bool:
    """True if there was time, in which case the best plan's own objective is the bound."""
    least, bare = np.inf, incumbent.bare
    for first in range(1, len(plans), _AT_ONCE):
        for trial in scorer.trials(plans[first : first + _AT_ONCE], bare, clock):
            if trial is bare:
                return False
            least = min(least, trial.objective)
            incumbent.offer(trial)
    if len(plans) > 1 and EVERY_PLAN not in incumbent.notes:
        incumbent.notes += (EVERY_PLAN,)
    incumbent.prove(min(least, bare.objective))
    return True


def _affordable(projects: Projects, budget: float) -> Iterator[Selection]:
    """Smallest first, starting with the forced projects alone. Buying more is not always better."""
    free = np.flatnonzero(~projects.forced & ~projects.forbidden)
    free = free[np.argsort(projects.cost[free], kind="stable")]
    found = [(projects.forced, 0)]
    yield projects.forced
    for selection, first in found:
        for position in range(first, len(free)):
            larger = selection.copy()
            larger[free[position]] = True
            if not projects.affordable(larger, budget):
                break
            if not selection[projects.mutually_exclusive[free[position]]].any():
                found.append((larger, position + 1))
                yield larger

"""Where plans are few, try them all."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from planner.execution.time_limit import Clock
from planner.optimise.incumbent import Incumbent
from planner.optimise.projects import Projects, Selection
from planner.optimise.search.plan_scorer import PlanScorer

_MOST_PLANS, _MOST_WORK = 2_000, 2e7
_AT_ONCE = 32
_LISTED_FOR_DEMANDS = 5  # times more plans are looked through, since many will fall short
EVERY_PLAN = (
    "Every plan within the budget was simulated, so the bound is the best of them under the study's own "
    "policies. Better operation, such as another repair order, may lose less."
)


def few_plans(scorer: PlanScorer, budget: float) -> list[Selection] | None:
    """Every plan within the budget, or None if simulating them would take more than some seconds."""
    wanted = scorer.problem.settings.optimiser.enumerate
    most = max(int(min(_MOST_PLANS, _MOST_WORK / scorer.trial_work)) if wanted else 1, 1)
    projects = scorer.problem.projects
    listed = most * (_LISTED_FOR_DEMANDS if wanted and projects.limits.least.any() else 1)
    plans = list(islice(_affordable(projects, budget), listed + 1))
    allowed = list(filter(projects.keep_limits, plans))
    return allowed if len(plans) <= listed and len(allowed) <= most else None


def try_every_plan(plans: list[Selection], scorer: PlanScorer, incumbent: Incumbent, clock: Clock) -> bool:
    """True if there was time, in which case the best plan's own objective is the bound."""
    bare = incumbent.bare
    least = bare.objective if bare.allowed else np.inf
    for first in range(bare.allowed, len(plans), _AT_ONCE):
        for trial in scorer.trials(plans[first : first + _AT_ONCE], bare, clock):
            if trial is bare:
                return False
            least = min(least, trial.objective)
            incumbent.offer(trial)
    if len(plans) > 1 and EVERY_PLAN not in incumbent.notes:
        incumbent.notes += (EVERY_PLAN,)
    incumbent.prove(least)
    return True


def _affordable(projects: Projects, budget: float) -> Iterator[Selection]:
    """Smallest first, starting with the forced projects alone. Buying more is not always better."""
    free = np.flatnonzero(~projects.least & ~projects.forbidden)
    free, caps = free[np.argsort(projects.extra_cost[free], kind="stable")], projects.limits.caps()
    found = [(projects.least, 0)]
    yield projects.least
    for selection, first in found:
        for position in range(first, len(free)):
            project, others = free[position], projects.mutually_exclusive[free[position]]
            if projects.cost[selection].sum() + projects.extra_cost[project] > budget * (1 + 1e-12):
                break
            larger = projects.flipped(selection, project)
            if (others[selection[others]] == projects.fallback[project]).all() and not caps.broken(
                larger
            ).any():
                found.append((larger, position + 1))
                yield larger

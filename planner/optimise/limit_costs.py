"""What each limit costs: the plan is chosen again without it, on the same scenarios."""

import numpy as np

from planner.execution.progress import silent
from planner.execution.time_limit import Clock
from planner.optimise.budget_run import BudgetRun, Request
from planner.optimise.search.plan_scorer import STAGE_WORK, ScoredPlan, side_workers
from planner.optimise.solution import LimitCosts

_WORK, _EFFORT = STAGE_WORK / 4, 0.3


def limit_costs(run: BudgetRun, clock: Clock) -> LimitCosts:
    """A limit binds where the plan that is found without it is better, and breaks it."""
    bench, problem, incumbent = run.bench, run.scorer.problem, run.incumbent
    limits, lifted = problem.catalogue.limits, dict[int, ScoredPlan]()
    numbers, starts = np.unique(limits.number).tolist(), [problem.projects.plan(incumbent.best.selection)]
    for done, number in enumerate(numbers):
        part = clock.part(min(1.0, 1.3 / (len(numbers) - done)))
        if part.over():
            break
        freer = bench.on(
            problem.limited(limits.only(limits.number != number)), side_workers(problem, bench.workers)
        )
        again = BudgetRun(freer, Request(run.request.budget, starts, effort=_EFFORT), silent)
        counted = limits.amounts[limits.number == number].getnnz(axis=0) > 0
        # On a large study, devices and ties are chosen again only for a limit that counts no hardening.
        on_hardening = (counted & problem.catalogue.projects_of(problem.catalogue.hardening)).any()
        again.replan(part, _WORK, again.scorer.can_try_each(STAGE_WORK) or not on_hardening)
        if not part.cut_short.is_set() or again.incumbent.best.beats(incumbent.best):
            lifted[number] = again.incumbent.best
    cost, binds = np.full(len(limits), np.nan), np.zeros(len(limits), np.bool_)
    for number, plan in lifted.items():
        own, gain = limits.number == number, incumbent.best.objective - plan.objective
        binds |= own & problem.projects.limits.broken(plan.selection) & (gain > 1e-9 * plan.objective)
        cost[own] = problem.unit * gain * binds[own].any()
    return LimitCosts(cost, binds)

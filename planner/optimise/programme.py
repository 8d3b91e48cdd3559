"""What to build in which year: the plan for the total, and then its parts from the last year backwards."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from planner.arrays import Floats
from planner.execution.progress import Progress, silent
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.investment.catalogue import Plan
from planner.investment.limits import Limits
from planner.optimise.frontier import frontier
from planner.optimise.problem import Problem
from planner.optimise.search.plan_scorer import STAGE_WORK, PlanScorer
from planner.optimise.search.probes import probes_for
from planner.optimise.solution import LimitCosts, Solution
from planner.optimise.years import split_into_years

_CHANGED_FOR_THE_YEARS = (
    "The best plan for the total could not be split into years that each keep the limits, so it was changed. "
    "It keeps the projects that were worth most in it."
)
_ORDERED_IN_HASTE = "The time limit cut short the search for the best order of the years."


def stages(
    problem: Problem,
    totals: Sequence[float],
    *,
    deadline: float,
    workers: Workers | int = 1,
    progress: Progress = silent,
    yearly: Limits | None = None,
) -> tuple[list[Plan], Solution]:
    """What stands once each of these rising totals may have been spent, and the last one's solution.

    Forced projects come first. Until all of them can be paid for, nothing else is built. The problem is that
    of `over_years`, and `yearly` are the study's own limits.
    """
    projects, clock, yearly = problem.projects, Clock(deadline), yearly or problem.catalogue.limits
    problem.choices(totals[-1])

    # Demands are met by the end, or by `split_into_years`. Years of one total differ only in yearly caps.
    caps, capped = [yearly.over(year + 1).caps() for year in range(len(totals))], yearly.per_year.any()
    early = sorted({total for total in totals if not projects.affordable(projects.least, total)})
    later = [
        year
        for year, total in enumerate(totals)
        if total not in early and (capped or total not in totals[year + 1 :])
    ]
    budgets = [totals[year] for year in later]
    found = frontier(
        problem,
        budgets,
        deadline=clock.part(0.85 if early else 1.0).deadline,
        workers=workers,
        progress=progress,
        nested=True,
        thorough=True,
        earlier_limits=[_with_room_for_the_forced(problem, caps[year]) for year in later[:-1]],
    )
    plans = dict(zip(later, _topped_up(problem.limited(caps[-1]), budgets, found), strict=True))
    if early:
        until = time.monotonic() if any(one.stop == "interrupted" for one in found) else deadline
        forced = _forced_stages(problem, early, until, workers)
        plans |= {year: forced[total] for year, total in enumerate(totals) if total in early}
    final = found[-1]
    if any(one.stop == "interrupted" for one in found):
        final = replace(final, stop="interrupted")
    elif any(one.stop == "time limit" for one in found[:-1]):
        final = replace(final, notes=(*final.notes, _ORDERED_IN_HASTE))
    by_year = [plans[min(one for one in plans if one >= year)] for year in range(len(totals))]
    by_year = _as_early_as_paid_for(problem, totals, caps, by_year)
    if capped:
        scored = problem if final.scenarios is None else problem.on(final.scenarios)
        worth = partial(_worth_beside, scored, final.plan, clock)
        by_year = split_into_years(problem.catalogue, yearly, totals, by_year, problem.settings.units, worth)
    if not np.array_equal(by_year[-1], final.plan):
        final = _rescored(problem, final, by_year[-1])
    return by_year, final


def over_years(problem: Problem, totals: Sequence[float]) -> Problem:
    """The problem of the final plan. Refuses yearly limits that no programme keeps."""
    catalogue, limits = problem.catalogue, problem.catalogue.limits
    if not limits.per_year.any():
        return problem
    if limits.least.any() or catalogue.forced.any():
        split_into_years(catalogue, limits, totals, None, problem.settings.units)
    # A project that is too large for any one year counts as too large for them all.
    whole, cells = limits.over(len(totals)), limits.amounts.tocoo(copy=True)
    too_large = limits.per_year[cells.row] & (cells.data > limits.ceiling[cells.row])
    cells.data[too_large] += whole.most[cells.row[too_large]]
    return problem.limited(replace(whole, amounts=cells.tocsc()))


def _with_room_for_the_forced(problem: Problem, caps: Limits) -> Limits:
    """A stage holds all the forced projects, until `split_into_years` puts off those that must wait."""
    return replace(
        caps, most=np.maximum(caps.most, caps.used(problem.catalogue.projects_of(problem.catalogue.forced)))
    )


def _worth_beside(problem: Problem, plan: Plan, clock: Clock) -> Floats:
    """By project that is no package: how much lower the objective is with it than without, beside the plan.

    Where simulating each would take too long, only the plan's own are valued, on a few storms.
    """
    projects, catalogue, worth = problem.projects, problem.catalogue, np.zeros(problem.projects.singles)
    held = catalogue.projects_of(plan)
    with ThreadPoolExecutor(1) as pool:
        scorer = PlanScorer(problem, problem.scenarios, pool)
        own = scorer.trial(projects.selection(plan))
        if not scorer.can_try_each(STAGE_WORK):
            moves = [(one,) for one in np.flatnonzero(own.selection).tolist()]
            gains = probes_for(scorer, own, moves, 1.0, clock).gains(own.selection, moves, clock)
            for (one,), gain in zip(moves, np.nan_to_num(gains), strict=True):
                worth[one if one < projects.singles else projects.packages[one - projects.singles]] = -gain
            return worth
        changed = {one: plan ^ (catalogue.project == one) for one in range(len(held))}
        changed = {one: other for one, other in changed.items() if not catalogue.clashes(other).any()}
        trials = scorer.trials(map(projects.selection, changed.values()), own, Clock(np.inf))
    worth[list(changed)] = [trial.score - own.score for trial in trials]
    return np.where(held, worth, -worth)


def _rescored(problem: Problem, solution: Solution, plan: Plan) -> Solution:
    """The bound still holds, since it asked only that the years keep the limits between them."""
    scenarios = problem.scenarios if solution.scenarios is None else solution.scenarios
    losses = problem.simulator.losses(scenarios, plan)
    objective = problem.objective(losses, scenarios.weight) + problem.charge(problem.projects.selection(plan))
    changed = replace(
        solution,
        plan=plan,
        losses=problem.simulator.loss_function.per_mwh * losses,
        objective=problem.unit * objective,
        notes=(*solution.notes, _CHANGED_FOR_THE_YEARS),
    )
    if changed.stop == "gap reached" and changed.gap > problem.settings.optimiser.gap:
        changed = replace(changed, stop="converged")
    if solution.limit_costs is None or changed.objective <= solution.objective:
        return changed
    # The yearly limits cost the difference. Of several, it is not known which.
    (cost, binds), limits = solution.limit_costs, problem.catalogue.limits
    alone = len(np.unique(limits.number[limits.per_year])) == 1
    more = np.where(limits.per_year, changed.objective - solution.objective if alone else np.nan, 0.0)
    used = limits.used(problem.catalogue.projects_of(solution.plan)) > 0
    return replace(changed, limit_costs=LimitCosts(cost + more, binds | (limits.per_year & used & alone)))


def _topped_up(problem: Problem, totals: Sequence[float], solutions: Sequence[Solution]) -> list[Plan]:
    """A search that was cut short leaves money idle, which goes to the next stage's firmest projects.

    Devices and ties are left where they are, since one may be useless without another.
    """
    projects, plans, firmness = problem.projects, [one.plan for one in solutions], solutions[-1].firmness
    firm = np.zeros(len(projects))
    firm[projects.of_item] = 0.0 if firmness is None else firmness
    for stage in reversed(range(len(plans) - 1)):
        if solutions[stage].stop in ("time limit", "interrupted"):
            held = projects.selection(plans[stage])
            later = problem.catalogue.project[plans[stage + 1] & ~problem.catalogue.equipment]
            wanted = held | np.isin(np.arange(len(projects)), later)
            order = np.lexsort((projects.cost, -firm, ~held))
            plans[stage] = projects.plan(
                projects.bought_in_order(order[wanted[order]], totals[stage], adding=True)
            )
    return plans


def _forced_stages(
    problem: Problem, totals: Sequence[float], deadline: float, workers: Workers | int
) -> dict[float, Plan]:
    """A choice among the forced projects alone, which the money to spare then fills up, cheapest first."""
    forced, catalogue = problem.catalogue.forced, problem.catalogue
    unforced = replace(catalogue, forced=catalogue.nothing, forbidden=~forced, limits=catalogue.limits.caps())
    among = replace(problem, catalogue=unforced)
    found = frontier(among.on(problem.scenarios), totals, deadline=deadline, workers=workers, nested=True)
    projects, plans, following = among.projects, {}, forced
    for total, solution in zip(totals[::-1], found[::-1], strict=True):
        chosen, allowed = (catalogue.projects_of(one) for one in (solution.plan, following))
        order = np.lexsort((projects.cost[: projects.singles], ~chosen))
        plans[total] = following = projects.plan(
            projects.bought_in_order(order[allowed[order]], total, adding=True)
        )
    return plans


def _as_early_as_paid_for(
    problem: Problem, totals: Sequence[float], caps: Sequence[Limits], plans: list[Plan]
) -> list[Plan]:
    """Nothing waits for the next stage where that whole stage can already be paid for and built."""
    projects = problem.projects
    for stage in reversed(range(len(plans) - 1)):
        within = not caps[stage].broken(problem.catalogue.projects_of(plans[stage + 1])).any()
        if within and projects.affordable(projects.selection(plans[stage + 1]), totals[stage]):
            plans[stage] = plans[stage + 1]
    return plans

"""Choose the plan for several years' money, order it by year, and evaluate every year on the same storms."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pandas as pd

from planner.case import Case
from planner.case.size_limits import refuse_oversized_samples
from planner.damage.scenarios import Sample
from planner.evaluate.appraisal import Stage
from planner.evaluate.batch_work import Candidate, Simulated
from planner.evaluate.comparisons import RULES, best_rule, rival_candidate, rule_comparison
from planner.evaluate.evaluation import evaluation_of
from planner.evaluate.in_sample import bound_notes, in_sample_of, solution_warnings, stop_of
from planner.evaluate.limit_use import yearly_limit_table
from planner.evaluate.time_budget import TimeBudget, closing_deadline
from planner.evaluate.years import built_by_year, year_table
from planner.evidence.across_fit import across_fit, across_fit_warnings, storms_across_fit
from planner.execution.cut_short import cut_short_warnings, record_so_far, recording
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.filing.assembly import Background, filing_of
from planner.investment.catalogue import Plan
from planner.optimise.baselines import rules_of_thumb
from planner.optimise.programme import over_years, stages
from planner.optimise.solution import Solution
from planner.results.evaluation import AS_BUILT, OPTIMISED
from planner.results.programme import Programme, span_of
from planner.study.sections.objective import NET_BENEFIT

_FOR_THE_FILING, _MOST_FILING_S, _LEAST_FILING_S = 0.2, 90.0, 2.0
_OPTIMISED = (
    "Optimised: the final plan, for the total of all the budgets. The gap and the firmness are that plan's."
)
_ORDERED = (
    "Only ordered: the years. From the last year backwards, each holds the best part found of the next "
    "year's plan that the money so far can pay for. No bound covers that order, and a programme that ends at "
    "another plan could do better in the early years."
)
_CARRIED_OVER = "Unspent money carries over to later years, and none is borrowed from them."
_LIFE_CYCLE = (
    " In the year in which it is built, a project counts by its cost over the life cycle, and never by less "
    "than is paid for it then."
)
_FROM_TODAY = " Net benefit chose the final plan as if all of it were built at the start."
_FORCED = "Forced projects come first. Until all of them are paid for, nothing else is built."


@recording()
def programme(
    case: Case,
    budgets: Mapping[int, float],
    overrides: Mapping[str, str],
    workers: Workers,
    progress: Progress,
    started: float,
) -> Programme:
    """`budgets` are by year. The study's time limit counts from `started`, and covers the filing too."""
    case = case.for_command("programme", budgets)
    totals = list(accumulate(budgets.values()))
    case = case.with_problem(over_years(case.problem, totals))
    case.problem.choices(totals[-1])
    refuse_oversized_samples(case.problem)
    progress("Optimising", 0.0, "")
    closing = closing_deadline(case, started, plans_shown=2)
    filing_s = float(np.clip(_FOR_THE_FILING * (closing - time.monotonic()), 0.0, _MOST_FILING_S))
    timing = TimeBudget(case, workers, closing - filing_s)
    timing.seek_precision(case.as_built)
    deadline = timing.solve_by(2, len(totals) - 1 + RULES)
    plans, solution = stages(
        case.problem,
        totals,
        deadline=deadline,
        workers=workers,
        progress=progress,
        yearly=case.catalogue.limits,
    )
    rules = solution.baselines or rules_of_thumb(case.problem, totals[-1])
    try:
        sample, runs, rivals = _simulate_years(timing, plans, rules, progress)
    except KeyboardInterrupt:  # the plans are chosen by now, and must not be lost to a long evaluation
        timing.deadline, solution = time.monotonic(), replace(solution, stop="interrupted")
        sample, runs, rivals = _simulate_years(timing, plans, rules, progress)

    case, plan = timing.case, solution.plan
    by_year = list(map(Stage, (case.as_built, *plans), runs))
    evaluation = evaluation_of(case, plan, sample, runs[-1], (), runs[0], earlier=by_year[1:-1])
    comparison = rule_comparison(
        case, case.design_of(sample), {OPTIMISED: by_year[-1], AS_BUILT: by_year[0], **rivals}
    )
    filing_left_s = max(closing - time.monotonic(), 0.0)
    count = storms_across_fit(timing, plan, filing_left_s / 4)
    fits = across_fit(
        case, plan, workers.local, best_rule(comparison, rules), count, closing - filing_left_s / 2
    )
    evaluation = replace(evaluation, across_fit=fits)
    as_built = evaluation_of(case, case.as_built, sample, runs[0])
    years = year_table(case, budgets, case.design_of(sample), by_year)
    warnings = timing.warnings(len(sample.weight)) + solution_warnings(case, solution, years=True)
    warnings += across_fit_warnings(case, plan, fits) + cut_short_warnings(solution.stop == "interrupted")
    background = _background(case, solution, plans, years, overrides)
    background = replace(
        background, warnings=case.warnings() + warnings + as_built.warnings * (not plan.any())
    )
    until = max(0.0 if solution.stop == "interrupted" else closing, time.monotonic() + _LEAST_FILING_S)
    clock = Clock(until)
    filing = filing_of(case, plan, (evaluation, as_built), background, workers, clock, progress)
    known = {"year": background.year, "firmness": solution.firmness}
    schedule = evaluation.investments.assign(
        **{key: one[plan] for key, one in known.items() if one is not None}
    )
    return Programme(
        budget=totals[-1],
        stop="interrupted" if clock.interrupted.is_set() else stop_of(solution),
        cut_short=record_so_far(),
        elapsed_s=time.monotonic() - started,
        in_sample=in_sample_of(case, solution),
        schedule=schedule.astype({"year": np.int64}),
        evaluation=evaluation,
        as_built=as_built,
        filing=filing,
        notes=filing.notes,
        warnings=filing.warnings,
        comparison=comparison,
        limits=yearly_limit_table(case.catalogue, solution, built_by_year(budgets, by_year)),
    )


def _simulate_years(
    timing: TimeBudget, plans: Sequence[Plan], rules: Mapping[str, Plan], progress: Progress
) -> tuple[Sample, list[Simulated], dict[str, Stage]]:
    """The network as built and then each year, and the rules. Plans that are equal share a simulation."""
    case = timing.case
    distinct = {plan.tobytes(): plan for plan in (case.as_built, *plans, *rules.values())}
    in_full = (case.as_built.tobytes(), plans[-1].tobytes())
    priced = {plan.tobytes() for plan in plans if case.settings.economics.prices_anything}
    candidates = [
        Candidate(case.simulator, plan, case.tallier)
        if key in in_full
        else rival_candidate(case, plan, key in priced)
        for key, plan in distinct.items()
    ]
    sample, found = timing.simulate(candidates, progress)
    runs = dict(zip(distinct, found, strict=True))
    by_year = [runs[plan.tobytes()] for plan in (case.as_built, *plans)]
    return sample, by_year, {name: Stage(plan, runs[plan.tobytes()]) for name, plan in rules.items()}


def _background(
    case: Case, solution: Solution, plans: Sequence[Plan], years: pd.DataFrame, overrides: Mapping[str, str]
) -> Background:
    drawn = case.source.sample("select").fresh
    return Background(
        overrides,
        year=years["year"].to_numpy()[1:][np.argmax(plans, axis=0)] if len(case.catalogue) else np.zeros(0),
        span=span_of(years),
        firmness=solution.firmness,
        no_firmness="there was no time to measure it" if drawn else "the study has only one sample of storms",
        years=years,
        scope=_scope(case),
        notes=(*solution.notes, *bound_notes(case, solution.notes)),
    )


def _scope(case: Case) -> tuple[str, ...]:
    money = _CARRIED_OVER + _LIFE_CYCLE * (case.settings.investment.basis == "life-cycle")
    return (
        _OPTIMISED + _FROM_TODAY * (case.settings.optimiser.goal == NET_BENEFIT),
        _ORDERED,
        money,
        *[_FORCED] * bool(case.catalogue.forced.any()),
    )

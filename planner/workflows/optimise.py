"""Choose a plan, then evaluate it beside doing nothing and the rules of thumb on the same fresh storms."""

import time
from dataclasses import replace

import pandas as pd

from planner.case import Case
from planner.case.size_limits import refuse_oversized_samples
from planner.evaluate.appraisal import Stage
from planner.evaluate.batch_work import Candidate
from planner.evaluate.comparisons import RULES, best_rule, rival_candidate, rule_comparison
from planner.evaluate.evaluation import evaluation_of
from planner.evaluate.in_sample import bound_notes, budget_of, in_sample_of, solution_warnings, stop_of
from planner.evaluate.limit_use import limit_table
from planner.evaluate.time_budget import TimeBudget, closing_deadline
from planner.evidence.ac_check import ac_warnings, check_tail, checking_s
from planner.evidence.across_fit import across_fit, across_fit_s, across_fit_warnings, storms_across_fit
from planner.evidence.contributions import contributions, contributions_s
from planner.evidence.other_goal import NO_OTHER_PLAN, goal_table, other_plan, own_deadline
from planner.evidence.project_values import dropping_s, valued_projects
from planner.execution.cut_short import cut_short_warnings, record_so_far, recording
from planner.execution.progress import Progress
from planner.execution.workers import Workers
from planner.investment.catalogue import Plan
from planner.investment.plans import plan_table
from planner.optimise import optimiser as planning
from planner.optimise.baselines import rules_of_thumb
from planner.optimise.solution import Solution, Step
from planner.results.evaluation import AS_BUILT, OPTIMISED
from planner.results.optimisation import Optimisation

_FOR_THE_SAMPLE = 0.8  # of the time that the optimiser leaves, at least
_LEAST_EXTRA_S = 0.5
_NO_CONTRIBUTIONS = "There was no time to find what dispatch, storage and hardening each contribute."
_NO_AC_CHECK = "No state was checked with AC power flow: no loss, no time left, or over 600 buses."


@recording()
def optimise(case: Case, workers: Workers, progress: Progress, started: float) -> Optimisation:
    """The study's time limit counts from `started`, on `time.monotonic`, and covers the evaluation."""
    case = case.for_command("optimise")
    budget, problem = budget_of(case), case.problem
    problem.choices(budget)
    refuse_oversized_samples(case.problem)
    progress("Optimising", 0.0, "")
    timing = TimeBudget(case, workers, closing_deadline(case, started, plans_shown=2))
    timing.seek_precision(case.as_built)
    deadline = timing.solve_by(2, RULES + (case.other_goal is not None), _extras_s(timing))
    until, other = own_deadline(case, deadline), None
    solution = planning.optimise(problem, budget, deadline=until, workers=workers, progress=progress)
    try:
        other = other_plan(case, solution, deadline, workers, progress)
        timing.seek_precision(solution.plan, progress)
        return _evaluated(timing, solution, other, progress, started)
    except KeyboardInterrupt:  # the plan is chosen by now, and must not be lost to a long evaluation
        timing.deadline = time.monotonic()
        return _evaluated(timing, replace(solution, stop="interrupted"), other, progress, started)


def _extras_s(timing: TimeBudget) -> float:
    return across_fit_s(timing) + contributions_s(timing) + checking_s(timing.case) + dropping_s(timing)


def _evaluated(
    timing: TimeBudget, solution: Solution, other: Plan | None, progress: Progress, started: float
) -> Optimisation:
    case, budget = timing.case, budget_of(timing.case)
    in_sample = in_sample_of(case, solution)
    rules = solution.baselines or rules_of_thumb(case.problem, budget)
    plans = {OPTIMISED: solution.plan, AS_BUILT: case.as_built, **rules}
    candidates = [Candidate(case.simulator, plan, case.tallier) for plan in (solution.plan, case.as_built)]
    candidates += [rival_candidate(case, plan) for plan in rules.values()]
    candidates += [] if other is None else [rival_candidate(case, other, priced=True)]
    share = max(1 - _extras_s(timing) / max(timing.left_s(), 1e-9), _FOR_THE_SAMPLE)
    sample, runs = timing.simulate(candidates, progress, share)
    case, design, simulated = timing.case, case.design_of(sample), dict(zip(plans, runs, strict=False))
    if solution.stop == "interrupted":
        timing.deadline = time.monotonic()
    stages = {name: Stage(plan, simulated[name]) for name, plan in plans.items()}
    comparison, goals, others = rule_comparison(case, design, stages), pd.DataFrame(), pd.DataFrame()
    if other is not None:
        goals = goal_table(case, design, stages[OPTIMISED], Stage(other, runs[-1]), stages[AS_BUILT])
        others = plan_table(other, case.grid, case.catalogue)
    count, rival = storms_across_fit(timing, solution.plan, timing.left_s() / 2), best_rule(comparison, rules)
    fits = across_fit(case, solution.plan, timing.workers.local, rival, count, timing.deadline)
    shares = contributions(
        timing, solution.plan, len(sample.weight), max(timing.left_s() / 2, _LEAST_EXTRA_S)
    )
    ac_check = check_tail(case, solution, timing.deadline - timing.left_s() / 3)
    projects, value_notes = valued_projects(timing, solution, progress)
    evaluation, as_built = (
        evaluation_of(case, plans[name], sample, simulated[name], (), simulated[AS_BUILT])
        for name in (OPTIMISED, AS_BUILT)
    )
    warnings = timing.warnings(len(sample.weight)) + solution_warnings(case, solution) + evaluation.warnings
    warnings += (() if solution.plan.any() else as_built.warnings) + ac_warnings(ac_check)
    skipped = (_NO_CONTRIBUTIONS,) * shares.empty + (_NO_AC_CHECK,) * (ac_check is None)
    skipped += (NO_OTHER_PLAN,) * (other is None and case.other_goal is not None)
    warnings += across_fit_warnings(case, solution.plan, fits)
    warnings += cut_short_warnings(solution.stop == "interrupted")
    return Optimisation(
        contributions=shares,
        ac_check=ac_check,
        budget=budget,
        stop=stop_of(solution),
        cut_short=record_so_far(),
        elapsed_s=time.monotonic() - started,
        in_sample=in_sample,
        evaluation=replace(evaluation, across_fit=fits),
        as_built=as_built,
        comparison=comparison,
        projects=projects,
        goals=goals,
        other_plan=others,
        limits=limit_table(case.catalogue, solution),
        history=pd.DataFrame(solution.history, columns=list(Step._fields)),
        notes=evaluation.notes + solution.notes + bound_notes(case, solution.notes) + skipped + value_notes,
        warnings=tuple(dict.fromkeys(case.warnings() + warnings)),
    )

"""Choose a plan, then judge it beside doing nothing and the rules of thumb on the same fresh storms."""

import time
from collections.abc import Mapping
from dataclasses import asdict, replace

import pandas as pd

from planner.analysis.ac_check import ac_warnings, check_tail
from planner.analysis.batches import Candidate, batch_size, simulate
from planner.analysis.bound_notes import bound_notes
from planner.analysis.case import Case
from planner.analysis.contributions import contributions
from planner.analysis.evaluation import design_of, evaluation_of
from planner.analysis.in_sample import budget_of, in_sample_of, solution_warnings
from planner.analysis.precision import count_for_precision
from planner.analysis.project_values import dropping_s, risk_if_dropped
from planner.analysis.report_sample import report_sample
from planner.analysis.sample_memory import refuse_oversized_samples
from planner.arrays import Floats
from planner.damage.scenarios import Sample
from planner.execution.progress import Progress, silent
from planner.execution.workers import Workers
from planner.indices.intervals import Design
from planner.investment.catalogue import Plan
from planner.optimise import optimiser as planning
from planner.optimise.baselines import rules_of_thumb
from planner.optimise.solution import Solution
from planner.results.evaluation import AS_BUILT, OPTIMISED
from planner.results.optimisation import Optimisation

_REPORT_S, _AC_CHECK_S = 1.5, 2.0
_PASSES = 6.0  # over the reported storms: two plans with their tails, three rules, and the contributions


def optimise(case: Case, workers: Workers, progress: Progress, started: float) -> Optimisation:
    """The study's time limit counts from `started`, on `time.monotonic`, and covers the evaluation."""
    budget, problem = budget_of(case), case.problem
    problem.choices(budget)
    refuse_oversized_samples(case)
    deadline = started + case.settings.optimiser.time_limit_s - _REPORT_S
    progress("Optimising", 0.0, "the first run compiles the simulator")
    sample, evaluation_s, warnings = report_sample(
        case, workers, deadline, _PASSES, count_for_precision(case, case.as_built, workers, silent)
    )
    evaluation_s += dropping_s(case, evaluation_s)
    solution = planning.optimise(
        problem, budget, deadline=deadline - evaluation_s - _AC_CHECK_S, workers=workers, progress=progress
    )
    if count := count_for_precision(case, solution.plan, workers, progress):
        sample, _, warnings = report_sample(case, workers, deadline, _PASSES, count)
    try:
        return _judged(case, solution, sample, warnings, workers, progress, started, deadline)
    except KeyboardInterrupt:  # the plan is chosen by now, and must not be lost to a long evaluation
        few = case.source.sample("report", min(len(sample.weight), 2 * batch_size(case.simulator), 200))
        hurried = (f"The evaluation was interrupted, so the figures rest on {len(few.weight):,} storms.",)
        return _judged(
            case, replace(solution, stop="interrupted"), few, hurried, workers, progress, started, started
        )


def _judged(
    case: Case,
    solution: Solution,
    sample: Sample,
    warnings: tuple[str, ...],
    workers: Workers,
    progress: Progress,
    started: float,
    deadline: float,
) -> Optimisation:
    budget, problem, alpha = budget_of(case), case.problem, case.settings.risk.alpha
    plans = {OPTIMISED: solution.plan, AS_BUILT: case.as_built, **rules_of_thumb(problem, budget)}
    candidates = [
        Candidate(case.simulator, plan, case.tallier if name in (OPTIMISED, AS_BUILT) else None)
        for name, plan in plans.items()
    ]
    simulated = dict(zip(plans, simulate(candidates, sample, alpha, workers, progress), strict=True))
    evaluation, as_built = (
        evaluation_of(case, plans[name], sample, simulated[name], (), simulated[AS_BUILT])
        for name in (OPTIMISED, AS_BUILT)
    )
    losses = {name: each.losses[0] for name, each in simulated.items()}
    warnings += (
        solution_warnings(case, solution)
        + evaluation.warnings
        + (() if solution.plan.any() else as_built.warnings)
    )
    shares = contributions(case, solution.plan, len(sample.weight), workers)
    ac_check = check_tail(case, solution, deadline + _AC_CHECK_S)
    warnings += ac_warnings(ac_check)
    unchecked = (
        ()
        if ac_check
        else ("No state was checked with AC power flow: no loss, no time left, or over 600 buses.",)
    )
    until = 0.0 if solution.stop == "interrupted" else deadline
    projects = risk_if_dropped(case, solution.plan, workers, progress, until)
    return Optimisation(
        contributions=shares,
        ac_check=ac_check,
        budget=budget,
        stop=solution.stop,
        elapsed_s=time.monotonic() - started,
        in_sample=in_sample_of(case, solution),
        evaluation=evaluation,
        as_built=as_built,
        comparison=_comparison(case, design_of(case, sample), plans, losses),
        projects=projects,
        history=pd.DataFrame([asdict(step) for step in solution.history]),
        notes=evaluation.notes + solution.notes + bound_notes(case) + unchecked,
        warnings=tuple(dict.fromkeys(case.warnings() + warnings)),
    )


def _comparison(
    case: Case, design: Design, plans: Mapping[str, Plan], losses: Mapping[str, Floats]
) -> pd.DataFrame:
    rows = []
    for name, plan in plans.items():
        own, best = losses[name], losses[OPTIMISED]
        figures = {
            "mean": design.mean(own),
            "var": design.var(own),
            "cvar": design.cvar(own),
            "mean_excess": design.mean_excess(own, best),
            "cvar_excess": design.cvar_excess(own, best),
        }
        columns = {
            f"{figure}{end}_mwh": float("nan") if value is None else value
            for figure, interval in figures.items()
            for end, value in zip(("", "_low", "_high"), interval, strict=True)
        }
        rows.append({"plan": name, "cost": case.catalogue.cost_of(plan), **columns})
    return pd.DataFrame(rows)

"""Choose a plan, then judge it beside doing nothing and the rules of thumb on the same fresh storms."""

import time
from collections.abc import Mapping
from dataclasses import asdict, replace

import pandas as pd

from planner.arrays import Floats
from planner.damage.scenarios import Sample
from planner.indices import risk
from planner.indices.intervals import Design
from planner.investment.catalogue import Plan
from planner.optimise import planning
from planner.optimise.rules import rules_of_thumb
from planner.optimise.solution import Solution
from planner.progress import Progress, silent
from planner.study.errors import InputError
from planner.workflows.ac_checking import ac_warnings, check_tail
from planner.workflows.case import Case
from planner.workflows.contributions import contributions
from planner.workflows.coverage import bound_notes
from planner.workflows.dropping import dropping_s, risk_if_dropped
from planner.workflows.evaluating import FEW_IN_TAIL, design_of, evaluation_of, tail_scenarios
from planner.workflows.precision import count_for_precision
from planner.workflows.results import AS_BUILT, OPTIMISED, InSample, Optimisation
from planner.workflows.sample_size import refuse_oversized_samples
from planner.workflows.streaming import Candidate, batch_size, simulate
from planner.workflows.workers import Workers

_REPORT_S, _AC_CHECK_S = 1.5, 2.0
_PASSES = 6.0  # over the reported storms: two plans with their tails, three rules, and the contributions
_LEAST_REPORTED = 1000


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


def budget_of(case: Case) -> float:
    budget = case.settings.investment.budget
    if budget is None:
        raise InputError(
            f"{case.study.path.name}: there is no budget. Set investment.budget, or give --budget."
        )
    return budget


def report_sample(
    case: Case, workers: Workers, deadline: float, passes: float, count: int | None = None
) -> tuple[Sample, float, tuple[str, ...]]:
    """The storms to report on, the seconds that so many passes over them will take, and any warning."""
    sample = case.source.sample("report", count)
    count, simulator = len(sample.weight), case.simulator
    simulator.losses(sample.batch(0, 1), case.as_built)  # so that compiling is not timed
    before = time.perf_counter()
    pilot = sample.batch(0, min(count, batch_size(simulator)))
    drawn = time.perf_counter()
    simulator.run(pilot, case.as_built)
    each_s = (
        (2 * (drawn - before) + passes * (time.perf_counter() - drawn)) / len(pilot) / workers.count**0.85
    )
    affordable = max(
        int(0.6 * (deadline - time.monotonic()) / each_s), min(_LEAST_REPORTED, 10 * batch_size(simulator))
    )
    if affordable < count and len((smaller := case.source.sample("report", affordable)).weight) < count:
        fewer = (
            f"To keep the time limit, the figures rest on {affordable:,} storms and not {count:,}. "
            "Raise the limit to use them all."
        )
        return smaller, each_s * affordable, (fewer,)
    return sample, each_s * count, ()


def in_sample_of(case: Case, solution: Solution) -> InSample:
    scenarios = case.problem.scenarios
    ens_mwh, weight = case.quick.ens_mwh(scenarios, solution.plan), scenarios.weight
    mean_mwh, cvar_mwh = risk.mean(ens_mwh, weight), risk.cvar(ens_mwh, weight, case.settings.risk.alpha)
    return InSample(len(weight), mean_mwh, cvar_mwh, solution.objective_mwh, solution.bound_mwh, solution.gap)


def solution_warnings(case: Case, solution: Solution, stop: bool = True) -> tuple[str, ...]:
    warnings, scenarios = [], case.problem.scenarios
    if stop and solution.stop in ("time limit", "interrupted"):
        cause = "The time limit was reached" if solution.stop == "time limit" else "The run was interrupted"
        warnings.append(f"{cause}, so this is the best plan found so far, with a gap of {solution.gap:.1%}.")
    if len(case.catalogue) == 0:
        warnings.append("The study offers nothing to buy. Add options under [investment].")
    in_tail = tail_scenarios(
        Design(scenarios.weight, scenarios.stratum, case.settings.risk.alpha), solution.losses_mwh
    )
    if in_tail < FEW_IN_TAIL and solution.losses_mwh.any() and case.source.sample("report").fresh:
        warnings.append(
            f"The plan was optimised on a tail of only about {in_tail:.0f} of {len(scenarios)} scenarios, "
            "so it may suit those and no others. Optimise on more, or lower risk.alpha."
        )
    return tuple(warnings)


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

"""Sensitivity to one key of a study, for a fixed plan and re-optimised."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from planner.case import Case, read_case
from planner.case.size_limits import refuse_oversized_samples
from planner.errors import InputError
from planner.evaluate.batch_work import Candidate
from planner.evaluate.comparisons import point_of, row_of
from planner.evaluate.evaluation import FEW_IN_TAIL, evaluation_of, tail_scenarios
from planner.evaluate.limit_use import broken_limits
from planner.evaluate.time_budget import TimeBudget, closing_deadline
from planner.execution.cut_short import cut_short_warnings, recording
from planner.execution.progress import Progress, silent
from planner.execution.time_limit import Clock
from planner.execution.workers import Threads, Workers
from planner.investment.catalogue import Plan
from planner.investment.plans import plan_table, read_plan
from planner.optimise.optimiser import Request, planner_for
from planner.optimise.solution import Solution
from planner.results.alternatives import FIXED, REOPTIMISED, Sensitivity, Variant
from planner.results.estimates import at_most
from planner.results.evaluation import AS_BUILT, Evaluation
from planner.results.risk_columns import gain_columns
from planner.workflows.evaluate import candidates_for


@dataclass(frozen=True, eq=False)
class _Task:
    """All that one value needs, files already read, so that another machine can run it."""

    value: str
    case: Case
    fixed: Plan | None
    reoptimise: bool
    seconds: float
    count: int | None
    threads: int


@recording()
def vary(
    case: Case,
    key: str,
    values: Sequence[Any],
    plan: Plan | None,
    reoptimise: bool,
    workers: Workers,
    progress: Progress,
    started: float,
    net: Any = None,
) -> Sensitivity:
    """Without a plan, the fixed one is the best for the study as written. The time limit covers all."""
    cases, budget = _cases(case, key, values, net), case.settings.investment.budget
    inputs = [one.provenance.input_hash for one in cases.values()]
    case, cases = _as_one_run(case.for_command("vary", key.strip(), inputs, plan, reoptimise), cases)
    progress("Varying", 0.0, "")
    timing = TimeBudget(case, workers, closing_deadline(case, started, plans_shown=1))
    timing.seek_precision(case.as_built)
    solves = (plan is None and budget is not None) + reoptimise * len(cases)
    passes = 1, (2 + reoptimise) * len(cases) + 1
    clock = Clock(timing.solve_by(*passes, solving=solves > 0))
    reporting_s = timing.deadline - clock.deadline if solves else timing.left_s()
    last_s = reporting_s * timing.pace.storm_s(1, 1) / timing.pace.storm_s(*passes)
    # Each value wants the same storms, and takes fewer only if it proves slower than the study as written.
    count = None if key.startswith("sampling") else timing.count(reporting_s, *passes)
    warnings: tuple[str, ...] = ()
    notes = [f"Every value of {key} has the same seed, and so the same storms as far as the key allows."]
    if any(each.settings.risk.measure != case.settings.risk.measure for each in cases.values()):
        notes.append(
            "Each value is optimised and operated for its own measure. So that they can be compared, all are "
            f"reported in that of the study as written: {case.provenance.measure.loss}."
        )
    with clock.catching_interrupts():
        if plan is None and budget is not None:
            with planner_for(case.problem, workers) as planner:
                share = clock.part(1 / solves)
                solution = planner.solve(Request(budget), share, progress)
            plan, warnings = solution.plan, warnings + _cut_short("The fixed plan", solution)
            notes.append("The fixed plan was optimised for the study as written.")
        elif budget is None:
            notes.append("The study as written has no budget, so no plan was optimised for it.")
        whole = Clock(timing.deadline - last_s, clock.interrupted)
        seconds = (whole.deadline - time.monotonic()) / math.ceil(len(cases) / workers.count)
        threads = max(workers.local // len(cases), 1)
        fixed = {value: None if plan is None else _carried(plan, case, each) for value, each in cases.items()}
        warnings += tuple(
            f"With {key} = {value}: the fixed plan is left out, since its treatments do not go together."
            for value, one in fixed.items()
            if one is None and plan is not None
        )
        tasks = [
            _Task(
                value,
                each,
                fixed[value],
                reoptimise,
                seconds,
                count,
                threads,
            )
            for value, each in cases.items()
        ]
        points, table, cautions = _run_variants(key, tasks, whole, workers, progress)
    evaluation = _evaluated(timing, case.as_built if plan is None else plan, progress)
    fewest = min(evaluation.scenarios, count or evaluation.scenarios)
    warnings = timing.warnings(fewest) + warnings + cut_short_warnings(clock.interrupted.is_set())
    return Sensitivity(
        key=key,
        points=points,
        table=table,
        evaluation=evaluation,
        notes=(*notes, *evaluation.notes),
        warnings=tuple(dict.fromkeys(warnings + cautions + evaluation.warnings)),
    )


def _evaluated(timing: TimeBudget, plan: Plan, progress: Progress) -> Evaluation:
    sample, (simulated, *before) = timing.simulate(candidates_for(timing.case, plan), progress)
    return evaluation_of(timing.case, plan, sample, simulated, (), *before)


def _cases(case: Case, key: str, values: Sequence[Any], net: Any) -> dict[str, Case]:
    """Every value is checked before any is run."""
    cases, problems = {}, []
    for value in values:
        try:
            varied = read_case(case.study.with_overrides({key: value}), net)
            varied = cases[str(value).strip()] = replace(varied, reported_in=case.settings.risk.measure)
            if (budget := varied.settings.investment.budget) is not None:
                varied.problem.choices(budget)
                refuse_oversized_samples(varied.problem)
        except InputError as error:
            problems += [f"With {key} = {value}: {problem}" for problem in error.problems]
    if problems:
        raise InputError(problems)
    return cases


def _as_one_run(case: Case, cases: dict[str, Case]) -> tuple[Case, dict[str, Case]]:
    """Every value gets the run's identifier and date, and the run lists the files that any value read."""
    run, files = case.provenance, dict(case.provenance.input_files)
    for one in cases.values():
        files |= one.provenance.input_files
    return case.with_provenance(input_files=files), {
        value: one.with_provenance(run_id=run.run_id, date=run.date) for value, one in cases.items()
    }


def _carried(plan: Plan, case: Case, varied: Case) -> Plan | None:
    """The same projects, in a catalogue whose items and prices may differ. None if they clash there."""
    carried, table = varied.as_built, plan_table(plan, case.grid, case.catalogue)
    for _, rows in table.groupby("option"):
        carried |= read_plan(rows, varied.grid, varied.catalogue)
    return None if varied.catalogue.clashes(carried).any() else carried


def _run_variants(
    key: str, tasks: Sequence[_Task], clock: Clock, workers: Workers, progress: Progress
) -> tuple[tuple[Variant, ...], pd.DataFrame, tuple[str, ...]]:
    """Each value's figures, all of them as one table, and their warnings."""
    points, rows = [], []
    warnings: tuple[str, ...] = ()
    for point, found, cautions in workers.map(_variant, clock, tasks):
        points.append(point)
        rows += found
        warnings += tuple(f"With {key} = {point.value}: {caution}" for caution in cautions)
        progress("Varying", len(points) / len(tasks), f"{key} = {point.value}")
    return tuple(points), pd.DataFrame(rows), warnings


def _variant(whole: Clock, task: _Task) -> tuple[Variant, list[dict[str, Any]], tuple[str, ...]]:
    case, workers, budget = task.case, Threads(task.threads), task.case.settings.investment.budget
    plans = {AS_BUILT: case.as_built} | ({} if task.fixed is None else {FIXED: task.fixed})
    solutions: dict[str, Solution] = {}
    warnings: tuple[str, ...] = ()
    timing = TimeBudget(case, workers, time.monotonic() + task.seconds, task.count, announces=False)
    if task.reoptimise and budget is not None:
        clock = Clock(timing.solve_by(0, len(plans) + 1), whole.interrupted)
        with planner_for(case.problem, workers) as planner:
            solution = planner.solve(Request(budget, [plans.get(FIXED, case.as_built)]), clock)
        solutions[REOPTIMISED], plans[REOPTIMISED] = solution, solution.plan
        warnings += _cut_short("the re-optimised plan", solution)
    candidates = [Candidate(timing.case.simulator, plan, case.tallier, brief=True) for plan in plans.values()]
    sample, simulated = timing.simulate(candidates, silent)
    design, runs = case.design_of(sample), dict(zip(plans, simulated, strict=True))
    warnings += timing.warnings(len(sample.weight))
    points = {
        name: point_of(case, design, plan, runs[name], runs[AS_BUILT], budget, solutions.get(name))
        for name, plan in plans.items()
    }
    rows = {name: {"value": task.value, "plan": name} | row_of(point) for name, point in points.items()}
    if FIXED in plans and REOPTIMISED in plans:
        kept = len(set(case.catalogue.project[plans[FIXED] & plans[REOPTIMISED]]))
        rows[REOPTIMISED] |= gain_columns(design, runs[FIXED].losses, runs[REOPTIMISED].losses) | {
            "projects_kept": kept
        }
    if FIXED in plans and budget is not None and points[FIXED].cost > budget * (1 + 1e-9):
        money = case.settings.units.money
        warnings += (
            f"the fixed plan costs {money(points[FIXED].cost)}, over the budget of {money(budget)}.",
        )
    if FIXED in plans:
        warnings += broken_limits(case.catalogue, plans[FIXED], "the fixed plan")
    built = runs[AS_BUILT].measured
    if sample.fresh and built.any() and tail_scenarios(design, built) < FEW_IN_TAIL:
        warnings += (f"the CVaR rests on a tail of fewer than {FEW_IN_TAIL} scenarios, so it is unreliable.",)
    found = (points[AS_BUILT], points.get(FIXED), points.get(REOPTIMISED))
    return Variant(task.value, design.alpha, len(sample.weight), *found), list(rows.values()), warnings


def _cut_short(plan: str, solution: Solution) -> tuple[str, ...]:
    if solution.stop not in ("time limit", "interrupted"):
        return ()
    return (f"{plan} is the best found so far ({solution.stop}), with a gap of {at_most(solution.gap)}.",)

"""The frontier of risk against spend, and the least spend that meets a target."""

import math
import time
from collections.abc import Sequence

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.case import Case
from planner.case.size_limits import refuse_oversized_samples
from planner.damage.scenarios import Sample
from planner.economics.measures import ENERGY
from planner.errors import InputError
from planner.evaluate.batch_work import Candidate, Simulated
from planner.evaluate.batches import simulate
from planner.evaluate.comparisons import point_of, row_of
from planner.evaluate.evaluation import evaluation_of
from planner.evaluate.in_sample import solution_warnings
from planner.evaluate.time_budget import TimeBudget, closing_deadline
from planner.evidence.project_values import dropping_s, valued_projects
from planner.execution.cut_short import cut_short_warnings, record_so_far, recording
from planner.execution.progress import Progress
from planner.execution.workers import Workers
from planner.indices.intervals import Design
from planner.investment.catalogue import Plan
from planner.optimise.frontier import frontier, least_spend
from planner.optimise.solution import Solution
from planner.results.alternatives import Frontier, Point, Target
from planner.results.evaluation import Evaluation
from planner.results.risk_columns import gain_columns
from planner.study.sections.objective import NET_BENEFIT

_FOR_NET_BENEFIT = ("net_benefit", "net_benefit_bound")
_LEAST_BEND = 0.05  # a frontier that strays less than this from a straight line has no knee


@recording()
def sweep(
    case: Case,
    budgets: Sequence[float],
    goal: float | None,
    nested: bool,
    workers: Workers,
    progress: Progress,
    started: float,
) -> Frontier:
    """The study's time limit counts from `started`, and covers all budgets and their evaluation.

    `goal` is a target for the objective, in the study's measure.
    """
    budgets, alpha = sorted(set(budgets)), case.settings.risk.alpha
    case = case.for_command("sweep", budgets, goal, nested)
    if goal is not None and case.settings.optimiser.goal == NET_BENEFIT:
        raise InputError(
            'A target is for the risk, and optimiser.goal is "net-benefit". Give budgets, or add --set '
            "optimiser.goal=least-risk."
        )
    if budgets:
        case.problem.choices(budgets[0])
    refuse_oversized_samples(case.problem)
    progress("Optimising", 0.0, "")
    timing = TimeBudget(case, workers, closing_deadline(case, started, plans_shown=2))
    timing.seek_precision(case.as_built)
    solve_by = timing.solve_by(2, len(budgets) + (goal is not None), dropping_s(timing))
    solved, met = _solve(case, budgets, goal, nested, solve_by, workers, progress)

    plans = [solution.plan for _, solution in solved]
    sample, before, after = _simulate_plans(timing, plans, progress)
    case, design, warnings = timing.case, case.design_of(sample), timing.warnings(len(sample.weight))
    points = [
        point_of(case, design, solution.plan, run, before, budget, solution)
        for (budget, solution), run in zip(solved, after, strict=True)
    ]
    as_built, listed = evaluation_of(case, case.as_built, sample, before), points[: len(budgets) or 1]
    bend = _knee_of(as_built, listed)
    shown = solved[-1 if goal is not None or bend is None else bend - 1][1]
    plan = shown.plan
    [detailed] = simulate([Candidate(case.simulator, plan, case.tallier)], sample, alpha, workers, progress)
    evaluation = evaluation_of(case, plan, sample, detailed, (), before)
    if interrupted := any(solution.stop == "interrupted" for _, solution in solved):
        timing.deadline = time.monotonic()
    projects, value_notes = valued_projects(timing, shown, progress)

    target = (
        None if goal is None else Target(goal if as_built.measure == ENERGY else None, met, points[-1], goal)
    )
    warnings += _cut_short(case, solved) + solution_warnings(case, solved[-1][1], stop=False)
    warnings += _missed(case, target, sample.fresh) + evaluation.warnings + as_built.warnings
    warnings += cut_short_warnings(interrupted)
    notes = (*evaluation.notes, *(note for _, solution in solved for note in solution.notes))
    notes += value_notes
    return Frontier(
        points=tuple(listed),
        table=_table(design, listed, [before, *after]),
        membership=membership(listed),
        knee_budget=None if bend is None else listed[bend - 1].budget,
        evaluation=evaluation,
        as_built=as_built,
        projects=projects,
        nested=nested,
        target=target,
        elapsed_s=time.monotonic() - started,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(warnings)),
        cut_short=record_so_far(),
    )


def _solve(
    case: Case,
    budgets: Sequence[float],
    goal: float | None,
    nested: bool,
    deadline: float,
    workers: Workers,
    progress: Progress,
) -> tuple[list[tuple[float, Solution]], bool]:
    """Budgets with their solutions, the target's last, and whether the target was met."""
    solved: list[tuple[float, Solution]] = []
    if budgets:
        until = deadline if goal is None else (time.monotonic() + deadline) / 2
        found = frontier(
            case.problem, budgets, deadline=until, workers=workers, progress=progress, nested=nested
        )
        solved += zip(budgets, found, strict=True)
        if any(solution.stop == "interrupted" for solution in found):
            deadline = time.monotonic()
    if goal is None:
        return solved, False
    best, met = least_spend(case.problem, goal, deadline=deadline, workers=workers, progress=progress)
    return [*solved, (case.catalogue.cost_of(best.plan), best)], met


def _simulate_plans(
    timing: TimeBudget, plans: Sequence[Plan], progress: Progress
) -> tuple[Sample, Simulated, list[Simulated]]:
    """The network as built, and each plan. A plan that several budgets share is simulated once."""
    case, pace = timing.case, timing.pace
    distinct = {plan.tobytes(): plan for plan in (case.as_built, *plans)}
    candidates = [
        Candidate(case.simulator, plan, case.tallier, brief=bool(plan.any())) for plan in distinct.values()
    ]
    # One plan is then simulated again on the same storms, in full.
    now_s, then_s = pace.storm_s(1, len(distinct) - 1), pace.storm_s(1, 0)
    share = max(1 - dropping_s(timing) / max(timing.left_s(), 1e-9), 0.8) * now_s / (now_s + then_s)
    sample, found = timing.simulate(candidates, progress, share)
    runs = dict(zip(distinct, found, strict=True))
    return sample, runs[case.as_built.tobytes()], [runs[plan.tobytes()] for plan in plans]


def _knee_of(as_built: Evaluation, points: Sequence[Point]) -> int | None:
    """Counted from the network as built, so the first point is 1."""
    return knee(
        np.array([0.0, *(point.cost for point in points)]),
        np.array([as_built.risk.cvar.value, *(point.risk.cvar.value for point in points)]),
    )


def knee(cost: Floats, risk: Floats) -> int | None:
    """The point furthest below the straight line from the first to the last, if the curve bends at all."""
    spent, removed = cost[-1] - cost[0], risk[0] - risk[-1]
    if spent <= 0 or removed <= 0:
        return None
    lead = (risk[0] - risk) / removed - (cost - cost[0]) / spent
    return int(lead.argmax()) if lead.max() >= _LEAST_BEND else None


def membership(points: Sequence[Point]) -> pd.DataFrame:
    keys, buying = ["asset", "option"], sum(not point.investments.empty for point in points)
    held = [set(point.investments[keys].itertuples(index=False, name=None)) for point in points]
    table = pd.concat([point.investments[[*keys, "name", "cost"]] for point in points]).drop_duplicates(keys)
    counts, stays = [], []
    for project in table[keys].itertuples(index=False, name=None):
        last_out = max((at for at, plan in enumerate(held) if project not in plan), default=-1)
        counts.append(sum(project in plan for plan in held))
        stays.append(points[last_out + 1].budget if last_out + 1 < len(points) else math.nan)
    plans = np.array(counts, np.int64)
    table = table.assign(plans=plans, stays_from=np.array(stays, np.float64), always=plans == buying)
    return table.sort_values(["stays_from", "plans"], ascending=[True, False], ignore_index=True)


def _table(design: Design, points: Sequence[Point], runs: Sequence[Simulated]) -> pd.DataFrame:
    """`runs` starts with the network as built."""
    rows = []
    for at, point in enumerate(points):
        gain = gain_columns(design, runs[at].losses, runs[at + 1].losses)
        further = point.cost - (points[at - 1].cost if at else 0.0)
        rows.append(
            {"budget": point.budget}
            | row_of(point)
            | gain
            | {
                f"{key}_per_million": 1e6 * gain[key] / further if further > 0 else math.nan
                for key in ("gain_mwh", "gain")
            }
            | {key: getattr(point.in_sample, key) for key in ("gap", "objective", "bound")}
            | {key: one for key in _FOR_NET_BENEFIT if (one := getattr(point.in_sample, key)) is not None}
        )
    return pd.DataFrame(rows)


def _cut_short(case: Case, solved: Sequence[tuple[float, Solution]]) -> tuple[str, ...]:
    causes = {"time limit": "The time limit was reached", "interrupted": "The run was interrupted"}
    money = case.settings.units.money
    return tuple(
        f"{cause}, so the plans for {'; '.join(budgets)} are the best found so far."
        for stop, cause in causes.items()
        if (budgets := [money(budget) for budget, solution in solved if solution.stop == stop])
    )


def _missed(case: Case, target: Target | None, fresh: bool) -> tuple[str, ...]:
    if target is None:
        return ()
    warnings, cvar, risk = [], target.point.risk.cvar.value, case.settings.risk
    units = case.provenance.measure.units
    goal = f"{target.target:,.10g} {units}"
    if risk.mean_weight or risk.weight_by_priority:
        warnings.append("The target applies to the study's objective, which under [risk] is not plain CVaR.")
    if not target.met:
        warnings.append(f"No plan was found that meets {goal}. This is the best at any price.")
    elif fresh and cvar > target.target:
        shown = float(f"{cvar:.4g}")
        warnings.append(
            f"The plan meets {goal} on the scenarios optimised on, but its CVaR on fresh "
            f"ones is {shown:,.10g} {units}. Ask for a lower target, or optimise on more scenarios."
        )
    return tuple(warnings)

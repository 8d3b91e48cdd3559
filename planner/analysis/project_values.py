"""The risk that returns if one project is dropped from a plan and the rest are kept."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from planner.analysis.batches import batch_size
from planner.analysis.case import Case
from planner.analysis.measured_loss import columns, paired_losses, twin_columns
from planner.analysis.pace import spread, storm_work
from planner.analysis.time_budget import TimeBudget
from planner.arrays import Floats, Ints
from planner.damage.scenarios import Scenarios
from planner.economics.measure import Measure
from planner.errors import InputError
from planner.execution.cut_short import stage
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock, OutOfTime
from planner.execution.workers import Workers
from planner.indices.intervals import Design
from planner.investment.catalogue import HARDENING, Catalogue, Plan
from planner.investment.plans import plan_table
from planner.optimise.solution import Solution
from planner.simulate.ac.simulator import stopping_at
from planner.simulate.simulator import Simulator

_FEWEST, _USUAL, _MOST = 40, 400, 4000  # storms
_WORK = 3e7  # in the units of `storm_work`
_LEAST_S, _MOST_S = 0.5, 20.0
_PILOT, _OTHER_PASSES = 20, 3  # drawing the storms and simulating the whole plan take about so many passes
_WORTH_VALUING = 10  # projects: fewer storms are used if that lets so many be valued
NOT_VALUED = "There was no time to find the risk that returns if each project is dropped."
FIGURES = [
    f"{figure}_returns{end}{unit}"
    for unit in ("_mwh", "")
    for figure in ("cvar", "mean")
    for end in ("", "_low", "_high")
]


@dataclass(frozen=True, eq=False)
class _Shared:
    simulator: Simulator
    scenarios: Scenarios
    plan: Plan
    measure: Measure
    losses: Floats  # with the whole plan: see `paired_losses`


def dropping_s(budget: TimeBudget) -> float:
    """The time to set aside for `risk_if_dropped`."""
    usual_s = 30 * _usual_count(budget.case) * budget.pace.storm_s(0, 1)
    return min(usual_s, 0.08 * budget.case.settings.optimiser.time_limit_s, _MOST_S)


@stage("the value of each project")
def valued_projects(budget: TimeBudget, solution: Solution, progress: Progress) -> pd.DataFrame:
    """`risk_if_dropped` on the storms that are planned, or that time leaves, with each row's firmness."""
    case, plan = budget.case, solution.plan
    passes = min(len(np.unique(case.catalogue.project[plan])), _WORTH_VALUING) + _OTHER_PASSES
    possible = budget.fitting(max(budget.left_s(), _LEAST_S), 0, passes)
    if plan.any() and (count := budget.storms(_planned_count(case, passes), possible, _FEWEST)):
        table = risk_if_dropped(case, plan, budget.workers, progress, budget.deadline, count)
    else:
        table = _unvalued(case, plan)
    return table if solution.firmness is None else table.assign(firmness=solution.firmness[plan])


def value_notes(projects: pd.DataFrame) -> tuple[str, ...]:
    return (NOT_VALUED,) if len(projects) and not projects["scenarios"].any() else ()


def risk_if_dropped(
    case: Case, plan: Plan, workers: Workers, progress: Progress, deadline: float, count: int | None = None
) -> pd.DataFrame:
    """The plan's table with project, scenarios and FIGURES. The dearest go first."""
    table = _unvalued(case, plan)
    if not plan.any():
        return table
    clock = Clock(max(deadline, time.monotonic() + _LEAST_S))
    simulator = stopping_at(case.simulator, clock.deadline)
    sample = case.source.sample("report", count or _usual_count(case))
    scenarios = sample.batch(0, len(sample.weight), plan)
    design = Design(sample.weight, sample.stratum, case.settings.risk.alpha)
    dearest = table.groupby("project")["cost"].sum().sort_values(ascending=False, kind="stable").index
    projects = _within_the_work(case, scenarios, plan, dearest.tolist())

    def value_each(numbers: list[int]) -> Iterator[dict[str, float]]:
        with suppress(OutOfTime):
            losses = paired_losses(simulator, scenarios, plan, case.measure)
            shared = _Shared(simulator, scenarios, plan, case.measure, losses)
            for done, without in enumerate(workers.map(_without, shared, [projects[one] for one in numbers])):
                progress("Valuing projects", (done + 1) / len(numbers), f"{done + 1:,} of {len(numbers):,}")
                yield {} if without is None else twin_columns(partial(_returns, design), without, losses)
                if clock.over():
                    break

    found = {
        one: row for one, row in zip(projects, clock.finished(len(projects), value_each), strict=True) if row
    }
    figures = pd.DataFrame(list(found.values()), index=list(found), columns=FIGURES, dtype=float)
    return table.drop(columns=FIGURES).assign(scenarios=len(scenarios)).join(figures, on="project")


def _planned_count(case: Case, passes: int) -> int:
    sample = case.source.sample("report", usual := _usual_count(case))
    pilot = sample.take(spread(sample, min(_PILOT, len(sample.weight))), case.as_built)
    each = storm_work(case.simulator, np.diff(pilot.first_row)).mean()
    return min(max(int(_WORK / passes / each) // 2 * 2, _FEWEST), usual)


def _within_the_work(case: Case, scenarios: Scenarios, plan: Plan, projects: list[int]) -> list[int]:
    """The first of the projects. The same ones are valued on any machine."""
    each, left = storm_work(case.simulator, np.diff(scenarios.first_row)), _WORK
    for count, project in enumerate(projects):
        left -= each[_touched(case.catalogue, scenarios, plan & (case.catalogue.project == project))].sum()
        if left < 0 and count >= _WORTH_VALUING:
            return projects[:count]
    return projects


def _touched(catalogue: Catalogue, scenarios: Scenarios, items: Plan) -> Ints:
    """Hardening changes only the scenarios in which its asset can fail."""
    if (catalogue.kind[items] != HARDENING).any():
        return np.arange(len(scenarios))
    rows = np.flatnonzero(np.isin(scenarios.asset, catalogue.target[items]))
    return np.unique(np.searchsorted(scenarios.first_row, rows, side="right") - 1)


def _returns(design: Design, unit: str, without: Floats, whole: Floats) -> dict[str, float]:
    cvar, mean = design.cvar_excess(without, whole), design.mean_excess(without, whole)
    return columns("cvar_returns", cvar, unit) | columns("mean_returns", mean, unit)


def _usual_count(case: Case) -> int:
    return min(int(np.clip(4 * batch_size(case.simulator), _USUAL, _MOST)), case.settings.sampling.report)


def _unvalued(case: Case, plan: Plan) -> pd.DataFrame:
    table = plan_table(plan, case.grid, case.catalogue)
    return table.assign(project=case.catalogue.project[plan], scenarios=0, **dict.fromkeys(FIGURES, np.nan))


def _without(shared: _Shared, project: int) -> Floats | None:
    catalogue, scenarios = shared.simulator.catalogue, shared.scenarios
    rows = _touched(catalogue, scenarios, items := shared.plan & (catalogue.project == project))
    losses, rest = shared.losses.copy(), shared.plan & ~items
    try:
        if len(rows):
            losses[:, rows] = paired_losses(shared.simulator, scenarios.take(rows), rest, shared.measure)
    except InputError:  # the project is the study's only crews
        return None
    return losses

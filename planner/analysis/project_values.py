"""The risk that returns if one project is dropped from a plan and the rest are kept."""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.analysis.batches import batch_size
from planner.analysis.case import Case
from planner.arrays import Floats
from planner.damage.scenarios import Scenarios
from planner.errors import InputError
from planner.execution.progress import Progress
from planner.execution.workers import Workers
from planner.indices.intervals import Design
from planner.investment.catalogue import HARDENING, Plan
from planner.investment.plans import plan_table
from planner.simulate.simulator import Simulator

_FEWEST, _MOST = 400, 4000  # storms
_LEAST_S, _MOST_S = 0.5, 20.0
FIGURES = [f"{figure}_returns{end}_mwh" for figure in ("cvar", "mean") for end in ("", "_low", "_high")]


@dataclass(frozen=True, eq=False)
class _Shared:
    simulator: Simulator
    scenarios: Scenarios
    plan: Plan
    ens_mwh: Floats


def dropping_s(case: Case, evaluation_s: float) -> float:
    """The time to set aside for `risk_if_dropped`."""
    return min(evaluation_s, 0.08 * case.settings.optimiser.time_limit_s, _MOST_S)


def risk_if_dropped(
    case: Case, plan: Plan, workers: Workers, progress: Progress, deadline: float
) -> pd.DataFrame:
    """The plan's table with project, scenarios and FIGURES. The dearest go first, while time remains."""
    catalogue, simulator = case.catalogue, case.simulator
    table = plan_table(plan, case.grid, catalogue).assign(project=catalogue.project[plan])
    if not plan.any():
        return table.reindex(columns=[*table.columns, "scenarios", *FIGURES])
    count = min(int(np.clip(4 * batch_size(simulator), _FEWEST, _MOST)), case.settings.sampling.report)
    sample = case.source.sample("report", count)
    scenarios = sample.batch(0, len(sample.weight))
    shared = _Shared(simulator, scenarios, plan, simulator.ens_mwh(scenarios, plan))
    design = Design(sample.weight, sample.stratum, case.settings.risk.alpha)
    projects = (
        table.groupby("project")["cost"].sum().sort_values(ascending=False, kind="stable").index.tolist()
    )
    stop = time.monotonic() + float(np.clip(deadline - time.monotonic(), _LEAST_S, _MOST_S))
    found = {}
    for done, (project, without) in enumerate(
        zip(projects, workers.map(_without, shared, projects), strict=True), start=1
    ):
        if without is not None:
            found[project] = (
                *design.cvar_excess(without, shared.ens_mwh),
                *design.mean_excess(without, shared.ens_mwh),
            )
        progress("Valuing projects", done / len(projects), f"{done:,} of {len(projects):,}")
        if time.monotonic() > stop:
            break
    figures = pd.DataFrame(list(found.values()), index=list(found), columns=FIGURES, dtype=float)
    return table.assign(scenarios=len(scenarios)).join(figures, on="project")


def _without(shared: _Shared, project: int) -> Floats | None:
    """Hardening changes only the scenarios in which its asset can fail, so only those are run again."""
    catalogue, scenarios = shared.simulator.catalogue, shared.scenarios
    items, rows = shared.plan & (catalogue.project == project), np.arange(len(scenarios))
    if (catalogue.kind[items] == HARDENING).all():
        owner = np.repeat(rows, np.diff(scenarios.first_row))
        rows = np.unique(owner[np.isin(scenarios.asset, catalogue.target[items])])
    ens_mwh = shared.ens_mwh.copy()
    try:
        if len(rows):
            ens_mwh[rows] = shared.simulator.ens_mwh(scenarios.take(rows), shared.plan & ~items)
    except InputError:  # the project is the study's only crews
        return None
    return ens_mwh

"""One plan's main figures, as a point of a sweep and as a row of its table."""

from dataclasses import astuple
from typing import Any

from planner.analysis.appraisal import appraise
from planner.analysis.batches import Simulated
from planner.analysis.case import Case
from planner.analysis.evaluation import risk_figures
from planner.analysis.in_sample import in_sample_of
from planner.indices.intervals import Design, Interval
from planner.investment.catalogue import Plan
from planner.investment.plans import plan_table
from planner.optimise.solution import Solution
from planner.results.alternatives import Point
from planner.results.evaluation import count_projects


def point_of(
    case: Case,
    design: Design,
    plan: Plan,
    simulated: Simulated,
    as_built: Simulated,
    budget: float | None = None,
    solution: Solution | None = None,
) -> Point:
    return Point(
        budget=budget,
        cost=case.catalogue.cost_of(plan),
        ens_mwh=risk_figures(design, simulated.losses[0]),
        critical_ens_mwh=risk_figures(design, simulated.losses[1]),
        investments=plan_table(plan, case.grid, case.catalogue),
        economics=appraise(case, design, plan, simulated, as_built) if plan.any() else None,
        in_sample=in_sample_of(case, solution) if solution else None,
        stop=solution.stop if solution else None,
    )


def row_of(point: Point) -> dict[str, Any]:
    row: dict[str, Any] = {"cost": point.cost, "projects": count_projects(point.investments)}
    row |= columns("mean", astuple(point.ens_mwh.mean)) | columns("cvar", astuple(point.ens_mwh.cvar))
    row["critical_cvar_mwh"] = point.critical_ens_mwh.cvar.value
    for key in ("net_present_value", "benefit_cost_ratio"):
        if estimate := getattr(point.economics, key, None):
            row[key] = estimate.value
    return row


def columns(figure: str, interval: Interval, unit: str = "_mwh") -> dict[str, float]:
    return {
        f"{figure}{end}{unit}": float("nan") if value is None else value
        for end, value in zip(("", "_low", "_high"), interval, strict=True)
    }

"""Plans side by side on the same storms: ranked, against the rules of thumb, or as the points of a sweep."""

import math
from collections.abc import Mapping
from dataclasses import astuple
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.case import Case
from planner.economics.measures import ENERGY, RiskMeasure
from planner.evaluate.appraisal import Stage, appraise, net_benefit_excess
from planner.evaluate.batch_work import Candidate, Simulated
from planner.evaluate.evaluation import risk_figures
from planner.evaluate.in_sample import in_sample_of
from planner.indices.intervals import Design, Interval
from planner.investment.catalogue import Plan
from planner.investment.plans import plan_table
from planner.optimise.solution import Solution
from planner.results.alternatives import RANKINGS, Point, rankings
from planner.results.evaluation import AS_BUILT, OPTIMISED, count_projects, first_cost
from planner.results.risk_columns import columns, twin_columns
from planner.study.sections.objective import NET_BENEFIT

_SAME = 1e-9
_UNDEFINED: Interval = (math.nan, None, None)
RULES = 4


def rank(
    losses: Mapping[str, pd.DataFrame], alpha: float, measure: RiskMeasure = ENERGY
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table and the differences of a `Comparison`, from each plan's `Evaluation.losses`."""
    first = next(iter(losses.values()))
    rows: dict[str, dict[str, Any]] = {name: {"plan": name} for name in losses}
    differences = []
    for index, (column, _, _, more_is_better) in rankings(measure).items():
        # A scenario that is undefined for one plan is left out for all, so that the pairs stay whole.
        used = np.all([each[column].notna() for each in losses.values()], axis=0) & (first["weight"] > 0)
        values = {name: each[column][used].to_numpy() for name, each in losses.items()}
        design = Design(first["weight"][used].to_numpy(), first["stratum"][used].to_numpy(), alpha)
        level, excess = (
            (design.cvar, design.cvar_excess) if index == "cvar" else (design.mean, design.mean_excess)
        )
        sign = -1 if more_is_better else 1
        levels = {name: level(each) if used.any() else _UNDEFINED for name, each in values.items()}
        for name, own in levels.items():
            ahead = sum(sign * (own[0] - other[0]) > _SAME for other in levels.values())
            rows[name] |= columns(index, own) | {f"{index}_rank": 1 + ahead}
        for name, other in combinations(values, 2):
            found = excess(values[name], values[other]) if used.any() else _UNDEFINED
            differences.append((index, name, other, *found, _verdict(found, sign)))
    figures = ["difference", "low", "high"]
    table = pd.DataFrame(differences, columns=["index", "plan", "other", *figures, "verdict"])
    return pd.DataFrame(list(rows.values())), table.astype(dict.fromkeys(figures, float))


def _verdict(difference: Interval, sign: int) -> str:
    value, low, high = difference
    if low is None or high is None:
        return "too few scenarios to tell"
    if max(abs(low), abs(high)) < _SAME:
        return "the same"
    return "within noise" if low <= 0 <= high else "worse" if sign * value > 0 else "better"


def disagreements(differences: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (plan, other), pair in differences.groupby(["plan", "other"], sort=False):
        lead = pair["difference"] * [1 if RANKINGS[index][3] else -1 for index in pair["index"]]
        sides = [
            ", ".join(RANKINGS[index][1] for index in pair["index"][sign * lead > _SAME]) for sign in (1, -1)
        ]
        if all(sides):
            rows.append((plan, other, *sides, {"better", "worse"} <= set(pair["verdict"])))
    table = pd.DataFrame(rows, columns=["plan", "other", "for_plan", "for_other", "beyond_noise"])
    return table.astype({"beyond_noise": bool})


def rival_candidate(case: Case, plan: Plan, priced: bool = False) -> Candidate:
    """A plan of which only the risk is wanted, or also what it is worth if that is asked or is the goal."""
    if priced or case.settings.optimiser.goal == NET_BENEFIT:
        return Candidate(case.simulator, plan, case.tallier, brief=True)
    return Candidate(case.simulator, plan, measured=case.twin_losses)


def rule_comparison(case: Case, design: Design, stages: Mapping[str, Stage]) -> pd.DataFrame:
    """`Optimisation.comparison`."""
    best, optimiser = stages[OPTIMISED], case.settings.optimiser

    def figures(own: Floats, least: Floats) -> dict[str, Interval]:
        return {
            "mean": design.mean(own),
            "var": design.var(own),
            "cvar": design.cvar(own),
            "mean_excess": design.mean_excess(own, least),
            "cvar_excess": design.cvar_excess(own, least),
        }

    def worth(one: Stage) -> dict[str, float]:
        row: dict[str, float] = {}
        for name, pair in (("net_benefit", (one, stages[AS_BUILT])), ("shortfall", (best, one))):
            row |= columns(name, astuple(net_benefit_excess(case, design, *pair, weighted=True)))
        return row

    return pd.DataFrame(
        {"plan": name, "cost": case.catalogue.cost_of(one.plan)}
        | twin_columns(figures, one.simulated.losses, best.simulated.losses)
        | (worth(one) if optimiser.goal == NET_BENEFIT else {})
        for name, one in stages.items()
    )


def best_rule(comparison: pd.DataFrame, rules: Mapping[str, Plan]) -> Plan | None:
    """By its CVaR. None for the goal of net benefit, whose plan need not have the least."""
    if "net_benefit" in comparison:
        return None
    return rules[str(comparison.set_index("plan")["cvar"][list(rules)].idxmin())]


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
        measured=risk_figures(design, simulated.measured),
    )


def row_of(point: Point) -> dict[str, Any]:
    row: dict[str, Any] = {"cost": point.cost, "projects": count_projects(point.investments)}
    for unit, risk in (("_mwh", point.ens_mwh), ("", point.risk)):
        row |= columns("mean", astuple(risk.mean), unit) | columns("cvar", astuple(risk.cvar), unit)
    if (first := first_cost(point.investments)) is not None:
        row["first_cost"] = first
    row["critical_cvar_mwh"] = point.critical_ens_mwh.cvar.value
    for key in ("net_present_value", "benefit_cost_ratio"):
        if estimate := getattr(point.economics, key, None):
            row[key] = estimate.value
    return row

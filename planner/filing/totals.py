"""The whole plan against the network as built, which is not the sum of its projects."""

import math
from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.case import Case
from planner.economics.measures import ENERGY
from planner.evaluate.appraisal import TOTAL
from planner.filing.benefits import NO_COST, NO_PRICES, NO_RATE, NO_RELIABILITY, study_gaps, worth
from planner.investment.catalogue import Plan
from planner.results.appraisal import Appraisal
from planner.results.evaluation import Evaluation

_MINUTES, _MONEY = "customer minutes", "currency"
_STORM_MONEY, _ORDINARY_MONEY = (NO_RATE, NO_PRICES), (NO_RELIABILITY, NO_PRICES)
# By the key in `worth`: label, unit, and what may leave it empty.
_BENEFITS = {
    "storm_minutes_per_event": ("Avoided in storms, per event", _MINUTES, ()),
    "storm_minutes_per_year": ("Avoided in storms, a year", _MINUTES, (NO_RATE,)),
    "ordinary_minutes_per_year": ("Avoided in ordinary faults, a year", _MINUTES, (NO_RELIABILITY,)),
    "storm_mwh_per_event": ("Energy saved in storms, per event", "MWh", ()),
    "storm_benefit_per_year": ("Benefit in storms, a year", _MONEY, _STORM_MONEY),
    "ordinary_benefit_per_year": ("Benefit in ordinary faults, a year", _MONEY, _ORDINARY_MONEY),
    "storm_ratio": ("Benefit-cost ratio, storms", "", (*_STORM_MONEY, NO_COST)),
    "ordinary_ratio": ("Benefit-cost ratio, ordinary faults", "", (*_ORDINARY_MONEY, NO_COST)),
    "benefit_cost_ratio": ("Benefit-cost ratio", "", (*_STORM_MONEY, NO_COST)),
}


def totals_of(
    case: Case, plan: Plan, projects: pd.DataFrame, after: Evaluation, before: Evaluation
) -> pd.DataFrame:
    costs = {name: math.fsum(each[plan]) for name, each in vars(case.catalogue.life_cycle).items()}
    today = costs["present_cost"]  # if all were built at the start
    if projects["year"].notna().any():
        costs["present_cost"] = math.fsum(projects["present_cost"])
    lines = np.unique(case.catalogue.asset[plan & (case.catalogue.hardening | case.catalogue.ties)])
    lines = lines[np.array(case.grid.assets.kind)[lines] == "line"]
    period = f"Over {case.settings.economics.life_years:g} years, with renewals and upkeep."
    rows = [
        _row("projects", "Projects", len(projects)),
        _row("length_km", "Line hardened or built", case.grid.assets.length_km[lines].sum(), unit="km"),
        _row("first_cost", "First cost", costs["first_cost"], unit=_MONEY),
        _row("upkeep_per_year", "Upkeep a year", costs["upkeep_per_year"], unit=_MONEY),
        _row("present_cost", "Present cost", costs["present_cost"], unit=_MONEY, remarks=period),
        _row("customers", "Customers in the study", case.grid.loads.customers.sum()),
        *_benefits(case, plan, after, today),
        *_risks(after, before),
        *_reliability(case, plan),
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(("value", "low", "high"), float))


def _row(key: str, label: str, *figure: float | None, unit: str = "", remarks: str = "") -> dict[str, Any]:
    value, low, high = (*figure, None, None)[:3]
    return {
        "key": key,
        "label": label,
        "value": value,
        "low": low,
        "high": high,
        "unit": unit,
        "remarks": remarks,
    }


def _benefits(case: Case, plan: Plan, after: Evaluation, present_cost: float) -> list[dict[str, Any]]:
    per_event = np.zeros((3, 3))
    if after.economics is not None:
        avoided = after.economics.per_event.set_index("key")[["avoided", "avoided_low", "avoided_high"]]
        per_event = avoided.reindex(["customer_outage_h", "ens_mwh", TOTAL]).to_numpy(np.float64)
    ordinary, gaps = _ordinary(case, plan)[None], study_gaps(case) + [NO_COST] * (present_cost == 0)
    # Each end of an interval goes through the same sums as the mean.
    found = [
        worth(case, per_event[None, :, [end] * 3], ordinary, np.array([present_cost])) for end in range(3)
    ]
    if after.economics is not None and after.economics.build_years:
        for each, ratios in zip(found, _ratios_by_year(after.economics), strict=True):
            each.update(ratios)
    return [
        _row(
            key,
            label,
            *(
                each[key][0]
                for each in found[: 1 if key.startswith("ordinary") or _no_storms(key, gaps) else 3]
            ),
            unit=unit,
            remarks=" ".join(cause for cause in causes if cause in gaps),
        )
        for key, (label, unit, causes) in _BENEFITS.items()
    ]


def _ratios_by_year(found: Appraisal) -> list[dict[str, Floats]]:
    """A programme's ratios weight its early projects more. For the estimate and then each end."""
    whole, ordinary = found.benefit_cost_ratio, found.ordinary_benefit_cost_ratio
    storm = whole if found.ordinary_faults is None else found.storm_benefit_cost_ratio
    ends = {"benefit_cost_ratio": whole, "storm_ratio": storm}
    figures = {key: astuple(one) if one else (None,) * 3 for key, one in ends.items()} | {
        "ordinary_ratio": (ordinary,) * 3
    }
    return [{key: np.array([one[end]], np.float64) for key, one in figures.items()} for end in range(3)]


def _no_storms(key: str, gaps: list[str]) -> bool:
    """Only storms are sampled, so a ratio without them has no interval."""
    return key == "benefit_cost_ratio" and NO_RATE in gaps


def _reliability(case: Case, plan: Plan) -> list[dict[str, Any]]:
    if case.settings.reliability is None:
        return []
    indices = {"saidi_h": ("SAIDI", "hours a year"), "saifi": ("SAIFI", "a year")}
    return [
        _row(
            prefix + key,
            f"{name} outside storms, {state}",
            getattr(case.reliability.of(each), key),
            unit=unit,
        )
        for key, (name, unit) in indices.items()
        for prefix, state, each in (("as_built_", "as built", case.as_built), ("", "with the plan", plan))
    ]


def _ordinary(case: Case, plan: Plan) -> Floats:
    if case.settings.reliability is None:
        return np.full(3, np.nan)
    years = (case.reliability.of(each) for each in (case.as_built, plan))
    before, after = (np.array([one.customer_outage_h, one.ens_mwh.sum(), one.total_cost]) for one in years)
    return np.where(np.isclose(before, after, rtol=1e-10, atol=0.0), 0.0, before - after)


def _risks(after: Evaluation, before: Evaluation) -> list[dict[str, Any]]:
    basis = f"Per event, in the worst {100 * (1 - after.alpha):.6g}% of {after.scenarios:,} "
    basis += "fresh scenarios." if after.fresh else "scenarios, in-sample."
    measures = [("cvar", after.measure, "risk"), ("cvar_mwh", ENERGY, "ens_mwh")]
    return [
        _row(
            prefix + key,
            f"CVaR of the {measure.loss}, {state}",
            *astuple(getattr(evaluation, figures).cvar),
            unit=measure.summary()["unit"],
            remarks=basis,
        )
        for key, measure, figures in measures[: 1 + (after.measure != ENERGY)]
        for prefix, state, evaluation in (("as_built_", "as built", before), ("", "with the plan", after))
    ]

"""What a plan avoids and what that is worth. docs/concepts/economics.md states the method."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.case import Case
from planner.evaluate.batch_work import LOSSES, WEIGHTED_COST, Simulated
from planner.indices import risk
from planner.indices.intervals import Design
from planner.investment.catalogue import Plan
from planner.investment.life_cycle import annuity
from planner.reliability.ordinary_faults import OrdinaryFaults
from planner.results.appraisal import Appraisal
from planner.results.estimates import Estimate
from planner.study.display_units import DisplayUnits

TOTAL = "total_cost"
_NOTHING = Estimate(0.0, None, None)
_ROUNDING = 1e-9
_WORTH_A_WARNING = 0.1  # over the budget; the upkeep of a few devices takes any full budget a little over
_NO_PROTECTION = (
    "Each ordinary fault takes out its own line alone, as if every line had a breaker. On a feeder that "
    'understates SAIFI and SAIDI. Give the network its devices, and set restoration.isolation = "zone".'
)


class Stage(NamedTuple):
    """A plan, with all of LOSSES on some storms."""

    plan: Plan
    simulated: Simulated


def appraise(
    case: Case, design: Design, plan: Plan, after: Simulated, before: Simulated, earlier: Sequence[Stage] = ()
) -> Appraisal:
    """Benefits are means over all events, since the tail alone would overstate what a year brings.

    `earlier` is what stands after each year of a programme but the last.
    """
    rate = case.events_per_year
    table, avoided = _per_event(case, design, after, before)
    if rate:
        table["avoided_per_year"] = rate * table["avoided"]
    found, ordinary = Appraisal(table, rate), None
    if case.settings.reliability is not None:
        built, planned = case.reliability.of(case.as_built), case.reliability.of(plan)
        found = replace(found, ordinary_faults=_per_year(case, built, planned), notes=planned.notes)
        if case.settings.restoration.isolation == "element":
            found = replace(found, warnings=(_NO_PROTECTION,))
        ordinary = None if avoided is None else built.total_cost - planned.total_cost
    if not plan.any():
        return found
    storm = _scaled(avoided, rate) if avoided and rate else None
    costed = _with_losses(_with_costs(case, plan, found), storm, ordinary)
    recur = not math.isclose(costed.first_cost or 0.0, costed.present_cost or 0.0)
    over_budget = tuple(_budget_warnings(case, costed))
    if earlier:
        costed = _by_year(case, design, costed, [*earlier, Stage(plan, after)], before)
    else:
        costed = _with_worth(costed, storm, ordinary)
    if costed.net_present_value is None and not (recur and case.settings.counts_life_cycles):
        return found
    return replace(
        costed,
        warnings=(
            *_loss_warnings(costed, case.settings.units),
            *over_budget,
            *found.warnings,
        ),
    )


def net_benefit_excess(
    case: Case, design: Design, one: Stage, other: Stage, weighted: bool = False
) -> Estimate:
    """One plan's net present value less the other's, paired. The study has prices and an event rate.

    With `weighted`, the tail and the groups count as they do for the goal of net benefit.
    """
    losses = _storm_cost(case, other.simulated, weighted), _storm_cost(case, one.simulated, weighted)
    tail_weight = case.settings.optimiser.tail_weight * weighted
    saved = Estimate(*design.mean_excess(*losses))
    if tail_weight:  # the ends add up, which errs on the wide side
        both = zip(astuple(saved), design.cvar_excess(*losses), strict=True)
        value, low, high = (
            None if mean is None or tail is None else mean + tail_weight * (tail - mean)
            for mean, tail in both
        )
        saved = Estimate(value or 0.0, low, high)
    economics, present = case.settings.economics, case.catalogue.life_cycle.present_cost
    years = annuity(economics.discount_rate, economics.life_years)
    ordinary = _ordinary_cost(case, other.plan, weighted) - _ordinary_cost(case, one.plan, weighted)
    dearer = math.fsum(present[one.plan]) - math.fsum(present[other.plan])
    return _scaled(saved, years * (case.events_per_year or 0.0), years * ordinary - dearer)


def _storm_cost(case: Case, simulated: Simulated, weighted: bool = False) -> Floats:
    """By scenario: all priced losses."""
    found = dict(zip(LOSSES, simulated.losses, strict=True))
    repairs = case.settings.economics.repair_cost(found["repairs"], found["repair_work_h"])
    return np.asarray(found[WEIGHTED_COST if weighted else "lost_load_cost"] + repairs)


def _ordinary_cost(case: Case, plan: Plan, weighted: bool = False) -> float:
    if case.settings.reliability is None:
        return 0.0
    year = case.reliability.of(plan)
    return year.total_cost + weighted * float((year.lost_load_cost * (case.tallier.group_weight - 1)).sum())


def _by_year(
    case: Case, design: Design, found: Appraisal, stages: Sequence[Stage], before: Simulated
) -> Appraisal:
    """What a year adds to those before it is worth what it would be today, discounted from that year.

    Summed over the years, that weights each stage by the fall in the discount factor while it is the latest.
    """
    factors = (1 + case.settings.economics.discount_rate) ** -np.arange(len(stages), dtype=np.float64)
    weights, present = (
        (factors - np.append(factors[1:], 0.0)).tolist(),
        case.catalogue.life_cycle.present_cost,
    )
    weighted = list(zip(weights, stages, strict=True))
    storm = ordinary = None
    if found.avoided_annual_loss is not None and found.events_per_year:
        built = _storm_cost(case, before)
        saved = np.sum(
            [weight * (built - _storm_cost(case, one.simulated)) for weight, one in weighted], axis=0
        )
        storm = _scaled(Estimate(*design.mean_excess(saved, np.zeros(len(saved)))), found.events_per_year)
    if found.ordinary_avoided_annual_loss is not None:
        today = _ordinary_cost(case, case.as_built)
        ordinary = math.fsum(weight * (today - _ordinary_cost(case, one.plan)) for weight, one in weighted)
    cost = math.fsum(weight * math.fsum(present[one.plan]) for weight, one in weighted)
    return _with_worth(replace(found, present_cost=cost, build_years=len(stages)), storm, ordinary)


def _per_event(
    case: Case, design: Design, after: Simulated, before: Simulated
) -> tuple[pd.DataFrame, Estimate | None]:
    """The table, and the priced loss that is avoided if the study gives any price."""
    rows = []
    for (key, label, unit, built), (*_, planned) in zip(
        _measures(case, before), _measures(case, after), strict=True
    ):
        means = (risk.mean(each, design.weight) for each in (built, planned))
        avoided = design.mean_excess(built, planned)
        rows.append((key, label, unit, *means, *avoided))
    figures = ["as_built", "with_plan", "avoided", "avoided_low", "avoided_high"]
    table = pd.DataFrame(rows, columns=["key", "label", "unit", *figures])
    return table.astype(dict.fromkeys(figures, float)), Estimate(*avoided) if rows[-1][0] == TOTAL else None


def _per_year(case: Case, built: OrdinaryFaults, planned: OrdinaryFaults) -> pd.DataFrame:
    rows = [
        (*about, before, after, before - after)
        for (*about, before), (*_, after) in zip(
            _yearly_measures(case, built), _yearly_measures(case, planned), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["key", "label", "unit", "as_built", "with_plan", "avoided"])


def _with_costs(case: Case, plan: Plan, found: Appraisal) -> Appraisal:
    costs, economics = case.catalogue.life_cycle, case.settings.economics
    return replace(
        found,
        life_years=economics.life_years,
        discount_rate=economics.discount_rate,
        first_cost=math.fsum(costs.first_cost[plan]),
        upkeep_per_year=math.fsum(costs.upkeep_per_year[plan]),
        present_cost=math.fsum(costs.present_cost[plan]),
    )


def _with_losses(found: Appraisal, storm: Estimate | None, ordinary: float | None) -> Appraisal:
    """The two are the losses avoided in a year, or None where the study cannot tell."""
    if ordinary is None:
        return replace(found, avoided_annual_loss=storm)
    total = _scaled(storm or _NOTHING, 1.0, ordinary)
    return replace(
        found,
        avoided_annual_loss=total,
        storm_avoided_annual_loss=storm,
        ordinary_avoided_annual_loss=ordinary,
    )


def _with_worth(found: Appraisal, storm: Estimate | None, ordinary: float | None) -> Appraisal:
    """From the same two, as they would be if they began today."""
    if storm is None and ordinary is None:
        return found
    years, cost = annuity(found.discount_rate or 0.0, found.life_years or 0.0), found.present_cost or 0.0
    total = _scaled(storm or _NOTHING, 1.0, ordinary or 0.0)
    found = replace(
        found,
        net_present_value=_scaled(total, years, -cost),
        benefit_cost_ratio=_scaled(total, years / cost) if cost > 0 else None,
    )
    if ordinary is None or cost <= 0:
        return found
    return replace(
        found,
        storm_benefit_cost_ratio=storm and _scaled(storm, years / cost),
        ordinary_benefit_cost_ratio=ordinary * years / cost,
    )


def _loss_warnings(found: Appraisal, units: DisplayUnits) -> Iterator[str]:
    worth, cost, amount = found.net_present_value, found.present_cost, partial(_amount, units)
    if worth is None or cost is None or worth.value >= -_ROUNDING * cost:
        return
    gaps = ["storms, which have no event rate"] * (not found.events_per_year)
    gaps += ["ordinary faults, as the study has no [reliability]"] * (found.ordinary_faults is None)
    gaps += ["lost load, which has no price"] * ("lost_load_cost" not in set(found.per_event["key"]))
    yield (
        f"The plan with a first cost of {amount(found.first_cost or 0.0)} loses money: over "
        f"{found.life_years:g} years it costs {amount(cost)} and avoids {amount(cost + worth.value)} in "
        f"present value, so its net present value is {amount(worth.value)}."
        + " The 95% interval of that reaches above zero." * (worth.high is not None and worth.high > 0)
        + f" This leaves out {', and '.join(gaps)}." * bool(gaps)
    )


def _budget_warnings(case: Case, found: Appraisal) -> Iterator[str]:
    investment, first, present = case.settings.investment, found.first_cost or 0.0, found.present_cost or 0.0
    if investment.basis == "life-cycle" or investment.budget is None:
        return
    amount = partial(_amount, case.settings.units)
    if first <= investment.budget * (1 + _ROUNDING) and present > investment.budget * (1 + _WORTH_A_WARNING):
        yield (
            f"With renewals and upkeep over {found.life_years:g} years, the plan with a first cost of "
            f"{amount(first)} has a present cost of {amount(present)}, which is over the study's budget of "
            f"{amount(investment.budget)}. The budget counts first cost only. To count all, set "
            'investment.basis = "life-cycle".'
        )


def _amount(units: DisplayUnits, money: float) -> str:
    """Costs given in millions keep their decimals."""
    return units.with_currency(f"{money:,.0f}" if abs(money) >= 1000 else f"{money:.4g}")


def _scaled(estimate: Estimate, factor: float, shift: float = 0.0) -> Estimate:
    low, high = (None if end is None else factor * end + shift for end in (estimate.low, estimate.high))
    return Estimate(factor * estimate.value + shift, low, high)


def _measures(case: Case, simulated: Simulated) -> Iterator[tuple[str, str, str, Floats]]:
    economics, loads = case.settings.economics, case.grid.loads
    found = dict(zip(LOSSES, simulated.losses, strict=True))
    yield "ens_mwh", "Energy not supplied", "MWh", found["ens_mwh"]
    if loads.critical.any():
        yield "critical_ens_mwh", "Energy not supplied to critical load", "MWh", found["critical_ens_mwh"]
    yield "customer_outage_h", "Outage time of all customers", "customer-hours", found["customer_outage_h"]
    yield "repairs", "Repairs", "number", found["repairs"]
    yield "repair_work_h", "Repair work", "crew-hours", found["repair_work_h"]
    costs = []
    if economics.prices_lost_load:
        costs.append(found["lost_load_cost"])
        yield "lost_load_cost", "Value of lost load", "currency", costs[-1]
    if economics.prices_repairs:
        costs.append(economics.repair_cost(found["repairs"], found["repair_work_h"]))
        yield "restoration_cost", "Restoration cost", "currency", costs[-1]
    if costs:
        yield TOTAL, "All priced losses", "currency", np.sum(costs, axis=0)


def _yearly_measures(case: Case, year: OrdinaryFaults) -> Iterator[tuple[str, str, str, float]]:
    economics = case.settings.economics
    yield "saifi", "SAIFI", "interruptions a customer", year.saifi
    yield "saidi_h", "SAIDI", "hours a customer", year.saidi_h
    yield "caidi_h", "CAIDI", "hours an interruption", year.caidi_h
    yield "momentary", "Momentary interruptions", "interruptions a customer", year.momentary_per_customer
    yield "customer_outage_h", "Outage time of all customers", "customer-hours", year.customer_outage_h
    yield "ens_mwh", "Energy not supplied", "MWh", float(year.ens_mwh.sum())
    yield "faults", "Faults", "number", year.faults
    if economics.prices_lost_load:
        yield "lost_load_cost", "Value of lost load", "currency", float(year.lost_load_cost.sum())
    if economics.prices_repairs:
        yield "restoration_cost", "Restoration cost", "currency", year.repair_cost
    if economics.prices_anything:
        yield TOTAL, "All priced losses", "currency", year.total_cost

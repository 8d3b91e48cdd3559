"""What each project avoids, and that as customer minutes, money a year and benefit-cost ratios."""

import numpy as np

from planner.arrays import Floats
from planner.case import Case
from planner.economics.measures import COST, CUSTOMER_HOURS, ENERGY
from planner.evidence.project_values import ProjectDrops, StormValues
from planner.execution.cut_short import stage
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.investment.catalogue import Plan
from planner.investment.life_cycle import annuity
from planner.results.risk_columns import ENDS

CUSTOMER_H, ENS, MONEY = range(3)  # the figures
NO_RATE = "Storms a year: the study has no economics.events_per_year."
NO_PRICES = "Money and ratios: the study has no prices under [economics]."
NO_RELIABILITY = "Ordinary faults: the study has no [reliability]."
NO_COST = "Ratios: it costs nothing."


@stage("the projects' figures")
def benefits_of(
    case: Case, plan: Plan, workers: Workers, clock: Clock, progress: Progress
) -> tuple[StormValues, Floats]:
    """The figures that return if each project is dropped: per event, and in a year of ordinary faults."""
    if not plan.any():
        return StormValues(*np.zeros((2, 0, 3, 3))), np.zeros((0, 3))
    drops = ProjectDrops(case, plan)
    ordinary = np.full((len(drops.drops), 3), np.nan)
    if case.settings.reliability is not None:
        _value_ordinary_faults(ordinary, case, plan, drops, clock.part(0.6), progress)
    functions = [case.loss_function_of(measure) for measure in (CUSTOMER_HOURS, ENERGY, COST)]
    return drops.in_storms(functions, workers, clock, progress), ordinary


def _value_ordinary_faults(
    found: Floats, case: Case, plan: Plan, drops: ProjectDrops, clock: Clock, progress: Progress
) -> None:
    """Fill in the projects that there is time for. No such fault waits for a crew, so feeders never meet."""
    whole = _ordinary_by_part(case, plan)
    with clock.catching_interrupts():
        for done, batch in enumerate(drops.batches, start=1):
            if clock.over():
                break
            without = plan.copy()
            without[np.concatenate([drops.drops[number].items for number in batch])] = False
            returns = _ordinary_by_part(case, without) - whole
            for number in batch:
                found[number] = returns[
                    :, sorted(drops.drops[number].reach) if batch[1:] else slice(None)
                ].sum(axis=1)
            progress("Ordinary faults", done / len(drops.batches), "")
    found[np.abs(found) < 1e-10 * whole.sum(axis=1)] = 0.0  # what rounding leaves


def _ordinary_by_part(case: Case, plan: Plan) -> Floats:
    year, faults, parts = (
        case.reliability.of(plan),
        case.reliability.rates.under(plan),
        case.quick.feeder_parts,
    )
    by_load = year.customers * year.outage_h, year.ens_mwh, year.lost_load_cost
    by_part = np.array([np.bincount(parts.of_load, each, parts.count) for each in by_load], np.float64)
    repairs = faults.per_year * case.settings.economics.repair_cost(1.0, faults.repair_h)
    by_part[MONEY] += np.bincount(parts.of_asset, repairs, parts.count)
    return by_part


def study_gaps(case: Case) -> list[str]:
    """Why some figures are empty for every project."""
    gaps = {
        NO_RATE: case.events_per_year is None,
        NO_PRICES: not case.settings.economics.prices_anything,
        NO_RELIABILITY: case.settings.reliability is None,
    }
    return [reason for reason, applies in gaps.items() if applies]


def worth(case: Case, per_event: Floats, ordinary: Floats, present_cost: Floats) -> dict[str, Floats]:
    """`per_event` is rows by figures by a mean and its two ends, and `ordinary` rows by figures, a year."""
    economics, rate = case.settings.economics, case.events_per_year or np.nan
    priced = 1.0 if case.settings.economics.prices_anything else np.nan
    years = annuity(economics.discount_rate, economics.life_years)
    per_money = np.divide(years, present_cost, out=np.full(len(present_cost), np.nan), where=present_cost > 0)
    minutes, storm_money = 60 * per_event[:, CUSTOMER_H].T, priced * rate * per_event[:, MONEY].T
    ordinary_money = priced * ordinary[:, MONEY]
    money = storm_money
    if case.settings.reliability is not None:
        money = ordinary_money + (
            storm_money if case.events_per_year else np.array([[0.0], [np.nan], [np.nan]])
        )
    return {
        **{f"storm_minutes_per_event{end}": each for end, each in zip(ENDS, minutes, strict=True)},
        "storm_minutes_per_year": rate * minutes[0],
        "ordinary_minutes_per_year": 60 * ordinary[:, CUSTOMER_H],
        "storm_mwh_per_event": per_event[:, ENS, 0],
        "storm_benefit_per_year": storm_money[0],
        "ordinary_benefit_per_year": ordinary_money,
        "storm_ratio": storm_money[0] * per_money,
        "ordinary_ratio": ordinary_money * per_money,
        **{f"benefit_cost_ratio{end}": each * per_money for end, each in zip(ENDS, money, strict=True)},
    }

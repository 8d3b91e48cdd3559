"""What each scenario costs: customers' hours, repairs and the value of the load that was lost."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.investment.catalogue import Catalogue
from planner.network.grid import Grid
from planner.simulate.outcomes import Outcomes
from planner.study.sections.economics import Economics

ENTRIES = ("customer_outage_h", "repairs", "repair_work_h", "lost_load_cost")


@dataclass(frozen=True, eq=False)
class Ledger:
    customers: Floats  # by load
    price_per_mwh: Floats  # by load; NaN where the study gives no prices

    def entries(self, outcomes: Outcomes) -> list[Floats]:
        """ENTRIES by scenarios."""
        return [
            (outcomes.load_outage_h * self.customers).sum(axis=1),
            outcomes.repairs.astype(np.float64),
            outcomes.repair_work_h,
            (outcomes.load_ens_mwh * self.price_per_mwh).sum(axis=1),
        ]


def ledger_of(grid: Grid, economics: Economics) -> Ledger:
    by_class = {name.casefold(): price for name, price in economics.lost_load_per_mwh_by_class.items()}
    prices = [
        by_class.get(name.casefold(), economics.lost_load_per_mwh) for name in grid.loads.customer_class
    ]
    price_per_mwh = np.array(prices, np.float64)
    if economics.prices_lost_load:
        price_per_mwh[grid.loads.p_mw == 0] = 0.0
    return Ledger(grid.loads.customers, price_per_mwh)


def check_prices(grid: Grid, catalogue: Catalogue, economics: Economics, hazard_rate: float | None) -> None:
    """A misspelt class or option would take the general figure, and an unpriced load count as free."""
    problems, classes = [], grid.loads.customer_class
    for key, noun, existing in (
        ("lost_load_per_mwh_by_class", "load has the class", classes),
        ("life_years_by_option", "project has the option", catalogue.option),
    ):
        names = sorted(set(existing) - {""})
        remedy = f"There are: {', '.join(names)}." if names else "The study has none, so remove the key."
        problems += [
            f"economics.{key}: no {noun} '{name}'. {remedy}"
            for name in getattr(economics, key)
            if name.casefold() not in {each.casefold() for each in names}
        ]
    rate = economics.events_per_year
    if rate and hazard_rate and not np.isclose(rate, hazard_rate, rtol=1e-3, atol=0):
        problems.append(
            f"economics.events_per_year is {rate:g}, but the hazard's events come {hazard_rate:g} times a "
            "year. Remove it, and give any other rate as the hazard's annual_rate."
        )
    if economics.prices_lost_load:
        unpriced = np.flatnonzero(np.isnan(ledger_of(grid, economics).price_per_mwh))
        problems += [
            f"economics: loads {f'of the class {name!r}' if name else 'without a class'} have no value of "
            "lost load. Give lost_load_per_mwh, or name every class in lost_load_per_mwh_by_class."
            for name in sorted({classes[load] for load in unpriced})
        ]
    if problems:
        raise InputError(problems)

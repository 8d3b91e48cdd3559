"""What an item costs over the years: its first cost, its renewals and its upkeep."""

import math
from collections.abc import Sequence

import numpy as np

from planner.investment.catalogue import LifeCycle
from planner.investment.kind import Hardens, Item, Kind, Ownership
from planner.study.schema import Study


def annuity(discount_rate: float, years: float) -> float:
    """What 1 at the end of each year is worth today."""
    return -math.expm1(-years * math.log1p(discount_rate)) / discount_rate if discount_rate else years


def life_cycle_of(offers: Sequence[tuple[Kind, Item]], settings: Study) -> tuple[LifeCycle, list[str]]:
    """Also what was assumed.

    An item costs its equivalent annual sum throughout the period, so a life beyond it is not charged.
    """
    economics, items = settings.economics, [item for _, item in offers]
    lives, shares = (
        {option.casefold(): value for option, value in given.items()}
        for given in (economics.life_years_by_option, economics.upkeep_share_by_option)
    )
    by_option: dict[tuple[Kind, str], Ownership] = {}
    assumed = []
    for (kind, option), item in {(kind, item.option): item for kind, item in offers}.items():
        name, usual = option.casefold(), kind.usual(option) or Ownership(economics.life_years, 0.0)
        by_option[kind, option] = Ownership(
            lives.get(name, usual.life_years), shares.get(name, usual.upkeep_share)
        )
        guesses = [f"a life of {usual.life_years:g} years"] * (name not in lives)
        guesses += [f"upkeep of {usual.upkeep_share:.0%} a year"] * (name not in shares)
        if guesses and (item.cost or isinstance(item.effect, Hardens)):
            assumed.append(f"{' and '.join(guesses)} for '{option}'")
    note = (
        f"Assumed: {'; '.join(assumed)}. Give your own in economics.life_years_by_option and "
        "economics.upkeep_share_by_option."
    )
    owned = np.array([by_option[kind, item.option] for kind, item in offers], np.float64)
    life_years, share = owned.reshape(-1, 2).T
    first_cost, rate = np.array([item.cost for item in items], np.float64), economics.discount_rate
    period = annuity(rate, economics.life_years)
    renewals = np.array([period / annuity(rate, years) for years in life_years.tolist()])
    costs = LifeCycle(
        first_cost, life_years.copy(), first_cost * share, first_cost * (renewals + share * period)
    )
    return costs, [note] * bool(assumed and settings.counts_life_cycles)

"""Refuse prices that would give a wrong figure without a word."""

from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from planner.economics.lost_load import lost_load_prices
from planner.economics.measures import MEASURES
from planner.errors import InputError
from planner.investment.catalogue import Catalogue
from planner.network.grid import Grid, Loads
from planner.study.schema import Study
from planner.study.sections.objective import NET_BENEFIT


def check_prices(grid: Grid, catalogue: Catalogue, settings: Study, hazard_rate: float | None) -> None:
    economics = settings.economics
    problems = [*_unknown_names(grid.loads, catalogue, settings), *_unpriced(grid.loads, settings)]
    rate = economics.events_per_year
    if rate and hazard_rate and not np.isclose(rate, hazard_rate, rtol=1e-3, atol=0):
        problems.append(
            f"economics.events_per_year is {rate:g}, but the hazard's events come {hazard_rate:g} times a "
            "year. Remove it, and give any other rate as the hazard's annual_rate."
        )
    if settings.optimiser.goal == NET_BENEFIT:
        problems += (
            f'optimiser.goal is "net-benefit", but the study does not say {lack}. Give {key}.'
            for lack, key, given in (
                ("what outages cost", "economics.lost_load_per_mwh", economics.prices_lost_load),
                ("how often its events come", "economics.events_per_year", rate or hazard_rate),
            )
            if not given
        )
    if problems:
        raise InputError(problems)


def _unknown_names(loads: Loads, catalogue: Catalogue, settings: Study) -> Iterator[str]:
    """A misspelt class, option or group would take the general figure."""
    economics = settings.economics
    for key, noun, existing in (
        ("economics.lost_load_per_mwh_by_class", "load has the class", loads.customer_class),
        ("economics.interruption_cost", "load has the class", loads.customer_class),
        ("economics.life_years_by_option", "project has the option", catalogue.option),
        ("economics.upkeep_share_by_option", "project has the option", catalogue.option),
        ("risk.weight_by_group", "load has the group", loads.group),
    ):
        names = sorted(set(existing) - {""})
        remedy = f"There are: {', '.join(names)}." if names else "The study has none, so remove the key."
        for name in attrgetter(key)(settings):
            if name.casefold() not in {each.casefold() for each in names}:
                yield f"{key}: no {noun} '{name}'. {remedy}"
    flat = {name.casefold() for name in economics.lost_load_per_mwh_by_class}
    for name in economics.interruption_cost:
        if name.casefold() in flat:
            yield (
                f"economics: the class '{name}' is in both lost_load_per_mwh_by_class and "
                "interruption_cost. Keep one."
            )


def _unpriced(loads: Loads, settings: Study) -> Iterator[str]:
    """An unpriced load would count as free."""
    economics = settings.economics
    if economics.prices_lost_load:
        unpriced = np.flatnonzero(np.isnan(lost_load_prices(loads, economics).per_mwh))
        for name in sorted({loads.customer_class[load] for load in unpriced}):
            yield (
                f"economics: loads {f'of the class {name!r}' if name else 'without a class'} have no value "
                "of lost load. Give lost_load_per_mwh, or name every class in lost_load_per_mwh_by_class."
            )
    yield from MEASURES[settings.risk.measure].problems(loads, economics)

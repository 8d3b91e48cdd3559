"""Chan's (2020) rule, which samples nothing: a unit breaks where its mean chance reaches a threshold."""

import numpy as np

from planner.damage.fragility.asset_parts import damage_model
from planner.damage.fragility.attributes import numbers
from planner.damage.fragility.damage_model import Hits
from planner.damage.sampling.monte_carlo import refuse_misfits
from planner.damage.sampling.start_conditions import Starts
from planner.damage.scenarios import Scenarios
from planner.damage.supplied.scenarios import SuppliedScenarios
from planner.errors import InputError
from planner.hazards.random_streams import scenario_keys
from planner.hazards.wind.hurricane import CATEGORY_GUST_M_S
from planner.investment.catalogue import Catalogue
from planner.network.grid import Grid
from planner.study.loading import StudyFile
from planner.study.sections.winds import HurricaneCategory

_GUSTS = 200  # in each category's range, evenly spread


def threshold_scenario(study: StudyFile, grid: Grid, catalogue: Catalogue) -> SuppliedScenarios:
    """The one event. The storm crosses the assets in their order, and repairs take their mean time."""
    settings, hazard = study.settings, study.settings.hazard
    assert isinstance(hazard, HurricaneCategory) and hazard.threshold and hazard.category
    refuse_misfits(study, (hazard,), grid)
    model, notes = damage_model(settings, hazard, grid, catalogue)
    problems: list[str] = []
    category = numbers(grid.assets, "category", np.ones(len(grid.assets), bool), 5, problems)
    category = np.where(np.isnan(category), hazard.category, category)
    if not problems and not np.isin(category, range(1, 6)).all():
        problems.append("assets table: category must be 1, 2, 3, 4 or 5.")
    if hazard.later or settings.repair.slower or settings.repair.recovery_failures:
        problems.append("hazard.threshold cannot be used with later storms, slower repairs or later faults.")
    if problems:
        raise InputError(problems)

    low, high = CATEGORY_GUST_M_S[category[model.sites.asset].astype(np.int64) - 1].T
    gust_m_s = low + (high - low) * (np.arange(_GUSTS)[:, None] + 0.5) / _GUSTS
    work_h = np.zeros(len(model.builds))
    for parts in model.parts:
        breaks = parts.chance(gust_m_s[:, parts.site], np.arange(len(parts))).mean(axis=0) >= hazard.threshold
        units = np.bincount(parts.build, breaks * parts.units, len(work_h))
        work_h += parts.unit_repair_h * (units if parts.repair_each else units > 0)
    build = np.flatnonzero(work_h)
    existing = len(model.sites) - model.sites.unbuilt
    hits = Hits(
        scenario=np.zeros(len(build), np.int64),
        build=build,
        fails_at_h=hazard.duration_h * np.minimum((model.builds.site[build] + 0.5) / max(existing, 1), 1.0),
        repair_h=(settings.repair.setup_h + work_h[build])
        * (model.builds.repair_factor[build] * settings.repair.factor),
    )
    key, starts = (
        scenario_keys(settings.seed, "optimise", 0, 1),
        Starts.of(hazard, grid.profiles, settings.restoration, 0.0),
    )
    scenario = Scenarios(
        weight=np.ones(1),
        stratum=np.zeros(1, np.int64),
        key=key,
        event_end_h=np.full(1, hazard.duration_h),
        start_hour=starts.start_hour(key),
        start_charge=starts.start_charge(key),
        **vars(model.failures(1, [hits])),
    )
    can_fail = np.isin(np.arange(len(grid.assets)), model.sites.asset)
    notes.append(
        f"There is one event, in which a unit breaks if its mean chance is at least {hazard.threshold:g}. "
        "That ignores every smaller risk, so leave hazard.threshold out for planning."
    )
    return SuppliedScenarios(scenario, None, can_fail, tuple(notes), hazard.annual_rate, model.combinations)

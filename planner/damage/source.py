"""Where a study's scenarios come from."""

from collections.abc import Callable

from planner.damage.sampling.mixed_hazards import mixed_model
from planner.damage.sampling.monte_carlo import storm_model
from planner.damage.sampling.threshold import threshold_scenario
from planner.damage.scenarios import ScenarioSource
from planner.damage.supplied.scenarios import supplied_scenarios
from planner.investment.catalogue import Catalogue
from planner.network.grid import Grid
from planner.study.loading import StudyFile

# By `hazard.kind`. Any other kind is one of planner.hazards.registry.HAZARDS, and is sampled.
SOURCES: dict[str, Callable[[StudyFile, Grid, Catalogue], ScenarioSource]] = {
    "scenarios": supplied_scenarios,
    "mix": mixed_model,
}


def scenario_source(study: StudyFile, grid: Grid, catalogue: Catalogue) -> ScenarioSource:
    """The study's storms. The source and its samples can be pickled, and shared between threads."""
    if getattr(study.settings.hazard, "threshold", None) and study.settings.hazard.kind == "category":
        return threshold_scenario(study, grid, catalogue)
    return SOURCES.get(study.settings.hazard.kind, storm_model)(study, grid, catalogue)

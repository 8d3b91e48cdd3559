"""Where a study's scenarios come from."""

from collections.abc import Callable

from planner.damage.sampled import storm_model
from planner.damage.scenarios import ScenarioSource
from planner.damage.supplied import supplied_scenarios
from planner.investment.catalogue import Catalogue
from planner.network.grid import Grid
from planner.study.loading import StudyFile

# By `hazard.kind`. Any other kind is one of planner.hazards.registry.HAZARDS, and is sampled.
SOURCES: dict[str, Callable[[StudyFile, Grid, Catalogue], ScenarioSource]] = {
    "scenarios": supplied_scenarios,
}


def scenario_source(study: StudyFile, grid: Grid, catalogue: Catalogue) -> ScenarioSource:
    """The study's storms. The source and its samples can be pickled, and shared between threads."""
    return SOURCES.get(study.settings.hazard.kind, storm_model)(study, grid, catalogue)

"""Scenarios that the user worked out elsewhere, used whole."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats, Ints, freeze
from planner.damage.sampling.start_conditions import Starts
from planner.damage.scenarios import Purpose, Scenarios
from planner.damage.supplied.table import DamageTable, read_damage_table
from planner.errors import InputError
from planner.hazards.random_streams import scenario_keys
from planner.investment.catalogue import Catalogue
from planner.investment.combinations import NO_COMBINATIONS, Combinations
from planner.network.grid import Grid
from planner.study.loading import StudyFile
from planner.study.schema import Study
from planner.study.sections.storms import ScenarioTable


@dataclass(frozen=True, eq=False)
class StoredSample:
    scenarios: Scenarios
    fresh: bool
    combinations: Combinations = NO_COMBINATIONS

    @property
    def weight(self) -> Floats:
        return self.scenarios.weight

    @property
    def stratum(self) -> Ints:
        return self.scenarios.stratum

    def batch(self, start: int, stop: int, items: Bools | None = None) -> Scenarios:
        return self.take(np.arange(*slice(start, stop).indices(len(self.weight))), items)

    def take(self, numbers: Ints, items: Bools | None = None) -> Scenarios:
        return self.scenarios.take(numbers).with_items(
            None if items is None else self.combinations.builds_within(items)
        )


@dataclass(frozen=True, eq=False)
class SuppliedScenarios:
    """A table to optimise on, and perhaps a second one to report on."""

    seen: Scenarios
    held_out: Scenarios | None
    can_fail: Bools
    notes: tuple[str, ...]
    annual_rate: float | None
    combinations: Combinations
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        freeze(self)

    def sample(self, purpose: Purpose, count: int | None = None) -> StoredSample:
        """A table is used whole, whatever the count: a part of it would be another distribution."""
        if purpose == "report" and self.held_out is not None:
            return StoredSample(self.held_out, fresh=True, combinations=self.combinations)
        return StoredSample(self.seen, fresh=False, combinations=self.combinations)


def supplied_scenarios(study: StudyFile, grid: Grid, catalogue: Catalogue) -> SuppliedScenarios:
    settings = study.settings
    hazard = settings.hazard
    assert isinstance(hazard, ScenarioTable)
    tables: list[DamageTable] = []
    problems: list[str] = []
    for name in filter(None, (hazard.file, hazard.test_file)):
        try:
            tables.append(read_damage_table(study.resolve(name), grid, catalogue, settings))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(dict.fromkeys(problems))

    notes = [note for table in tables for note in table.notes] + _unused_settings(settings, grid)
    if len(tables) == 2 and tables[0].holds_the_same_as(tables[1]):
        notes.append(
            "hazard.test_file holds the same scenarios as hazard.file, so the figures are in-sample."
        )
        del tables[1]

    starts = Starts.of(hazard, grid.profiles, settings.restoration, default_hour=0.0)
    can_fail = np.zeros(len(grid.assets), bool)
    samples = []
    for purpose, table in zip(("optimise", "report"), tables, strict=False):
        can_fail[table.failures.asset] = True
        key = scenario_keys(settings.seed, purpose, 0, len(table.weight))[table.rank]
        samples.append(
            Scenarios(
                weight=table.weight,
                stratum=np.zeros(len(key), np.int64),
                key=key,
                event_end_h=np.full(len(key), hazard.duration_h),
                start_hour=starts.start_hour(key),
                start_charge=starts.start_charge(key),
                **vars(table.failures),
            )
        )
    held_out = samples[1] if len(samples) == 2 else None
    said, warnings = tuple(dict.fromkeys(notes)), tuple(one for table in tables for one in table.warnings)
    return SuppliedScenarios(
        samples[0], held_out, can_fail, said, hazard.annual_rate, catalogue.combinations, warnings
    )


def _unused_settings(settings: Study, grid: Grid) -> list[str]:
    notes = [
        f"[{section}] has no effect, because the scenarios come from a table."
        for section in ("fragility", "repair", "sampling")
        if section in settings.model_fields_set
    ]
    if settings.hazard.start_hour is None and np.ptp(grid.profiles.value, axis=1).any():
        notes.append("Every event starts at hour 0 of the profiles. Set hazard.start_hour to change that.")
    elif settings.hazard.start_hour is None and settings.restoration.night is not None:
        notes.append("Every event starts at midnight. Set hazard.start_hour to change that.")
    return notes

"""Study sections on storms and the damage that they do. docs/concepts/damage.md gives the maths."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from planner.study.display_units import METRIC, DisplayUnits
from planner.study.sections.base import MOST_EVENT_H, FileName, Section
from planner.study.sections.events import Event
from planner.study.sections.fragility import Fragility, OptionEffect
from planner.study.sections.geography import Cyclone, RasterMaps, TerrainEvent
from planner.study.sections.repair import Repair
from planner.study.sections.winds import Hurricane, HurricaneCategory, IceStorm, RegionalWind, Windstorm

MAX_SCENARIOS = 10_000_000


class ScenarioTable(Event):
    """Damage that was worked out elsewhere."""

    kind: Literal["scenarios"]
    """Read scenarios from a table."""
    file: FileName
    """A table of `scenario, weight, asset, option, fails_at_h, repair_h`."""
    test_file: FileName | None = None
    """A second table, which the optimiser never sees, to report on."""
    duration_h: float = Field(default=0.0, ge=0, le=MOST_EVENT_H)
    """Hours that each event lasts."""

    @model_validator(mode="after")
    def _holds_all_damage(self) -> Self:
        if self.later:
            raise ValueError(
                "a table takes no later storms. Give their damage as rows with a later fails_at_h"
            )
        return self


SampledHazard = (
    Hurricane | HurricaneCategory | RegionalWind | Windstorm | Cyclone | RasterMaps | TerrainEvent | IceStorm
)


class Mix(Event):
    """Several hazards. An event is one of them, in proportion to their annual rates."""

    kind: Literal["mix"]
    """Sample several hazards."""
    events: tuple[Annotated[SampledHazard, Field(discriminator="kind")], ...] = Field(min_length=1)
    """Each has the keys of its kind, with its `annual_rate`."""

    @model_validator(mode="after")
    def _keys_in_their_places(self) -> Self:
        if self.annual_rate is not None:
            raise ValueError("give annual_rate for each of the events; the mix's is their sum")
        if any(event.later or getattr(event, "threshold", None) for event in self.events):
            raise ValueError("the events of a mix take no threshold, and later goes under [hazard]")
        return self


HazardSettings = Annotated[SampledHazard | Mix | ScenarioTable, Field(discriminator="kind")]


BUILT_IN_OPTIONS = {
    "poles": OptionEffect(pole_class="2"),
    "vegetation": OptionEffect(tree_factor=0.25),
    "underground": OptionEffect(underground=True),
    "covered conductor": OptionEffect(tree_factor=0.5),
}
# Studies of format 1 may define this name from scratch, so their entry replaces ours and is not merged.
_REPLACED_WHOLE = "covered conductor"


class Sampling(Section):
    """How many storms are drawn. A table of scenarios is always used whole."""

    optimise: int = Field(default=200, ge=1, le=MAX_SCENARIOS)
    """Scenarios that the optimiser sees. Left out, it starts with so many and adds more while they help."""
    select: int = Field(default=2_000, ge=1, le=MAX_SCENARIOS)
    """Other scenarios, which pick among its best plans."""
    report: int = Field(default=10_000, ge=1, le=MAX_SCENARIOS)
    """Fresh scenarios, which give the reported figures."""
    strata: int = Field(default=10, ge=1, le=1_000)
    """Bands of storm strength, narrower towards the tail and equally sampled. 1 is plain Monte Carlo."""


class StormSections(Section):
    """The part of a study that says what gets damaged."""

    hazard: HazardSettings
    """The storms."""
    fragility: Fragility = Fragility()
    """When assets fail."""
    repair: Repair = Repair()
    """How long they take to mend."""
    sampling: Sampling = Sampling()
    """How many storms are drawn."""
    options: dict[str, OptionEffect] = Field(default_factory=lambda: dict(BUILT_IN_OPTIONS))
    """What each option does, by name. Entries add to, or change, the built-in options."""

    @property
    def units(self) -> DisplayUnits:
        """For notes. A whole study takes them from its `report` section."""
        return METRIC

    @field_validator("options", mode="before")
    @classmethod
    def _keep_built_in_options(cls, given: object) -> object:
        """Merge key by key: setting `options.underground.repair_factor` must leave the line underground."""
        if not isinstance(given, dict):
            return given
        merged: dict[str, object] = dict(BUILT_IN_OPTIONS)
        for name, effect in given.items():
            known = str(name).strip().casefold()
            if known == _REPLACED_WHOLE:
                merged.pop(known, None)
                merged[name] = effect
            elif known in BUILT_IN_OPTIONS and isinstance(effect, dict):
                merged[known] = BUILT_IN_OPTIONS[known].model_dump() | effect
            else:
                merged[name] = effect
        return merged

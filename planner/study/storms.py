"""Study sections on storms and the damage that they do. docs/damage.md gives the maths."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from planner.study.events import Event
from planner.study.section import FileName, Section
from planner.study.winds import Hurricane

MAX_SCENARIOS = 10_000_000


def _number_as_name(value: object) -> object:
    return str(value) if type(value) is int else value


PoleClass = Annotated[str, BeforeValidator(_number_as_name)]


class ScenarioTable(Event):
    """Damage that was worked out elsewhere."""

    kind: Literal["scenarios"]
    """Read scenarios from a table."""
    file: FileName
    """A table of `scenario, weight, asset, option, fails_at_h, repair_h`."""
    test_file: FileName | None = None
    """A second table, which the optimiser never sees, to report on."""
    duration_h: float = Field(default=0.0, ge=0)
    """Hours that each event lasts."""


SampledHazard = Hurricane
HazardSettings = Annotated[SampledHazard | ScenarioTable, Field(discriminator="kind")]


class LognormalCurve(Section):
    """The chance of failure in one event, against its peak 3-second gust."""

    kind: Literal["lognormal"] = "lognormal"
    """The curve's shape."""
    median: float = Field(gt=0)
    """The gust at which the chance is one half."""
    unit: Literal["m/s", "mph", "km/h", "kt"]
    """The unit of `median`."""
    log_sd: float = Field(gt=0, le=5)
    """Standard deviation of the logarithm of the gust that causes failure."""


CurveSettings = LognormalCurve

# Chan 2020, Table 3.3, which gives the mean of the logarithm of the 3-second gust in mph.
NESC_POLES = {
    "2": LognormalCurve(median=math.exp(5.05), unit="mph", log_sd=0.135),
    "3": LognormalCurve(median=math.exp(4.94), unit="mph", log_sd=0.140),
    "5": LognormalCurve(median=math.exp(4.76), unit="mph", log_sd=0.137),
}


class Fragility(Section):
    """What a line is made of, and when each part fails."""

    span_m: float = Field(default=50.0, ge=1)
    """Metres between poles. It gives the number of poles where the assets table has no `poles`."""
    pole_class: PoleClass = "5"
    """The class of a line's poles where the assets table has no `pole_class`."""
    poles: dict[str, CurveSettings] = Field(default_factory=lambda: dict(NESC_POLES))
    """The curve of one pole, by class. Entries add to, or replace, NESC classes 2, 3 and 5."""
    tree_cover: float = Field(default=0.3, ge=0, le=1)
    """The share of spans within reach of trees, where the assets table has no `tree_cover`."""
    trees: CurveSettings = LognormalCurve(median=70.0, unit="m/s", log_sd=0.3)
    """The curve of one span within reach of trees. The default is an assumption."""
    cable: CurveSettings = LognormalCurve(median=120.0, unit="m/s", log_sd=0.4)
    """The curve of one kilometre of cable. The default is an assumption."""

    @field_validator("poles")
    @classmethod
    def _keep_built_in_classes(cls, given: dict[str, CurveSettings]) -> dict[str, CurveSettings]:
        return NESC_POLES | given


class Repair(Section):
    """Mean hours of work for one crew. The defaults are assumptions."""

    setup_h: float = Field(default=2.0, ge=0)
    """For each damaged line: patrol, make safe and switch back in."""
    pole_h: float = Field(default=3.0, gt=0)
    """For each broken pole."""
    span_h: float = Field(default=1.0, gt=0)
    """For each span that trees brought down."""
    cable_h: float = Field(default=16.0, gt=0)
    """For each cable fault."""
    log_sd: float = Field(default=0.3, ge=0, le=2)
    """Standard deviation of the logarithm of a line's repair time about that mean."""


class OptionEffect(Section):
    """What buying an option does to a line. What is left out stays as built."""

    pole_class: PoleClass | None = None
    """The class of the new poles."""
    strength_factor: float = Field(default=1.0, gt=0)
    """Multiplies the gust that the poles withstand, as guying does."""
    tree_factor: float = Field(default=1.0, ge=0, le=1)
    """Multiplies the chance that trees bring a span down."""
    underground: bool = False
    """Whether cable replaces the poles and spans."""
    repair_factor: float = Field(default=1.0, gt=0)
    """Multiplies the repair time."""

    @model_validator(mode="after")
    def _cable_has_no_poles(self) -> Self:
        if self.underground and (self.pole_class, self.strength_factor, self.tree_factor) != (None, 1, 1):
            raise ValueError("a cable has no poles or spans, so give only repair_factor with underground")
        return self


BUILT_IN_OPTIONS = {
    "poles": OptionEffect(pole_class="2"),
    "vegetation": OptionEffect(tree_factor=0.25),
    "underground": OptionEffect(underground=True),
}


class Sampling(Section):
    """How many storms are drawn. A table of scenarios is always used whole."""

    optimise: int = Field(default=200, ge=1, le=MAX_SCENARIOS)
    """Scenarios that the optimiser sees."""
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
    """When lines fail."""
    repair: Repair = Repair()
    """How long they take to mend."""
    sampling: Sampling = Sampling()
    """How many storms are drawn."""
    options: dict[str, OptionEffect] = Field(default_factory=lambda: dict(BUILT_IN_OPTIONS))
    """What each option does, by name. Entries add to, or change, `poles`, `vegetation` and `underground`."""

    @field_validator("options", mode="before")
    @classmethod
    def _keep_built_in_options(cls, given: object) -> object:
        """Merge key by key: setting `options.underground.repair_factor` must leave the line underground."""
        if not isinstance(given, dict):
            return given
        merged: dict[str, object] = dict(BUILT_IN_OPTIONS)
        for name, effect in given.items():
            known = str(name).strip().casefold()
            if known in BUILT_IN_OPTIONS and isinstance(effect, dict):
                merged[known] = BUILT_IN_OPTIONS[known].model_dump() | effect
            else:
                merged[name] = effect
        return merged

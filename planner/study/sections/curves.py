"""Study sections on fragility curves. docs/concepts/damage.md gives the maths."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from planner.study.sections.base import LEAST_NUMBER, MOST_NUMBER, Section
from planner.study.sections.events import Averaging, Measure

Unit = Literal["m/s", "mph", "km/h", "kt", "m", "cm", "ft", "g", "m/s2", "severity", "mm", "in"]
Coordinate = Annotated[float, Field(ge=0, le=MOST_NUMBER)]
Points = tuple[tuple[Coordinate, Coordinate], ...]

_MEASURE: dict[str, Measure] = {
    "m": "flood_depth",
    "cm": "flood_depth",
    "ft": "flood_depth",
    "g": "ground_acceleration",
    "m/s2": "ground_acceleration",
    "severity": "severity",
    "mm": "radial_ice",
    "in": "radial_ice",
}


class Intensities(Section):
    """A section whose numbers are intensities of a hazard."""

    unit: Unit
    """The unit of its intensities, which says what hazards it fits. `mm` and `in` are of radial ice."""
    averaging: Averaging = "3s"
    """The time over which a wind speed is averaged. `3s` is a gust."""

    @property
    def measure(self) -> Measure:
        return _MEASURE.get(self.unit, "gust")

    @model_validator(mode="after")
    def _only_wind_is_averaged(self) -> Self:
        if self.measure != "gust" and self.averaging != "3s":
            raise ValueError(f"'{self.unit}' is not a wind speed, so leave averaging out")
        return self


class CurveLimits(Intensities):
    """What every shape of curve takes."""

    per: Literal["event", "hour"] = "event"
    """Whether the chance is for a whole event at its peak, or for each hour at that hour's intensity."""
    critical: float = Field(default=0.0, ge=0, le=MOST_NUMBER)
    """Below this intensity the chance is `floor`."""
    collapse: float | None = Field(default=None, gt=0, le=MOST_NUMBER)
    """From this intensity on, failure is certain."""
    floor: float = Field(default=0.0, ge=0, lt=1)
    """The least chance wherever the hazard reaches."""
    source: str = ""
    """Where the curve comes from, for the report."""

    @model_validator(mode="after")
    def _collapses_after_critical(self) -> Self:
        if self.collapse is not None and self.collapse <= self.critical:
            raise ValueError("collapse must be higher than critical")
        return self


class LognormalCurve(CurveLimits):
    """A lognormal capacity. A curve without `kind` is this one."""

    kind: Literal["lognormal"] = "lognormal"
    """The curve's shape."""
    median: float = Field(gt=0, le=MOST_NUMBER)
    """The intensity at which the chance is one half."""
    log_sd: float = Field(gt=0, le=5)
    """Standard deviation of the logarithm of the intensity that causes failure."""


class NormalCurve(CurveLimits):
    """A normal capacity, such as a design wind speed that varies from one segment to the next."""

    kind: Literal["normal"]
    """The curve's shape."""
    mean: float = Field(gt=0, le=MOST_NUMBER)
    """The mean capacity."""
    sd: float = Field(gt=0, le=MOST_NUMBER)
    """Its standard deviation."""


class WeibullCurve(CurveLimits):
    """A Weibull capacity, counted from `critical`."""

    kind: Literal["weibull"]
    """The curve's shape."""
    scale: float = Field(ge=LEAST_NUMBER, le=MOST_NUMBER)
    """How far above `critical` the chance reaches 63%."""
    shape: float = Field(gt=0, le=100)
    """The exponent."""


class RampCurve(CurveLimits):
    """A straight rise from `floor` at `critical` to certainty at `collapse`."""

    kind: Literal["ramp"]
    """The curve's shape."""
    collapse: float = Field(gt=0, le=MOST_NUMBER)
    """From this intensity on, failure is certain."""


class TableCurve(CurveLimits):
    """Straight lines between points. The chance is 0 before the first, and level after the last."""

    kind: Literal["table"]
    """The curve's shape."""
    points: Points = Field(min_length=2)
    """Pairs of intensity and chance."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(self.points)):
            raise ValueError("from each point to the next, the intensity must rise and the chance not fall")
        if self.points[-1][1] > 1:
            raise ValueError("a chance is at most 1. Write 40% as 0.4")
        return self


AnyCurve = LognormalCurve | NormalCurve | WeibullCurve | RampCurve | TableCurve

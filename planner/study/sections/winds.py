"""Study sections on wind and ice storms. docs/concepts/damage.md gives the maths."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from planner.study.sections.base import (
    LEAST_NUMBER,
    MOST_EVENT_H,
    MOST_FACTOR,
    MOST_NUMBER,
    MOST_SPEED,
    Section,
)
from planner.study.sections.events import Averaging, Event, Measure, SpeedUnit

Share = Annotated[float, Field(ge=0, le=MOST_NUMBER)]


class Hurricane(Event):
    """A storm of uncertain strength, whose gusts vary from place to place."""

    kind: Literal["hurricane"]
    """Sample hurricanes."""
    median_gust_m_s: float = Field(default=32.0, gt=0, le=150)
    """The peak 3-second gust at the network, at the height of the lines, that half of all events exceed."""
    strength_log_sd: float = Field(default=0.15, ge=0, le=1)
    """Standard deviation of the logarithm of that gust from one event to the next."""
    local_log_sd: float = Field(default=0.1, ge=0, le=1)
    """Standard deviation of the logarithm of the gust from place to place within an event."""
    correlation_km: float = Field(default=3.0, ge=LEAST_NUMBER, le=MOST_NUMBER)
    """The distance at which the correlation between local gusts falls to 1/e."""
    duration_h: float = Field(default=12.0, ge=0, le=MOST_EVENT_H)
    """Hours over which the wind rises and falls."""


class HurricaneCategory(Event):
    """A hurricane whose peak gust is uniform over the range of its Saffir-Simpson category."""

    kind: Literal["category"]
    """Sample hurricanes by category."""
    category: int | None = Field(default=None, ge=1, le=5)
    """The category of every event."""
    shares: tuple[Share, Share, Share, Share, Share] | None = None
    """In place of `category`, how often each of the five comes. They are scaled to sum to 1."""
    local_log_sd: float = Field(default=0.0, ge=0, le=1)
    """Standard deviation of the logarithm of the gust from place to place within an event."""
    correlation_km: float = Field(default=3.0, ge=LEAST_NUMBER, le=MOST_NUMBER)
    """The distance at which the correlation between local gusts falls to 1/e."""
    duration_h: float = Field(default=12.0, ge=0, le=MOST_EVENT_H)
    """Hours over which the wind rises and falls."""
    threshold: float | None = Field(default=None, gt=0, le=1)
    """Only to reproduce Chan (2020). Nothing is sampled: a unit breaks where its chance, averaged over the
    category's gusts, is at least this. A `category` column of the assets table overrides the event's."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.category is None) == (self.shares is None):
            raise ValueError("give either category or shares")
        if self.shares is not None and (self.threshold is not None or not sum(self.shares)):
            raise ValueError("shares must not all be 0, and threshold needs category in their place")
        return self


class RegionalWind(Event):
    """One wind speed over the whole network, from the region's distribution."""

    kind: Literal["wind"]
    """Sample a regional wind distribution."""
    unit: SpeedUnit
    """The unit of the speeds."""
    averaging: Averaging = "3s"
    """The time over which they are averaged. `3s` is a gust."""
    scale: float | None = Field(default=None, gt=0, le=MOST_SPEED)
    """The scale of a Weibull distribution of each event's peak speed."""
    shape: float = Field(default=2.0, ge=0.5, le=100)
    """Its shape."""
    speeds: tuple[tuple[Annotated[float, Field(ge=0, le=MOST_SPEED)], Share], ...] = ()
    """In place of `scale`, pairs of a speed and how often it comes. The shares are scaled to sum to 1."""
    duration_h: float = Field(default=2.0, ge=0, le=MOST_EVENT_H)
    """Hours over which the wind rises and falls."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.scale is None) == (not self.speeds):
            raise ValueError("give either scale or speeds")
        if self.speeds and not sum(share for _, share in self.speeds):
            raise ValueError("every share in speeds is 0. Give pairs of speed and share, like [[30, 1]]")
        return self


class Region(Section):
    """A part of the network that has its own wind."""

    buses: tuple[str, ...] = Field(min_length=1)
    """Its buses. It holds what stands at them, and the branches that join two of them."""
    factor: float = Field(default=1.0, ge=0, le=MOST_FACTOR)
    """Multiplies the wind there. Where regions overlap, or a branch joins two, the highest holds."""


class Windstorm(Event):
    """A storm that follows an hourly profile, over the whole grid or in regions."""

    kind: Literal["windstorm"]
    """Sample hourly windstorms."""
    peak: float = Field(gt=0, le=MOST_SPEED)
    """The highest speed of the median event."""
    unit: SpeedUnit
    """The unit of `peak`."""
    averaging: Averaging = "3s"
    """The time over which it is averaged. `3s` is a gust."""
    strength_log_sd: float = Field(default=0.0, ge=0, le=1)
    """Standard deviation of the logarithm of the peak from one event to the next."""
    local_log_sd: float = Field(default=0.0, ge=0, le=1)
    """Standard deviation of the logarithm of the wind from place to place within an event."""
    correlation_km: float = Field(default=100.0, ge=LEAST_NUMBER, le=MOST_NUMBER)
    """The distance at which the correlation between local winds falls to 1/e."""
    duration_h: float = Field(default=24.0, gt=0, le=1_000)
    """Hours that the storm lasts."""
    profile: tuple[Annotated[float, Field(ge=0, le=1)], ...] = ()
    """Shares of the peak, in equal steps over the duration. Left out, half a sine wave."""
    regions: tuple[Region, ...] = ()
    """Where the storm strikes. Left out, everywhere."""
    elsewhere: float = Field(default=0.0, ge=0, le=MOST_FACTOR)
    """Multiplies the wind outside the regions."""


class IceStorm(Event):
    """Freezing rain of uncertain amount, with wind on the iced lines."""

    kind: Literal["ice"]
    """Sample ice storms."""
    median_ice_mm: float = Field(default=10.0, gt=0, le=200)
    """The radial ice on a wire that half of all events exceed. `median_ice_in` gives it in inches."""
    gust_m_s: float = Field(default=18.0, ge=0, le=100)
    """The 3-second gust that comes with the ice, in every event."""
    strength_log_sd: float = Field(default=0.4, ge=0, le=1)
    """Standard deviation of the logarithm of the ice from one event to the next."""
    local_log_sd: float = Field(default=0.2, ge=0, le=1)
    """Standard deviation of the logarithm of the ice from place to place within an event."""
    correlation_km: float = Field(default=10.0, ge=LEAST_NUMBER, le=MOST_NUMBER)
    """The distance at which the correlation between local thicknesses falls to 1/e."""
    duration_h: float = Field(default=24.0, ge=0, le=MOST_EVENT_H)
    """Hours over which the ice builds up."""

    @property
    def measure(self) -> Measure:
        return "radial_ice"

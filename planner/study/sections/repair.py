"""The study section on repair times."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from planner.study.sections.base import MOST_FACTOR, MOST_WORK_H, Section
from planner.study.sections.curves import Intensities, Points


class Slower(Intensities):
    """Longer repairs where the hazard was stronger."""

    points: Points = Field(min_length=2)
    """Pairs of an asset's peak intensity and the factor on its repair time, level beyond the ends."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if any(b[0] <= a[0] for a, b in pairwise(self.points)) or min(f for _, f in self.points) <= 0:
            raise ValueError("the intensity must rise from each point to the next, and factors be above 0")
        return self


class RecoveryFailures(Section):
    """Everyday faults that come while the network is being restored."""

    per_year: float = Field(gt=0, le=8_760)
    """The failure rate of each asset that the hazard can damage."""
    window_h: float = Field(gt=0, le=8_760)
    """Hours after the event in which they count. An asset has at most one."""
    repair_h: float = Field(gt=0, le=MOST_WORK_H)
    """Mean hours of work for each."""


class Repair(Section):
    """Mean hours of work for one crew. The defaults are assumptions."""

    setup_h: float = Field(default=2.0, ge=0, le=MOST_WORK_H)
    """For each damaged asset: patrol, make safe and switch back in."""
    pole_h: float = Field(default=3.0, gt=0, le=MOST_WORK_H)
    """For each broken pole."""
    span_h: float = Field(default=1.0, gt=0, le=MOST_WORK_H)
    """For each span that trees brought down."""
    cable_h: float = Field(default=16.0, gt=0, le=MOST_WORK_H)
    """For each cable fault."""
    distribution: Literal["lognormal", "normal", "exponential", "fixed"] = "lognormal"
    """How an asset's repair time varies about that mean."""
    log_sd: float = Field(default=0.3, ge=0, le=2)
    """For `lognormal`: the standard deviation of the time's logarithm."""
    sd_share: float = Field(default=0.2, ge=0, le=1)
    """For `normal`: the standard deviation as a share of the mean."""
    factor: float = Field(default=1.0, gt=0, le=MOST_FACTOR)
    """Multiplies every repair time. A response that is 20% better is 0.8."""
    slower: Slower | None = None
    """Longer repairs where the hazard was stronger."""
    recovery_failures: RecoveryFailures | None = None
    """Faults during recovery."""

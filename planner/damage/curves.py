"""Fragility curves: the chance that one pole, span or length of cable fails in an event, and when."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from planner.arrays import Floats, Ints
from planner.hazards.exposure import Exposure
from planner.hazards.units import M_S_PER_UNIT
from planner.study.storms import CurveSettings, LognormalCurve


class Curve(Protocol):
    """A curve sees the whole exposure, so it decides for itself whether the peak or the duration counts."""

    def chance(self, exposure: Exposure, site: Ints) -> Floats:
        """The chance that a unit has failed by the end of the event, scenarios by the given sites."""

    def fails_at_h(self, exposure: Exposure, scenario: Ints, site: Ints, draw: Floats) -> Floats:
        """When the chance of having failed first reaches `draw`."""


@dataclass(frozen=True)
class Lognormal:
    """Per event: a unit fails as soon as the gust passes its lognormal capacity."""

    median_m_s: float
    log_sd: float

    @classmethod
    def of(cls, settings: LognormalCurve, strength_factor: float) -> "Lognormal":
        return cls(settings.median * M_S_PER_UNIT[settings.unit] * strength_factor, settings.log_sd)

    def chance(self, exposure: Exposure, site: Ints) -> Floats:
        return np.asarray(ndtr(np.log(exposure.peak.take(site, axis=1) / self.median_m_s) / self.log_sd))

    def fails_at_h(self, exposure: Exposure, scenario: Ints, site: Ints, draw: Floats) -> Floats:
        return exposure.first_reaches_h(scenario, site, self.median_m_s * np.exp(self.log_sd * ndtri(draw)))


CURVES: dict[str, Callable[[Any, float], Curve]] = {
    "lognormal": Lognormal.of,
}


def build_curve(settings: CurveSettings, strength_factor: float = 1.0) -> Curve:
    """The curve of a unit that withstands `strength_factor` times the intensity."""
    return CURVES[settings.kind](settings, strength_factor)

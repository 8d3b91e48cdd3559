"""A hurricane of lognormal strength, with correlated local gusts that rise and fall as half a sine wave."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from planner.arrays import Floats, Ints
from planner.hazards.exposure import Sites
from planner.hazards.field import gaussian_field
from planner.hazards.streams import normal
from planner.study.storms import Hurricane


@dataclass(frozen=True, eq=False)
class RiseAndFall:
    """Intensity that is `peak * sin(pi * t / end_h)`."""

    peak: Floats
    end_h: Floats

    def first_reaches_h(self, scenario: Ints, site: Ints, intensity: Floats) -> Floats:
        share = np.minimum(intensity / self.peak[scenario, site], 1.0)  # rounding can pass the peak
        return np.asarray(self.end_h[scenario] * np.arcsin(share) / np.pi)


class HurricaneHazard:
    def __init__(self, settings: Hurricane, sites: Sites) -> None:
        self._settings = settings
        self._site_key = sites.key
        self._field = gaussian_field(sites, settings.correlation_km)

    @property
    def notes(self) -> tuple[str, ...]:
        median, rare = self._strength_m_s(np.array([0.5, 0.05]))
        note = f"The peak gust exceeds {median:.0f} m/s in half of all events and {rare:.0f} m/s in 1 in 20."
        if "median_gust_m_s" not in self._settings.model_fields_set:
            note += " That is an assumption: set hazard.median_gust_m_s for your region."
        return (note,)

    def expose(self, scenario_key: Ints, exceedance: Floats) -> RiseAndFall:
        local = self._field.correlate(normal("gust", scenario_key[:, None], self._site_key))
        peak = self._strength_m_s(exceedance)[:, None] * np.exp(self._settings.local_log_sd * local)
        return RiseAndFall(peak, np.full(len(scenario_key), self._settings.duration_h))

    def _strength_m_s(self, exceedance: Floats) -> Floats:
        spread = np.exp(-self._settings.strength_log_sd * ndtri(exceedance))
        return np.asarray(self._settings.median_gust_m_s * spread)

"""A cyclone that moves along its track, with Holland's (1980) wind profile."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from planner.arrays import Floats, Ints
from planner.errors import InputError
from planner.hazards.cyclone.tracks import Track, read_track
from planner.hazards.exposure import Sites
from planner.hazards.maps.projections import degrees, local_plane
from planner.hazards.random_streams import normal
from planner.hazards.units import GUST_FACTOR, M_S_PER_UNIT, gust_factor_of, gust_m_s
from planner.network.grid import Grid
from planner.study.loading import StudyFile
from planner.study.sections.geography import Cyclone

Places = NDArray[np.complex128]  # km east, and km north as the imaginary part

GALE_GUST_M_S = gust_m_s(34.0, "kt", "1min")
_AIR_KG_M3, _AMBIENT_HPA, _SURFACE_SHARE = 1.15, 1_010.0, 0.9
_USUAL_B = 1.5
_MOTION_SHARE = 0.5
_EARTH_RAD_S = 7.292e-5
_REACH_KM = 1_000.0
_LONG_KM = 10.0


@dataclass(frozen=True, eq=False)
class Vortex:
    """The storm at each step."""

    centre: Places
    motion_m_s: Places  # the part that adds to the wind; reversed in the south, where storms turn clockwise
    wind_m_s: Floats
    radius_km: Floats
    holland_b: Floats
    coriolis_per_s: Floats
    gust_factor: float

    def gust_m_s(self, step: Ints | int, place: Places) -> Floats:
        """The track's wind is met at the radius of maximum wind, on the side where the motion adds to it."""
        offset, motion = place - self.centre[step], self.motion_m_s[step]
        distance_km, radius_km = np.maximum(np.abs(offset), 1e-3), self.radius_km[step]
        turning = np.maximum(self.wind_m_s[step] - np.abs(motion), 1e-9)
        spin = 500 * self.coriolis_per_s[step]  # r f / 2, in m/s for each km
        ratio = (radius_km / distance_km) ** self.holland_b[step]
        pressure = turning * (turning + 2 * spin * radius_km) * ratio * np.exp(1 - ratio)
        wind = np.sqrt(pressure + (spin * distance_km) ** 2) - spin * distance_km
        along = (1j * offset * np.conj(motion)).real / distance_km
        return np.asarray(self.gust_factor * np.maximum(wind * (1 + along / turning), 0))


@dataclass(frozen=True, eq=False)
class Passage:
    """Gusts are worked out when asked for, since every step of every site would not fit in memory."""

    peak: Floats
    end_h: Floats
    first_step: Ints
    strength: Floats
    shift: Places
    place: Places
    vortex: Vortex
    step_h: float

    def first_reaches_h(self, scenario: Ints, site: Ints, intensity: Floats) -> Floats:
        wanted = np.minimum(intensity, self.peak[scenario, site]) * (1 - 1e-12)
        hours, waiting = self.end_h[scenario].copy(), np.arange(len(scenario))
        for step in range(round(self.end_h.max(initial=0) / self.step_h)):
            hour = np.array((step + 0.5) * self.step_h)
            reached = self.at(scenario[waiting], site[waiting], hour) >= wanted[waiting]
            hours[waiting[reached]] = step * self.step_h
            waiting = waiting[~reached]
        return np.asarray(np.minimum(hours, self.end_h[scenario]))

    def at(self, scenario: Ints, site: Ints, hour: Floats) -> Floats:
        step = self.first_step[scenario] + (hour / self.step_h).astype(np.int64)
        step = np.minimum(step, len(self.vortex.centre) - 1)
        gust = self.vortex.gust_m_s(step, self.place[site] - self.shift[scenario])
        return np.asarray(self.strength[scenario] * gust)


class CycloneHazard:
    annual_rate = None

    def __init__(self, settings: Cyclone, sites: Sites, grid: Grid, study: StudyFile) -> None:
        path = study.resolve(settings.track)
        track = read_track(path, settings.storm, settings.agency)
        lon, lat = degrees(grid.buses.x_km, grid.buses.y_km, settings, grid, study)
        plane = local_plane(lon, lat)

        def places(lon: Floats, lat: Floats) -> Places:
            east, north = plane(lon.tolist(), lat.tolist())
            return np.asarray(np.array(east) + 1j * np.array(north))

        self._settings = settings
        self._place = places(*degrees(sites.x_km, sites.y_km, settings, grid, study))
        hour = np.arange(0, track.hour[-1] + settings.step_h, settings.step_h)
        centre = places(np.interp(hour, track.hour, track.lon), np.interp(hour, track.hour, track.lat))
        velocity_m_s = np.gradient(centre, settings.step_h) / 3.6
        buses = places(lon, lat)
        gap_km = np.array([np.abs(buses - one).min() for one in centre])
        closest = gap_km.argmin()
        self._sideways = 1j * np.exp(1j * np.angle(velocity_m_s[closest]))
        near = np.flatnonzero(gap_km <= max(_REACH_KM + 4 * settings.shift_sd_km, gap_km[closest]))
        kept = slice(near[0], near[-1] + 1)
        self._vortex = _vortex(track, hour[kept], centre[kept], velocity_m_s[kept], settings.holland_b)

        shifts = np.linspace(-2, 2, 9) * settings.shift_sd_km * self._sideways
        trials = self._pass(np.full(9, settings.strength_factor), shifts)
        if len(sites) and trials.peak.max() * np.exp(2 * settings.strength_log_sd) < GALE_GUST_M_S:
            raise InputError(
                f"{path.name}: {track.name} misses the network, which is at longitude {lon[0]:.2f}, latitude "
                f"{lat[0]:.2f}. It comes within {gap_km[closest]:,.0f} km and brings no gale. "
                "Check the storm, and that longitude and latitude are not swapped."
            )
        self.notes = (
            *track.notes,
            f"It passes {gap_km[closest]:,.0f} km from the nearest bus. Gusts, taken as "
            f"{self._vortex.gust_factor:.2f} times the mean wind, reach "
            f"{trials.peak[4].max(initial=0):.0f} m/s, and the event lasts {trials.end_h[4]:g} h. "
            "Shelter from the land is left to hazard.strength_factor.",
            *_gap_notes(track, settings),
            *midpoint_notes(sites, grid, _LONG_KM),
        )

    def expose(self, scenario_key: Ints, exceedance: Floats) -> Passage:
        settings = self._settings
        strength = settings.strength_factor * np.exp(-settings.strength_log_sd * ndtri(exceedance))
        return self._pass(strength, settings.shift_sd_km * normal("track", scenario_key) * self._sideways)

    def _pass(self, strength: Floats, shift: Places) -> Passage:
        """The event runs from the first gale anywhere on the network to the last."""
        shifts, which = np.unique(shift, return_inverse=True)
        place, steps = self._place - shifts[:, None], len(self._vortex.centre)
        peak, highest = np.zeros(place.shape), np.zeros((len(shifts), steps))
        for step in range(steps):
            gust = self._vortex.gust_m_s(step, place)
            np.maximum(peak, gust, out=peak)
            highest[:, step] = gust.max(axis=1, initial=0)
        highest = highest[which] * strength[:, None]
        gale = highest >= np.minimum(GALE_GUST_M_S, highest.max(axis=1, keepdims=True))
        first, step_h = gale.argmax(axis=1), self._settings.step_h
        end_h = (steps - gale[:, ::-1].argmax(axis=1) - first) * step_h
        peak = peak[which] * strength[:, None]
        return Passage(peak, end_h, first, strength, shift, self._place, self._vortex, step_h)


def midpoint_notes(sites: Sites, grid: Grid, long_km: float) -> list[str]:
    """A warning where one point stands for a stretch over which the hazard can change."""
    pieces = np.bincount(sites.asset, minlength=len(grid.assets))[sites.asset]
    longest_km = np.nan_to_num(grid.assets.length_km[sites.asset] / pieces).max(initial=0)
    if longest_km <= long_km:
        return []
    return [
        f"Up to {longest_km:.3g} km of line takes the hazard at its midpoint. "
        f"Set fragility.segment_m to {1_000 * long_km:.0f} or less to follow it along the lines."
    ]


def _vortex(
    track: Track, hour: Floats, centre: Places, velocity_m_s: Places, given_b: float | None
) -> Vortex:
    def between_fixes(values: Floats, otherwise: Floats | float) -> Floats:
        known = np.isfinite(values)
        filled = np.full(len(values), np.nan)
        if known.any():
            filled = np.interp(track.hour, track.hour[known], values[known], left=np.nan, right=np.nan)
        return np.asarray(np.interp(hour, track.hour, np.where(np.isnan(filled), otherwise, filled)))

    gust_factor = gust_factor_of(track.averaging_min)
    fix_m_s = track.wind_kt * M_S_PER_UNIT["kt"]
    aloft_m_s = fix_m_s * gust_factor / GUST_FACTOR["1min"] / _SURFACE_SHARE
    # Willoughby, Darling and Rahn (2006), Eq. 7a.
    usual_radius_km = 46.4 * np.exp(-0.0155 * aloft_m_s + 0.0169 * np.abs(track.lat))
    drop_pa = 100 * np.maximum(_AMBIENT_HPA - track.pressure_hpa, 1)
    holland_b = between_fixes(np.clip(_AIR_KG_M3 * np.e * aloft_m_s**2 / drop_pa, 1, 2.5), _USUAL_B)
    wind_m_s, lat = np.interp(hour, track.hour, fix_m_s), np.interp(hour, track.hour, track.lat)
    share = np.minimum(_MOTION_SHARE, wind_m_s / 3 / np.maximum(np.abs(velocity_m_s), 1e-9))
    return Vortex(
        centre,
        velocity_m_s * share * np.where(lat < 0, -1, 1),
        wind_m_s,
        between_fixes(track.radius_km, usual_radius_km),
        holland_b if given_b is None else np.full(len(hour), given_b),
        2 * _EARTH_RAD_S * np.abs(np.sin(np.deg2rad(lat))),
        gust_factor,
    )


def _gap_notes(track: Track, settings: Cyclone) -> list[str]:
    notes = []
    if missing := np.isnan(track.radius_km).sum():
        notes.append(f"{missing} fixes lack the radius of maximum wind, which is interpolated or estimated.")
    if (missing := np.isnan(track.pressure_hpa).sum()) and settings.holland_b is None:
        notes.append(f"{missing} fixes lack a pressure, so Holland's B is interpolated, or else {_USUAL_B}.")
    return notes

"""A cyclone that moves along its track, with Holland's (1980) wind profile or its own wind radii."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from planner.arrays import Floats, Ints
from planner.errors import InputError
from planner.hazards.cyclone.land import LAND_FACTOR, Shelter, arc_is_inland, land_note, site_shelter
from planner.hazards.cyclone.tracks import Track, read_track
from planner.hazards.cyclone.wind_radii import (
    Isotachs,
    eyewall_within_radii_km,
    fit_isotachs,
    has_radii,
    usable_radii_km,
)
from planner.hazards.exposure import Sites
from planner.hazards.maps.projections import degrees, local_plane
from planner.hazards.random_streams import normal
from planner.hazards.units import GUST_FACTOR, M_S_PER_UNIT, gust_factor_of, gust_m_s
from planner.network.grid import Grid
from planner.study.display_units import DisplayUnits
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
_CIRCLE_DEG = np.arange(0.0, 360, 15)


@dataclass(frozen=True, eq=False)
class Vortex:
    """The storm at each step, with the winds that it would have over the sea."""

    centre: Places
    motion_m_s: Places  # the part that adds to the wind; reversed in the south, where storms turn clockwise
    wind_m_s: Floats
    track_m_s: Floats  # the highest wind anywhere, which water beside an eyewall ashore must not pass
    radius_km: Floats
    holland_b: Floats
    coriolis_per_s: Floats
    gust_factor: float
    isotachs: Isotachs | None

    def gust_m_s(self, step: Ints | int, place: Places, shelter: Shelter) -> Floats:
        """The track's wind is met at the radius of maximum wind, on the side where the motion adds to it."""
        offset, motion = place - self.centre[step], self.motion_m_s[step]
        distance_km, radius_km = np.maximum(np.abs(offset), 1e-3), self.radius_km[step]
        turning = np.maximum(self.wind_m_s[step] - np.abs(motion), 1e-9)
        spin = 500 * self.coriolis_per_s[step]  # r f / 2, in m/s for each km
        ratio = (radius_km / distance_km) ** self.holland_b[step]
        pressure = turning * (turning + 2 * spin * radius_km) * ratio * np.exp(1 - ratio)
        wind = np.sqrt(pressure + (spin * distance_km) ** 2) - spin * distance_km
        along = (1j * offset * np.conj(motion)).real / distance_km
        lean = np.maximum(1 + along / turning, 1e-9)
        mean = wind * lean
        if self.isotachs is not None and np.any(weight := self.isotachs.weight[step]):
            bearing, decay = np.arctan2(offset.real, offset.imag), self.holland_b[step] / 2
            fitted = self.isotachs.wind_m_s(
                step, bearing, distance_km, radius_km, turning * lean, decay, shelter.extent
            )
            mean += weight * (fitted * np.where(distance_km < radius_km, wind / turning, 1) - mean)
        most_m_s = shelter.ceiling * self.track_m_s[step]
        return np.asarray(self.gust_factor * np.clip(shelter.wind * mean, 0, most_m_s))


@dataclass(frozen=True, eq=False)
class Passage:
    """Gusts are worked out when asked for, since every step of every site would not fit in memory."""

    peak: Floats
    end_h: Floats
    first_step: Ints
    strength: Floats
    shift: Places
    place: Places
    shelter: Shelter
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
        shelter = Shelter(*(share[site] for share in self.shelter))
        gust = self.vortex.gust_m_s(step, self.place[site] - self.shift[scenario], shelter)
        return np.asarray(self.strength[scenario] * gust)


class CycloneHazard:
    annual_rate = None

    def __init__(self, settings: Cyclone, sites: Sites, grid: Grid, study: StudyFile) -> None:
        path = study.resolve(settings.track)
        track = read_track(path, settings.storm, settings.agency, study.reading)
        lon, lat = degrees(grid.buses.x_km, grid.buses.y_km, settings, grid, study)
        plane = local_plane(lon, lat)

        def places(lon: Floats, lat: Floats) -> Places:
            east, north = plane(lon.tolist(), lat.tolist())
            return np.asarray(np.array(east) + 1j * np.array(north))

        self._settings = settings
        site_degrees = degrees(sites.x_km, sites.y_km, settings, grid, study)
        self._place, self._shelter = places(*site_degrees), site_shelter(settings, *site_degrees)
        hour = np.arange(0, track.hour[-1] + settings.step_h, settings.step_h)
        centre = places(np.interp(hour, track.hour, track.lon), np.interp(hour, track.hour, track.lat))
        velocity_m_s = np.gradient(centre, settings.step_h) / 3.6
        buses = places(lon, lat)
        gap_km = np.array([np.abs(buses - one).min() for one in centre])
        closest = gap_km.argmin()
        self._sideways = 1j * np.exp(1j * np.angle(velocity_m_s[closest]))
        near = np.flatnonzero(gap_km <= max(_REACH_KM + 4 * settings.shift_sd_km, gap_km[closest]))
        kept = slice(near[0], near[-1] + 1)
        self.first_step_h = float(hour[near[0]])  # on the track's clock
        self._vortex = _vortex(track, hour[kept], centre[kept], velocity_m_s[kept], settings)

        shifts = np.linspace(-2, 2, 9) * settings.shift_sd_km * self._sideways
        trials = self._pass(np.full(9, settings.strength_factor), shifts)
        units = study.settings.units
        passes = units.text(gap_km[closest], "km", ",.0f")
        if len(sites) and trials.peak.max() * np.exp(2 * settings.strength_log_sd) < GALE_GUST_M_S:
            raise InputError(
                f"{path.name}: {track.name} misses the network, which is at longitude {lon[0]:.2f}, latitude "
                f"{lat[0]:.2f}. It comes within {passes} and brings no gale. "
                "Check the storm, and that longitude and latitude are not swapped."
            )
        self.notes = (
            *track.notes,
            f"It passes {passes} from the nearest bus. Gusts, taken as "
            f"{self._vortex.gust_factor:.2f} times the mean wind, reach "
            f"{units.text(trials.peak[4].max(initial=0), 'm/s', '.0f')}, "
            f"and the event lasts {trials.end_h[4]:g} h.",
            _radii_note(track, settings, hour[closest]),
            land_note(settings, *site_degrees),
            *_gap_notes(track, settings),
            *midpoint_notes(sites, grid, _LONG_KM, units),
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
            gust = self._vortex.gust_m_s(step, place, self._shelter)
            np.maximum(peak, gust, out=peak)
            highest[:, step] = gust.max(axis=1, initial=0)
        highest = highest[which] * strength[:, None]
        gale = highest >= np.minimum(GALE_GUST_M_S, highest.max(axis=1, keepdims=True))
        first, step_h = gale.argmax(axis=1), self._settings.step_h
        end_h = (steps - gale[:, ::-1].argmax(axis=1) - first) * step_h
        peak = peak[which] * strength[:, None]
        return Passage(peak, end_h, first, strength, shift, self._place, self._shelter, self._vortex, step_h)


def midpoint_notes(sites: Sites, grid: Grid, long_km: float, units: DisplayUnits) -> list[str]:
    """A warning where one point stands for a stretch over which the hazard can change."""
    pieces = np.bincount(sites.asset, minlength=len(grid.assets))[sites.asset]
    longest_km = np.nan_to_num(grid.assets.length_km[sites.asset] / pieces).max(initial=0)
    if longest_km <= long_km:
        return []
    return [
        f"Up to {units.text(longest_km, 'km')} of line takes the hazard at its midpoint. "
        f"Set fragility.segment_m to {1_000 * long_km:.0f} or less to follow it along the lines."
    ]


def _vortex(track: Track, hour: Floats, centre: Places, velocity_m_s: Places, settings: Cyclone) -> Vortex:
    def at_fixes(values: Floats, otherwise: Floats | float) -> Floats:
        known = np.isfinite(values)
        filled = np.full(len(values), np.nan)
        if known.any():
            filled = np.interp(track.hour, track.hour[known], values[known], left=np.nan, right=np.nan)
        return np.where(np.isnan(filled), otherwise, filled)

    def at_steps(values: Floats) -> Floats:
        return np.asarray(np.interp(hour, track.hour, values))

    gust_factor = gust_factor_of(track.averaging_min)
    fix_m_s = track.wind_kt * M_S_PER_UNIT["kt"]
    aloft_m_s = fix_m_s * gust_factor / GUST_FACTOR["1min"] / _SURFACE_SHARE
    # Willoughby, Darling and Rahn (2006), Eq. 7a.
    usual_radius_km = 46.4 * np.exp(-0.0155 * aloft_m_s + 0.0169 * np.abs(track.lat))
    drop_pa = 100 * np.maximum(_AMBIENT_HPA - track.pressure_hpa, 1)
    holland_b = at_fixes(np.clip(_AIR_KG_M3 * np.e * aloft_m_s**2 / drop_pa, 1, 2.5), _USUAL_B)
    radii_km = usable_radii_km(track) if settings.wind_radii else np.full_like(track.wind_radii_km, np.nan)
    eyewall_km = eyewall_within_radii_km(at_fixes(track.radius_km, usual_radius_km), radii_km)
    # Once the eyewall is ashore the track's wind is a land wind, which must not be reduced a second time.
    land_factor = 1.0 if settings.terrain == "none" else LAND_FACTOR["open"]
    ashore = arc_is_inland(track.lon, track.lat, eyewall_km, _CIRCLE_DEG)
    sea_m_s = fix_m_s / np.where(ashore, land_factor, 1.0)
    isotachs = None
    if has_radii(radii_km).any():
        isotachs = fit_isotachs(track, radii_km, eyewall_km, sea_m_s, land_factor, hour)
    wind_m_s, lat = at_steps(sea_m_s), at_steps(track.lat)
    share = np.minimum(_MOTION_SHARE, wind_m_s / 3 / np.maximum(np.abs(velocity_m_s), 1e-9))
    return Vortex(
        centre,
        velocity_m_s * share * np.where(lat < 0, -1, 1),
        wind_m_s,
        at_steps(fix_m_s),
        at_steps(eyewall_km),
        at_steps(holland_b) if settings.holland_b is None else np.full(len(hour), settings.holland_b),
        2 * _EARTH_RAD_S * np.abs(np.sin(np.deg2rad(lat))),
        gust_factor,
        isotachs,
    )


def _radii_note(track: Track, settings: Cyclone, closest_h: float) -> str:
    given = has_radii(usable_radii_km(track))
    if not given.any():
        return (
            "The track has no radii of 34, 50 or 64 kt winds, so the profile is Holland's, which can "
            "understate a broad storm."
        )
    if not settings.wind_radii:
        return "The track's wind radii are not used, as hazard.wind_radii says, so the profile is Holland's."
    note = f"The profile follows the track's wind radii at {given.sum()} of {len(given)} fixes"
    if not given.all():
        nearest = given[np.abs(track.hour - closest_h).argmin()]
        note += f", and is Holland's at the rest{'' if nearest else ', which include the closest approach'}"
    if settings.holland_b is not None:
        note += ". They override hazard.holland_b there, unless hazard.wind_radii = false"
    return note + "."


def _gap_notes(track: Track, settings: Cyclone) -> list[str]:
    notes = []
    if missing := np.isnan(track.radius_km).sum():
        notes.append(f"{missing} fixes lack the radius of maximum wind, which is interpolated or estimated.")
    if (missing := np.isnan(track.pressure_hpa).sum()) and settings.holland_b is None:
        notes.append(f"{missing} fixes lack a pressure, so Holland's B is interpolated, or else {_USUAL_B}.")
    return notes

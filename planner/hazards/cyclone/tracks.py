"""One storm's best track, chosen from a file and checked."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.hazards.cyclone.track_formats import (
    AGENCY_MINUTES,
    RADII_KT,
    RADII_NAMES,
    WMO,
    Fix,
    Storm,
    plain_table,
    read_storms,
)
from planner.hazards.units import gust_factor_of
from planner.tables.decoding import decode, read_bytes
from planner.tables.mapping import AS_WRITTEN, Reading

_RANGES = {
    "lon": (-360, 360),
    "lat": (-90, 90),
    "wind_kt": (0, 250),
    "pressure_hpa": (800, 1_100),
    "radius_km": (1, 1_500),
}
_WIDEST_KM = 3_000.0
_FASTEST_KM_H = 250.0  # twice the fastest cyclones, so only a wrong fix passes it
_LONGEST_GAP_H = 240.0
_MOST_LISTED = 10


@dataclass(frozen=True, eq=False)
class Track:
    """Fixes in order of time, each with a wind. A missing pressure or radius is NaN."""

    name: str
    start: datetime
    hour: Floats
    lon: Floats  # continuous across the date line, so it can pass 180
    lat: Floats
    wind_kt: Floats
    pressure_hpa: Floats
    radius_km: Floats
    wind_radii_km: Floats  # by fix, wind of RADII_KT and quadrant; 0 where a quadrant has no such wind
    averaging_min: int
    notes: tuple[str, ...]


def read_track(
    path: Path, storm: str | None = None, agency: str | None = None, reading: Reading = AS_WRITTEN
) -> Track:
    label = path.name
    if path.suffix.casefold() == ".xlsx" or reading.mapping(label).columns:
        storms = plain_table(path, reading)
    else:
        storms = read_storms(decode(read_bytes(path), label, reading.encoding)[0], path, reading)
    chosen = _choose(storms, storm, label)
    name = f"{chosen.name.title()} ({chosen.id})" if chosen.name else chosen.id
    if not chosen.rows:
        raise InputError(f"{label}: {name} has no wind speeds. Choose another storm.")
    agency = _choose_agency(chosen, agency, name, label)
    every = _fixes(chosen, agency, label)
    fixes = [(line, fix) for line, fix in every if np.isfinite(fix.wind_kt)]
    if len(fixes) < 2:
        raise InputError(f"{label}: {name} has fewer than two fixes with a wind. Give its whole track.")
    start = fixes[0][1].time
    hour = np.array([(fix.time - start).total_seconds() / 3_600 for _, fix in fixes])
    lon, lat, wind_kt, pressure_hpa, radius_km = np.array([fix[1:-1] for _, fix in fixes], float).T
    radii_km = np.array([fix.wind_radii_km for _, fix in fixes]).reshape(len(fixes), len(RADII_KT), -1)
    lon = np.unwrap(lon, period=360)
    _refuse_leaps([line for line, _ in fixes], hour, lon, lat, label)
    if agency == WMO:
        wind_kt, minutes = _on_one_averaging(chosen, [line for line, _ in fixes], wind_kt, label)
    else:
        minutes = AGENCY_MINUTES[agency]
    notes = [f"{name} has {len(fixes)} fixes, and peaks at {wind_kt.max():g} kt as a {minutes}-minute mean."]
    notes += dict.fromkeys(chosen.notes)
    if len(chosen.rows) > 1:
        notes.append(f"Its winds are those of {agency}. hazard.agency can be {', '.join(chosen.rows)}.")
    if len(every) > len(fixes):
        notes.append(f"{len(every) - len(fixes)} fixes without a wind were left out.")
    return Track(
        name, start, hour, lon, lat, wind_kt, pressure_hpa, radius_km, radii_km, minutes, tuple(notes)
    )


def _refuse_leaps(lines: list[int], hour: Floats, lon: Floats, lat: Floats, label: str) -> None:
    moved_km = 111.2 * np.hypot(np.diff(lon) * np.cos(np.deg2rad(lat[1:])), np.diff(lat))
    # Positions are rounded, so fixes that are minutes apart get an hour's leeway.
    leaps = (moved_km > _FASTEST_KM_H * np.maximum(np.diff(hour), 1)) | (np.diff(hour) > _LONGEST_GAP_H)
    if leaps.any():
        raise InputError(
            f"{label}, line {lines[at + 1]}: is {moved_km[at]:,.0f} km and {hour[at + 1] - hour[at]:g} h "
            "from the fix before it. Check its position and time."
            for at in np.flatnonzero(leaps)[:_MOST_LISTED]
        )


def _on_one_averaging(storm: Storm, lines: list[int], wind_kt: Floats, label: str) -> tuple[Floats, int]:
    """A storm that changes basin changes agency too. Its winds are all put on the shortest averaging time."""
    if unknown := [line for line in lines if storm.wmo_minutes[line] is None]:
        raise InputError(
            f"{label}, line {unknown[0]}: does not say over how many minutes WMO_WIND is averaged. "
            "Export the file with WMO_AGENCY or BASIN, or with an agency's own column such as USA_WIND."
        )
    minutes = np.array([storm.wmo_minutes[line] for line in lines], np.int64)
    shortest = int(minutes.min())
    to_gust = np.array([gust_factor_of(int(each)) for each in minutes])
    return wind_kt * (to_gust / gust_factor_of(shortest)), shortest


def _choose(storms: list[Storm], wanted: str | None, label: str) -> Storm:
    key = " ".join((wanted or "").upper().split())
    found = [
        one
        for one in storms
        if not key or key in (one.id.upper(), one.name, f"{one.name} {one.year}", *one.other_ids)
    ]
    if len(found) == 1:
        return found[0]
    if not storms:
        raise InputError(f"{label}: holds no storm. Download it again.")
    listed = ", ".join(f"{one.id} {one.name}".strip() for one in (found or storms)[-_MOST_LISTED:])
    fault = f"holds {len(found)} storms" if found else "holds no storm"
    raise InputError(
        f"{label}: {fault}{f' called {key}' if key else ''}. Set hazard.storm to an id, such as: {listed}."
    )


def _choose_agency(storm: Storm, wanted: str | None, name: str, label: str) -> str:
    fullest = max(storm.rows, key=lambda one: (one == "USA", one != WMO, len(storm.rows[one])))
    agency = wanted.strip().upper() if wanted else fullest
    if agency not in storm.rows:
        raise InputError(f"hazard.agency: {label} has winds for {name} from {', '.join(storm.rows)} only.")
    return agency


def _fixes(storm: Storm, agency: str, label: str) -> list[tuple[int, Fix]]:
    """Each with its line. ATCF repeats a time for each wind radius, and some repeats leave values out."""
    fixes: dict[datetime, tuple[int, Fix]] = {}
    problems = list(storm.problems)
    for line, parse in storm.rows[agency]:
        try:
            fix = parse()
            _check_ranges(fix)
            first_line, first = fixes.get(fix.time, (line, fix))
            old, new = np.hstack(first[1:]), np.hstack(fix[1:])
            if (np.abs(old - new)[:3] > 0).any():
                raise ValueError(f"it has the time of line {first_line}, but another position or wind")
            lon, lat, wind_kt, pressure_hpa, radius_km, *radii_km = np.where(np.isnan(old), new, old)
            merged = Fix(fix.time, lon, lat, wind_kt, pressure_hpa, radius_km, tuple(radii_km))
            fixes[fix.time] = first_line, merged
        except ValueError as error:
            problems.append(f"{label}, line {line}: {error}. Correct or remove the row.")
    if problems:
        more = len(problems) - _MOST_LISTED
        raise InputError(problems[:_MOST_LISTED] + [f"{label}: {more} more rows have faults."] * (more > 0))
    return [fixes[time] for time in sorted(fixes)]


def _check_ranges(fix: Fix) -> None:
    for column, (low, high) in _RANGES.items():
        if (value := getattr(fix, column)) < low or value > high:
            raise ValueError(f"{column} is {value:g}, outside {low} to {high}")
    for name, radius_km in zip(RADII_NAMES, fix.wind_radii_km, strict=True):
        if radius_km > _WIDEST_KM:
            raise ValueError(f"the wind radius {name} is {radius_km:,.0f} km, over {_WIDEST_KM:,.0f}")

"""The storms table: one row for each storm, or for each storm in each area."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from planner.calibration.history import heading_words as said
from planner.calibration.history.cell_kinds import Holds
from planner.calibration.history.clock_times import HOUR_S, ClockTimes, moment
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.heading_words import Count, name_key
from planner.calibration.history.measure_columns import find_duration, find_gust
from planner.calibration.history.past_storms import PastStorm
from planner.calibration.history.row_labels import group_numbers, name_keys, naming_columns, place_key
from planner.errors import InputError
from planner.hazards.cyclone.tracks import Track, read_track
from planner.network.grid import Grid
from planner.tables.columns import Texts
from planner.tables.confinement import refuse_escape
from planner.tables.mapping import Reading

_TITLES = re.compile(r"(?i)^(hurricane|typhoon|(tropical )?(cyclone|storm))\s+")
_CYCLONE_REACH_H = 24.0  # before and after its closest approach


@dataclass(frozen=True, eq=False)
class StormRow:
    """A storm before its outages are known. Its start may still have to be found from them."""

    storm: PastStorm
    start_s: float = np.nan
    offset_s: float = np.nan  # of the clock that gave the start
    track: Track | None = None
    closest_h: float | None = None  # the hour of the track at which it is nearest to the area
    within: frozenset[str] = frozenset()  # the keys of its area's state and code, where the table has them

    @property
    def zero_s(self) -> float:
        """Hour 0 of the curve."""
        return self.track.start.timestamp() if self.track and np.isnan(self.start_s) else self.start_s

    @property
    def track_offset_h(self) -> float:
        return (self.zero_s - self.track.start.timestamp()) / HOUR_S if self.track else 0.0

    @property
    def passage_h(self) -> float | None:
        """The hour of the curve at which a cyclone is nearest."""
        return None if self.closest_h is None else self.closest_h - self.track_offset_h

    @property
    def wind_h(self) -> tuple[float, float]:
        """The hours of the curve between which the wind may be doing damage."""
        if self.passage_h is not None:
            return self.passage_h - _CYCLONE_REACH_H, self.passage_h + _CYCLONE_REACH_H
        if self.track:
            return 0.0, float(self.track.hour[-1]) - self.track_offset_h
        return 0.0, self.storm.duration_h or 0.0

    @property
    def onset_s(self) -> float:
        """When its wind may first do damage."""
        return self.zero_s + max(self.wind_h[0], 0.0) * HOUR_S

    def dated(self, zone: tzinfo | None, clock_is_local: bool) -> PastStorm:
        """The storm with its start, and the local hour of day from the best evidence that there is."""
        if np.isnan(self.zero_s):
            return self.storm
        start = moment(self.zero_s)
        if zone and (offset := start.astimezone(zone).utcoffset()) is not None:
            offset_s = offset.total_seconds()
        elif np.nan_to_num(self.offset_s) != 0:
            offset_s = self.offset_s
        elif clock_is_local:
            offset_s = 0.0
        else:
            offset_s = np.nan if self.storm.lon is None else round(self.storm.lon / 15) * HOUR_S
        hour = None if np.isnan(offset_s) else float((self.zero_s + offset_s) / HOUR_S % 24)
        return replace(self.storm, start=start, start_hour=hour, track_offset_h=self.track_offset_h)


def read_storms(
    table: HistoryTable, starts: ClockTimes, folder: Path, grid: Grid | None, reading: Reading
) -> list[StormRow]:
    """Paths of tracks are taken from `folder`."""
    _find_columns(table)
    wider = [
        table.cells(key) for words in (said.STATE, said.AREA_CODE) for key in naming_columns(table, words)
    ]
    storms = _storms(table, folder, _areas(table, wider))
    tracks = cache(partial(_find_track, reading=reading))
    rows, start_s = [], starts.utc_s
    for at, storm in enumerate(storms):
        within = frozenset(place_key(cells[at]) for cells in wider if cells[at])
        row = StormRow(storm, float(start_s[at]), float(starts.offset_s[at]), within=within)
        try:
            if storm.track:
                row = _with_track(row, *tracks(storm.track, storm.track_id, storm.name), grid)
        except InputError as error:
            table.rows.problem(at, " ".join(error.problems[:3]).replace("hazard.storm", "track_id"))
        rows.append(row)
    table.rows.raise_problems()
    return rows


def _find_columns(table: HistoryTable) -> None:
    """Those without a usual heading, by their words."""
    if not len(table):
        raise InputError(f"{table.label}: has no storms. Add a row for each past storm.")
    if not table.has("storm"):
        named = {"storm", "event", "hurricane", "cyclone", "typhoon"}
        worded = [key for key in table.free(Holds.TEXT) if table.words(key) & named]
        table.choose("storm", [key for key in worded if not table.words(key) & (said.SORT | {"track"})][:1])
    if not table.has("area"):
        # The town of a landfall is no area, unless it is what tells a storm's rows apart.
        repeats = table.has("storm") and len(set(table.text("storm"))) < len(table)
        worded = [key for key in naming_columns(table, said.AREA) if table.holds(key) is Holds.TEXT]
        plain = said.AREA | {"name", "service"}
        table.choose("area", [key for key in worded if repeats or table.words(key) <= plain][:1])
    if not table.has("customers"):
        senses = {key: said.count_of(table.words(key)) for key in table.free(Holds.NUMBERS)}
        served = [key for key, sense in senses.items() if sense in (Count.SERVED, Count.CUSTOMERS)]
        served = [key for key in served if not table.words(key) & (said.SOME | {"peak", "max"})]
        served.sort(key=lambda key: senses[key] is not Count.SERVED)
        table.choose("customers", served[:1])
        table.doubt("customers", served[1:] * table.has("customers"))
    missing = ["storm"] * (not table.has("storm"))
    if not table.has("track") or not all(table.text("track")):
        wind = {"gust_m_s": find_gust(table), "duration_h": find_duration(table)}
        missing += [name for name, found in wind.items() if not found and not table.has("track")]
    if missing:
        raise table.refuse(
            f"has no {' and no '.join(missing)}. It needs the column storm, with gust_m_s and duration_h or "
            "with track. A name may end in another unit, as gust_mph does.",
            *missing,
        )


def _areas(table: HistoryTable, wider: list[Texts]) -> Texts:
    """An area that shares its name with another is called after its state too."""
    areas = table.text("area")
    if not wider:
        return areas
    places = pd.Series(group_numbers([name_keys(areas), name_keys(wider[0])]))
    shared = places.groupby(name_keys(areas)).transform("nunique").to_numpy() > 1
    return np.where(shared & (areas != "") & (wider[0] != ""), areas + ", " + wider[0], areas)


def _storms(table: HistoryTable, folder: Path, areas: Texts) -> list[PastStorm]:
    names, tracks, ids = map(table.text, ("storm", "track", "track_id"))
    numbers = {
        "gust_m_s": table.numbers("gust_m_s", 1, 150),
        "duration_h": table.numbers("duration_h", 0.01, 1_000),
        "customers": table.numbers("customers", 1, 1e9),
        "lon": table.numbers("lon", -180, 180),
        "lat": table.numbers("lat", -90, 90),
    }
    table.rows.raise_problems()
    given = {name: np.isfinite(values) for name, values in numbers.items()}
    flag, tracked = table.rows.problems, tracks != ""
    flag(names == "", "has no storm. Give it a name.")
    flag(tracked & given["gust_m_s"], "has both a gust and a track. Keep one.")
    flag(~tracked & ~(given["gust_m_s"] & given["duration_h"]), "needs gust_m_s and duration_h, or a track.")
    flag(given["lon"] != given["lat"], "has only one of lon and lat. Give both or neither.")
    first: dict[tuple[str, str], int] = {}
    for at, key in enumerate(zip(map(name_key, names), map(name_key, areas), strict=True)):
        if (earlier := first.setdefault(key, at)) != at:
            number = table.rows.row_number(earlier)
            table.rows.problem(at, f"has the storm and area of row {number}. Rename or remove one.")
    table.rows.raise_problems()
    numbers["duration_h"][tracked] = np.nan
    spellings: dict[str, str] = {}
    names = np.array([spellings.setdefault(name_key(name), name) for name in names], object)
    return [
        replace(
            PastStorm(names[at], areas[at], track=_path(folder, tracks[at]), track_id=ids[at] or None),
            **{name: values[at].item() for name, values in numbers.items() if np.isfinite(values[at])},
        )
        for at in range(len(table))
    ]


def _path(folder: Path, cell: str) -> Path | None:
    if not cell:
        return None
    refuse_escape(folder, path := folder / cell.replace("\\", "/").replace("\0", ""), cell)
    return path.resolve()


def _find_track(path: Path, track_id: str | None, name: str, reading: Reading) -> tuple[Track, str | None]:
    """A file of several storms is searched for the storm's name, unless there is an id."""
    try:
        return read_track(path, track_id, reading=reading), track_id
    except InputError as error:
        if track_id or "hazard.storm" not in str(error):
            raise
    name = _TITLES.sub("", name)
    if dated := re.fullmatch(r"([^\W\d_]+)[\W_]*(\d{4})\)?", name):
        name = f"{dated[1]} {dated[2]}"
    return read_track(path, name, reading=reading), name


def _with_track(row: StormRow, track: Track, track_id: str | None, grid: Grid | None) -> StormRow:
    storm = replace(row.storm, track_id=track_id)
    lon, lat = storm.lon, storm.lat
    if lon is None and grid is not None and grid.coordinates == "geographic":
        lon, lat = float(np.nanmedian(grid.buses.lon)), float(np.nanmedian(grid.buses.lat))
    closest_h = None if lon is None or lat is None else _closest_approach_h(track, lon, lat)
    row = replace(row, storm=storm, track=track, closest_h=closest_h)
    if not -240 <= row.track_offset_h <= track.hour[-1]:
        raise InputError(
            f"starts on {moment(row.start_s):%Y-%m-%d}, but the track of {track.name} runs for "
            f"{track.hour[-1] / 24:.0f} days from {track.start:%Y-%m-%d}. Correct the start or the track."
        )
    return row


def _closest_approach_h(track: Track, lon: float, lat: float) -> float | None:
    """None for a place that the cyclone never came near, as that of a stand-in network may be."""
    hours = np.arange(0, track.hour[-1] + 0.125, 0.25)
    east = ((np.interp(hours, track.hour, track.lon) - lon + 180) % 360 - 180) * np.cos(np.deg2rad(lat))
    distance_km = 111.2 * np.hypot(east, np.interp(hours, track.hour, track.lat) - lat)
    return float(hours[np.argmin(distance_km)]) if distance_km.min() < 1_000 else None

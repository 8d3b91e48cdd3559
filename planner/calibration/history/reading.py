"""Read a storms table and its outages into one curve for each storm and area."""

import re
from dataclasses import replace
from datetime import tzinfo
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from planner.calibration.history.clock_times import HOUR_S, ClockReader, ClockTimes, moment, shown
from planner.calibration.history.columns import HistoryTable, Source
from planner.calibration.history.curve_cleaning import FEWEST_READINGS, Readings
from planner.calibration.history.curve_rows import with_times_in_rows
from planner.calibration.history.curve_search import find_curve_storms
from planner.calibration.history.curves_table import CurvesTable
from planner.calibration.history.findings import Findings, listed
from planner.calibration.history.membership import Membership
from planner.calibration.history.past_storms import History, OutageCurve
from planner.calibration.history.record_curves import record_curves, with_first_records, with_found_starts
from planner.calibration.history.records_table import read_records
from planner.calibration.history.row_labels import read_labels
from planner.calibration.history.storm_search import find_storms
from planner.calibration.history.storms_table import StormRow, read_storms
from planner.calibration.history.time_columns import find_outage_times, find_storm_start
from planner.calibration.history.time_zones import read_zone
from planner.calibration.history.usual_headings import OUTAGES, STORMS
from planner.errors import InputError
from planner.network.grid import Grid
from planner.results.outage_history import FoundStorm, OutageHistory
from planner.tables.mapping import AS_WRITTEN, Reading

Clocks = dict[str, ClockTimes]

_PEAK_DELAY_H = 48.0
_ONE_CLOCK = (
    "No time has a zone, so all are read on one local clock that never changes for summer, and are shown "
    "as they were written. Give --time-zone to allow for that change."
)


def read_history(
    storms: str | Path | pd.DataFrame,
    outages: str | Path | pd.DataFrame,
    *,
    time_zone: str | None = None,
    grid: Grid | None = None,
    reading: Reading = AS_WRITTEN,
) -> History:
    """`time_zone` is that of clock times without one. With `grid`, records off the network are left out.

    A track's path is taken from the storms file's folder, or for a DataFrame from the working folder.
    """
    findings = Findings()
    zone = read_zone(time_zone, findings.warnings)
    storms_table, table = HistoryTable(storms, STORMS, "storms", reading), _outages_table(outages, reading)
    starts, clocks = _read_clocks(storms_table, table, zone, findings)
    folder = Path() if isinstance(storms, pd.DataFrame) else Path(storms).parent
    rows = read_storms(storms_table, starts, folder, grid, reading)
    local = _is_local_clock([starts, *clocks.values()], rows, findings)
    found: tuple[FoundStorm, ...] = ()
    if "end" in clocks:
        (readings, found), size = _from_records(table, clocks, rows, grid, findings), len(table)
    else:
        curves_table = CurvesTable(table, clocks.get("time"), rows, findings)
        readings, size = curves_table.curves(), len(curves_table)
    readings = _long_enough(readings, table, clocks, findings)
    _doubt_peak_times(readings, findings)
    curves = [_finish(one, zone, local) for one in readings]
    storms_table.report(findings)
    table.report(findings)
    _describe(curves, rows, zone is None and not local, findings)
    return History(tuple(curves), *_told(findings, table, size), found)


def search_records(
    outages: Source, *, time_zone: str | None = None, reading: Reading = AS_WRITTEN
) -> OutageHistory:
    """The storms in outage records or curves, for a user who has no storms table yet."""
    findings = Findings()
    zone = read_zone(time_zone, findings.warnings)
    table = _outages_table(outages, reading)
    if not (names := _clock_columns(table)):
        raise table.refuse(
            "counts hours from a storm's start, so it has no storms to find. They are found in curves with "
            "a clock time, or in records with start, end and customers."
        )
    clocks = ClockReader(table, names, zone, findings).read()
    local = _is_local_clock(list(clocks.values()), [], findings)
    if "end" in clocks:
        records = read_records(table, clocks, None, findings)
        found, size, time_s = find_storms(records, findings), len(table), records.start_s
    else:
        curves = CurvesTable(table, clocks["time"], [], findings)
        found, size, time_s = find_curve_storms(curves, findings), len(curves), clocks["time"].utc_s
        if findings.left_out.total() == size:
            raise table.refuse(f"has no reading that can be used ({findings.tally()}).")
    table.report(findings)
    period = moment(np.nanmin(time_s)), moment(np.nanmax(time_s))
    used, kind = size - findings.left_out.total(), "records" if "end" in clocks else "curves"
    notes, warnings, left_out = _told(findings, table, size)
    return OutageHistory(found, size, used, *period, not local, notes, warnings, left_out, kind)


def _outages_table(outages: Source, reading: Reading) -> HistoryTable:
    return with_times_in_rows(HistoryTable(outages, OUTAGES, "outages", reading))


def _clock_columns(table: HistoryTable) -> tuple[str, ...]:
    if not len(table):
        raise InputError(f"{table.label}: has no rows. Add the outages of at least one storm.")
    names = find_outage_times(table)
    # Larger numbers are a spreadsheet's days or Unix seconds.
    if names == ("time",) and all(re.fullmatch(r"-?\d{0,4}([.,]\d+)?", cell) for cell in table.text("time")):
        raise table.refuse("its times are no dates. If they count hours, call the column time_h.", "time_h")
    return names


def _read_clocks(
    storms: HistoryTable, outages: HistoryTable, zone: tzinfo | None, findings: Findings
) -> tuple[ClockTimes, Clocks]:
    """The storms' starts and the outages' clock columns. A table without zones borrows the other's."""
    find_storm_start(storms)
    of_storms = ClockReader(storms, ["start"], zone, findings)
    of_outages = ClockReader(outages, _clock_columns(outages), zone, findings)
    starts, clocks = of_storms.read(of_outages.order)["start"], of_outages.read(of_storms.order)
    if (main := next(iter(clocks.values()), None)) is None:
        return starts, clocks
    if starts.lacks_zone and main.has_zone:
        starts, bare, zoned = starts.on_clock_of(main), storms, outages
    elif main.lacks_zone and starts.has_zone:
        clocks = {name: times.on_clock_of(starts) for name, times in clocks.items()}
        bare, zoned = outages, storms
    else:
        return starts, clocks
    offsets = {f"UTC{hours:+g}" for hours in starts.offset_s[np.isfinite(starts.utc_s)] / HOUR_S}
    findings.warnings.append(
        f"{bare.label}: its times have no zone, and are read on the clock of {zoned.label} "
        f"({listed(sorted(offsets))}). If they are on another, give --time-zone."
    )
    return starts, clocks


def _is_local_clock(columns: list[ClockTimes], rows: list[StormRow], findings: Findings) -> bool:
    """Whether the times stay on a local clock whose zone is unknown."""
    if not any(column.lacks_zone for column in columns):
        return False
    if any(row.track for row in rows):
        findings.warnings.append(
            "The times have no zone, and are read as UTC like the track's. If they are local, the outages "
            "are hours apart from the wind: give --time-zone."
        )
        return False
    findings.notes.append(_ONE_CLOCK)
    return True


def _from_records(
    table: HistoryTable, clocks: Clocks, rows: list[StormRow], grid: Grid | None, findings: Findings
) -> tuple[list[Readings], tuple[FoundStorm, ...]]:
    records = read_records(table, clocks, grid, findings)
    found = find_storms(records, findings)
    labels = read_labels(table, [row.storm for row in rows], every_area=False)
    members = Membership(table, labels, rows, findings)
    kept = np.isin(np.arange(len(table)), records.position)
    members.leave_out_strangers(kept)
    records, starts = records.where(kept[records.position]), clocks["start"]
    if members.names_storms:
        rows = with_first_records(rows, records, members, findings)
    else:
        rows = with_found_starts(rows, found, starts.has_zone, findings)
    utc_s = starts.utc_s
    offset_s = cache(lambda zero_s: float(starts.offset_s[np.nanargmin(np.abs(utc_s - zero_s))]))
    for at, row in enumerate(rows):
        if starts.has_zone and np.isnan(row.offset_s) and not np.isnan(row.zero_s):
            rows[at] = replace(row, offset_s=offset_s(row.zero_s))
    return record_curves(records, rows, members, findings), found


def _long_enough(
    readings: list[Readings], table: HistoryTable, clocks: Clocks, findings: Findings
) -> list[Readings]:
    short = [one for one in readings if len(one.out) < FEWEST_READINGS]
    if not short:
        return readings
    findings.count(sum(len(one.out) for one in short), "too few readings for a curve")
    lack = "no outage that begins with" if "end" in clocks else f"under {FEWEST_READINGS} usable readings of"
    message = f"{table.label}: has {lack} {listed([one.row.storm.label for one in short])}."
    if clocks and np.isfinite(time_s := next(iter(clocks.values())).utc_s).any():
        message += f" It runs from {shown(np.nanmin(time_s))} to {shown(np.nanmax(time_s))}."
    if len(short) == len(readings):
        raise InputError(
            f"{message} Check the storms' starts, and give the outages of at least one storm from its "
            "rise until most customers are back."
            + (f" Left out: {findings.tally()}." * bool(findings.left_out))
        )
    findings.warnings.append(f"{message} The history goes without.")
    return [one for one in readings if len(one.out) >= FEWEST_READINGS]


def _doubt_peak_times(readings: list[Readings], findings: Findings) -> None:
    apart = [
        one.row.storm.label
        for one in readings
        if one.out.any()
        and not one.began_late
        and not one.row.wind_h[0] <= one.time_h[np.argmax(one.out)] <= one.row.wind_h[1] + _PEAK_DELAY_H
    ]
    if apart:
        findings.warnings.append(
            f"{listed(apart)}: the outages peak before the wind comes, or days after it. Check the start."
        )


def _finish(readings: Readings, zone: tzinfo | None, local: bool) -> OutageCurve:
    storm, time_h = readings.row.dated(zone, local), readings.time_h
    clock_s = np.round(readings.row.zero_s + time_h * HOUR_S, 3)
    return OutageCurve(
        storm,
        time_h,
        np.minimum(readings.out, storm.customers or np.inf),
        readings.began_late,
        readings.ended_early,
        readings.background,
        tuple(map(moment, clock_s)) if readings.on_clock else None,
    )


def _describe(curves: list[OutageCurve], rows: list[StormRow], zoneless: bool, findings: Findings) -> None:
    def tell(lines: list[str], chosen: list[OutageCurve], text: str) -> None:
        lines += [f"{listed([one.storm.label for one in chosen])}: {text}"] * bool(chosen)

    notes, warnings = findings.notes, findings.warnings
    late, cut = [one for one in curves if one.began_late], [one for one in curves if one.ended_early]
    tell(warnings, late, "the readings begin above half the peak, so the true peak may have been missed.")
    tell(warnings, cut, "the readings end with over a tenth of the peak still out.")
    tell(warnings, [one for one in curves if not one.customers_out.any()], "no customers were out.")
    if levels := [f"{one.background:,.0f} in {one.storm.label}" for one in curves if one.background]:
        notes.append(f"Customers who are out on an ordinary day were taken off: {listed(levels)}.")
    notes += [
        f"{row.storm.name}: has no start, so hour 0 is the first fix of the track of {row.track.name}, "
        f"at {shown(row.zero_s)} UTC."
        for row in rows
        if row.track and np.isnan(row.start_s)
    ]
    if zoneless and any(one.storm.start for one in curves):
        notes.append(
            "Without --time-zone, a storm's local hour comes from the offset of its times, or for times in "
            "UTC from its lon. With neither, it is unknown."
        )


def _told(
    findings: Findings, table: HistoryTable, size: int
) -> tuple[tuple[str, ...], tuple[str, ...], dict[str, int]]:
    """The notes, the warnings and the counts of what was left out."""
    if rows := findings.left_out.total():
        noun = "rows" if size == len(table) else "readings"
        findings.notes.append(f"{table.label}: left out {rows:,} of {size:,} {noun} ({findings.tally()}).")
    notes, warnings = (tuple(dict.fromkeys(lines)) for lines in (findings.notes, findings.all_warnings()))
    return notes, warnings, dict(findings.left_out.most_common())

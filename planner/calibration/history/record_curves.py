"""From outage records to a curve for each storm."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from planner.arrays import Bools, Ints
from planner.calibration.history.clock_times import DAY_S, HOUR_S, shown
from planner.calibration.history.curve_cleaning import OUTSIDE, Readings
from planner.calibration.history.findings import Findings, listed
from planner.calibration.history.membership import Membership, Turns
from planner.calibration.history.records_table import Records
from planner.calibration.history.storm_search import ordinary_peak, quiet_level
from planner.calibration.history.storms_table import StormRow
from planner.errors import InputError
from planner.results.outage_history import FoundStorm, storms_table_rows

_BACKGROUND_H = 7 * 24


def with_found_starts(
    storms: list[StormRow], found: Sequence[FoundStorm], zoned: bool, findings: Findings
) -> list[StormRow]:
    """A storm without a start takes that of the one found storm that it can be."""
    dated = [row for row in storms if not np.isnan(row.zero_s)]
    free = [one for one in found if not any(_overlaps(row, one) for row in dated)]
    names = dict.fromkeys(row.storm.name for row in storms if np.isnan(row.zero_s))
    fitting = {name: [one for one in free if _fits_name(name, one)] for name in names}
    claims = [one for matches in fitting.values() for one in matches]
    if doubtful := [name for name, ones in fitting.items() if len(ones) != 1 or claims.count(ones[0]) > 1]:
        need = f"The storms table gives no start for {listed(doubtful)}"
        if not free:
            raise InputError(f"{need}, and no further storm stands out in the records. Give each a start.")
        advice = f"{need}. These storms are in the records. Paste the right rows, and add their wind:"
        raise InputError([advice, *storms_table_rows(free, zoned)])
    start_s = {name: matches[0].start.timestamp() for name, matches in fitting.items()}
    findings.warnings += [
        f"{name}: has no start, and is taken as the storm that the records show from {shown(time_s)}."
        for name, time_s in start_s.items()
    ]
    return [replace(row, start_s=start_s[row.storm.name]) if np.isnan(row.zero_s) else row for row in storms]


def _overlaps(row: StormRow, found: FoundStorm) -> bool:
    start_s = found.start.timestamp()
    wind_end_s = row.zero_s + row.wind_h[1] * HOUR_S
    return row.onset_s < start_s + found.duration_h * HOUR_S and start_s <= wind_end_s


def _fits_name(name: str, found: FoundStorm) -> bool:
    """Whether the year, month and day that the name gives, if any, are the storm's in some time zone."""
    words = re.findall(r"[^\W\d_]+", name.title())
    months = [n for n in range(1, 13) if {calendar.month_name[n], calendar.month_abbr[n]} & set(words)]
    date = re.search(r"(?<!\d)((?:19|20)\d\d)(?:-(\d\d)(?:-(\d\d))?)?(?!\d)", name)
    year, month, day = (int(part or 0) for part in date.groups()) if date else (0, 0, 0)
    wanted = year, month or (months[0] if months else 0), day
    days = (found.start + timedelta(hours=hours) for hours in (-12, 0, 14))
    return any(all(a in (0, b) for a, b in zip(wanted, one.timetuple()[:3], strict=True)) for one in days)


def with_first_records(
    storms: list[StormRow], records: Records, members: Membership, findings: Findings
) -> list[StormRow]:
    """Where the records name their storms, one without a start begins with its first record."""
    dated = []
    for row in storms:
        own_s = records.start_s[_among(records, members.of(row))]
        if np.isnan(row.zero_s) and len(own_s):
            row = replace(row, start_s=float(own_s.min()))
            findings.warnings.append(
                f"{row.storm.label}: has no start, so hour 0 is its first outage, at {shown(row.start_s)}."
            )
        dated.append(row)
    return dated


def _among(records: Records, positions: Ints) -> Ints:
    """The records that come from these rows of the table."""
    at: Ints = np.minimum(np.searchsorted(records.position, positions), len(records) - 1)
    return np.compress(records.position[at] == positions, at)


def record_curves(
    records: Records, storms: list[StormRow], members: Membership, findings: Findings
) -> list[Readings]:
    unclaimed, turns = np.ones(len(records), np.bool_), Turns(storms)
    curves = []
    for row in storms:
        inside = _among(records, members.of(row))
        area = records.where(inside)
        if members.names_storms:
            own, background = area.end_s > row.zero_s, 0.0
        else:
            own, background = _storm_records(area, row, turns.of(row).next_s)
            _warn_of_late_start(area, area.where(own), row, findings)
        unclaimed[inside[own]] = False
        curves.append(_curve(area.where(own), row, background, findings))
    findings.count(int(unclaimed.sum()), OUTSIDE)
    return curves


def _storm_records(area: Records, row: StormRow, next_s: float) -> tuple[Bools, float]:
    """The outages that begin between the storm's onset and the return to an ordinary day, and the background.

    Damage is often recorded days after the wind, once the fault upstream of it has been repaired.
    """
    later = (area.start_s >= row.onset_s) & (area.start_s < next_s)
    candidates = area.where(later)
    wind_end_s = row.zero_s + row.wind_h[1] * HOUR_S
    if not (early := candidates.start_s <= wind_end_s + DAY_S).any():
        return np.zeros(len(area), np.bool_), 0.0
    early_s = candidates.start_s[early]
    early_out = candidates.customers_out(early_s)
    peak = float(early_out.max())
    time_s = np.append(candidates.changes_s(), wind_end_s)
    time_s = time_s[time_s >= max(wind_end_s, early_s[np.argmax(early_out)])]
    over = candidates.customers_out(time_s) <= min(quiet_level(ordinary_peak(area), peak), 0.2 * peak)
    # Long outages in the week before are an earlier storm's, and no part of the ordinary level.
    week_s = row.onset_s - np.arange(1, _BACKGROUND_H + 1) * HOUR_S
    recent = area.where(area.end_s - area.start_s <= DAY_S)
    background = float(np.median(recent.customers_out(week_s)))
    return later & (area.start_s <= time_s[over].min()), background if background <= 0.2 * peak else 0.0


def _warn_of_late_start(area: Records, own: Records, row: StormRow, findings: Findings) -> None:
    earlier = area.where(area.start_s < row.onset_s).customers_out(np.array([row.onset_s]))[0]
    if len(own) and earlier > 0.2 * own.customers_out(own.start_s).max():
        findings.warnings.append(
            f"{row.storm.label}: {earlier:,.0f} customers were already out when it began, and are not in "
            "its curve. If they are this storm's, give an earlier start or check the time zone."
        )


def _curve(own: Records, row: StormRow, background: float, findings: Findings) -> Readings:
    if not len(own):
        return Readings(row, np.zeros(0), np.zeros(0), on_clock=True)
    last_h = (own.end_s.max() - row.zero_s) / HOUR_S
    step_h = 0.25 if last_h <= 48 else 1.0
    time_h = np.arange(max(np.ceil(last_h / step_h), 2) + 1) * step_h
    out = np.maximum(own.customers_out(row.zero_s + time_h * HOUR_S) - background, 0)
    served = row.storm.customers
    if served is not None and out.max() > served:
        findings.warnings.append(
            f"{row.storm.label}: its records add up to {out.max():,.0f} customers out, and were lowered to "
            f"the {served:,.0f} served. Check that figure, and look for outages that are recorded twice."
        )
        out = np.minimum(out, served)
    until = max(int(np.flatnonzero(out).max(initial=0)) + 2, 3)
    return Readings(row, time_h[:until], out[:until], on_clock=True, background=background)

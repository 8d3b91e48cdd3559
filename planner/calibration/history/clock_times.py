"""Columns of clock times. Moments are held as seconds since 1970 in UTC, and NaN where there is none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats, Ints
from planner.calibration.history import heading_words as said
from planner.calibration.history.cell_kinds import Holds
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.findings import Findings
from planner.calibration.history.time_cells import NO_TIME, UNIX, bare_date, split_zone, times_of_day
from planner.calibration.history.time_zones import ABBREVIATIONS, find_zone, offsets_s
from planner.errors import InputError
from planner.phrases import count
from planner.tables.columns import Texts
from planner.tables.dates import Order, day_order, read_time

HOUR_S = 3_600.0
DAY_S = 24 * HOUR_S
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TWELVE_HOURS = re.compile(r"[ T](?:0?[1-9]|1[0-2])(?::\d\d){1,2}$")
_YEARS = range(1971, 2200)  # databases write 1900, 1970 or 9999 for a time that they lack


@dataclass(frozen=True, eq=False)
class ClockTimes:
    wall_s: Floats  # as the clock showed it
    offset_s: Floats  # of that clock from UTC; NaN where its zone is unknown
    repeat_s: Floats  # where the clocks went back, how much later they showed this time again; else 0

    @property
    def utc_s(self) -> Floats:
        return self.wall_s - np.nan_to_num(self.offset_s)

    @property
    def has_zone(self) -> bool:
        return bool(np.isfinite(self.offset_s).any())

    @property
    def lacks_zone(self) -> bool:
        return bool((np.isfinite(self.wall_s) & np.isnan(self.offset_s)).any())

    def at(self, positions: Ints) -> "ClockTimes":
        return ClockTimes(self.wall_s[positions], self.offset_s[positions], self.repeat_s[positions])

    def on_clock_of(self, other: "ClockTimes") -> "ClockTimes":
        """With the offset of the nearest of the other's times, wherever there is none."""
        known = np.isfinite(other.offset_s)
        wall_s, first = np.unique(other.wall_s[known], return_index=True)
        nearest = np.searchsorted((wall_s[1:] + wall_s[:-1]) / 2, self.wall_s)
        borrowed_s = other.offset_s[known][first][nearest]
        return replace(self, offset_s=np.where(np.isnan(self.offset_s), borrowed_s, self.offset_s))


def moment(utc_s: float) -> datetime:
    return _EPOCH + timedelta(seconds=float(utc_s))


def shown(utc_s: float) -> str:
    return f"{moment(utc_s):%Y-%m-%d %H:%M}"


class ClockReader:
    """Reads the clock columns of one table, which share their order of day and month."""

    def __init__(
        self, table: HistoryTable, names: Sequence[str], zone: tzinfo | None, findings: Findings
    ) -> None:
        self._table, self._zone, self._findings = table, zone, findings
        self._cells = {name: _cells(table, name) for name in names}
        self._parts = {cell: split_zone(cell) for cells, _ in self._cells.values() for cell in set(cells)}
        self.order = day_order(wall for wall, _ in self._parts.values())

    def read(self, other_order: Order = None) -> dict[str, ClockTimes]:
        """`other_order` is what the history's other table proves, for want of proof in this one."""
        label, order = self._table.label, self.order or other_order
        if order and any(re.match(r"\d\d?[/.-] ?\d", cell) for cell in self._parts):
            where = "" if self.order else " in the other table"
            self._findings.notes.append(
                f"{label}: its dates are read with the {order}, as a day above 12{where} shows."
            )
        columns = {name: self._column(name, order) for name in self._cells}
        self._table.rows.raise_problems()
        self._refuse_mixture(list(columns.values()))
        self._note_zones()
        if "end" in columns and _shares_start_date(self._table):
            columns["end"] = self._after_midnight(columns["start"], columns["end"], order)
        return columns

    def _after_midnight(self, start: ClockTimes, end: ClockTimes, order: Order) -> ClockTimes:
        """The ends, which were read on their starts' dates, with those before their starts a day later."""
        self._findings.warnings.append(
            f"{self._table.label}: its ends have no date, so each is read as the first such time after its "
            "start. An outage of over 24 hours is then too short: export the dates too if there are any."
        )
        return self._column("end", order, end.wall_s < start.wall_s)

    def _column(self, name: str, order: Order, next_day: Bools | None = None) -> ClockTimes:
        cells, heading_zone = self._cells[name]
        codes, texts = pd.factorize(cells)
        codes, pairs = pd.factorize(2 * codes + (0 if next_day is None else next_day))
        distinct = texts[pairs // 2]
        values = np.full((len(distinct), 3), np.nan)
        faults = {}
        for code, cell in enumerate(distinct):
            try:
                values[code] = self._parse(cell, heading_zone, order, int(pairs[code] % 2))
            except ValueError as error:
                faults[code] = f"{name} {error}."
        for row in np.flatnonzero(np.isin(codes, list(faults))):
            self._table.rows.problem(int(row), faults[codes[row]])
        wall_s, before_s, after_s = values[codes].T
        if skipped := int(np.sum(after_s > before_s)):
            self._findings.warnings.append(
                f"{self._table.label}: {name} has {count(skipped, 'time')} that the clocks skipped in "
                "spring, read as winter time. Check the time zone."
            )
        timed = np.any(wall_s % DAY_S > 0) or any(":" in cell for cell in distinct)
        if name != "updated" and np.isfinite(wall_s).any() and not timed:
            self._findings.warnings.append(
                f"{self._table.label}: {name} has dates without a time of day, read as midnight."
            )
        return ClockTimes(wall_s, before_s, np.fmax(before_s - after_s, 0))

    def _parse(self, cell: str, heading_zone: str, order: Order, days: int) -> tuple[float, float, float]:
        if cell.casefold() in NO_TIME:
            return np.nan, np.nan, np.nan
        if unix := UNIX.fullmatch(cell):
            return float(unix[1]), 0.0, 0.0
        text, zone = self._parts[cell]
        wall = read_time(text, order)
        if wall.year not in _YEARS:
            return np.nan, np.nan, np.nan
        wall += timedelta(days=days)
        if not (zone or heading_zone or self._zone):
            return wall.timestamp(), np.nan, np.nan
        try:
            return wall.timestamp(), *offsets_s(wall, zone or heading_zone, self._zone)
        except ValueError as error:
            raise ValueError(f"'{cell[:60]}' {error}") from None

    def _refuse_mixture(self, columns: list[ClockTimes]) -> None:
        if any(one.has_zone for one in columns) and (bare := [one for one in columns if one.lacks_zone]):
            row = int(np.argmax(np.isfinite(bare[0].wall_s) & np.isnan(bare[0].offset_s)))
            raise InputError(
                f"{self._table.rows.place(row)}: has a time without a zone, while other times have one. "
                "Say which zone it is in with --time-zone, such as America/Chicago or UTC."
            )

    def _note_zones(self) -> None:
        named = {zone.upper() for _, zone in [*self._parts.values(), *self._cells.values()]}
        if not self._zone and (short := sorted(named & set(ABBREVIATIONS))):
            meanings = ", ".join(f"{name} as {find_zone(name)}" for name in short)
            self._findings.notes.append(f"{self._table.label}: takes {meanings}.")
        bare = (cell for cells, zone in self._cells.values() if not zone for cell in cells if cell)
        if self._zone and any(not self._parts[cell][1] and not UNIX.fullmatch(cell) for cell in bare):
            self._findings.notes.append(f"{self._table.label}: times without a zone are in {self._zone}.")


def _shares_start_date(table: HistoryTable) -> bool:
    ends = [table.holds(key) for key in table.candidates("end")]
    return ends == [Holds.TIMES_OF_DAY] and len(table.candidates("start")) == 2


def _cells(table: HistoryTable, name: str) -> tuple[Texts, str]:
    """A column's cells and the zone in its heading. A date and a time of day in two columns are joined."""
    keys = table.candidates(name)
    if not keys:
        return table.text(name), ""
    cells, zone = table.text(name, keys[0]), table.zone_in_heading(keys[0])
    if name == "end" and _shares_start_date(table):
        keys = [table.candidates("start")[0], *keys]
        cells, zone = table.cells(keys[0]), table.zone_in_heading(keys[0])
    if len(keys) == 1:
        return _with_half_of_day(table, name, keys[0], cells), zone
    hours = table.text(name, keys[1])
    clocks, form = times_of_day(set(hours))
    if form and keys[1] not in table.rows.mapped:
        table.warnings.append(f"{table.label}: the numbers in '{table.heading(keys[1])}' are read as {form}.")
    days = {cell: bare_date(cell) for cell in set(cells)}

    def joined(cell: str, hour: str) -> str:
        if days[cell] is None or cell.casefold() in NO_TIME:
            return cell
        return f"{days[cell]} {clocks[hour]}" if clocks[hour] else ""

    cells = np.array(list(map(joined, cells, hours)), object)
    return _with_half_of_day(table, name, keys[1], cells), table.zone_in_heading(keys[1]) or zone


def _with_half_of_day(table: HistoryTable, name: str, key: str, cells: Texts) -> Texts:
    """A form may have AM or PM in the column after its time, or in one with the same words."""
    columns, stem = table.rows.columns, table.words(key) - said.CLOCK
    alike = [one for one in columns if one != key and stem and stem <= table.words(one)]
    for after in (*alike, *columns[columns.index(key) + 1 :][:1]):
        if (
            set()
            < {cell.replace(".", "").upper() for cell in set(table.cells(after)) if cell}
            <= {"AM", "PM"}
        ):
            twelve = [bool(_TWELVE_HOURS.search(cell)) for cell in cells]
            if all(fits or ":" not in cell for fits, cell in zip(twelve, cells, strict=True)):
                return np.where(twelve, cells + " " + table.text(name, after), cells)
    return cells

"""Which columns hold which times, and so whether a table has records or curves."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.calibration.history import heading_words as said
from planner.calibration.history.cell_kinds import Holds
from planner.calibration.history.clock_times import DAY_S
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.measure_columns import find_duration
from planner.calibration.history.time_cells import bare_date, rough_time_s, times_of_day
from planner.tables.dates import day_order

RECORD_CLOCKS = ("start", "end", "updated")
_DATED = (Holds.TIMES, Holds.DATES)
_SAMPLED = 500
# The first of these that a heading has says which time it is. Of two columns, the lower rank is taken.
_SIGNS = (
    (said.FORESEEN | said.DURATION, "other", 0),
    (said.READ_AT, "updated", 0),
    (said.ENDED, "end", 0),
    (said.STARTED, "start", 0),
    (said.LOGGED_END, "end", 3),
    (said.LOGGED_START, "start", 3),
    (said.GOES_OFF, "start", 1),
    (said.COMES_ON, "end", 1),
    (said.OUTAGE, "start", 2),
)


def _sign(words: said.Words) -> tuple[str, int]:
    """Which time a heading names, or "", and how plainly."""
    if words & said.ENDED and words & (said.STARTED - {"interrupted"}):
        return "other", 0
    name, rank = next(((name, rank) for signs, name, rank in _SIGNS if words & signs), ("", 0))
    return name, rank + 4 * (name == "end" and bool(words & {"first", "partial"}))


class _Times:
    """The columns that could be each time, best first. Those under "" have a heading that does not say."""

    def __init__(self, table: HistoryTable, names: tuple[str, ...]) -> None:
        self._table = table
        self.of = {name: table.candidates(name) for name in names}
        self.of |= {"": [], "other": []}
        for key in sorted(table.free(*_DATED, Holds.TIMES_OF_DAY), key=lambda k: _sign(table.words(k))[1]):
            self.of.setdefault(_sign(table.words(key))[0], []).append(key)

    def dated(self, *names: str) -> list[str]:
        keys = (key for name in names for key in self.of.get(name, ()))
        return [key for key in dict.fromkeys(keys) if self._table.holds(key) in _DATED]

    def distinct(self, key: str) -> int:
        return len(pd.unique(self._table.cells(key)))

    def is_stamp(self, key: str) -> bool:
        """Whether it has one moment throughout, such as that of the export."""
        return self._table.holds(key) is Holds.TIMES and self.distinct(key) == 1 < len(self._table)

    def repeats_start(self, *names: str) -> bool:
        """Whether the start stays while these times go on, as in a curve that gives its storm's start."""
        keys = [key for key in self.dated(*names) if self._table.holds(key) is Holds.TIMES]
        return any(
            5 * self.distinct(one) <= self.distinct(k) for one in self.dated("start")[:1] for k in keys
        )

    def _seconds(self, cells: list[str]) -> Floats:
        order = day_order(cells)
        return np.array([rough_time_s(cell, order) or np.nan for cell in cells])

    def precedes(self, one: str, other: str) -> bool:
        """Whether nearly every row's first time is before its second, by as much as an outage lasts."""
        step = len(self._table) // _SAMPLED + 1
        both = self._seconds([cell for key in (one, other) for cell in self._with_hours(key, step)])
        gap_s = np.diff(both.reshape(2, -1), axis=0)[0]
        gap_s = gap_s[np.isfinite(gap_s)]
        return len(gap_s) > 0 and bool(
            np.mean(gap_s >= 0) >= 0.9 and gap_s.max() > 600 and np.ptp(gap_s) > 300
        )

    def _with_hours(self, key: str, step: int) -> list[str]:
        """A sample of its cells, joined to their times of day where those are in another column."""
        table = self._table
        cells = table.cells(key)[::step]
        if table.holds(key) is not Holds.DATES or not (hour := self._time_of_day("", key)):
            return list(cells)
        clocks, _ = times_of_day(set(hours := table.cells(hour)[::step]))
        return [f"{bare_date(day)} {clocks[time]}" for day, time in zip(cells, hours, strict=True)]

    def is_regular(self, key: str) -> bool:
        """Whether its times come at even steps, as a map is read and as outages do not begin."""
        time_s = self._seconds(list(pd.unique(self._table.cells(key))[:_SAMPLED]))
        steps = Counter(np.round(np.diff(np.unique(time_s[np.isfinite(time_s)])) / 60))
        return steps.total() >= 2 and max(steps.values()) >= 0.7 * steps.total()

    def _time_of_day(self, name: str, date: str) -> str | None:
        """The column to join to one of dates: one of the same time or words, or the next along."""
        table, columns = self._table, self._table.rows.columns
        numbers = [
            key
            for key in columns
            if key not in table.rows.mapped
            and table.words(key) & {"time", "hour", "hhmm"}
            and not table.words(key) & (said.CUSTOMER | said.DURATION)
            and table.holds(key) is Holds.NUMBERS
            and table.rough_counts(key)[np.isfinite(table.rough_counts(key))].max(initial=0) <= 240_000
        ]
        named = [key for key in numbers if name and _sign(table.words(key)) in ((name, 0), (name, 1))]
        named += [key for key in numbers if name == "time" and table.words(key) <= said.CLOCK | {"of", "day"}]
        stem, after = table.words(date) - said.CLOCK, columns[columns.index(date) + 1 :][:1]
        named += [k for k in numbers if "time" in table.words(k) and table.words(k) - said.CLOCK == stem]
        unsaid = [key for key in (*self.of[""], *self.of.get("time", ())) if key in columns]
        beside = [key for key in unsaid if key in after or table.words(key) & stem]
        beside.sort(key=lambda key: (-len(table.words(key) & stem), key not in after))
        own = [
            key
            for key in (self.of[name] if name else ())
            if key in table.candidates(name) or table.holds(key) is Holds.TIMES_OF_DAY
        ]
        others = (*own, *named, *(key for key in beside if table.holds(key) is Holds.TIMES_OF_DAY))
        return next((key for key in others if table.holds(key) not in (*_DATED, Holds.NOTHING)), None)

    def _doubt_own_hours(self, name: str, date: str) -> None:
        """A database may write a date as its local midnight in UTC, and keep the time of day apart."""
        table = self._table
        hour = self._time_of_day(name, date)
        if hour and (hour in table.candidates(name) or table.holds(hour) is Holds.TIMES_OF_DAY):
            own = np.unique(self._seconds(list(table.cells(date)[:_SAMPLED])) % DAY_S)
            if len(own) < 0.8 * len(set(table.cells(hour)[:_SAMPLED])):
                table.warnings.append(
                    f"{table.label}: '{table.heading(hour)}' is not used, since '{table.heading(date)}' has "
                    "times of day of its own. If those are not meant, export it as dates alone."
                )

    def settle(self, name: str) -> None:
        """Choose one column, or one of dates and one of times of day."""
        table, keys, dated = self._table, self.of[name], self.dated(name)
        usual = [key for key in table.candidates(name) if table.holds(key) is not Holds.TIMES_OF_DAY]
        stated = [key for key in usual if key in table.rows.mapped or key == name]
        if stated and (table.holds(stated[0]) is not Holds.NUMBERS or not dated):
            dated = [stated[0], *(key for key in dated if key != stated[0])]
        chosen = (dated or usual or keys)[:1]
        if chosen and table.holds(chosen[0]) is Holds.DATES:
            fuller = [
                key
                for key in dated
                if table.holds(key) is Holds.TIMES and self.distinct(key) >= self.distinct(chosen[0])
            ]
            if hour := self._time_of_day(name, chosen[0]):
                chosen.append(hour)
            elif fuller and chosen[0] not in table.rows.mapped:
                chosen, dated = fuller[:1], fuller
        elif chosen and table.holds(chosen[0]) is Holds.TIMES:
            self._doubt_own_hours(name, chosen[0])
        table.choose(name, chosen)
        if chosen and chosen[0] != name and name != "updated":
            cells = table.cells(chosen[0])
            table.doubt(name, [key for key in dated if (table.cells(key) != cells).any()])


def find_storm_start(table: HistoryTable) -> None:
    times = _Times(table, ("start",))
    if not times.dated("start") and not table.is_mapped("start"):
        # Not a date such as that of landfall, which is no start.
        times.of["start"] += [key for key in times.dated("") if table.words(key) <= said.CLOCK | {"and"}]
    times.settle("start")


def find_outage_times(table: HistoryTable) -> tuple[str, ...]:
    """The clock columns to read, which also tell the table's kind: only records have an end."""
    times = _Times(table, (*RECORD_CLOCKS, "time"))
    _tell_hours_from_elapsed(table, times)
    if table.has("time_h") and not (table.is_mapped("time") or table.is_mapped("end")):
        return ()
    table.choose("time_h", [])
    if not (table.is_mapped("time") and not table.is_mapped("start")) and _find_records(table, times):
        table.choose("time", [])
        if table.has("duration_h") and not table.is_mapped("end"):
            times.of["end"] = _ends_beside_duration(table, times)
        for name in RECORD_CLOCKS:
            times.settle(name)
        if [table.holds(key) for key in table.candidates("start")] == [Holds.TIMES_OF_DAY]:
            raise table.refuse("its starts are times of day, and no column gives their dates.", "start_date")
        return RECORD_CLOCKS
    _find_reading_times(table, times)
    return ("time",)


def _ends_beside_duration(table: HistoryTable, times: _Times) -> list[str]:
    """A duration is surer than a time such as `Ticket closed`, and than an end that lacks its date."""
    usual = table.candidates("end")
    plain = [key for key in times.dated("end") if key in usual or _sign(table.words(key)) == ("end", 0)]
    if not plain:
        table.choose("end", [])
    return times.of["end"] if plain else []


def _find_reading_times(table: HistoryTable, times: _Times) -> None:
    """Records that lack an end must not pass for the readings of a curve."""
    no_end = (
        "seems to have a row for each outage, but has no end or duration_h. A duration's name ends in its "
        "unit, as duration_min does. If the rows are readings of the customers out, map their column as time."
    )
    starts = times.dated("start")
    if starts and not table.has("time") and not times.dated("") and not times.repeats_start("updated"):
        if (
            times.of["other"]
            or table.has("id")
            or table.is_mapped("start")
            or not times.is_regular(starts[0])
        ):
            raise table.refuse(no_end, "end")
        times.of["time"] += times.of["start"]
    times.of["time"] = list(dict.fromkeys([*times.of["time"], *times.of["updated"], *times.of[""]]))
    times.of["time"].sort(key=times.is_stamp)
    if not times.of["time"]:
        ends = times.of["end"] or table.has("duration_h")
        raise table.refuse(
            f"has no {'start' if ends else 'column of times'}. It needs customers_out with time or time_h "
            "for curves, or start, end and customers for records.",
            "start" if ends else "time",
        )
    for name in RECORD_CLOCKS:
        table.choose(name, [])
    times.settle("time")
    key, *time_of_day = table.candidates("time")
    if table.is_mapped("time") or table.has("customers_out") or (not time_of_day and times.is_regular(key)):
        return
    several = sum(times.distinct(one) > len(table) / 4 for one in times.dated("")) > 1
    lasts = any(re.search(r"[(\[]min\w*\.?[)\]]", table.heading(one)) for one in table.rows.columns)
    if several or lasts or any(table.words(one) & (said.CAUSE | said.DURATION) for one in table.rows.columns):
        raise table.refuse(no_end, "end")
    if not time_of_day:
        remedy = table.how_to_map({"time": table.heading(key)})
        table.warnings.append(
            f"{table.label}: has no end, so its rows are taken as readings of the customers out, though "
            f"they come at uneven times. To confirm that, write {remedy}."
        )


def _tell_hours_from_elapsed(table: HistoryTable, times: _Times) -> None:
    """Beside dates, `hours` is the hour of the day or an outage's length. Without any, it is the time."""
    varied = any(times.distinct(key) > len(table) / 4 for key in times.dated("start", "end"))
    if table.has("time") or table.has("end") or varied:
        table.choose("time_h", [key for key in table.candidates("time_h") if key not in ("hour", "hours")])
    elif not table.has("time_h") and not times.dated("start", "updated", ""):
        worded = [key for key in table.free(Holds.NUMBERS) if table.words(key) & {"hour", "hr", "h"}]
        table.choose("time_h", [key for key in worded if not table.words(key) & said.CUSTOMER][:1])


def _find_records(table: HistoryTable, times: _Times) -> bool:
    """Whether there is a start, with an end or a duration. The order of two times may tell which they are."""
    if table.has("start") and (table.has("end") or table.has("duration_h")) and times.dated("start"):
        find_duration(table)
        return True
    start, end = times.of["start"], times.of["end"]
    readings = [key for key in times.dated("time") if key not in times.of["updated"]]
    unsaid = [*readings, *times.dated("")]
    if len(unsaid) > 2:  # one may be the date of the export
        unsaid = [key for key in unsaid if times.distinct(key) > 1]
    unsaid = [key for key in unsaid if not times.is_stamp(key)]
    # Beside the plain headings of a curve, a guessed start describes the readings.
    plain = table.has("customers_out") and not any(map(table.has, ("start", "id", "cause")))
    polled = times.dated("time", "updated") if not start else readings * plain
    if times.repeats_start("time", "updated") or any(
        table.holds(key) is Holds.TIMES and times.is_regular(key) for key in polled
    ):
        return False
    if not start and not end and not readings and len(unsaid) == 2:
        for one, other in (unsaid, unsaid[::-1]):
            if times.precedes(one, other):
                start, end = [one], [other]
    lasts = bool(start or unsaid) and find_duration(table)
    if not times.dated("start") and (end or lasts) and not set(start) & set(unsaid):
        earlier = [
            key
            for key in unsaid
            if not times.dated("end") or start or times.precedes(key, times.dated("end")[0])
        ]
        start = [*earlier[:1], *start]
    if times.dated("start") and not end and not lasts:
        end = [key for key in times.dated("") if times.precedes(times.dated("start")[0], key)]
    if not (start and (end or lasts)):
        return False
    times.of["start"], times.of["end"] = start, end
    return True

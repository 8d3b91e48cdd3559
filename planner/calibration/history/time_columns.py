"""Which columns hold which times, and so whether a table has records or curves."""

from collections import Counter

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.calibration.history import heading_words as said
from planner.calibration.history.cell_kinds import Holds
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.measure_columns import find_duration
from planner.calibration.history.time_cells import rough_time_s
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

    def _seconds(self, cells: list[str]) -> Floats:
        order = day_order(cells)
        return np.array([rough_time_s(cell, order) or np.nan for cell in cells])

    def precedes(self, one: str, other: str) -> bool:
        """Whether nearly every row's first time is before its second, by as much as an outage lasts."""
        step = len(self._table) // _SAMPLED + 1
        both = self._seconds([cell for key in (one, other) for cell in self._table.cells(key)[::step]])
        gap_s = np.diff(both.reshape(2, -1), axis=0)[0]
        gap_s = gap_s[np.isfinite(gap_s)]
        return len(gap_s) > 0 and bool(
            np.mean(gap_s >= 0) >= 0.9 and gap_s.max() > 600 and np.ptp(gap_s) > 300
        )

    def is_regular(self, key: str) -> bool:
        """Whether its times come at even steps, as a map is read and as outages do not begin."""
        time_s = self._seconds(list(pd.unique(self._table.cells(key))[:_SAMPLED]))
        steps = Counter(np.round(np.diff(np.unique(time_s[np.isfinite(time_s)])) / 60))
        return steps.total() >= 2 and max(steps.values()) >= 0.7 * steps.total()

    def _time_of_day(self, name: str, date: str) -> str | None:
        """The column to join to one of dates: one that names the same time, or the next along."""
        table, columns = self._table, self._table.rows.columns
        numbers = [
            key
            for key in columns
            if key not in table.rows.mapped
            and table.words(key) & {"time", "hour", "hhmm"}
            and not table.words(key) & (said.CUSTOMER | said.DURATION)
            and table.holds(key) is Holds.NUMBERS
            and table.rough_counts(key)[np.isfinite(table.rough_counts(key))].max(initial=0) <= 2400
        ]
        named = [key for key in numbers if (sign := _sign(table.words(key)))[0] == name and sign[1] < 2]
        named += [key for key in numbers if name == "time" and table.words(key) <= said.CLOCK | {"of", "day"}]
        unsaid = [key for key in (*self.of[""], *self.of.get("time", ())) if key in table.rows.columns]
        beside = [key for key in columns[columns.index(date) + 1 :][:1] if key in unsaid]
        own = [
            key
            for key in self.of[name]
            if key in table.candidates(name) or table.holds(key) is Holds.TIMES_OF_DAY
        ]
        others = (*own, *named, *(key for key in beside if table.holds(key) is Holds.TIMES_OF_DAY))
        return next((key for key in others if table.holds(key) not in (*_DATED, Holds.NOTHING)), None)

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
        for name in RECORD_CLOCKS:
            times.settle(name)
        if [table.holds(key) for key in table.candidates("start")] == [Holds.TIMES_OF_DAY]:
            raise table.refuse("its starts are times of day, and no column gives their dates.", "start_date")
        return RECORD_CLOCKS
    _find_reading_times(table, times)
    return ("time",)


def _find_reading_times(table: HistoryTable, times: _Times) -> None:
    """Records that lack an end must not pass for the readings of a curve."""
    no_end = (
        "seems to have a row for each outage, but has no end or duration_h. A duration's name ends in its "
        "unit, as duration_min does. If the rows are readings of the customers out, map their column as time."
    )
    starts = times.dated("start")
    if starts and not table.has("time") and not times.dated(""):
        if (
            times.of["other"]
            or table.has("id")
            or table.is_mapped("start")
            or not times.is_regular(starts[0])
        ):
            raise table.refuse(no_end, "end")
        times.of["time"] += times.of["start"]
    times.of["time"] = list(dict.fromkeys([*times.of["time"], *times.of["updated"], *times.of[""]]))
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
    if several or any(table.words(one) & (said.CAUSE | said.DURATION) for one in table.rows.columns):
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
    for key in times.dated("time", "updated"):
        # A curve may repeat its storm's start and end in every row.
        repeated = any(5 * times.distinct(one) <= times.distinct(key) for one in times.dated("start")[:1])
        if table.holds(key) is Holds.TIMES and (repeated or (not start and times.is_regular(key))):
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

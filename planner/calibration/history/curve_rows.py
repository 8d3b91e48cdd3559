"""The readings in a table of curves, which has a row for each reading or a column for each area."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.calibration.history import heading_words as said
from planner.calibration.history.cell_kinds import Holds
from planner.calibration.history.clock_times import HOUR_S, ClockTimes
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.count_columns import CurveCounts, count_columns
from planner.calibration.history.findings import listed
from planner.calibration.history.heading_words import Count, name_key
from planner.calibration.history.past_storms import PastStorm
from planner.calibration.history.row_labels import RowLabels, read_labels
from planner.calibration.history.time_cells import NUMERAL, rough_time_s
from planner.calibration.history.usual_headings import OUTAGES

_OF_COUNTS = said.CUSTOMER | said.OUT | said.AFFECTED | said.SERVED | said.NUMBER | {"outage", "of", "in"}


@dataclass(frozen=True, eq=False)
class CurveRows:
    """Each array has an entry for each reading."""

    position: Ints  # among the table's rows
    clock: ClockTimes | None  # without one, the times count from each storm's start
    time_s: Floats
    out: Floats
    served: Floats
    labels: RowLabels


def read_curve_rows(table: HistoryTable, clock: ClockTimes | None, storms: Sequence[PastStorm]) -> CurveRows:
    time_s = clock.utc_s if clock else table.numbers("time_h", -1e5, 1e5) * HOUR_S
    if wide := _wide_columns(table, storms):
        rows = _from_columns(table, clock, time_s, *wide)
    else:
        labels = read_labels(table, storms, every_area=True)
        for key in (*labels.wider, *labels.parts):
            table.set_aside(key)
        counts = CurveCounts(table, time_s, labels.series())
        out = counts.out()
        served = counts.served(out, needed=any(storm.customers is None for storm in storms))
        rows = CurveRows(np.arange(len(table)), clock, time_s, out, served, labels)
    table.rows.raise_problems()
    return rows


def _place_in(heading: str) -> str:
    """`Marsh` of `Marsh customers out`."""
    return " ".join(word for word in said.written_words(heading) if said.singular(word) not in _OF_COUNTS)


def _spellings(heading: str) -> list[str]:
    """The keys of the names that it could be, ending with the likeliest. A state may follow a comma."""
    short = re.sub(r"(?i) co\.?$", "", re.split(r"[,(]", heading)[0].strip())
    return [name_key(text) for text in (short, _place_in(heading), heading)]


def _wide_columns(table: HistoryTable, storms: Sequence[PastStorm]) -> tuple[str, dict[str, str]] | None:
    """Whether the columns are areas or storms, and the name that each column has."""
    if table.has("customers_out") or table.is_mapped("customers"):
        return None
    numbers = table.free(Holds.NUMBERS, Holds.NOTHING)
    for name, titles in (("area", [one.area for one in storms]), ("storm", [one.name for one in storms])):
        known = {name_key(title): title for title in titles if title}
        found = {key: known[one] for key in numbers for one in _spellings(table.heading(key)) if one in known}
        found = {
            key: one
            for key, one in found.items()
            if not (table.words(key) - said.words_of(one)) & said.MEASURE
        }
        if found and not table.has(name):
            return name, found
    if table.has("area") or table.has("customers"):
        return None
    places = _place_columns(table)
    fewest = 1 if any(one.area for one in storms) else 2
    return ("area", {key: table.heading(key) for key in places}) if len(places) >= fewest else None


def _place_columns(table: HistoryTable) -> list[str]:
    """The columns of numbers, if each seems to be headed by a place that no storms table names."""
    keys = [key for key in table.free(Holds.NUMBERS) if not table.words(key) <= said.TOTAL]
    keys = [
        key
        for key in keys
        if not table.words(key) & (said.CODE | said.MEASURE) or table.words(key) & said.AREA
    ]
    names = [said.words_of(_place_in(table.heading(key))) for key in keys]
    if not keys or not all(name - said.AREA - said.TOTAL - said.CODE for name in names):
        return []
    if sum(bool(name & said.AREA) for name in names) > len(keys) / 2:
        return keys
    senses = {said.count_of(table.words(key)) for key in keys}
    alike = len(senses) == 1 and len(keys) >= (3 if Count.UNSAID in senses else 2)
    unknown = not any(said.has_known_word(" ".join(name)) for name in names)
    return (
        keys
        if alike and unknown and set(keys) <= set(count_columns(table)) and _all_move(table, keys)
        else []
    )


def _all_move(table: HistoryTable, keys: list[str]) -> bool:
    """Whether each both rises and falls, unlike a running total or the customers served."""
    steps = (np.diff(table.rough_counts(key)) for key in keys)
    return all((step > 0).any() and (step < 0).any() for step in steps)


def _from_columns(
    table: HistoryTable, clock: ClockTimes | None, time_s: Floats, name: str, titles: dict[str, str]
) -> CurveRows:
    senses = {
        key: said.count_of(table.words(key) - said.words_of(titles[key]) or table.words(key))
        for key in titles
    }
    for key, sense in senses.items():
        counts = table.rough_counts(key)
        if sense is Count.CUSTOMERS and counts.min() > 0.95 * counts.max():
            senses[key] = Count.SERVED
    served_by = {
        name_key(_place_in(table.heading(key))): key for key in titles if senses[key] is Count.SERVED
    }
    chosen: dict[str, str] = {}
    for key in sorted((key for key in titles if senses[key] is not Count.SERVED), key=senses.__getitem__):
        if (first := chosen.setdefault(titles[key], key)) != key and senses[first] is senses[key]:
            raise table.refuse(
                f"'{table.heading(first)}' and '{table.heading(key)}' could each be {titles[key]}. "
                "Give the storms table the whole heading of the one that is meant."
            )
    if not chosen:
        raise table.refuse("has no column of customers out.", "customers_out")
    table.warnings.append(
        f"{table.label}: is read as a column of customers out for each {name}: "
        f"{listed([repr(table.heading(key)) for key in chosen.values()])}. If only one column counts them, "
        f"write {table.how_to_map({'customers_out': 'ITS HEADING'})}."
    )
    out = [table.counts("a curve", key) for key in chosen.values()]
    keys = (served_by.get(name_key(_place_in(table.heading(key)))) for key in chosen.values())
    served = [table.counts("served", key, 0) if key else np.full(len(table), np.nan) for key in keys]
    position = np.tile(np.arange(len(table)), len(chosen))
    labels = RowLabels(table.text("storm")[position], table.text("area")[position])
    names = np.repeat(np.array(list(chosen), object), len(table))
    labels = replace(labels, area=names) if name == "area" else replace(labels, storm=names)
    tiled = clock.at(position) if clock else None
    return CurveRows(position, tiled, time_s[position], np.concatenate(out), np.concatenate(served), labels)


def with_times_in_rows(table: HistoryTable) -> HistoryTable:
    """A table that has a column for each time becomes one with a row for each reading."""
    headings = {key: table.heading(key) for key in table.rows.columns}
    times = [key for key, text in headings.items() if not NUMERAL.fullmatch(text) and rough_time_s(text)]
    if len(times) < 3 or not len(table):
        return table
    out = np.concatenate([table.counts("a reading", key) for key in times])
    table.rows.raise_problems()
    names = {
        key: key if key in table.rows.mapped else text for key, text in headings.items() if key not in times
    }
    frame = pd.DataFrame({name: np.tile(table.cells(key), len(times)) for key, name in names.items()})
    frame = frame.assign(time=np.repeat([headings[key] for key in times], len(table)), customers_out=out)
    turned = HistoryTable(frame, OUTAGES, table.label)
    turned.warnings += [
        *table.warnings,
        f"{table.label}: is read as a column of customers out for each time.",
    ]
    turned.rows.notes += table.rows.notes
    return turned

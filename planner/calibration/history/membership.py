"""Which rows of the outages table go with which row of the storms table, by storm and area."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.arrays import Bools, Ints
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.findings import Findings, listed
from planner.calibration.history.heading_words import name_key
from planner.calibration.history.row_labels import RowLabels, name_keys, place_key, place_keys
from planner.calibration.history.storms_table import StormRow
from planner.errors import InputError


class Membership:
    def __init__(
        self, table: HistoryTable, labels: RowLabels, storms: Sequence[StormRow], findings: Findings
    ) -> None:
        self._table, self._labels, self._storms, self._findings = table, labels, storms, findings
        self._names, areas = name_keys(labels.storm), name_keys(labels.area)
        self.names_storms = bool((self._names != "").any())
        self._names_areas = bool((areas != "").any())
        if any(row.storm.area for row in storms) and not self._names_areas:
            if len({name_key(row.storm.name) for row in storms}) < len(storms):
                raise table.refuse("needs an area column, since a storm has rows for several areas.", "area")
            findings.notes.append(f"{table.label}: names no areas, so its rows count for each storm's area.")
        # An area may be named alone, or with its state as in "Marsh, Eastland".
        spellings = [np.full(len(areas), "", object), areas]
        spellings += [areas + name_keys(cells) for cells in labels.wider.values()]
        self._rows: dict[tuple[str, str], Ints] = {}
        for spelling in spellings if len(areas) else ():
            frame = pd.DataFrame({"storm": self._names, "area": spelling})
            for (name, area), rows in frame.groupby(["storm", "area"]).indices.items():  # type: ignore[misc]
                self._rows.setdefault((name, area), np.asarray(rows))  # type: ignore[has-type]

    def of(self, row: StormRow) -> Ints:
        """The positions of its rows, in order."""
        name = name_key(row.storm.name) if self.names_storms else ""
        area = name_key(row.storm.area) if self._names_areas else ""
        rows = self._rows.get((name, area), np.zeros(0, np.int64))
        return self._in_one_place(row, rows) if area else rows

    def _in_one_place(self, row: StormRow, rows: Ints) -> Ints:
        """Two states may each have a county of one name."""
        if all(len(set(cells[rows])) <= 1 for cells in self._labels.wider.values()):
            return rows
        for cells in self._labels.wider.values():
            if (own := pd.Series(place_keys(cells[rows])).isin(row.within).to_numpy()).any():
                rows = rows[own]
        for key, cells in self._labels.wider.items():
            places = [place for place in pd.unique(cells[rows]) if place]
            if len({place_key(place) for place in places}) > 1:
                table, heading = self._table, self._table.heading(key)
                raise InputError(
                    f"{table.label}: has {row.storm.area} under more than one '{heading}': {listed(places)}. "
                    f"Choose one with {table.how_to_map({heading: places[0]}, 'where')}, or give the storms "
                    f"table that column too. If they are parts of one area, write "
                    f"{table.how_to_map({'part': heading})} to add them up."
                )
        return rows

    def leave_out_strangers(self, kept: Bools) -> None:
        """Count the rows of storms and areas that the storms table lacks."""
        known, labels = np.zeros(len(kept), np.bool_), self._labels
        for row in self._storms:
            known[self.of(row)] = True
        if self.names_storms:
            self._findings.leave_out(kept, self._names == "", "no storm named")
        if not (strangers := kept & ~known).any():
            return
        columns = (labels.storm, labels.area, *list(labels.wider.values())[:1])
        found = dict.fromkeys(zip(*(cells[strangers] for cells in columns), strict=True))
        names = listed([" in ".join(filter(None, parts)) or "(no area)" for parts in found])
        if not (kept & known).any():
            wanted = listed([row.storm.label for row in self._storms])
            raise InputError(
                f"{self._table.label}: has rows for {names}, but the storms table has {wanted}. "
                "Use the same names in both."
            )
        self._findings.warnings.append(
            f"{self._table.label}: the storms table has no row for {names}, whose rows were left out."
        )
        self._findings.leave_out(kept, strangers, "storm or area not in the storms table")


@dataclass(frozen=True)
class Turn:
    """A storm among the others that strike the same customers."""

    follows: bool  # whether another came before it
    next_s: float  # the onset of the next


class Turns:
    def __init__(self, storms: Sequence[StormRow]) -> None:
        dated = sorted((row for row in storms if not np.isnan(row.onset_s)), key=lambda row: row.onset_s)
        self._all, self._by_area = dated, defaultdict[str, list[StormRow]](list)
        for row in dated:
            self._by_area[name_key(row.storm.area)].append(row)

    def of(self, row: StormRow) -> Turn:
        area = name_key(row.storm.area)
        follows, next_s = False, np.inf
        for others in (self._by_area[area], self._by_area[""]) if area else (self._all,):
            first = bisect_left(others, row.onset_s, key=lambda other: other.onset_s)
            last = bisect_right(others, row.onset_s, key=lambda other: other.onset_s)
            before, same, after = (
                next((others[at] for at in span if others[at].storm.name != row.storm.name), None)
                for span in (range(first), range(first, last), range(last, len(others)))
            )
            if same:
                raise InputError(
                    f"{row.storm.label} and {same.storm.label} have the same start, so their outages cannot "
                    "be told apart. Correct a start, or add a storm column to the outages."
                )
            follows, next_s = follows or before is not None, min(next_s, after.onset_s if after else np.inf)
        return Turn(follows, next_s)

"""Several series among the rows of one curve: areas or utilities that add up, and others that may not."""

from itertools import pairwise

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.calibration.history import heading_words as said
from planner.calibration.history.cell_kinds import Holds
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.curve_rows import CurveRows
from planner.calibration.history.findings import Findings, listed
from planner.calibration.history.row_labels import group_numbers, groups, name_keys, place_keys
from planner.errors import InputError
from planner.tables.columns import Texts

_FEW_CODES = 5

Part = tuple[str, Ints]  # its name, and its readings


class Parts:
    def __init__(self, table: HistoryTable, rows: CurveRows, findings: Findings) -> None:
        self._table, self._rows, self._findings = table, rows, findings
        self._areas = name_keys(rows.labels.area)
        self._others: dict[str, Texts] | None = None

    def of(self, label: str, positions: Ints, customers: float | None) -> list[Part]:
        """The series to add up. `customers` are those that the storms table gives for them all."""
        labels, parts = self._rows.labels, list[Part]()
        places = group_numbers(
            [self._areas[positions], *(_codes(cells[positions]) for cells in labels.wider.values())]
        )
        for place in (positions[group] for group in groups(places)):
            for part in self._named_parts(label, (labels.area[place[0]], place)):
                parts += self._unnamed_parts(label, part, customers)
        return self._without_total(label, parts)

    def _named_parts(self, label: str, whole: Part) -> list[Part]:
        parts = [whole]
        for key, cells in self._rows.labels.parts.items():
            finer = [one for part in parts for one in self._split(part, cells) or [part]]
            if len(finer) > len(parts):
                self._table.use("part", key)
                if key not in self._table.rows.mapped and key != "part":
                    self._tell_added(label, key)
            parts = finer
        return parts

    def _split(self, part: Part, cells: Texts) -> list[Part]:
        """By these cells, unless one series follows another as when a utility is renamed."""
        name, positions = part
        series = [positions[group] for group in groups(pd.factorize(name_keys(cells[positions]))[0])]
        spans = sorted((self._rows.time_s[one].min(), self._rows.time_s[one].max()) for one in series)
        if not any(later[0] <= earlier[1] for earlier, later in pairwise(spans)):
            return []
        return [(", ".join(filter(None, (name, cells[one[0]]))), one) for one in series]

    def _tell_added(self, label: str, key: str) -> None:
        table, heading = self._table, self._table.heading(key)
        self._findings.warn_of(
            label,
            f"{table.label} has a series for each '{heading}', and they are added up. To confirm that, write "
            f"{table.how_to_map({'part': heading})}. To keep one, write "
            f"{table.how_to_map({heading: table.cells(key)[0]}, 'where')}.",
        )

    def _unnamed_parts(self, label: str, part: Part, customers: float | None) -> list[Part]:
        """A column with any heading may turn out to split a saw-toothed curve into smooth ones."""
        rows, table = self._rows, self._table
        others = {} if table.is_denied("part") else self._other_columns()
        positions = part[1][np.argsort(rows.time_s[part[1]], kind="stable")]
        new = (np.diff(rows.time_s[positions], prepend=np.nan) != 0) | (
            np.diff(rows.out[positions], prepend=0) != 0
        )
        positions = positions[new]
        for key, cells in others.items():
            codes, names = pd.factorize(cells[positions])
            if not _splits(rows.time_s[positions], rows.out[positions], codes):
                continue
            series = [positions[group] for group in groups(codes)]
            if customers and np.isclose(sum(rows.served[one].max() for one in series), customers, rtol=0.05):
                self._tell_added(label, key)
                return self._split(part, cells) or [part]
            heading = table.heading(key)
            raise InputError(
                f"{table.label}: {label} has a separate series for each '{heading}': {listed(list(names))}. "
                f"To add them up, write {table.how_to_map({'part': heading})}. To keep one, write "
                f"{table.how_to_map({heading: names[0]}, 'where')}."
            )
        return [part]

    def _other_columns(self) -> dict[str, Texts]:
        if self._others is None:
            table = self._table
            coded = [
                key
                for key in table.free(Holds.NUMBERS)
                if table.words(key) & (said.CODE | said.NUMBER) or len(set(table.cells(key))) <= _FEW_CODES
            ]
            keys = [*table.free(Holds.TEXT), *coded, *table.candidates("served")]
            self._others = {key: table.cells(key)[self._rows.position] for key in keys}
        return self._others

    def _without_total(self, label: str, parts: list[Part]) -> list[Part]:
        peaks = {name: self._rows.out[rows].max() for name, rows in parts}
        high = 0.9 * max(peaks.values(), default=0)
        totals = [name for name, peak in peaks.items() if _is_total(name, largest=peak >= high)]
        if not totals and len(parts) > 2 and (name := self._sum_of_others(parts)) is not None:
            self._findings.warn_of(
                label,
                f"the counts of '{name}' equal the sum of the others, and are added to them. If they are a "
                "total, remove them or leave them out with where_not.",
            )
        if len(totals) in (0, len(parts)):
            return parts
        self._findings.warn_of(label, f"the rows of {listed(totals)} add up others, and were left out.")
        self._findings.count(
            sum(len(rows) for name, rows in parts if name in totals), "a total of other rows"
        )
        return [part for part in parts if part[0] not in totals]

    def _sum_of_others(self, parts: list[Part]) -> str | None:
        """The name of a series that may be a total, whatever it is called."""
        time_s, out = self._rows.time_s, self._rows.out
        name, largest = max(parts, key=lambda part: out[part[1]].sum())
        every = np.concatenate([rows for _, rows in parts])
        sums = pd.Series(out[every]).groupby(time_s[every]).sum().reindex(time_s[largest]).to_numpy()
        return name if np.abs(sums - 2 * out[largest]).sum() < 0.01 * out[largest].sum() else None


def _codes(cells: Texts) -> Texts:
    """An export may leave the state out of some rows."""
    if len(set(cells)) == 1:
        return cells
    codes = pd.Series(place_keys(cells))
    return codes.where(codes != "").ffill().bfill().fillna("").to_numpy(object)


def _splits(time_s: Floats, out: Floats, codes: Ints) -> bool:
    """Whether the counts, in order of time, are those of a few series that take turns."""
    kinds = codes.max() + 1
    if not 2 <= kinds <= len(out) / 3 or np.count_nonzero(np.diff(codes)) < 2 * kinds:
        return False
    series = [out[group] for group in groups(codes)]
    ranges = sorted((one.min(), one.max()) for one in series if one.any())
    # A column that grades the count, as low or high, sorts the readings into ranges that do not overlap.
    overlap = any(later[0] <= earlier[1] for earlier, later in pairwise(ranges))
    steps_s = np.diff(time_s)
    at_once = (np.diff(codes) != 0) & (steps_s < 0.1 * np.quantile(steps_s, 0.9))
    disagree = at_once.mean() > 0.4 and np.abs(np.diff(out))[at_once].sum() > 0.1 * out[1:][at_once].sum()
    smoother = sum(map(_roughness, series)) < 0.6 * _roughness(out)
    return overlap and (smoother or bool(disagree))


def _roughness(out: Floats) -> float:
    return float(np.abs(np.diff(out, 2)).sum())


def _is_total(name: str, *, largest: bool) -> bool:
    """A name such as `TotalEnergies` is a total's only if no other series is larger."""
    words = said.words_of(name.rpartition(", ")[2])
    plain = words <= said.TOTAL | said.AREA | said.PART | said.STATE | {"counties", "utilities", "wide"}
    summed = "total" in words and (largest or said.written_words(name)[-1] in said.TOTAL)
    return bool(words & said.TOTAL) and (plain or summed)

"""The one reader for every table.

A column is held as its distinct values and a code for each row, so each value is parsed once.
Bad cells are collected, not raised: read every column, then call `raise_problems`.
"""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.tables.cells import Cells, column_key, read_cells, squeezed
from planner.tables.numerals import Readings, read_numeral

Texts = NDArray[np.object_]

MAX_PROBLEMS_LISTED = 50
_YES = {"1", "1.0", "true", "t", "yes", "y", "x", "✓", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "si"}
_NO = {"0", "0.0", "false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso"}
_MISSING = {"", "-", "–", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
_TOTALS = {"total", "totals", "grand_total", "sum", "summe", "gesamt", "somme", "suma", "totale", "totaal"}
_UNITS = {"h", "km", "kv", "mva", "mvar", "mw", "mwh", "years"}
_LABEL_COLUMNS = {"asset", "bus", "id", "load", "name", "option", "scenario"}
# Reads the same under any convention, or proves a decimal point: anything but the shape of 1.234.
_PLAIN = re.compile(r"-?(?![1-9][0-9]{0,2}\.[0-9]{3}$)[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9])(?::00)?")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}


class InputTable:
    """The rows below the header that hold anything. A column that is absent reads as empty cells."""

    def __init__(self, label: str, cells: Cells, required: Sequence[str], optional: Sequence[str]) -> None:
        self.label = label
        self.notes = list(cells.notes)
        self._separator = cells.separator
        self._problems: list[tuple[int, str]] = []
        self._unlisted = 0
        body = cells.frame.iloc[cells.header + 1 :]
        columns = [_factorise(body.iloc[:, position]) for position in range(body.shape[1])]
        filled = [(values != "")[codes] for codes, values in columns]
        kept = np.flatnonzero(np.any(filled, axis=0)) if filled else np.zeros(0, dtype=np.int64)
        self._rows: Ints = kept + cells.header + 2
        headings = [_clean(cell) for cell in cells.frame.iloc[cells.header]]
        names = _name_columns(headings, required, optional, f"{label}, row {cells.header + 1}")
        self._columns = {name: (c[kept], v) for name, (c, v) in zip(names, columns, strict=True) if name}
        self.columns = tuple(self._columns)
        self.other_columns = tuple(name for name in self.columns if name not in (*required, *optional))
        last = max((position for position, name in enumerate(names) if name), default=-1)
        if last + 1 < len(names):
            self.problems(
                np.any(filled[last + 1 :], axis=0)[kept],
                "has more cells than the header. Quote any value that holds a separator, or name the column.",
            )
        self.notes += [
            f"{label}: column {position + 1} has no heading and was not read."
            for position in range(last)
            if not names[position] and filled[position].any()
        ]
        self.raise_problems()
        if self._ends_with_total():
            self.notes.append(f"{label}: row {self._rows[-1]} adds up the others, and was not read.")
            self._rows = self._rows[:-1]
            for name, (codes, values) in self._columns.items():
                used, fewer = np.unique(codes[:-1], return_inverse=True)
                self._columns[name] = fewer, values[used]

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, column: str) -> bool:
        return self._key(column) in self._columns

    def row_number(self, row_position: int) -> int:
        """The row as a spreadsheet numbers it."""
        return int(self._rows[row_position])

    def text(self, column: str) -> Texts:
        """Trimmed strings, "" where the cell is empty."""
        codes, values = self._column(column)
        return np.array([_as_text(value) for value in values], dtype=object)[codes]

    def numbers(
        self,
        column: str,
        *,
        default: float | None = None,
        minimum: float | None = None,
        maximum: float | None = None,
    ) -> Floats:
        """An empty cell gives `default`, which may be NaN, or else is a problem. Bad cells give NaN."""
        codes, values = self._column(column)
        numbers, faults = self._parse_numbers(column, values)
        for code in np.flatnonzero(np.isinf(numbers)):
            faults[int(code)] = "is too large. Check the value."
        if minimum is not None:
            for code in np.flatnonzero(numbers < minimum):
                faults[int(code)] = f"is too low. Give at least {minimum:g}."
        if maximum is not None:
            for code in np.flatnonzero(numbers > maximum):
                faults[int(code)] = f"is too high. Give at most {maximum:g}."
        for code in np.flatnonzero(np.isnan(numbers)):
            if code not in faults and default is None:
                faults[int(code)] = "has no value. Give a number."
            elif default is not None:
                numbers[code] = default
        numbers[list(faults)] = np.nan
        self._report(column, faults)
        return numbers[codes]

    def hours(self, column: str) -> Floats:
        """Hours as numbers, or as times of day such as `06:30`."""
        clocks = [_CLOCK.fullmatch(text) for text in self.text(column)]
        if not all(clocks):
            return self.numbers(column, minimum=0)
        return np.array([int(clock[1]) + int(clock[2]) / 60 for clock in clocks if clock])

    def filled(self, column: str) -> Bools:
        """Which cells hold a value, as opposed to nothing or a mark such as `n/a`."""
        codes, values = self._column(column)
        return np.array([_as_text(value).casefold() not in _MISSING for value in values], dtype=bool)[codes]

    def holds_numbers(self, column: str) -> bool:
        """Whether every cell is a number or empty."""
        return not any(
            isinstance(value, str) and value.casefold() not in _MISSING and _readings(value) == (None, None)
            for value in self._column(column)[1]
        )

    def flags(self, column: str, default: bool | None = False) -> Bools:
        """Yes or no. An empty cell gives `default`, or is a problem if that is None."""
        codes, values = self._column(column)
        words = [_as_text(value).casefold() for value in values]
        allowed = _YES | _NO | (set() if default is None else _MISSING)
        self._report(
            column, {i: "is not clear. Write yes or no." for i, w in enumerate(words) if w not in allowed}
        )
        return np.array([w in _YES or (w in _MISSING and bool(default)) for w in words], dtype=bool)[codes]

    def problem(self, row_position: int, message: str) -> None:
        """Record a fault of the row at this position among the rows read."""
        if len(self._problems) < MAX_PROBLEMS_LISTED:
            self._problems.append((self.row_number(row_position), message))
        else:
            self._unlisted += 1

    def problems(self, rows: Bools, message: str) -> None:
        """Record the same fault for every row that is flagged."""
        positions = np.flatnonzero(rows)
        for position in positions[:MAX_PROBLEMS_LISTED]:
            self.problem(int(position), message)
        self._unlisted += len(positions[MAX_PROBLEMS_LISTED:])

    def raise_problems(self) -> None:
        listed = sorted(dict.fromkeys(self._problems), key=lambda problem: problem[0])
        lines = [f"{self.label}, row {row}: {message}" for row, message in listed]
        if self._unlisted:
            lines.append(f"{self.label}: and {self._unlisted:,} more problems.")
        if lines:
            raise InputError(lines)

    def _ends_with_total(self) -> bool:
        """The word alone is not enough, since a refinery's bus may be called Total."""
        last = [values[codes[-1]] for codes, values in self._columns.values() if len(self) > 2]
        if not any(column_key(cell) in _TOTALS for cell in last):
            return False
        for name, (codes, values) in self._columns.items():
            numbers = self._parse_numbers(name, values)[0][codes]
            if numbers[-1] != 0 and np.isclose(np.nansum(numbers[:-1]), numbers[-1], rtol=1e-3, atol=0):
                return True
        return False

    def _key(self, column: str) -> str:
        return column if column in self._columns else column_key(column)

    def _column(self, column: str) -> tuple[Ints, Texts]:
        return self._columns.get(self._key(column)) or (np.zeros(len(self), np.int64), np.array([""], object))

    def _report(self, column: str, faults: dict[int, str]) -> None:
        if not faults:
            return
        codes, values = self._column(column)
        positions = np.flatnonzero(np.isin(codes, list(faults)))
        for position in positions[:MAX_PROBLEMS_LISTED]:
            shown = _as_text(values[codes[position]])[:60]
            subject = f"{column} '{shown}'" if shown else column
            self.problem(int(position), f"{subject} {faults[codes[position]]}")
        self._unlisted += len(positions[MAX_PROBLEMS_LISTED:])

    def _parse_numbers(self, column: str, values: Texts) -> tuple[Floats, dict[int, str]]:
        numbers = np.full(len(values), np.nan)
        faults: dict[int, str] = {}
        written: dict[int, Readings] = {}
        if (unit := column.rpartition("_")[2]) in _UNITS and "_per_" not in column:
            own_unit = re.compile(rf"(?<=[0-9]) ?{unit}$", re.IGNORECASE)
            values = np.array([own_unit.sub("", v) if isinstance(v, str) else v for v in values], object)
        for code, value in enumerate(values):
            if not isinstance(value, str) or _PLAIN.fullmatch(value):
                numbers[code] = float(value)
            elif value.casefold() not in _MISSING:
                written[code] = _readings(value)
        mark = self._decimal_mark(values) if any(r.ambiguous for r in written.values()) else None
        for code, readings in written.items():
            number = readings.value(mark)
            if number is not None:
                share = values[code].endswith("%") and not column.endswith("percent")
                numbers[code] = number / 100 if share else number
            elif readings.ambiguous:
                low, high = sorted(reading or 0.0 for reading in readings)
                faults[code] = (
                    f"could be {low:g} or {high:g}. Drop the thousands mark, or add a fourth decimal."
                )
            else:
                faults[code] = "is not a number. Write digits only, without a unit."
        return numbers, faults

    def _decimal_mark(self, values: Texts) -> str | None:
        """What settles `1.234`: the rest of its column, then the other columns, then a comma as separator."""
        marks = _proven_marks(values)
        if not marks:
            for name, (_, others) in self._columns.items():
                if name not in _LABEL_COLUMNS and self.holds_numbers(name):
                    marks |= _proven_marks(others)
        if not marks and self._separator == ",":
            return "."
        return marks.pop() if len(marks) == 1 else None


def read_table(path: str | Path, required: Sequence[str], optional: Sequence[str] = ()) -> InputTable:
    """Read a CSV file or a workbook as people save them; docs/study-file.md lists the forms."""
    path = Path(path)
    return InputTable(path.name, read_cells(path, [*required, *optional]), required, optional)


def table_from_frame(
    frame: pd.DataFrame, label: str, required: Sequence[str], optional: Sequence[str] = ()
) -> InputTable:
    """The same checks for a table passed in Python. Rows are numbered as in its CSV form."""
    body = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[cell if type(cell) in (int, float) else str(cell) for cell in row] for row in body]
    cells = Cells(pd.DataFrame([[str(name) for name in frame.columns], *rows], dtype=object), 0, ",")
    return InputTable(label, cells, required, optional)


def clean_text(text: str) -> str:
    """A label as a table would give it, so that names from other files compare equal."""
    return (text if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE)).strip()


def _clean(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    text = clean_text(cell)
    # An apostrophe is how an export keeps a spreadsheet from running a name as a formula.
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def _factorise(column: "pd.Series[Any]") -> tuple[Ints, Texts]:
    codes, values = pd.factorize(column.to_numpy(dtype=object), use_na_sentinel=False)
    return codes.astype(np.int64, copy=False), np.array([_clean(value) for value in values], dtype=object)


def _as_text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _readings(text: str) -> Readings:
    return read_numeral(text.removesuffix("%"))


def _proven_marks(values: Texts) -> set[str]:
    texts = [value for value in values if isinstance(value, str)]
    marks = {"."} if any("." in text and _PLAIN.fullmatch(text) for text in texts) else set()
    return marks | {mark for text in texts if not _PLAIN.fullmatch(text) and (mark := _readings(text).mark)}


def _name_columns(
    headings: Sequence[Any], required: Sequence[str], optional: Sequence[str], place: str
) -> list[str]:
    known = {squeezed(name): name for name in (*required, *optional)}
    keys = [re.sub(r"(?<=^cost)_(usd|eur|gbp)$", "", column_key(_as_text(heading))) for heading in headings]
    names = [known.get(squeezed(key), key) for key in keys]
    others = [name for name in names if name and name not in known.values()]
    problems = [
        f"{place}: the column '{name}' appears twice. Rename or remove one."
        for name in dict.fromkeys(names)
        if name and names.count(name) > 1
    ]
    for name in (name for name in known.values() if name not in names):
        # A misspelt optional column would otherwise fall back to its default without a word.
        if near := difflib.get_close_matches(name, others, 1, 0.82):
            problems.append(f"{place}: unknown column '{near[0]}'. Did you mean '{name}'? If not, rename it.")
        elif name in required:
            found = ", ".join(filter(None, names))[:200] or "nothing"
            problems.append(
                f"{place}: no column '{name}'. The header has {found}; it needs {', '.join(required)}."
            )
    if problems:
        raise InputError(problems)
    return names

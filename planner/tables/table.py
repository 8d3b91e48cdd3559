"""The one reader for every table.

A column is held as its distinct values and a code for each row, so each value is parsed once.
Bad cells are collected, not raised: read every column, then call `raise_problems`.
"""

import re
import unicodedata
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.tables.cell_numbers import is_numeral, proven_marks, read_numbers
from planner.tables.cells import Cells, read_cells
from planner.tables.flags import ADVICE, MISSING, read_flag
from planner.tables.headings import Columns, Header, Meaning, column_key, squeezed, with_units
from planner.tables.workbooks import Formula

Texts = NDArray[np.object_]

MAX_PROBLEMS_LISTED = 50
_TOTALS = {"total", "totals", "grand_total", "sum", "summe", "gesamt", "somme", "suma", "totale", "totaal"}
_UNLIMITED = {"unlimited", "no_limit", "inf", "infinite"}
_REMARKS = {"remark", "remarks"}
_LABEL_COLUMNS = {"asset", "bus", "id", "load", "name", "option", "scenario", "from_bus", "to_bus"}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}


class InputTable:
    """The rows below the header that hold anything. A column that is absent reads as empty cells."""

    def __init__(self, label: str, cells: Cells, known: Columns) -> None:
        self.label = label
        self.notes = list(cells.notes)
        self.warnings: list[str] = []
        self._separator = cells.separator
        self._problems: list[tuple[int, str]] = []
        self._unlisted = 0
        headings, first = _headings(cells, known)
        body = cells.frame.iloc[first:]
        columns = [_factorise(body.iloc[:, position]) for position in range(body.shape[1])]
        filled = [(values != "")[codes] for codes, values in columns]
        kept = np.flatnonzero(np.any(filled, axis=0)) if filled else np.zeros(0, dtype=np.int64)
        self._rows: Ints = kept + first + 1
        header = Header(headings, known, lambda position: _filled_texts(columns[position][1]))
        if header.problems:
            raise InputError(f"{label}, row {cells.header + 1}: {problem}" for problem in header.problems)
        self.notes += [f"{label}: {note}" for note in header.notes]
        self.warnings += [f"{label}: {warning}" for warning in header.warnings]
        names = header.keys
        self._columns = {name: (c[kept], v) for name, (c, v) in zip(names, columns, strict=True) if name}
        self._meanings = {meaning.name: meaning for meaning in header.meanings}
        self.headings = dict(zip(names, headings, strict=True))  # as the user wrote them
        self.columns = tuple(self._columns)
        # A column that is read under another name can still be had as it was written.
        self._as_written = {column_key(text): name for name, text in self.headings.items() if name}
        self.other_columns = tuple(name for name in self.columns if name not in known.names)
        self._report_unnamed_columns(names, filled, kept)
        self.raise_problems()
        if self._ends_with_total():
            self._drop_total_row()

    def _report_unnamed_columns(self, names: Sequence[str], filled: list[Bools], kept: Ints) -> None:
        last = max((position for position, name in enumerate(names) if name), default=-1)
        if last + 1 < len(names):
            self.problems(
                np.any(filled[last + 1 :], axis=0)[kept],
                "has more cells than the header. Quote any value that holds a separator, or name the column.",
            )
        self.notes += [
            f"{self.label}: column {position + 1} has no heading and was not read."
            for position in range(last)
            if not names[position] and filled[position].any()
        ]

    def _drop_total_row(self) -> None:
        self.notes.append(f"{self.label}: row {self._rows[-1]} adds up the others, and was not read.")
        self._rows = self._rows[:-1]
        for name, (codes, values) in self._columns.items():
            used, fewer = np.unique(codes[:-1], return_inverse=True)
            self._columns[name] = fewer, values[used]

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, column: str) -> bool:
        return column in self._columns or column_key(column) in self._columns

    def row_number(self, row_position: int) -> int:
        """The row as a spreadsheet numbers it."""
        return int(self._rows[row_position])

    def place(self, row_position: int) -> str:
        return f"{self.label}, row {self.row_number(row_position)}"

    def all_notes(self, *, used: Collection[str] = (), unused: Collection[str] = ()) -> list[str]:
        """The notes, and a list of the columns that nothing uses.

        Those are the other columns but for remarks and `used`, and any known ones that are `unused`.
        """
        idle = [
            f"'{self.headings[name]}'"
            for name in self.columns
            if name in unused or (name in self.other_columns and name not in (*used, *_REMARKS))
        ]
        return self.notes + [f"{self.label}: these columns are not used: {', '.join(idle)}."] * bool(idle)

    def repeated_rows(self) -> list[tuple[int, int]]:
        """Each row that equals an earlier one in every cell, after that earlier one."""
        first: dict[tuple[str, ...], int] = {}
        columns = (np.array([_as_text(v) for v in values], object)[c] for c, values in self._columns.values())
        pairs = ((first.setdefault(cells, row), row) for row, cells in enumerate(zip(*columns, strict=True)))
        return [(earlier, row) for earlier, row in pairs if earlier != row]

    def text(self, column: str) -> Texts:
        """Trimmed strings, "" where the cell is empty."""
        codes, values = self._column(column)
        if column not in self.other_columns:
            unsaved = "is a formula without a saved result. Open the file in a spreadsheet and save it."
            self._report(column, {i: unsaved for i, value in enumerate(values) if isinstance(value, Formula)})
        return np.array([_as_text(value) for value in values], dtype=object)[codes]

    def numbers(
        self,
        column: str,
        *,
        default: float | None = None,
        minimum: float | None = None,
        maximum: float | None = None,
        unlimited: bool = False,
    ) -> Floats:
        """An empty cell gives `default`, which may be NaN, or else is a problem. Bad cells give NaN.

        With `unlimited`, that word gives infinity.
        """
        codes, values = self._column(column)
        numbers, faults = self._parse_numbers(column, values)
        for code in np.flatnonzero(np.isinf(numbers)):
            faults[int(code)] = "is too large. Check the value."
        for at, value in enumerate(values if unlimited else ()):
            if column_key(value) in _UNLIMITED and isinstance(value, str):
                numbers[at] = np.inf
                faults.pop(at, None)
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

    def filled(self, column: str) -> Bools:
        """Which cells hold a value, as opposed to nothing or a mark such as `n/a`."""
        codes, values = self._column(column)
        return np.array([_as_text(value).casefold() not in MISSING for value in values], dtype=bool)[codes]

    def holds_numbers(self, column: str) -> bool:
        """Whether every cell is a number or empty."""
        return not any(
            isinstance(value, str) and value.casefold() not in MISSING and not is_numeral(value)
            for value in self._column(column)[1]
        )

    def flags(self, column: str, default: bool | None = False) -> Bools:
        """Yes or no. An empty cell gives `default`, or is a problem if that is None."""
        codes, values = self._column(column)
        yes = self._meaning(column).yes
        texts = [_as_text(value) for value in values]
        states = [default if text.casefold() in MISSING else read_flag(text, column, yes) for text in texts]
        advice = [*["yes or no"] * (yes is not None), *filter(None, [ADVICE.get(column)])]
        fault = f"is not clear. Write {', or '.join(advice)}."
        self._report(column, {code: fault for code, state in enumerate(states) if state is None})
        return np.array([bool(state) for state in states], dtype=bool)[codes]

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
        return column if column in self._columns else self._as_written.get(column, column_key(column))

    def _meaning(self, column: str) -> Meaning:
        return self._meanings.get(column, Meaning(column))

    def _column(self, column: str) -> tuple[Ints, Texts]:
        return self._columns.get(self._key(column)) or (np.zeros(len(self), np.int64), np.array([""], object))

    def _report(self, column: str, faults: dict[int, str]) -> None:
        if not faults:
            return
        codes, values = self._column(column)
        heading = self.headings.get(column, column)
        heading = column if squeezed(heading) == squeezed(column) else heading
        positions = np.flatnonzero(np.isin(codes, list(faults)))
        for position in positions[:MAX_PROBLEMS_LISTED]:
            shown = _as_text(values[codes[position]])[:60]
            subject = f"{heading} '{shown}'" if shown else heading
            self.problem(int(position), f"{subject} {faults[codes[position]]}")
        self._unlisted += len(positions[MAX_PROBLEMS_LISTED:])

    def _parse_numbers(self, column: str, values: Texts) -> tuple[Floats, dict[int, str]]:
        return read_numbers(self._meaning(column), values, lambda: self._decimal_mark(values))

    def _decimal_mark(self, values: Texts) -> str | None:
        """What settles `1.234`: the rest of its column, then the other columns, then a comma as separator."""
        marks = proven_marks(values)
        if not marks:
            for name, (_, others) in self._columns.items():
                if name not in _LABEL_COLUMNS and self.holds_numbers(name):
                    marks |= proven_marks(others)
        if not marks and self._separator == ",":
            return "."
        return marks.pop() if len(marks) == 1 else None


def read_table(
    source: str | Path | pd.DataFrame,
    required: Sequence[str],
    optional: Sequence[str] = (),
    extra: Sequence[str] = (),
    *,
    label: str = "table",
    encoding: str | None = None,
) -> InputTable:
    """Read a CSV file or a workbook as people save them; docs/reference/study-file.md lists the forms.

    A table passed in Python is called `label`, and its rows are numbered as in its CSV form.
    """
    known = Columns(required, optional, extra)
    if not isinstance(source, pd.DataFrame):
        return InputTable(Path(source).name, read_cells(Path(source), known, encoding), known)
    body = source.astype(object).where(source.notna(), "").to_numpy().tolist()
    rows = [[cell if type(cell) in (int, float) else str(cell) for cell in row] for row in body]
    frame = pd.DataFrame([[str(name) for name in source.columns], *rows], dtype=object)
    return InputTable(label, Cells(frame, 0, ","), known)


def clean_text(text: str) -> str:
    """A label as a table would give it, so that names from other files compare equal."""
    return (text if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE)).strip()


def natural_key(name: str) -> tuple[list[str], str]:
    """Sorts `L2` before `L10`."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [part.zfill(30) if at % 2 else part for at, part in enumerate(parts)], name


def _headings(cells: Cells, known: Columns) -> tuple[list[str], int]:
    """The headings, and where the data start, which is after a row of units if there is one."""
    rows = cells.frame.iloc[cells.header : cells.header + 2].to_numpy(dtype=object)
    headings, *below = ([_as_text(_clean(cell)) for cell in row] for row in rows)
    joined = with_units(headings, below[0], known) if below else None
    return joined or headings, cells.header + (2 if joined else 1)


def _clean(cell: Any) -> Any:
    if not isinstance(cell, str) or isinstance(cell, Formula):
        return cell
    text = clean_text(cell)
    # An apostrophe is how an export keeps a spreadsheet from running a name as a formula.
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def _factorise(column: "pd.Series[Any]") -> tuple[Ints, Texts]:
    codes, values = pd.factorize(column.to_numpy(dtype=object), use_na_sentinel=False)
    return codes.astype(np.int64, copy=False), np.array([_clean(value) for value in values], dtype=object)


def _as_text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _filled_texts(values: Texts) -> list[str]:
    return [text for text in map(_as_text, values) if text.casefold() not in MISSING]

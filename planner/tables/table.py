"""The one reader for every table.

Each distinct value of a column is parsed once.
Bad cells are collected, not raised: read every column, then call `raise_problems`.
"""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.tables.cell_numbers import is_numeral, proven_marks, read_numbers
from planner.tables.cells import Cells, read_cells
from planner.tables.columns import Column, as_text, clean_cell
from planner.tables.columns import Texts as Texts
from planner.tables.columns import clean_text as clean_text
from planner.tables.flags import ADVICE, MISSING, TICKS, read_flag
from planner.tables.headings import Columns, Header, Meaning, column_key, squeezed, with_units
from planner.tables.mapped_columns import Headed, MappedColumns
from planner.tables.mapping import AS_WRITTEN, NO_MAPPING, Reading, TableMapping
from planner.tables.workbooks import Formula

MAX_PROBLEMS_LISTED = 50
_TOTALS = {"total", "totals", "grand_total", "sum", "summe", "gesamt", "somme", "suma", "totale", "totaal"}
_UNLIMITED = {"unlimited", "no_limit", "inf", "infinite"}
_REMARKS = {"remark", "remarks"}
_LABEL_COLUMNS = {"asset", "bus", "id", "load", "name", "option", "scenario", "from_bus", "to_bus"}


class InputTable:
    """The rows below the header that hold anything. A column that is absent reads as empty cells."""

    noun = "table"
    heading_letters: int | None = None  # how many of a heading the file keeps
    other_uses: Sequence[str] | None = None  # the further columns that are read, or None if any may be

    def __init__(self, label: str, cells: Cells, known: Columns, mapping: TableMapping = NO_MAPPING) -> None:
        self.label = label
        self.notes = list(cells.notes)
        self.warnings = list(cells.warnings)
        self._separator = cells.separator
        self._problems: list[tuple[int, str]] = []
        self._unlisted = 0
        mapped = MappedColumns(self, self._body(cells, known, mapping), mapping, known)
        self._rows: Ints = self._rows[mapped.kept]
        self.absent = mapped.absent  # the columns that the mapping says are not there
        self._recognise(mapped.columns)
        mapped.translate()
        columns = self._chosen(mapped.columns)
        header = Header(
            [one.heading for one in columns],
            known,
            lambda position: columns[position].cells.filled_texts(),
            [one.stated for one in columns],
        )
        if header.problems:
            raise InputError(f"{self._header_place(cells)}: {problem}" for problem in header.problems)
        self.notes += [f"{label}: {note}" for note in (*mapped.notes, *header.notes)]
        self.warnings += [f"{label}: {one}" for one in (*mapped.unknown(self.other_uses), *header.warnings)]
        self._headed = {name: one for name, one in zip(header.keys, columns, strict=True) if name}
        self._meanings = {meaning.name: meaning for meaning in header.meanings}
        self.headings = {name: one.written for name, one in self._headed.items()}  # as the user wrote them
        self.columns = tuple(self._headed)
        self.mapped = {name for name, one in self._headed.items() if one.stated}  # and so no guess
        # A column that is read under another name can still be had as it was written.
        self._as_written = {column_key(text): name for name, text in self.headings.items()}
        self.other_columns = tuple(name for name in self.columns if name not in known.names)
        self.raise_problems()
        if self._ends_with_total():
            self._drop_total_row()

    def _body(self, cells: Cells, known: Columns, mapping: TableMapping) -> list[Headed]:
        """The columns that have a heading. Sets the rows' numbers."""
        headings, first = _headings(cells, known, mapping)
        body = cells.frame.iloc[first:]
        columns = [Column.of(body.iloc[:, position]) for position in range(body.shape[1])]
        filled = [(values != "")[codes] for codes, values in columns]
        kept = np.flatnonzero(np.any(filled, axis=0)) if filled else np.zeros(0, dtype=np.int64)
        self._rows = kept + first + 1
        names = [column_key(heading) for heading in headings]
        self._report_unnamed_columns(names, filled, kept)
        return [
            Headed(heading, heading, Column(codes[kept], values))
            for name, heading, (codes, values) in zip(names, headings, columns, strict=True)
            if name
        ]

    def _recognise(self, columns: list[Headed]) -> None:
        """Where a kind of table has its own words for our columns, it renames them here."""

    def _chosen(self, columns: list[Headed]) -> list[Headed]:
        return columns

    def _header_place(self, cells: Cells) -> str:
        return f"{self.label}, row {cells.header + 1}"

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
        for one in self._headed.values():
            one.cells = one.cells.rows(slice(-1))
            one.addends = tuple((heading, cells.rows(slice(-1))) for heading, cells in one.addends)

    @property
    def _columns(self) -> dict[str, Column]:
        return {name: one.cells for name, one in self._headed.items()}

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, column: str) -> bool:
        return column in self._headed or column_key(column) in self._headed

    def is_scaled(self, column: str) -> bool:
        """Whether the mapping multiplies it by a factor."""
        return self.has(column) and self._headed[self._key(column)].scale != 1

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
        columns = (np.array([as_text(v) for v in values], object)[c] for c, values in self._columns.values())
        pairs = ((first.setdefault(cells, row), row) for row, cells in enumerate(zip(*columns, strict=True)))
        return [(earlier, row) for earlier, row in pairs if earlier != row]

    def text(self, column: str) -> Texts:
        """Trimmed strings, "" where the cell is empty."""
        codes, values = self._column(column)
        if column not in self.other_columns:
            unsaved = "is a formula without a saved result. Open the file in a spreadsheet and save it."
            self._report(column, {i: unsaved for i, value in enumerate(values) if isinstance(value, Formula)})
        texts = np.array([as_text(value) for value in values], dtype=object)[codes]
        for _, (codes, values) in self._addends(column):
            texts = np.array(
                [f"{a} {as_text(b)}".strip() for a, b in zip(texts, values[codes], strict=True)], object
            )
        return texts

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
        headed = self._headed.get(self._key(column))
        cells, scale = self._column(column), headed.scale if headed else 1.0
        if headed and headed.addends:
            cells = self._sum(column, [(headed.written, cells), *headed.addends])
            numbers, faults = cells.values.astype(np.float64) * scale, dict[int, str]()
        else:
            numbers, faults = self._parse_numbers(column, cells.values)
            numbers *= scale
        for code in np.flatnonzero(np.isinf(numbers)):
            faults[int(code)] = "is too large. Check the value."
        for at, value in enumerate(cells.values if unlimited else ()):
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
        self._report(column, faults, cells)
        return numbers[cells.codes]

    def _sum(self, column: str, addends: Sequence[tuple[str, Column]]) -> Column:
        """In the product's unit, and NaN in a row where all are empty."""
        terms = []
        for heading, cells in addends:
            numbers, faults = self._parse_numbers(column, cells.values)
            self._report(heading, faults, cells)
            terms.append(numbers[cells.codes])
        total = np.where(np.isnan(terms).all(axis=0), np.nan, np.nansum(terms, axis=0))
        return Column(np.arange(len(total)), total.astype(object))

    def filled(self, column: str) -> Bools:
        """Which cells hold a value, as opposed to nothing or a mark such as `n/a`."""
        parts = (self._column(column), *(cells for _, cells in self._addends(column)))
        return np.asarray(np.any([cells.filled() for cells in parts], axis=0))

    def holds_numbers(self, column: str) -> bool:
        """Whether every cell is a number or empty."""
        return not any(
            isinstance(value, str) and value.casefold() not in MISSING and not is_numeral(value)
            for value in self._column(column)[1]
        )

    def flags(self, column: str, default: bool | None = False) -> Bools:
        """Yes or no. An empty cell gives `default`, or is a problem if that is None."""
        if not (addends := self._addends(column)):
            return self._flags(column, self._column(column), default)
        # Of several columns, such as the states of three phases, one yes is enough.
        parts = (self._column(column), *(cells for _, cells in addends))
        some = np.any([self._flags(column, cells, False) for cells in parts], axis=0)
        return np.where(self.filled(column), some, bool(default))

    def _flags(self, column: str, cells: Column, default: bool | None) -> Bools:
        (codes, values), yes = cells, self._meaning(column).yes
        texts = [as_text(value) for value in values]
        words = {text.casefold() for text in texts}
        if yes is not None and words & MISSING and words - MISSING and words - MISSING <= TICKS:
            # A tick marks the rows to which the heading applies, so it does not apply to the others.
            if default == yes:
                self.warnings.append(
                    f"{self.label}: '{self.headings[self._key(column)]}' holds only ticks and empty cells, "
                    "so an empty cell is read as no. Write yes or no in each to confirm it."
                )
            default = not yes
        states = [default if text.casefold() in MISSING else read_flag(text, column, yes) for text in texts]
        advice = [*["yes or no"] * (yes is not None), *filter(None, [ADVICE.get(column)])]
        fault = f"is not clear. Write {', or '.join(advice)}."
        self._report(column, {code: fault for code, state in enumerate(states) if state is None}, cells)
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

    def _addends(self, column: str) -> tuple[tuple[str, Column], ...]:
        return headed.addends if (headed := self._headed.get(self._key(column))) else ()

    def _key(self, column: str) -> str:
        return column if column in self._headed else self._as_written.get(column, column_key(column))

    def _meaning(self, column: str) -> Meaning:
        return self._meanings.get(column, Meaning(column))

    def _column(self, column: str) -> Column:
        headed = self._headed.get(self._key(column))
        return headed.cells if headed else Column(np.zeros(len(self), np.int64), np.array([""], object))

    def _report(self, column: str, faults: dict[int, str], cells: Column | None = None) -> None:
        if not faults:
            return
        codes, values = cells or self._column(column)
        heading = self.headings.get(column, column)
        # A mapped column goes by our name, since the mapping's `values` do.
        is_renamed = column in self.mapped and squeezed(heading) != squeezed(self._headed[column].heading)
        where = f" Its column is '{heading}'." * is_renamed
        heading = self._headed[column].heading if is_renamed else heading
        heading = column if squeezed(heading) == squeezed(column) else heading
        positions = np.flatnonzero(np.isin(codes, list(faults)))
        for position in positions[:MAX_PROBLEMS_LISTED]:
            shown = as_text(values[codes[position]])[:60]
            subject = f"{heading} '{shown}'" if shown else heading
            self.problem(int(position), f"{subject} {faults[codes[position]]}{where}")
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
    reading: Reading = AS_WRITTEN,
) -> InputTable:
    """Read a CSV file or a workbook as people save them; docs/reference/study-file.md lists the forms.

    A table passed in Python is called `label`, and its rows are numbered as in its CSV form.
    """
    known = Columns(required, optional, extra)
    if not isinstance(source, pd.DataFrame):
        return file_table(Path(source), known, reading)
    body = source.astype(object).where(source.notna(), "").to_numpy().tolist()
    rows = [[cell if type(cell) in (int, float) else str(cell) for cell in row] for row in body]
    frame = pd.DataFrame([[str(name) for name in source.columns], *rows], dtype=object)
    return InputTable(label, Cells(frame, 0, ","), known, reading.mapping(label))


def file_table(path: Path, known: Columns, reading: Reading) -> InputTable:
    mapping = reading.mapping(path.name)
    cells = read_cells(path, known.beside(mapping.headings()), reading.encoding)
    return InputTable(path.name, cells, known, mapping)


def natural_key(name: str) -> tuple[list[str], str]:
    """Sorts `L2` before `L10`."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [part.zfill(30) if at % 2 else part for at, part in enumerate(parts)], name


def _headings(cells: Cells, known: Columns, mapping: TableMapping) -> tuple[list[str], int]:
    """The headings, and where the data start, which is after a row of units if there is one."""
    rows = cells.frame.iloc[cells.header : cells.header + 2].to_numpy(dtype=object)
    headings, *below = ([as_text(clean_cell(cell)) for cell in row] for row in rows)
    ours = {squeezed(theirs): name for name, theirs in mapping.columns.items() if isinstance(theirs, str)}
    ours.pop("", None)
    joined = with_units([ours.get(squeezed(h), h) for h in headings], below[0], known) if below else None
    if joined is None:
        return headings, cells.header + 1
    return [h if squeezed(h) in ours else j for h, j in zip(headings, joined, strict=True)], cells.header + 2

"""The raw cells of a delimited text file or a workbook, and where their header is."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from planner.errors import InputError
from planner.phrases import listed
from planner.tables.decoding import decode, read_bytes
from planner.tables.headings import Columns, squeezed
from planner.tables.workbooks import MAX_ROWS, Workbook

MAX_COLUMNS = 2_000
HEADER_WITHIN_ROWS = 100


@dataclass(frozen=True)
class Cells:
    frame: pd.DataFrame  # position 0 is the user's row 1; text, or numbers from a workbook; "" where empty
    header: int
    separator: str = ""  # empty for a workbook
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_cells(path: Path, known: Columns, encoding: str | None = None) -> Cells:
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _best_sheet(Workbook(data, path.name), path.stem, known)
    text, notes = decode(data, path.name, encoding)
    del data
    if not text.strip():
        raise InputError(f"{path.name}: the file is empty. Its first row should name the columns.")
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path.name}: has more than the limit of {MAX_ROWS:,} rows. Use fewer.")
    try:
        heads = {separator: _head(text, separator) for separator in ",;\t|"}
        separator = max(heads, key=lambda mark: _find_header(heads[mark], known)[0])
        frame = _split(text, separator, max(map(len, heads[separator])), path.name)
    except csv.Error as error:
        raise InputError(f"{path.name}: cannot be split into cells ({error}). Check its quotes.") from None
    return Cells(frame, _find_header(heads[separator], known)[1], separator, notes)


def _head(text: str, separator: str) -> list[list[str]]:
    rows = csv.reader(io.StringIO(text[:130_000]), delimiter=separator, skipinitialspace=True)
    return list(islice(rows, HEADER_WITHIN_ROWS))


def _find_header(rows: Sequence[Sequence[Any]], known: Columns) -> tuple[tuple[int, int], int]:
    """The score and position of the first row with the most known headings, or failing that the fullest."""
    scores = [
        (known.count_in(row), sum(bool(str(cell).strip()) for cell in row))
        for row in rows[:HEADER_WITHIN_ROWS]
    ]
    best = max(scores, default=(0, 0))
    return best, scores.index(best) if scores else 0


def _split(text: str, separator: str, width: int, label: str) -> pd.DataFrame:
    while width <= MAX_COLUMNS:
        try:
            return pd.read_csv(
                io.BytesIO(text.encode()),
                sep=separator,
                header=None,
                names=list(range(max(width, 1))),
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
        except pd.errors.ParserError as error:
            if unclosed := re.search(r"inside string starting at row (\d+)", str(error)):
                row = int(unclosed[1]) + 1
                raise InputError(
                    f"{label}, row {row}: a quote is never closed. Close or remove it."
                ) from None
            rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            widest = max(map(len, rows))
            if widest <= width:
                raise InputError(f"{label}: cannot be split into cells. Save it again as CSV.") from None
            width = widest
    raise InputError(f"{label}: has more than the limit of {MAX_COLUMNS:,} columns. Use fewer.")


def sheet_cells(book: Workbook, title: str, known: Columns) -> Cells:
    rows = book.rows(title)
    frame = pd.DataFrame(rows if any(rows) else [[""]], dtype=object)
    return Cells(frame.where(frame.notna(), ""), _find_header(rows, known)[1])


def _best_sheet(book: Workbook, stem: str, known: Columns) -> Cells:
    def fit(title: str) -> tuple[int, bool]:
        return _find_header(book.rows(title, HEADER_WITHIN_ROWS), known)[0][0], squeezed(title) == squeezed(
            stem
        )

    def header(title: str) -> set[str]:
        rows = book.rows(title, HEADER_WITHIN_ROWS)
        return set(map(squeezed, rows[_find_header(rows, known)[1]])) - {""} if rows else set()

    title = max(book.visible, key=fit)
    others = ", ".join(f"'{other}'" for other in book.titles if other != title)
    notes = (f"{book.label}: only the sheet '{title}' was read, and not {others}.",) if others else ()
    alike = [f"'{other}'" for other in book.visible if other != title and header(other) == header(title)]
    warning = (
        f"{book.label}: the sheet {listed(alike)} has the same columns as '{title}', and was not read. If "
        "its rows belong to the table, move them there."
    )
    return replace(sheet_cells(book, title, known), notes=notes, warnings=(warning,) * bool(alike))

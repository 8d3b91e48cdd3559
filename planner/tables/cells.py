"""The raw cells of a delimited text file or a workbook, and where their header is."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from planner.errors import InputError
from planner.tables.decoding import MAX_FILE_BYTES, decode, read_bytes

MAX_ROWS = 20_000_000
MAX_COLUMNS = 2_000
HEADER_WITHIN_ROWS = 100


@dataclass(frozen=True)
class Cells:
    frame: pd.DataFrame  # position 0 is the user's row 1; text, or numbers from a workbook; "" where empty
    header: int
    separator: str = ""  # empty for a workbook
    notes: tuple[str, ...] = ()


def column_key(heading: object) -> str:
    """`Length (km)` becomes `length_km`."""
    text = unicodedata.normalize("NFKC", str(heading)).casefold().replace("%", " percent ")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def squeezed(heading: object) -> str:
    """What two spellings of one heading share."""
    return column_key(heading).replace("_", "")


def read_cells(path: Path, known: Sequence[str]) -> Cells:
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, path, known)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name}: is an old or protected Excel file. Save it as .xlsx or CSV.")
    text, notes = decode(data, path.name)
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


def _find_header(rows: Sequence[Sequence[Any]], known: Sequence[str]) -> tuple[tuple[int, int], int]:
    """The score and position of the first row with the most known headings, or failing that the fullest."""
    wanted = {squeezed(name) for name in known}
    scores = [
        (len(wanted & {squeezed(cell) for cell in row}), sum(bool(str(cell).strip()) for cell in row))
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


def _read_workbook(data: bytes, path: Path, known: Sequence[str]) -> Cells:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions, which we do not read
            return _best_sheet(data, path, known)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, the XML parser or openpyxl
        raise InputError(
            f"{path.name}: is not a readable workbook. Save it again as .xlsx or CSV."
        ) from error


def _best_sheet(data: bytes, path: Path, known: Sequence[str]) -> Cells:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"{path.name}: unpacks to more than the limit of 2 GB. Save the table as CSV.")
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    headers = {sheet.title: _find_header(_rows(sheet, HEADER_WITHIN_ROWS), known) for sheet in sheets}
    title = max(headers, key=lambda name: (headers[name][0][0], squeezed(name) == squeezed(path.stem)))
    rows = _rows(book[title])
    _mark_unsaved_formulas(rows, load_workbook(io.BytesIO(data), read_only=True)[title])
    notes = (f"{path.name}: only the sheet '{title}' was read.",) if len(book.worksheets) > 1 else ()
    frame = pd.DataFrame(rows or [[""]], dtype=object)
    return Cells(frame.where(frame.notna(), ""), headers[title][1], notes=notes)


def _rows(sheet: Any, limit: int = MAX_ROWS) -> list[list[Any]]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
    return [[_cell_value(cell) for cell in row] for row in islice(sheet.iter_rows(), limit)]


def _cell_value(cell: Any) -> str | float:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    return f"{value * 100:.12f}%" if "%" in (cell.number_format or "") else value


def _mark_unsaved_formulas(rows: list[list[Any]], sheet: Any) -> None:
    """A script's workbook holds formulas without results. They must not pass for empty cells."""
    sheet.reset_dimensions()
    for row, cells in zip(rows, sheet.iter_rows(), strict=False):
        for column, cell in enumerate(cells):
            if cell.data_type == "f" and row[column] == "" and '""' not in str(cell.value):
                row[column] = str(cell.value)

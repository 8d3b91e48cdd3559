"""The cells of a workbook's sheets, as a spreadsheet shows them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from typing import Any

from planner.errors import InputError
from planner.tables.decoding import MAX_FILE_BYTES

MAX_ROWS = 20_000_000

Rows = list[list[Any]]  # text or numbers, and "" where empty


class Formula(str):
    """A formula that was saved without its result, as scripts save them. It must not pass for empty."""


class Workbook:
    def __init__(self, data: bytes, label: str) -> None:
        from openpyxl import load_workbook

        self.label = label
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{label}: is an old or protected Excel file. Save it as .xlsx or CSV.")
        with self._reading():
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                    raise InputError(f"{label}: unpacks to more than the limit of 2 GB. Save it as CSV.")
            self._values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            self._formulas = load_workbook(io.BytesIO(data), read_only=True)
            sheets = self._values.worksheets
        self.titles: list[str] = [sheet.title for sheet in sheets]
        self.visible: list[str] = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
        if not self.visible:
            raise InputError(f"{label}: has no visible sheet. Unhide the one that holds the table.")

    def rows(self, title: str, limit: int = MAX_ROWS) -> Rows:
        with self._reading():
            values, formulas = self._values[title], self._formulas[title]
            for sheet in (values, formulas):
                sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
            return [
                [_shown(*cells) for cells in zip(*pair, strict=False)]
                for pair in islice(zip(values.iter_rows(), formulas.iter_rows(), strict=False), limit)
            ]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of styles and extensions, which we do not read
                yield
        except InputError:
            raise
        except Exception as error:  # a damaged workbook fails in zipfile, zlib, the XML parser or openpyxl
            raise InputError(
                f"{self.label}: is not a readable workbook. Save it again as .xlsx or CSV."
            ) from error


def _shown(cell: Any, written: Any) -> str | float:
    value = cell.value
    if value is None:
        # A formula that gave empty text has a result, and is marked as text.
        unsaved = written.data_type == "f" and cell.data_type not in ("s", "str")
        return Formula(getattr(written.value, "text", written.value)) if unsaved else ""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    # A quoted or escaped sign is only printed after the number, and does not scale it.
    pattern = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in pattern:
        return f"{value * 100:.12f}%"
    if re.fullmatch("00+", pattern) and isinstance(value, int) and value >= 0:
        return str(value).zfill(len(pattern))
    return value

"""filing.xlsx. Text is stored and formatted as text, so that `007` or `=A1` stays so when it is edited."""

import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from planner.report.files.filing_columns import (
    AMOUNT,
    ANY,
    ASSUMPTIONS,
    GLOSSARY,
    TEXT,
    TOTALS,
    WHOLE,
    WRAPPED,
    Column,
    project_columns,
    year_columns,
)
from planner.report.sections.filing_units import in_display_units
from planner.report.wording import run_stamp
from planner.results.evaluation import AS_BUILT
from planner.results.filing import Filing

_NARROWEST = 7  # characters
_LINE_POINTS, _MOST_POINTS = 15, 409
_MOST_CHARACTERS = 32_000  # that a cell holds


def filing_bytes(filing: Filing) -> bytes:
    from openpyxl import Workbook

    filing, units = in_display_units(filing), filing.provenance.units
    book, file, columns = Workbook(), io.BytesIO(), project_columns(units)
    book.remove(book.active)
    _summary(book, filing)
    if len(filing.years):
        years = filing.years.assign(year=[AS_BUILT, *filing.years["year"].iloc[1:]])
        sheet = _Sheet(book, "Years").table(
            years, year_columns(filing.provenance.measure, units), frozen="B2"
        )
        sheet.paragraphs("What is optimised, and what is only ordered", filing.scope)
    _Sheet(book, "Projects").table(filing.projects, columns, frozen="D2").for_long_lists("A:C")
    _Sheet(book, "Assets").table(filing.assets, columns, frozen="D2").for_long_lists()
    _Sheet(book, "Assumptions").table(filing.assumptions, ASSUMPTIONS).for_long_lists()
    explained = [(one.heading, one.meaning) for one in columns.values() if one.heading != "95% high"]
    glossary = pd.DataFrame(explained, columns=list(GLOSSARY))
    glossary.loc[glossary["heading"] == "95% low", ["heading", "meaning"]] = (
        "95% low, 95% high",
        "The interval of the figure before them, for the sampling of storms alone.",
    )
    _Sheet(book, "Columns").table(glossary.drop_duplicates(), GLOSSARY)
    for each in book.worksheets:
        each.oddHeader.right.text = run_stamp(filing.provenance)
    book.save(file)
    return file.getvalue()


def _summary(book: Any, filing: Filing) -> None:
    sheet = _Sheet(book, "Summary")
    columns = TOTALS | {"label": Column(f"{filing.provenance.study}: the whole plan", WRAPPED, widest=60)}
    sheet.table(filing.totals, columns, by_cell=True)
    sheet.paragraphs("This run", [run_stamp(filing.provenance)])
    sheet.paragraphs("How to read the projects' figures", filing.method)
    sheet.paragraphs("Warnings", filing.warnings)


class _Sheet:
    def __init__(self, book: Any, title: str) -> None:
        from openpyxl.styles import Alignment

        self._sheet, self._widths = book.create_sheet(title), list[int]()
        self._number, self._text = Alignment("right", "top"), Alignment("left", "top", indent=1)
        self._wrapped = Alignment("left", "top", wrap_text=True, indent=1)
        self._sheet.page_margins.left = self._sheet.page_margins.right = 0.4
        self._sheet.page_setup.orientation, self._sheet.page_setup.fitToHeight = "landscape", 0
        self._sheet.sheet_properties.pageSetUpPr.fitToPage = True
        self._sheet.oddFooter.center.text = "&A, page &P of &N"

    def table(
        self, table: pd.DataFrame, known: Mapping[str, Column], frozen: str = "A2", by_cell: bool = False
    ) -> "_Sheet":
        """With `by_cell` each amount has its own decimals, for a column that mixes units."""
        heights = [1] * len(table)
        for number, key in enumerate((key for key in known if key in table), start=1):
            column, values = known[key], table[key].tolist()
            usual = _amount_format(values) if column.format == AMOUNT else column.format
            self._head(number, column, width := _width(column, values))
            for row, value in enumerate(values):
                own = _amount_format([value]) if by_cell and column.format == AMOUNT else usual
                self._write(row + 2, number, value, own)
                heights[row] = max(heights[row], _lines(value, width - 2) if usual == WRAPPED else 1)
        for row, lines in enumerate(heights, start=2):
            self._set_height(row, lines)
        self._sheet.freeze_panes, self._sheet.print_title_rows = frozen, "1:1"
        return self

    def for_long_lists(self, repeated_columns: str = "") -> None:
        """Add filters. Columns to repeat mean that the sheet is printed several pages wide."""
        self._sheet.auto_filter.ref = self._sheet.dimensions
        if repeated_columns:
            self._sheet.print_title_cols, self._sheet.page_setup.fitToWidth = repeated_columns, 3

    def paragraphs(self, heading: str, texts: Sequence[str]) -> None:
        """Below the table, and as wide."""
        from openpyxl.styles import Font

        first = self._sheet.max_row + 2
        for row, text in enumerate([heading, *texts] if texts else [], start=first):
            self._write(row, 1, text, WRAPPED)
            self._sheet.merge_cells(None, row, 1, row, len(self._widths))
            self._set_height(row, _lines(text, sum(self._widths)))
            if row == first:
                self._sheet.cell(row, 1).font = Font(name="Calibri", size=11, bold=True)

    def _head(self, number: int, column: Column, width: int) -> None:
        from openpyxl.styles import Alignment, Font, PatternFill

        self._write(1, number, column.heading, TEXT)
        cell, side = self._sheet.cell(1, number), "left" if column.format in (TEXT, WRAPPED) else "right"
        cell.font, cell.fill = (
            Font(name="Calibri", size=11, bold=True),
            PatternFill("solid", fgColor="DDE8F0"),
        )
        cell.alignment = Alignment(side, "top", wrap_text=True, indent=int(side == "left"))
        self._sheet.column_dimensions[cell.column_letter].width = width
        self._widths.append(width)
        self._set_height(1, _lines(column.heading, width - 1))

    def _set_height(self, row: int, lines: int) -> None:
        """Not every program fits a row to its wrapped text."""
        if lines > 1:
            dimension = self._sheet.row_dimensions[row]
            dimension.height = min(max(dimension.height or 0, _LINE_POINTS * lines), _MOST_POINTS)

    def _write(self, row: int, number: int, value: Any, form: str) -> None:
        if value == "" or not (isinstance(value, str) or math.isfinite(value)):
            return
        cell = self._sheet.cell(row, number, _storable(value) if isinstance(value, str) else value)
        cell.alignment = {WRAPPED: self._wrapped, TEXT: self._text}.get(form, self._number)
        if not isinstance(value, str):
            cell.number_format = _setting_format(value) if form == WRAPPED else form
            return
        cell.data_type, cell.quotePrefix = "s", value.lstrip().startswith(tuple("=+-@'"))
        # Excel shows a long text that is formatted as text as a row of #.
        cell.number_format = TEXT if len(value) <= 255 else ANY


def _storable(text: str) -> str:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    text = ILLEGAL_CHARACTERS_RE.sub("?", text.encode(errors="replace").decode())
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]} (cut short here)"


def _amount_format(values: Sequence[float]) -> str:
    """Enough decimals for three digits of a typical value."""
    sizes = sorted(abs(value) for value in values if math.isfinite(value) and value)
    if all(size == round(size) for size in sizes):
        return WHOLE
    decimals = min(max(2 - math.floor(math.log10(sizes[len(sizes) // 4])), 0), 6)
    return f"{WHOLE}.{'0' * decimals}".rstrip(".")


def _setting_format(value: float) -> str:
    return WHOLE if abs(value) >= 10_000 and value == round(value) else ANY


def _width(column: Column, values: Sequence[Any]) -> int:
    """Headings wrap, to about three lines."""
    cells = (
        len(one) if isinstance(one, str) else len(f"{one:,.2f}" if abs(one) >= 1 else "-0.000000")
        for one in values
    )
    heading = max(*map(len, column.heading.split()), len(column.heading) // 3) + 2
    return min(max(_NARROWEST, heading, *cells), column.widest) + 3


def _lines(value: Any, width: int) -> int:
    return len(textwrap.wrap(value[:3000], width)) if isinstance(value, str) and len(value) > width else 1

"""Mappings, as comments, for plain tables whose columns a first study cannot place."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from planner.errors import InputError
from planner.network.formats.plain_tables import COLUMNS
from planner.study.writing import column_samples, comment, toml_value
from planner.tables.cells import Cells, read_cells, sheet_cells
from planner.tables.columns import as_text
from planner.tables.decoding import read_bytes
from planner.tables.headings import squeezed
from planner.tables.workbooks import Workbook


def table_proposals(source: Path) -> str:
    """Nothing unless the source is plain tables."""
    lines: list[str] = []
    with suppress(InputError):  # what is wrong with a file is said when the network is read
        for name, cells in _tables(source):
            known, headings = COLUMNS[name], list(map(as_text, cells.frame.iloc[cells.header]))
            found = {known.spellings.get(squeezed(heading)) for heading in headings}
            lacking = dict.fromkeys((ours for ours in known.required if ours not in found), "?")
            body = cells.frame.iloc[cells.header + 1 :].set_axis(headings, axis=1)
            entry = [f"[tables.{name}]", *[f"columns = {toml_value(lacking)}"] * bool(lacking)]
            entry += [f"It is read for {', '.join(known.names)}.", *column_samples(body)]
            lines += ["", *map(comment, entry)]
    title = "\n# To map a table, uncomment its first lines, and put your heading for each of ours.\n"
    return title + "\n".join(lines) + "\n" if lines else ""


def _tables(source: Path) -> Iterator[tuple[str, Cells]]:
    if source.is_dir():
        for path in sorted(source.iterdir()):
            if (name := squeezed(path.stem)) in COLUMNS and path.suffix.casefold() in (
                ".csv",
                ".xlsx",
                ".txt",
            ):
                yield name, read_cells(path, COLUMNS[name])
    elif source.suffix.casefold() == ".xlsx":
        book = Workbook(read_bytes(source), source.name)
        for title in book.titles:
            if (name := squeezed(title)) in COLUMNS:
                yield name, sheet_cells(book, title, COLUMNS[name])

"""The numbers in a load shape's text file.

The engine stops at a byte-order mark or a heading, reads an empty row as 0 and reads 0,5 as 0. So the file is
read here, and the engine is given its numbers.
"""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.network.formats.opendss.findings import Findings
from planner.tables.cell_numbers import is_numeral, proven_marks, read_numbers
from planner.tables.decoding import decode, read_bytes
from planner.tables.headings import Meaning

_DECIMAL_COMMA = re.compile(r"-?([0-9]+)(,[0-9]+(?:[eE][+-]?[0-9]+)?)?")
_FILLED = re.compile(r'[^\s,;"]')


def read_columns(
    path: Path, columns: Sequence[int], most: int, findings: Findings, *, header: bool = False
) -> list[Floats]:
    """Up to `most` rows of these columns, counted from 0. A cell that is no number raises InputError."""
    text, _ = decode(read_bytes(path), path.name)
    lines = text.rstrip().split("\n")
    if list(columns) == [0]:
        with suppress(ValueError):  # most files are one plain number to a line
            return [np.array(lines[header : header + most], dtype=np.float64)]
    numbered = [(number, line.strip()) for number, line in enumerate(lines, 1) if _FILLED.search(line)]
    numbered = [row for row in numbered[header:] if not row[1].startswith(("!", "//"))]
    first = next((at for at, (_, line) in enumerate(numbered) if _holds_number(line, columns)), 0)
    if first:
        findings.warn(
            "Text above the numbers of these shape files is skipped as a heading. Remove it to be sure",
            f"{path.name} ('{numbered[first - 1][1][:20]}')",
        )
    numbered = numbered[first : first + most]
    if numbered and numbered[-1][0] - numbered[0][0] >= len(numbered):
        findings.warn("Empty rows in these shape files are skipped, so later values come sooner", path.name)
    texts = [line for _, line in numbered]
    if list(columns) == [0] and _has_decimal_commas(texts):
        findings.warn(
            "The commas in these shape files are read as decimal marks, unlike in OpenDSS", path.name
        )
        texts = [f"{line};" for line in texts]
    rows = list(map(_cells, texts))
    return [_numbers(rows, column, [number for number, _ in numbered], path.name) for column in columns]


def _cells(line: str) -> list[str]:
    separator = next((mark for mark in ";\t|," if mark in line), " ")
    if line.startswith('"') and line.count('"') == 2 and line.endswith('"'):
        return [line[1:-1].strip()]
    with suppress(csv.Error):
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    return [line]


def _holds_number(line: str, columns: Sequence[int]) -> bool:
    """A row that starts with a digit is data, and must not pass for a heading because it is mistyped."""
    cells = _cells(line)
    cell = cells[columns[0]] if columns[0] < len(cells) else ""
    return is_numeral(cell) or (cell[:1].isdigit() and " " not in cell)


def _has_decimal_commas(lines: list[str]) -> bool:
    """Rows such as 350,120 are two columns, unless some lack the second or all the first are 0 or 1."""
    found = [match for line in lines if (match := _DECIMAL_COMMA.fullmatch(line))]
    if len(found) < len(lines) or not any(match[2] for match in found):
        return False
    return not all(match[2] for match in found) or all(match[1] in ("0", "1") for match in found)


def _numbers(rows: list[list[str]], column: int, row_numbers: list[int], label: str) -> Floats:
    cells = np.array([row[column] if column < len(row) else "" for row in rows], dtype=object)
    with suppress(ValueError):
        return cells.astype(np.float64)
    values, _ = read_numbers(Meaning("mult"), cells, lambda: max(proven_marks(cells), default=None))
    if len(bad := np.flatnonzero(np.isnan(values))):
        raise InputError(
            f"{label}, row {row_numbers[bad[0]]}, column {column + 1}: '{cells[bad[0]][:20]}' is not a number"
        )
    return values

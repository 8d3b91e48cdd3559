"""What a column holds, judged by its cells, and counts that are given in words."""

import re
from collections.abc import Callable, Sequence
from enum import Enum, auto

import numpy as np
import pandas as pd

from planner.calibration.history import heading_words as said
from planner.calibration.history.time_cells import NO_TIME, NUMERAL, bare_date, is_time_of_day, rough_time_s
from planner.tables.cell_numbers import is_numeral
from planner.tables.columns import Texts

_SAMPLED = 100
_MOSTLY = 0.8
_COUNT = r"(\d(?:[\d.,' ]*\d)?)"
_ROUGH_COUNT = re.compile(
    rf"(?:[<>≤≥~≈]=?|(?:less|fewer|more|greater) than|under|over|below|up to|at (?:least|most)|about|around|"
    rf"approx(?:imately|\.)?|ca?\.) ?{_COUNT}(?: customers?)?|{_COUNT} ?(?:\+|or (?:less|fewer|more))",
    re.IGNORECASE,
)
_RANGE = re.compile(r"(\d{1,6}) ?(?:-|–|to) ?(\d{1,6})")
_NO_COUNT = {"unknown", "unk", "tbd", "pending", "not available", "no data", "?"}
_GROUPED = re.compile(r"\d{1,3}(?:[.,' ]\d{3})+")


class Holds(Enum):
    NOTHING = auto()
    TEXT = auto()
    NUMBERS = auto()
    TIMES = auto()  # with their dates
    DATES = auto()
    TIMES_OF_DAY = auto()


def kind_of(column: Texts, words: said.Words) -> Holds:
    """A few bad cells do not change the kind, so that they can be named when the column is read."""
    filled = column[column != ""]
    # Rows alone could all fall on midnight, and distinct cells alone would make much of one bad cell.
    sample = (cell for cells in (filled, pd.unique(filled)) for cell in cells[:: len(cells) // _SAMPLED + 1])
    cells = [cell for cell in sample if cell.casefold() not in NO_TIME and cell.casefold() not in _NO_COUNT]

    def mostly(test: Callable[[str], object], share: float = _MOSTLY) -> bool:
        return sum(bool(test(cell)) for cell in cells) >= share * len(cells)

    if not cells:
        return Holds.NOTHING
    if mostly(is_time_of_day):
        return Holds.TIMES_OF_DAY
    if mostly(rough_time_s) and (not mostly(NUMERAL.fullmatch) or _numbers_are_times(cells, words)):
        return Holds.DATES if mostly(bare_date, 0.7) else Holds.TIMES
    return Holds.NUMBERS if mostly(lambda cell: is_numeral(cell) or stated_count(cell)) else Holds.TEXT


def _numbers_are_times(cells: Sequence[str], words: said.Words) -> bool:
    """45123 may be a count of customers, or a spreadsheet's day."""
    if words & (said.CUSTOMER | said.CODE | said.NUMBER | said.DURATION):
        return False
    timed = said.CLOCK | said.READ_AT | (said.STARTED | said.ENDED) - {"interrupted", "restored"}
    exact = any(re.fullmatch(r"[34]\d{4}[.,]\d{4,}", cell) for cell in cells)
    return bool(words & timed) or exact or all(len(cell) in (10, 13) and cell.isdecimal() for cell in cells)


def stated_count(cell: str) -> str | None:
    """The number in `less than 20`, the middle of `10-50`, "" for `unknown`, and None for anything else."""
    if found := _ROUGH_COUNT.fullmatch(cell):
        return found[1] or found[2]
    if (found := _RANGE.fullmatch(cell)) and int(found[1]) < int(found[2]):
        return str((int(found[1]) + int(found[2]) + 1) // 2)
    return "" if cell.casefold() in _NO_COUNT else None


def dotted_thousands(cells: Sequence[str]) -> dict[str, str]:
    """Customers are whole, so `1.200` is 1200 among small counts that have no decimals."""
    dotted = [cell for cell in cells if "." in cell and NUMERAL.fullmatch(cell)]
    plain = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20]
    if 0 < max(plain, default=0) < 1000 and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", one) for one in dotted):
        return {cell: cell.replace(".", "") for cell in dotted}
    return {}


def rough_count(cell: str) -> float:
    """To compare columns before one is chosen. NaN for a cell that is no number."""
    text = stated_count(cell) or cell
    try:
        number = float(re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text.replace(",", "."))
    except ValueError:
        return np.nan
    return number if np.isfinite(number) else np.nan

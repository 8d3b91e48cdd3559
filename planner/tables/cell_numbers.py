"""The number in a cell, which may carry a unit, a percent sign, a scale such as `k`, or be a clock time."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Floats
from planner.errors import InputError
from planner.tables.amounts import is_scaled, parse_amount
from planner.tables.flags import MISSING
from planner.tables.headings import Meaning, column_key
from planner.tables.numerals import Readings, read_numeral
from planner.tables.units import Quantity, quantity_of, scaled

# Reads the same under any convention, or proves a decimal point: anything but the shape of 1.234.
_PLAIN = re.compile(r"-?(?![1-9][0-9]{0,2}\.[0-9]{3}$)[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")
_WITH_UNIT = re.compile(r"(.{0,60}[0-9.]) ?([^\W\d][^0-9]{0,20})")
_CLOCK = re.compile(r"([0-9]{1,5}):([0-5][0-9])(?::([0-5][0-9]))? ?(?:([ap])\.?m\.?|h|hrs?)?", re.IGNORECASE)
_HOURS_AND_MINUTES = re.compile(r"([0-9]{1,5}) ?(?:h|hrs?) ?([0-5][0-9]) ?(?:m|mins?)?", re.IGNORECASE)


def read_numbers(
    meaning: Meaning, cells: NDArray[Any], decimal_mark: Callable[[], str | None]
) -> tuple[Floats, dict[int, str]]:
    """Each cell in the product's unit, NaN where it is empty or bad, and what is wrong with the bad ones."""
    numbers, faults = np.full(len(cells), np.nan), dict[int, str]()
    quantity = quantity_of("hour_h" if meaning.name == "hour" else meaning.name)
    written: dict[int, tuple[Readings, float]] = {}
    for at, cell in enumerate(cells):
        if not isinstance(cell, str) or _PLAIN.fullmatch(cell):
            numbers[at] = scaled(float(cell), meaning.factor)
        elif cell.casefold() in MISSING:
            continue
        elif quantity and quantity.unit == "h" and (hours := _clock_h(cell, meaning.factor)) is not None:
            numbers[at] = hours
        elif meaning.name.startswith("cost") and is_scaled(cell):
            numbers[at], fault = _amount(cell, meaning)
            faults |= {at: fault} if fault else {}
        else:
            written[at] = _numeral_and_factor(cell, meaning, quantity)
    mark = decimal_mark() if any(readings.ambiguous for readings, _ in written.values()) else None
    for at, (readings, factor) in written.items():
        if (number := readings.value(mark)) is not None and not math.isnan(factor):
            numbers[at] = scaled(number, factor)
        elif readings.ambiguous:
            low, high = sorted(reading or 0.0 for reading in readings)
            faults[at] = f"could be {low:g} or {high:g}. Drop the thousands mark, or add a fourth decimal."
        else:
            faults[at] = f"is not a number. {_advice(cells[at], meaning, quantity)}"
    return numbers, faults


def is_numeral(text: str) -> bool:
    return read_numeral(text.removesuffix("%")) != (None, None)


def proven_marks(cells: NDArray[Any]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    marks = {"."} if any("." in text and _PLAIN.fullmatch(text) for text in texts) else set()
    others = (text.removesuffix("%") for text in texts if not _PLAIN.fullmatch(text))
    numerals = (found[1] if (found := _WITH_UNIT.fullmatch(text)) else text for text in others)
    return marks | {mark for text in numerals if (mark := read_numeral(text).mark)}


def _clock_h(cell: str, factor: float) -> float | None:
    if found := _HOURS_AND_MINUTES.fullmatch(cell):
        return int(found[1]) + int(found[2]) / 60
    # Under a heading in minutes or days, 2:30 need not be hours and minutes.
    if not (found := _CLOCK.fullmatch(cell)) or not (factor == 1 or math.isnan(factor)):
        return None
    hour = int(found[1])
    if found[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found[4].casefold() == "p")
    return hour + int(found[2]) / 60 + int(found[3] or 0) / 3600


def _amount(cell: str, meaning: Meaning) -> tuple[float, str]:
    if meaning.name == "cost" and meaning.factor != 1:
        return math.nan, "has a scale, and so has its heading. Keep one of them."
    try:
        return scaled(parse_amount(cell), meaning.factor), ""
    except InputError as error:
        return math.nan, str(error).removeprefix(f"'{cell}' ")


def _numeral_and_factor(cell: str, meaning: Meaning, quantity: Quantity | None) -> tuple[Readings, float]:
    """A unit in the cell takes the place of the heading's."""
    if cell.endswith("%"):
        if quantity and quantity.unit not in ("", "percent"):
            return Readings(None, None), 1.0
        return read_numeral(cell[:-1]), 1.0 if meaning.name.endswith("percent") else 0.01
    found = _WITH_UNIT.fullmatch(cell)
    if quantity and quantity.unit and found and (unit := column_key(found[2])) in quantity.factors:
        return read_numeral(found[1]), quantity.factors[unit]
    return read_numeral(cell), meaning.factor


def _advice(cell: str, meaning: Meaning, quantity: Quantity | None) -> str:
    if cell.startswith("="):
        return "It is a formula without a saved result, so open the file in a spreadsheet and save it."
    if meaning.name.startswith("cost"):
        return "Write the amount like 1200000, 1.2M or 130k."
    if quantity and quantity.unit == "h":
        return "Write it like 2.5 h, 2:30 or 150 min."
    if quantity and quantity.unit:
        return f"Write one number, with a unit such as {quantity.unit} if it differs from the heading's."
    return "Write one number, such as 12 or 0.5."

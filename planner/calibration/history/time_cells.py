"""The text of cells that hold a time: its zone, the marks for a missing one, and times of day."""

import re
from collections.abc import Collection
from contextlib import suppress

from planner.tables.dates import Order, read_time, serial_seconds

UNIX = re.compile(r"(1[0-8]\d{8})(?:\d{3}|\.\d+)?")  # seconds or milliseconds, from 2001 to 2030
NO_TIME = {"", "nat", "tbd", "unknown", "ongoing", "open", "active", "pending", "0000-00-00 00:00:00"}
NUMERAL = re.compile(r"\d+(?:[.,]\d+)?(?:e-\d+)?", re.IGNORECASE)
_ZONED = re.compile(
    r"(?P<wall>.*?(?:\d[:h.]\d\d(?:[.,]\d+)?|[ t]\d{2,6}|\d ?[ap]\.?m\.?)) ?[(\[]?"
    r"(?P<zone>(?:utc|gmt)? ?[+−-]\d\d?(?::?\d\d)?|(?![ap]m\b|h\b|hrs\b)[a-z]+(?:/[\w/+-]+)?)[)\]]?"
    r"(?: ?[(\[].*[)\]]| [a-z]{3,4})?",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(
    r"(?:\d\d?(?:[:h]\d\d(?::\d\d(?:\.\d+)?)?|\.\d\d\.\d\d)|\d\d?(?:\.\d\d)?(?= ?[ap]\.?m))"
    r"[a-z. ]*(?:[+-][\d:]+)?",
    re.IGNORECASE,
)
# The dates that spreadsheets and databases put before a bare time of day.
_DAY_ZERO = re.compile(r"^(?:1899-12-3[01]|19[07]0-01-01|12/30/1899|30[/.]12[/.]1899)[ T]")
_O_CLOCK = re.compile(r"(?<=\d) ?(?:h|hrs?|hours|uhr)\.?$", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$", re.IGNORECASE)


def split_zone(cell: str) -> tuple[str, str]:
    found = _ZONED.fullmatch(cell) if len(cell) < 100 else None
    return (found["wall"], found["zone"].strip()) if found else (cell[:100], "")


def rough_time_s(cell: str, order: Order = None) -> float | None:
    """Whatever its zone, to tell what a column holds. None for a cell that is no time."""
    if unix := UNIX.fullmatch(cell):
        return float(unix[1])
    with suppress(ValueError):
        return read_time(split_zone(cell)[0], order or "month first").timestamp()
    return None


def is_time_of_day(cell: str) -> bool:
    return len(cell) < 40 and bool(_TIME_OF_DAY.fullmatch(_DAY_ZERO.sub("", cell)))


def bare_date(cell: str) -> str | None:
    """A date to which a time of day can be joined. None for a cell that has its own."""
    day = _MIDNIGHT.sub("", split_zone(cell)[0] if ":" in cell else cell)
    time_s = rough_time_s(day)
    if ":" in day or UNIX.fullmatch(day) or (time_s or 0) % 86_400:
        return None
    return f"{read_time(day):%Y-%m-%d}" if time_s and NUMERAL.fullmatch(day) else day


def times_of_day(cells: Collection[str]) -> tuple[dict[str, str], str]:
    """Each distinct cell as a clock shows it, and the form that any bare numbers were taken to have.

    A number that fits no form stays in a shape that is refused as a time.
    """
    shown = {cell: "" if cell.casefold() in NO_TIME else _DAY_ZERO.sub("", cell) for cell in cells}
    shown = {cell: _O_CLOCK.sub("", text) for cell, text in shown.items()}
    numbers = {cell: text.replace(",", ".") for cell, text in shown.items() if NUMERAL.fullmatch(text)}
    if not numbers:
        return shown, ""
    largest, decimals = max(map(float, numbers.values())), {n.partition(".")[2] for n in numbers.values()}
    if not any(digits.strip("0") for digits in decimals):
        if largest <= 24 and all(len(number.partition(".")[0]) <= 2 for number in numbers.values()):
            return shown | {cell: f"{float(n):.0f}:00" for cell, n in numbers.items()}, "whole hours"
        width = 6 if largest > 2400 and max(map(len, numbers.values())) > 4 and decimals == {""} else 4
        digits = {cell: f"{float(number):0{width}.0f}" for cell, number in numbers.items()}
        clocks = {cell: ":".join(re.findall("..?", text)) for cell, text in digits.items()}
        return shown | clocks, "hours and minutes, as in 1027 for 10:27"
    if largest <= 1:
        seconds = {
            cell: serial_seconds(n if "e" not in n.lower() else f"{float(n):.9f}")
            for cell, n in numbers.items()
        }
        clocks = {cell: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for cell, s in seconds.items()}
        return shown | clocks, "fractions of a day"
    # A spreadsheet drops the last zero of 10.50, so 10.5 is ten to eleven only beside such as 10.27.
    padded = all(len(digits) == 2 for digits in decimals)
    telling = padded or any(len(digits) == 2 and digits != "25" for digits in decimals)
    if telling and all(len(digits) <= 2 and digits.ljust(2, "0") < "60" for digits in decimals):
        clocks = {cell: f"{float(number):.2f}".replace(".", ":") for cell, number in numbers.items()}
        return shown | clocks, "hours and minutes, as in 10.27 for 10:27"
    return shown | {cell: f"{shown[cell]} hours" for cell in numbers}, ""

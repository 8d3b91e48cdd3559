"""Dates and times as spreadsheets write them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal

Order = Literal["month first", "day first"] | None

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = (
    r"(?:(?:,? +| at |t|:)(?P<hour>\d{1,2})(?:[:.h]?(?P<minute>\d\d))?(?:[:.](?P<second>\d\d)(?:\.\d+)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?)? ?(?:z|utc|gmt)? ?(?P<offset>[+-]\d\d:?\d\d)?"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_YEAR_LAST = re.compile(rf"(?P<one>\d\d?)(?P<mark>[/.-]) ?(?P<other>\d\d?)(?P=mark) ?{_YEAR}{_TIME}")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_CLEAR_FORMS = (
    re.compile(rf"(?P<year>\d{{4}})[/.-](?P<month>\d\d?)[/.-](?P<day>\d\d?){_TIME}"),
    re.compile(rf"(?P<year>\d{{4}})(?P<month>\d\d)(?P<day>\d\d){_TIME}"),
    re.compile(rf"(?P<day>\d\d?)(?P<month>[a-z]{{3}}){_YEAR}{_TIME}"),
    re.compile(rf"{_WEEKDAY}{_DAY}[ ./-]+(?P<month>[a-z]{{3,9}})[ ,./-]+{_YEAR}{_TIME}"),
    re.compile(rf"{_WEEKDAY}(?P<month>[a-z]{{3,9}})[ .-]+{_DAY}[ ,-]+{_YEAR}{_TIME}"),
)
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?")  # days, as a spreadsheet counts them: 1927 to 2119
_SERIAL_ORIGIN = datetime(1899, 12, 30, tzinfo=UTC)
_DAY_S = 86_400
# Python reads 10.05 as ten o'clock and a twentieth of a second, and takes any character to end the date.
_MISREAD_AS_ISO = re.compile(r"\d{4}-?\d\d-?\d\d(?:\d|.\d\d(?::?\d\d)?[.,])")
_RUN_TOGETHER = re.compile(r"^((?:19|20)\d{6})(\d\d)(\d\d)(\d\d)?$")


def day_order(cells: Iterable[str]) -> Order:
    """The order that a column proves by a day above 12. None if it proves neither, or both."""
    orders: set[Order] = set()
    for found in filter(None, (_YEAR_LAST.fullmatch(_plain(cell)) for cell in cells)):
        if int(found["one"]) > 12:
            orders.add("day first")
        if int(found["other"]) > 12:
            orders.add("month first")
    return orders.pop() if len(orders) == 1 else None


def read_time(cell: str, order: Order = None) -> datetime:
    """A moment in UTC, which a time without an offset is taken to be in. A bad cell raises ValueError."""
    text = _plain(cell)
    if _SERIAL.fullmatch(text):
        return _SERIAL_ORIGIN + timedelta(seconds=serial_seconds(text))
    if not _MISREAD_AS_ISO.match(text):
        with suppress(ValueError, OverflowError):
            time = datetime.fromisoformat(cell)
            return (time - (time.utcoffset() or timedelta())).replace(tzinfo=UTC)
    text = _RUN_TOGETHER.sub(lambda at: f"{at[1]} {at[2]}:{at[3]}:{at[4] or '00'}", text)
    if found := _YEAR_LAST.fullmatch(text):
        month, day = _month_and_day(cell, int(found["one"]), int(found["other"]), order)
    elif found := next(filter(None, (form.fullmatch(text) for form in _CLEAR_FORMS)), None):
        month, day = _month(found["month"]), int(found["day"])
    if found:
        with suppress(ValueError, OverflowError):
            return _moment(found, month, day)
    raise ValueError(f"'{cell}' is not a time like 2012-07-23 18:00")


def serial_seconds(days: str) -> int:
    """A spreadsheet's days. A whole minute is meant wherever the written decimals could be one, rounded."""
    whole, _, decimals = days.replace(",", ".").partition(".")
    seconds = float(f"{whole}.{decimals}0") * _DAY_S
    minute_s = 60 * round(seconds / 60)
    return minute_s if abs(seconds - minute_s) <= _DAY_S / 2 * 0.1 ** len(decimals) else round(seconds)


def _plain(cell: str) -> str:
    return " ".join(cell.casefold().split())


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    return _MONTHS.index(text[:3]) + 1 if text[:3] in _MONTHS else 0


def _month_and_day(cell: str, one: int, other: int, order: Order) -> tuple[int, int]:
    if order is None and one != other and max(one, other) <= 12:
        raise ValueError(
            f"'{cell}' could have the day or the month first, and the other rows do not tell. "
            "Write the year first, like 2012-07-23 18:00"
        )
    return (other, one) if order == "day first" or one > 12 else (one, other)


def _moment(found: re.Match[str], month: int, day: int) -> datetime:
    year, hour = int(found["year"]), int(found["hour"] or 0)
    if len(found["year"]) == 2:
        year += 2000 if year < 50 else 1900
    if found["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + 12 * (found["half"] == "p")
    minute, second = int(found["minute"] or 0), int(found["second"] or 0)
    if (hour, minute, second) == (24, 0, 0):
        time = datetime(year, month, day, tzinfo=UTC) + timedelta(days=1)
    else:
        time = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    if offset := found["offset"]:
        time -= int(f"{offset[0]}1") * timedelta(hours=int(offset[1:3]), minutes=int(offset[-2:]))
    return time

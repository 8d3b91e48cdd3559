"""Sums of money as people type them."""

import math
import re
from decimal import Decimal

from planner.errors import InputError
from planner.tables.numerals import read_numeral

_SCALES = {"k": 3, "thousand": 3, "m": 6, "mn": 6, "million": 6, "b": 9, "bn": 9, "billion": 9}
_SCALED = re.compile(rf"(.*[0-9.])\s*({'|'.join(_SCALES)})\s*(?:[$€£]|usd|eur|gbp)?", re.IGNORECASE)


def is_scaled(text: str) -> bool:
    """Whether an amount ends in a scale, as `130k` does."""
    return _SCALED.fullmatch(text.strip()) is not None


def parse_amount(text: str) -> float:
    """Read `1.5M`, `750k`, `$1,200,000` or `2e6`. An amount is never negative."""
    scaled = _SCALED.fullmatch(text.strip())
    numeral = scaled[1].lstrip("$€£ ") if scaled else text
    readings = read_numeral(numeral)
    # `1.250M` has decimals and `750,000` has thousands, but `1,250M` and `750.000` could have either.
    value = readings.value("." if ("." in numeral) == bool(scaled) else None)
    if value is None and readings.ambiguous:
        raise InputError(f"'{text}' is ambiguous. Write the amount in full, without separators.")
    if value is not None and scaled:
        value = float(Decimal(repr(value)).scaleb(_SCALES[scaled[2].lower()]))
    if value is None or not math.isfinite(value) or value < 0:
        raise InputError(f"'{text}' is not an amount of 0 or more. Write it like 1500000, 1.5M or 750k.")
    return value

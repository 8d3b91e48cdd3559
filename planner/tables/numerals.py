"""Numbers as people write them: decimal commas, grouped thousands and currency signs."""

import re
import unicodedata
from typing import NamedTuple

_CURRENCY = r"(?:(?:US|CA|AU|NZ|[ACR])?[$€£¥₹₩₽]|USD|EUR|GBP|CAD|AUD|NZD|CHF|JPY|CNY|INR|SEK|NOK|DKK|kr\.?)"
_NUMERAL = re.compile(
    rf"([+-]?) ?({_CURRENCY})? ?([+-]?)([0-9.,][0-9.,'_ ]*?)(e[+-]?[0-9]+)? ?({_CURRENCY})?", re.IGNORECASE
)


def _digits(decimal: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9][0-9]{{0,2}}(?:[{group}'_ ][0-9]{{3}})+"
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if group == "," else ""
    return re.compile(rf"(?:[0-9]+|{thousands}{lakhs})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}


class Readings(NamedTuple):
    """A numeral's value under each decimal mark, or None where it cannot be read that way."""

    point: float | None
    comma: float | None

    @property
    def ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma

    @property
    def mark(self) -> str | None:
        """The decimal mark that this numeral proves."""
        if (self.point is None) == (self.comma is None):
            return None
        return "." if self.comma is None else ","

    def value(self, mark: str | None) -> float | None:
        """The only reading, or else the one under `mark`."""
        if self.ambiguous:
            return {".": self.point, ",": self.comma, None: None}[mark]
        return self.comma if self.point is None else self.point


def read_numeral(text: str) -> Readings:
    text = (
        unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("–", "-").replace("\u2019", "'")
    )
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    match = _NUMERAL.fullmatch(text) if len(text) < 400 else None
    if not match or (match[1] and match[3]):
        return Readings(None, None)
    sign, digits, exponent = match[1] + match[3], match[4], match[5] or ""

    def under(mark: str) -> float | None:
        if not _DIGITS[mark].fullmatch(digits):
            return None
        return float(sign + re.sub(rf"[^0-9{mark}]", "", digits).replace(",", ".") + exponent)

    readings = Readings(under("."), under(","))
    if readings.ambiguous and (exponent or match[2] or match[6]):
        # A mantissa has no thousands, and money has no third decimal.
        point = ("." in digits) == bool(exponent)
        return Readings(readings.point, None) if point else Readings(None, readings.comma)
    return readings

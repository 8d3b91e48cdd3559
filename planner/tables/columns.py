"""A column of cells, held as its distinct values and a code for each row."""

import re
import unicodedata
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import Bools, Ints
from planner.tables.flags import MISSING
from planner.tables.workbooks import Formula

Texts = NDArray[np.object_]

_WHOLE = re.compile(r"(-?[0-9]+)[.,]0+")  # a spreadsheet may save the code 3 as 3.0
_EXPONENT = re.compile(r"-?[0-9](?:\.[0-9]+)?e\+0[0-9]")  # or as 3.00E+00
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}


class Described(str):
    """What a file says that one of its codes means. A mapping may name either."""

    code: Any

    def __new__(cls, description: str, code: Any = None) -> Self:
        described = super().__new__(cls, description)
        described.code = code
        return described


class Column(NamedTuple):
    codes: Ints
    values: Texts  # text or numbers, and "" for an empty cell

    @classmethod
    def of(cls, cells: Any) -> "Column":
        codes, values = pd.factorize(np.asarray(cells, dtype=object), use_na_sentinel=False)
        return cls(codes.astype(np.int64, copy=False), np.array([clean_cell(v) for v in values], object))

    def rows(self, kept: Ints | Bools | slice) -> "Column":
        """Without the values that only other rows have."""
        used, codes = np.unique(self.codes[kept], return_inverse=True)
        return Column(codes, self.values[used])

    def filled(self) -> Bools:
        return np.array([as_text(value).casefold() not in MISSING for value in self.values], bool)[self.codes]

    def filled_texts(self) -> list[str]:
        return [text for text in map(as_text, self.values) if text.casefold() not in MISSING]


def clean_text(text: str) -> str:
    """A label as a table would give it, so that names from other files compare equal."""
    return (text if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE)).strip()


def clean_cell(cell: Any) -> Any:
    if not isinstance(cell, str) or isinstance(cell, Formula | Described):
        return cell
    text = clean_text(cell)
    # An apostrophe is how an export keeps a spreadsheet from running a name as a formula.
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def as_text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def code_of(cell: Any) -> str:
    """What the ways of writing one code or key share."""
    text = clean_text(as_text(cell)).casefold()
    text = text if text.isascii() else unicodedata.normalize("NFKC", text)
    if _EXPONENT.fullmatch(text):
        return as_text(float(text))
    text = {"true": "yes", "false": "no"}.get(text, text)
    return found[1] if (found := _WHOLE.fullmatch(text)) else text

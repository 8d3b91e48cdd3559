"""What a user says a table's own columns, codes and units mean. Every table and layer takes these words."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field

from planner.tables.flags import MISSING
from planner.tables.headings import squeezed

Cell = bool | Annotated[int, Field(le=2**53)] | Annotated[float, Field(le=1e30)] | str


class TableMapping(BaseModel):
    """What a table's own columns, codes and units mean."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)
    ADDED_KEYS: ClassVar[tuple[str, ...]] = ("scale", "where", "where_not")

    columns: dict[str, str | tuple[str, ...]] = Field(default_factory=dict)
    """Its own column for each of ours, which ends in its unit: `{ p_kw = "PEAK" }`. `""` says that it
    has none. Of a list of columns, numbers are added up, texts are joined, and one yes is enough."""
    values: dict[str, dict[str, Cell]] = Field(default_factory=dict)
    """By column, what its own codes mean: `{ closed = { O = "open", C = "closed" } }`. A `*` in a code stands
    for any text."""
    defaults: dict[str, Cell] = Field(default_factory=dict)
    """By column, the value of rows that have none: `{ kv = 20, overhead = true }`."""
    scale: dict[str, Annotated[float, Field(ge=-1e12, le=1e12)]] = Field(default_factory=dict)
    """By column, a factor on its numbers: `{ p_kw = 0.25 }`."""
    where: dict[str, Cell | tuple[Cell, ...]] = Field(default_factory=dict)
    """Only rows with one of these values in each of these columns are read: `{ STATUS = ["A", "B"] }`."""
    where_not: dict[str, Cell | tuple[Cell, ...]] = Field(default_factory=dict)
    """Rows with one of these values in any of these columns are not read."""

    def headings(self) -> list[str]:
        """The table's own headings that the mapping names."""
        named = (heading for theirs in self.columns.values() for heading in one_or_more(theirs))
        return [*filter(None, named), *self.where, *self.where_not]


NO_MAPPING = TableMapping()


@dataclass(frozen=True)
class Reading:
    """How a study's tables are read."""

    encoding: str | None = None  # of the files that are not in Unicode
    mappings: Mapping[str, TableMapping] = field(default_factory=dict)  # by the name of a file or sheet

    def mapping(self, name: str) -> TableMapping:
        """A file's name fits with or without its folder and its ending."""
        for wanted in (name, PurePath(name).stem):
            for key, mapping in self.mappings.items():
                if squeezed(PurePath(key.replace("\\", "/")).name) == squeezed(wanted):
                    return mapping
        return NO_MAPPING


AS_WRITTEN = Reading()


def one_or_more(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, tuple | list) else (value,)


def as_cut(headings: Sequence[str], letters: int | None) -> list[str]:
    """As a shapefile keeps them. Of those that begin alike, the second ends in `_1` and the third in `_2`."""
    cut = [heading[:letters] for heading in headings]
    return [
        f"{one[: letters - 2]}_{earlier}" if letters and (earlier := cut[:at].count(one)) else one
        for at, one in enumerate(cut)
    ]


def sample_values(cells: Iterable[object], most: int = 3) -> str:
    """A column's first distinct values, on one line."""
    found: dict[str, None] = {}
    for cell in cells:
        text = f"{cell:.12g}" if isinstance(cell, float) else " ".join(str(cell).split())
        if text.casefold() not in MISSING:
            found["".join(filter(str.isprintable, text[:24])) + "…" * (len(text) > 24)] = None
        if len(found) > most:
            return ", ".join([*list(found)[:most], "…"])
    return ", ".join(found) or "empty"

"""Which of the product's columns a heading means, and in what unit."""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from planner.tables.flags import STATES
from planner.tables.units import quantity_of

# Other words for a column. For one with a unit, these are other stems, and "" lets the unit stand alone.
_SYNONYMS: dict[str, tuple[str, ...]] = {
    "length_km": ("", "len", "line_length", "section_length", "segment_length", "span_length"),
    "kv": ("voltage", "vn", "base", "nominal", "nominal_voltage"),
    "p_mw": ("", "load", "demand", "power", "peak", "peak_load", "peak_demand"),
    "q_mvar": ("", "reactive_power"),
    "max_p_mw": ("limit", "max_power"),
    "power_mw": ("", "p"),
    "energy_mwh": ("", "capacity"),
    "rating_mva": ("", "sn"),
    "rating_a": ("ampacity", "max_i"),
    "r_ohm_per_km": ("resistance",),
    "x_ohm_per_km": ("reactance",),
    "soc_percent": ("state_of_charge",),
    "repair_h": ("repair_time", "repair_duration"),
    "wind_kt": ("wind_speed", "max_wind", "vmax"),
    "from_bus": ("from", "from_node"),
    "to_bus": ("to", "to_node"),
    "lon": ("longitude", "long", "lng", "lon_deg", "longitude_deg"),
    "lat": ("latitude", "lat_deg", "latitude_deg"),
    "x": ("x_m", "x_ft", "x_km", "easting", "easting_m", "easting_ft"),
    "y": ("y_m", "y_ft", "y_km", "northing", "northing_m", "northing_ft"),
    "customers": ("customer_count", "number_of_customers", "no_of_customers"),
    "time": ("time_utc", "date_time", "date_time_utc", "timestamp"),
    "hour": ("hours", "hour_h", "time", "time_h"),
}
_OPPOSITES = {"overhead": ("underground", "ug", "buried"), "closed": ("open", "normally_open")}
_EITHER = {
    "overhead": ("oh_ug", "ug_oh", "overhead_underground", "overhead_or_underground", "oh_or_ug"),
    "closed": ("open_closed", "closed_open"),
}
# These can head anything, so they count only where every cell is a word such as `OH` or `open`.
_VAGUE = {"overhead": ("type", "construction", "line_type"), "closed": ("status", "state", "normal_state")}
NO_UNIT = math.nan


class Meaning(NamedTuple):
    """How a column's cells become the product's."""

    name: str
    factor: float = 1.0  # NO_UNIT where the heading lacks one
    yes: bool | None = True  # what a cell of `yes` means; None where the heading names both states


def column_key(heading: object) -> str:
    """`Length (km)` becomes `length_km`."""
    return _key_of(str(heading))


@lru_cache(4096)
def _key_of(heading: str) -> str:
    text = unicodedata.normalize("NFKC", heading).casefold().replace("%", " percent ")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def heading_words(heading: str) -> list[str]:
    """Without accents or capitals. `PriOHConductor` and `pri_oh_conductor` have the same three."""
    plain = "".join(one for one in unicodedata.normalize("NFKD", heading) if not unicodedata.combining(one))
    return column_key(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", plain)).split("_")


def squeezed(heading: object) -> str:
    """What two spellings of one heading share."""
    return column_key(heading).replace("_", "")


@dataclass(frozen=True)
class Columns:
    """What a table needs and may have. A heading that nearly matches one of these two is refused."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    extra: Sequence[str] = ()  # optional too, but a near match is only listed as unused
    theirs: Sequence[str] = ()  # the headings that a mapping names, which help to find the header

    def beside(self, theirs: Sequence[str]) -> "Columns":
        return replace(self, theirs=theirs) if theirs else self

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (*self.required, *self.optional, *self.extra)

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The column that each squeezed heading could be."""
        others = {text: name for name in self.names for text in _spellings_of(name)}
        return others | {squeezed(name): name for name in self.names}

    def count_in(self, row: Sequence[object]) -> int:
        """How many of the columns a row would name if it were the header."""
        spellings = self.spellings | {squeezed(heading): heading for heading in self.theirs}
        return len({spellings.get(squeezed(cell)) for cell in row} - {None})


@cache
def _spellings_of(name: str) -> dict[str, Meaning]:
    return {squeezed(text): meaning for text, meaning in _spellings(name)}


def _spellings(name: str) -> Iterator[tuple[str, Meaning]]:
    synonyms = _SYNONYMS.get(name, ())
    yield from ((word, Meaning(name, yes=False)) for word in _OPPOSITES.get(name, ()))
    yield from ((word, Meaning(name, yes=None)) for word in (*_EITHER.get(name, ()), *_VAGUE.get(name, ())))
    if (quantity := quantity_of(name)) is None:
        yield from ((word, Meaning(name)) for word in synonyms)
        return
    for stem in (quantity.stem, *synonyms):
        if stem and quantity.unit:
            yield stem, Meaning(name, 1.0 if quantity.unit == "years" else NO_UNIT)
        for unit, factor in quantity.factors.items():
            if stem or len(unit) > 1:
                yield from ((f"{stem}_{joint}{unit}", Meaning(name, factor)) for joint in ("", "in_"))


def with_units(headings: Sequence[str], below: Sequence[str], columns: Columns) -> list[str] | None:
    """The headings with the units that the row below them gives, or None if that is a row of data."""
    joined = []
    for heading, cell in zip(headings, below, strict=True):
        name, unit = columns.spellings.get(squeezed(heading), ""), column_key(cell)
        if not unit or (unit in ("deg", "pu") and name.endswith(("lon", "lat", "_pu"))):
            joined.append(heading)
        elif name and squeezed(heading + unit) in _spellings_of(name):
            joined.append(f"{heading} ({cell})")
        elif name and quantity_of(name) and squeezed(heading).endswith(squeezed(unit)):
            joined.append(heading)
        else:
            return None
    return joined if any(below) else None


def unit_only(heading: str, name: str) -> str:
    """Our name in the heading's unit, if a length or a load rests on a heading that could be any code."""
    quantity = quantity_of(name) if name in ("length_km", "p_mw") else None
    unit = column_key(heading).removeprefix("in_")
    return f"{quantity.stem}_{unit}" if quantity and unit in quantity.factors else ""


def _has_unit(cell: str, name: str) -> bool:
    quantity = quantity_of(name)
    if quantity is None or not (found := re.fullmatch(r".*[0-9](.*)", cell)):
        return False
    return column_key(found[1]) in quantity.factors or (quantity.unit == "h" and ":" in cell)


class Header:
    """The meaning of each heading, and what the user should hear about them."""

    def __init__(
        self,
        headings: Sequence[str],
        columns: Columns,
        cells_of: Callable[[int], Sequence[str]],
        stated: Sequence[bool],
    ) -> None:
        """`cells_of` gives the distinct filled cells below a heading, and `stated` those that are mapped."""
        self._headings, self._columns, self._cells_of, self._stated = headings, columns, cells_of, stated
        exact = {squeezed(name): name for name in columns.names}
        self.meanings = [Meaning(exact.get(squeezed(text), column_key(text))) for text in headings]
        self.problems: list[str] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self._doubted: set[str] = set()
        keys = self.keys
        self.problems += [
            f"the column '{name}' appears twice. Rename or remove one."
            for name in dict.fromkeys(keys)
            if name and keys.count(name) > 1
        ]
        for name in columns.names:
            if name not in keys:
                self._find_other_spelling(name)
        for name in columns.names:
            if name not in self.keys:
                self._doubt_unit(name)
        for name in (*columns.required, *columns.optional):
            if name not in self.keys and name not in self._doubted:
                self._explain_absence(name)

    @property
    def keys(self) -> list[str]:
        return [meaning.name for meaning in self.meanings]

    def _candidates(self, name: str) -> dict[int, Meaning]:
        """What the headings that are still free would mean as this column."""
        spellings = _spellings_of(name)
        return {
            at: spellings[squeezed(text)]
            for at, text in enumerate(self._headings)
            if squeezed(text) in spellings and self.meanings[at].name not in self._columns.names
        }

    def _find_other_spelling(self, name: str) -> None:
        found = self._candidates(name)
        usable = [at for at, meaning in found.items() if self._is_clear(at, meaning)]
        if len(usable) > 1:
            both = " and ".join(f"'{self._headings[at]}'" for at in usable)
            self.problems.append(f"{both} each give {name}. Keep one, or map the right one under `columns`.")
            self._doubted.add(name)
        elif usable:
            meaning = self.meanings[usable[0]] = found[usable[0]]
            how = "" if meaning.factor == 1 else f", multiplied by {meaning.factor:.6g}"
            how = ", in the units that its cells give" if math.isnan(meaning.factor) else how
            how = ", with yes and no exchanged" if meaning.yes is False else how
            heading = self._headings[usable[0]]
            if self._stated[usable[0]]:
                return
            if not (ours := unit_only(heading, name)):
                self.notes.append(f"'{heading}' is read as {name}{how}.")
            else:
                self.warnings.append(
                    f"'{heading}' names only a unit, and is guessed to be {name}{how}. To confirm that, "
                    f'call it {ours}, or map it: columns = {{ {ours} = "{heading}" }}.'
                )

    def _is_clear(self, at: int, meaning: Meaning) -> bool:
        if math.isnan(meaning.factor):
            cells = self._cells_of(at)
            return bool(cells) and all(_has_unit(cell, meaning.name) for cell in cells)
        if column_key(self._headings[at]) in _VAGUE.get(meaning.name, ()):
            cells = self._cells_of(at)
            return bool(cells) and all(squeezed(cell) in STATES[meaning.name] for cell in cells)
        return True

    def _doubt_unit(self, name: str) -> None:
        quantity = quantity_of(name)
        bare = [
            at for at, one in self._candidates(name).items() if math.isnan(one.factor) and self._cells_of(at)
        ]
        if quantity is None or not bare:
            return
        heading, remedy = self._headings[bare[0]], f"Call it {' or '.join(quantity.examples())}."
        if name in self._columns.required or name == "length_km":
            self.problems.append(f"the column '{heading}' has no unit. {remedy}")
            self._doubted.add(name)
        else:
            self.warnings.append(f"the column '{heading}' has no unit, and was not read. {remedy}")

    def _explain_absence(self, name: str) -> None:
        others = [
            key
            for key in self.keys
            if key not in self._columns.names and squeezed(key) not in self._columns.spellings
        ]
        # A misspelt optional column would otherwise fall back to its default without a word.
        if near := difflib.get_close_matches(name, others, 1, 0.82):
            quantity = quantity_of(name)
            problem = f"unknown column '{near[0]}'. Did you mean '{name}'? If not, rename it."
            if quantity and quantity.unit:
                problem += f" End it in the unit that its numbers have: {', '.join(quantity.examples())}."
            self.problems.append(problem)
        elif name in self._columns.required:
            found = ", ".join(filter(None, self.keys))[:200] or "nothing"
            self.problems.append(
                f"no column '{name}'. The header has {found}; it needs {', '.join(self._columns.required)}. "
                f'Rename yours, or map it in the study: columns = {{ {name} = "..." }} under [tables.FILE].'
            )

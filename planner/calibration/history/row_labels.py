"""The columns that say which storm and which place each row of the outages is of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.calibration.history import heading_words as said
from planner.calibration.history.cell_kinds import Holds
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.heading_words import Count, name_key
from planner.calibration.history.past_storms import PastStorm
from planner.tables.columns import Texts


@dataclass(frozen=True, eq=False)
class RowLabels:
    """Each has a cell for each row. The mappings are by column."""

    storm: Texts
    area: Texts
    wider: Mapping[str, Texts] = field(default_factory=dict)  # tell apart two areas of one name
    parts: Mapping[str, Texts] = field(default_factory=dict)  # such as the utilities within an area

    def series(self) -> Ints:
        """A number for each place in each storm."""
        return group_numbers(
            [name_keys(self.storm), name_keys(self.area), *self.wider.values(), *self.parts.values()]
        )


def name_keys(names: Texts) -> Texts:
    codes, distinct = pd.factorize(names)
    return np.array([name_key(name) for name in distinct], object)[codes]


def place_key(cell: str) -> str:
    """Of a state or an area's code, from which a spreadsheet drops the leading zero."""
    return name_key(cell).lstrip("0")


def place_keys(cells: Texts) -> Texts:
    codes, distinct = pd.factorize(cells)
    return np.array([place_key(cell) for cell in distinct], object)[codes]


def group_numbers(columns: Sequence[Texts]) -> Ints:
    numbers = np.zeros(len(columns[0]), np.int64)
    for cells in columns:
        codes, distinct = pd.factorize(cells)
        numbers = pd.factorize(numbers * len(distinct) + codes)[0]
    return numbers


def groups(numbers: Ints) -> list[Ints]:
    """The positions that have each number."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else []


def naming_columns(table: HistoryTable, words: said.Words) -> list[str]:
    """The free columns of names or codes whose headings have one of these words."""
    return [
        key
        for key in table.free(Holds.TEXT, Holds.NUMBERS)
        if table.words(key) & words
        and not table.words(key) & (said.SORT | said.OUTAGE | said.CUSTOMER | {"status", "crew"})
        and (table.holds(key) is Holds.TEXT or _holds_codes(table.words(key)))
    ]


def _holds_codes(words: said.Words) -> bool:
    coded = words & (said.CODE | said.NUMBER - {"count"}) or (len(words) == 1 and not words & said.AREA)
    return bool(coded) and said.count_of(words - said.CODE) in (Count.UNSAID, Count.SOMETHING_ELSE)


def read_labels(table: HistoryTable, storms: Sequence[PastStorm], *, every_area: bool) -> RowLabels:
    """With `every_area`, the table's areas are read even if the storms table has none."""
    wanted = {name_key(storm.area) for storm in storms} - {""}
    names = {name_key(storm.name) for storm in storms}
    if every_area and len(names) > 1 and not table.has("storm"):
        naming = [key for key in table.free(Holds.TEXT) if names <= set(name_keys(table.cells(key)))]
        table.choose("storm", naming[:1])
    storm = table.text("storm")
    if not wanted and not every_area:
        return RowLabels(storm, np.full(len(table), "", object))
    states, codes = naming_columns(table, said.STATE), naming_columns(table, said.AREA_CODE)
    states = [key for key in states if _names_places(table.cells(key))]
    places = [
        *table.candidates("area"),
        *(key for key in naming_columns(table, said.AREA) if key not in codes),
    ]
    _choose_area(table, wanted, places, states, codes)
    area, chosen = table.text("area"), table.candidates("area")[:1]
    parts = [*table.candidates("part"), *(key for key in places if key not in chosen)]
    parts += naming_columns(table, said.PART)
    if chosen and table.words(chosen[0]) & {"region", "division", "zone"}:
        parts, states, codes = [*parts, *states, *codes], [], []  # which may well span a border
    if table.is_mapped("part") or table.is_denied("part"):
        parts = table.candidates("part")
    # A code differs within an area that has smaller places in it, and so does not show a namesake.
    divided = any(
        group_numbers([area, table.cells(key)]).max() > group_numbers([area]).max()
        for key in parts
        if key in places or key == "part"
    )
    wider = [key for key in (*states, *codes * (not divided)) if key not in chosen]
    return RowLabels(storm, area, *({key: table.cells(key) for key in keys} for keys in (wider, parts)))


def _names_places(cells: Texts) -> bool:
    """A column called `state` may hold the state of an outage."""
    stages = (
        said.ENDED
        | said.LOGGED_END
        | said.OUT
        | said.FORESEEN
        | {"open", "pending", "ongoing", "storm", "normal"}
    )
    return not any(cell.casefold() in stages for cell in pd.unique(cells))


def _choose_area(
    table: HistoryTable, wanted: set[str], places: list[str], states: list[str], codes: list[str]
) -> None:
    """Of several columns, such as region and town, the one that has most of the `wanted` names."""
    if table.is_mapped("area"):
        return

    def matches(key: str) -> int:
        own = name_keys(table.cells(key))
        return len(
            wanted & {*own, *(name for state in states for name in own + name_keys(table.cells(state)))}
        )

    others = [*codes, *naming_columns(table, said.PART), *table.free(Holds.TEXT)] if wanted else []
    best = max([*places, *others], key=matches, default=None) if wanted else next(iter(places or codes), None)
    if best and (not wanted or matches(best)):
        table.choose("area", [best], guessed=False if wanted or len(set(table.cells(best))) < 2 else None)
    elif places and not table.has("area"):
        table.warnings.append(
            f"{table.label}: '{table.heading(places[0])}' has none of the storms table's areas, so all its "
            f"rows count for each storm's area. If that is wrong, use the same names in both."
        )

"""From what a user calls a thing to its position."""

import difflib
import re
from collections.abc import Sequence

import numpy as np

from planner.arrays import Bools, Ints
from planner.network.grid import Grid
from planner.study.errors import InputError
from planner.tables.table import MAX_PROBLEMS_LISTED, InputTable, clean_text

_ID = re.compile(r"([a-z][a-z0-9_]*)\s*:\s*0*([0-9]+)")
_PLURALS = {"bus": "buses", "switch": "switches", "battery": "batteries", "storage": "storage units"}


class UnknownAsset(InputError):
    """A label names nothing, or more than one thing."""


class LabelIndex:
    """Finds things by `table:index`, or by a name that only one of them has."""

    def __init__(self, ids: Sequence[str], names: Sequence[str], noun: str) -> None:
        self._ids, self._noun = ids, noun
        self._by_id = {label: position for position, label in enumerate(ids)}
        self._by_name: dict[str, list[int]] = {}
        for position, name in enumerate(names):
            if name:
                self._by_name.setdefault(_fold(name), []).append(position)
        self._names = names
        self._hints_left = MAX_PROBLEMS_LISTED  # each hint scans the network

    def find(self, label: str) -> int:
        if label in self._by_id:
            return self._by_id[label]
        folded = _fold(label)
        as_id = _ID.fullmatch(folded)
        if as_id and f"{as_id[1]}:{as_id[2]}" in self._by_id:
            return self._by_id[f"{as_id[1]}:{as_id[2]}"]
        named = self._by_name.get(folded, [])
        named = [position for position in named if self._names[position] == clean_text(label)] or named
        if len(named) == 1:
            return named[0]
        if named:
            ids = ", ".join(self._ids[position] for position in named[:4]) + (
                ", ..." if len(named) > 4 else ""
            )
            raise UnknownAsset(f"the name '{label}' is shared by {ids}. Give the id of the one you mean.")
        if not folded:
            raise UnknownAsset(f"the {self._noun} is empty. Give its id or name.")
        raise UnknownAsset(f"no {self._noun} '{label}'. {self._hint(folded, as_id[1] if as_id else '')}")

    def find_column(
        self, table: InputTable, column: str, *, allow_empty: bool = False, rows: Bools | None = None
    ) -> Ints:
        """The position for each row. A row that names nothing gets -1, and its problem goes to the table."""
        found: dict[str, int] = {"": -1} if allow_empty or rows is not None else {}
        faults: dict[str, str] = {}
        labels = table.text(column) if rows is None else np.where(rows, table.text(column), "")
        for label in dict.fromkeys(labels):
            try:
                found[label] = found[label] if label in found else self.find(label)
            except UnknownAsset as error:
                found[label], faults[label] = -1, str(error)
        positions = np.fromiter(map(found.__getitem__, labels), np.int64, len(labels))
        for row in np.flatnonzero(positions < 0) if faults else ():
            if labels[row] in faults:
                table.problem(int(row), faults[labels[row]])
        return positions

    def _hint(self, folded: str, table: str) -> str:
        self._hints_left -= 1
        general = f"Give an id such as {self._ids[0]}, or a name." if self._ids else "The network has none."
        if self._hints_left < 0:
            return general
        numbers = sorted(int(label.partition(":")[2]) for label in self._ids if label.startswith(f"{table}:"))
        if numbers:
            plural = _PLURALS.get(table, table + "s")
            span = f"The network's {plural} are {table}:{numbers[0]} to {table}:{numbers[-1]}"
            gaps = numbers[-1] - numbers[0] >= len(numbers)
            return span + (", with gaps where one is absent or out of service." if gaps else ".")
        labels = {name: self._names[positions[0]] for name, positions in self._by_name.items()}
        labels |= {label: label for label in self._ids}
        near = difflib.get_close_matches(folded, list(labels)[:5_000], 1, 0.75)
        return f"Did you mean '{labels[near[0]]}'?" if near else general


class AssetIndex(LabelIndex):
    """Positions in `grid.assets`."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid.assets.id, grid.assets.name, "asset")


class BusIndex(LabelIndex):
    """Positions in `grid.buses`. A bare number is a bus's name or its index, provided that they agree."""

    def __init__(self, grid: Grid) -> None:
        ids = [grid.assets.id[asset] for asset in grid.buses.asset]
        # The star points of three-winding transformers come last, and users cannot name them.
        ids = [label for label in ids if label.startswith("bus:")]
        super().__init__(ids, [grid.assets.name[asset] for asset in grid.buses.asset[: len(ids)]], "bus")

    def find(self, label: str) -> int:
        indexed = self._by_id.get(f"bus:{label}")
        if indexed is None:
            return super().find(label)
        named = self._by_name.get(label, [indexed])
        if indexed not in named:
            raise UnknownAsset(
                f"bus '{label}' could be bus:{label}, or {self._ids[named[0]]}, by name. Give the id."
            )
        return indexed


class LoadIndex(LabelIndex):
    """Positions in `grid.loads`."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid.loads.id, grid.loads.name, "load")


def refuse_repeats(table: InputTable, positions: Ints, noun: str) -> None:
    """Record a problem for each row that names the same thing as an earlier one."""
    first: dict[int, int] = {}
    for row, position in enumerate(positions.tolist()):
        if position >= 0 and first.setdefault(position, row) != row:
            table.problem(
                row, f"this {noun} is also in row {table.row_number(first[position])}. Keep one row."
            )


def _fold(label: str) -> str:
    return " ".join(clean_text(label).casefold().split())


def bus_index(grid: Grid) -> LabelIndex:
    """Finds a bus's position among the buses."""
    ids, names = (
        [column[asset] for asset in grid.buses.asset] for column in (grid.assets.id, grid.assets.name)
    )
    return LabelIndex(ids, names, "bus")

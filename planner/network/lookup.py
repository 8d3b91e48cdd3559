"""From what a user calls a thing to its position."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Bools, Ints
from planner.errors import InputError
from planner.network.grid import Grid
from planner.tables.columns import Texts, clean_text
from planner.tables.table import MAX_PROBLEMS_LISTED, InputTable

_ID = re.compile(r"([a-z][a-z0-9_]*)\s*:\s*0*([0-9]+)")
_PIECE = re.compile(r"/[0-9]+-[0-9]+m$")  # ends the name of a part of a GIS line
_PADDED = re.compile(r"0[0-9]+")
_LOST_ZEROS = "A spreadsheet drops leading zeros unless the column is formatted as text."
_PLURALS = {"bus": "buses", "switch": "switches", "battery": "batteries", "storage": "storage units"}


class UnknownAsset(InputError):
    """A label names nothing, or more than one thing."""


class LabelIndex:
    """Finds things by `table:index`, or by a name that only one of them has."""

    def __init__(self, ids: Sequence[str], names: Sequence[str], noun: str, net: Any = None) -> None:
        """`net` adds the names that a table has replaced, and the ids of lines that were merged."""
        self.ids, self.names, self._noun, self._net = ids, names, noun, net or {}
        self._by_id = dict(zip(ids, range(len(ids)), strict=True))
        aliases: Mapping[str, str] = self._net.get("aliases") or {}
        self._by_alias = {_fold(old): self._by_id[new] for old, new in aliases.items() if new in self._by_id}
        self.has_aliases = bool(self._by_alias)
        self.counts_rows = "bus_rows" in self._net  # as the ids of plain tables do
        self._names_last = "line_attributes" in self._net  # in GIS layers, ids shift as features are added
        self._hints_left = MAX_PROBLEMS_LISTED  # each hint scans the network

    def find(self, label: str) -> int:
        by_id, named = self.with_id(label), self.with_name(label)
        if by_id is not None and (not named or by_id in named):
            return by_id
        if by_id is not None:
            # A name that looks like an id: the spelling tells them apart, unless it fits both or neither.
            is_name = self.names[named[0]] == clean_text(label)
            if is_name == (label in self._by_id):
                raise UnknownAsset(
                    f"'{label}' is an id, and also the name of {self.ids[named[0]]}. Rename that one, "
                    "or add a name column with the name of the one you mean."
                )
            if not is_name:
                return by_id
        if len(named) == 1:
            return named[0]
        if named:
            ids = ", ".join(self.ids[position] for position in named[:4]) + (
                ", ..." if len(named) > 4 else ""
            )
            raise UnknownAsset(f"the name '{label}' is shared by {ids}. Give the id of the one you mean.")
        if not (folded := _fold(label)):
            raise UnknownAsset(f"the {self._noun} is empty. Give its id or name.")
        if folded in self._by_alias:
            return self._by_alias[folded]
        if len(former := self._by_former_name.get(folded, [])) == 1:
            return former[0]
        raise UnknownAsset(f"no {self._noun} '{label}'. {self._hint(folded)}")

    def with_id(self, label: str) -> int | None:
        if label in self._by_id:
            return self._by_id[label]
        as_id = _ID.fullmatch(_fold(label))
        return self._by_id.get(f"{as_id[1]}:{as_id[2]}") if as_id else None

    def with_name(self, label: str) -> list[int]:
        named = self._by_name.get(_fold(label), [])
        return [position for position in named if self.names[position] == clean_text(label)] or named

    def with_padded_name(self, label: str) -> list[int]:
        """Those called `007`, for the label `7`."""
        return self._by_unpadded_name.get(label, []) if label.isdecimal() else []

    def is_alias(self, label: str) -> bool:
        """Whether this was a line of its own, before the phases of its route became one line."""
        return _fold(label) in self._by_alias and self.with_id(label) is None and not self.with_name(label)

    def is_called(self, position: int, name: str) -> bool:
        """By its present name, by the network's own, or by either as a spreadsheet shortens it."""
        folded = _fold(name)
        return (
            folded == _fold(self.names[position])
            or position in self._by_former_name.get(folded, ())
            or (position in self.with_padded_name(name) and not self.with_name(name))
        )

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        return _shared_positions(tuple(self.names))

    @cached_property
    def _by_unpadded_name(self) -> dict[str, list[int]]:
        return _positions_by_name(
            [name.lstrip("0") or "0" if _PADDED.fullmatch(name) else "" for name in self.names]
        )

    @cached_property
    def _by_former_name(self) -> dict[str, list[int]]:
        names = {
            f"{table}:{index}": name
            for table in {label.partition(":")[0] for label in self.ids}
            if isinstance(frame := self._net.get(table), pd.DataFrame) and "name" in frame
            for index, name in frame["name"].items()
            if isinstance(name, str)
        }
        return _positions_by_name([names.get(label, "") for label in self.ids])

    def find_column(
        self, table: InputTable, column: str, *, allow_empty: bool = False, rows: Bools | None = None
    ) -> Ints:
        """The position for each row. A row that names nothing gets -1, and its problem goes to the table."""
        found: dict[str, int] = {"": -1} if allow_empty or rows is not None else {}
        faults: dict[str, str] = {}
        labels = table.text(column) if rows is None else np.where(rows, table.text(column), "")
        if self._names_last and table.has("name"):
            labels = np.array(list(map(self._by_its_name, labels, table.text("name"))), object)
        for label in dict.fromkeys(labels):
            try:
                found[label] = found[label] if label in found else self.find(label)
            except UnknownAsset as error:
                found[label], faults[label] = -1, str(error)
        positions = np.fromiter(map(found.__getitem__, labels), np.int64, len(labels))
        names = table.text("name") if faults else labels
        for row in np.flatnonzero(positions < 0).tolist() if faults else ():
            if (confirmed := self._confirmed(labels[row], names[row])) is not None:
                positions[row] = confirmed
            elif labels[row] in faults:
                table.problem(row, faults[labels[row]])
        self._doubt_lost_zeros(table, labels, found)
        return positions

    def _by_its_name(self, label: str, name: str) -> str:
        """The present id of what a row names, where the row was written with an id of the same table."""
        written, named = _ID.fullmatch(label), self.with_name(name)
        same = written and len(named) == 1 and self.ids[named[0]].startswith(f"{written[1]}:")
        return self.ids[named[0]] if same else label

    def _confirmed(self, label: str, name: str) -> int | None:
        """What a label that is both an id and a name means, where the row's own name tells."""
        by_id, named = self.with_id(label), self.with_name(label)
        if by_id is None or not name:
            return None
        fitting = [position for position in (by_id, *named) if self.is_called(position, name)]
        return fitting[0] if len(fitting) == 1 else None

    def _doubt_lost_zeros(self, table: InputTable, labels: Texts, found: Mapping[str, int]) -> None:
        """Where both `7` and `007` exist, a column without any padded name may have lost its zeros."""
        if any(map(_PADDED.fullmatch, found)):
            return
        for label, position in found.items():
            if position >= 0 and (twins := [at for at in self.with_padded_name(label) if at != position]):
                table.warnings.append(
                    f"{table.place(int(np.argmax(labels == label)))}: '{label}' is taken as "
                    f"{self.ids[position]}, but could be '{self.names[twins[0]]}'. {_LOST_ZEROS}"
                )
                return

    def _pieces_of(self, feature: str) -> list[str]:
        lines = (name for name, label in zip(self.names, self.ids, strict=True) if label.startswith("line:"))
        return [name for name in lines if _PIECE.sub("", _fold(name)) == feature]

    def _hint(self, folded: str) -> str:
        if padded := self.with_padded_name(folded):
            return f"Did you mean '{self.names[padded[0]]}'? {_LOST_ZEROS}"
        if folded.isdecimal() and (bare := self._by_name.get(folded.lstrip("0"))):
            return f"The network has '{self.names[bare[0]]}', so its own table may be at fault. {_LOST_ZEROS}"
        table = as_id[1] if (as_id := _ID.fullmatch(folded)) else ""
        self._hints_left -= 1
        general = f"Give an id such as {self.ids[0]}, or a name." if self.ids else "The network has none."
        if self._hints_left < 0:
            return general
        if self._names_last and (pieces := self._pieces_of(_PIECE.sub("", folded))):
            return f"That line is now {', '.join(pieces[:6])}{', ...' * (len(pieces) > 6)}. Name each piece."
        indexes = (label.partition(":")[2] for label in self.ids if label.startswith(f"{table}:"))
        numbers = sorted(int(index) for index in indexes if index.isdecimal())
        if numbers:
            plural = _PLURALS.get(table, table + "s")
            span = f"The network's {plural} are {table}:{numbers[0]} to {table}:{numbers[-1]}"
            gaps = numbers[-1] - numbers[0] >= len(numbers)
            return span + (", with gaps where one is absent or out of service." if gaps else ".")
        labels = {name: self.names[positions[0]] for name, positions in self._by_name.items()}
        labels |= {label: label for label in self.ids}
        near = difflib.get_close_matches(folded, list(labels)[:5_000], 1, 0.75)
        return f"Did you mean '{labels[near[0]]}'?" if near else general


class AssetIndex(LabelIndex):
    """Positions in `grid.assets`."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid.assets.id, grid.assets.name, "asset", grid.net)


class BusIndex(LabelIndex):
    """Positions in `grid.buses`. A bare number is a bus's name or its index, provided that they agree."""

    def __init__(self, grid: Grid) -> None:
        ids = [grid.assets.id[asset] for asset in grid.buses.asset]
        # The star points of three-winding transformers come last, and users cannot name them.
        ids = [label for label in ids if label.startswith("bus:")]
        super().__init__(
            ids, [grid.assets.name[asset] for asset in grid.buses.asset[: len(ids)]], "bus", grid.net
        )

    def find(self, label: str) -> int:
        indexed = self._by_id.get(f"bus:{label}")
        if indexed is None:
            return super().find(label)
        padded = self.with_padded_name(label)
        if padded and indexed not in padded and label not in self._by_name:
            raise UnknownAsset(
                f"bus '{label}' could be bus:{label}, or {self.ids[padded[0]]}, whose name is "
                f"'{self.names[padded[0]]}'. {_LOST_ZEROS} Give the id or the full name."
            )
        named = self._by_name.get(label, [indexed])
        if indexed not in named:
            raise UnknownAsset(
                f"bus '{label}' could be bus:{label}, or {self.ids[named[0]]}, by name. Give the id."
            )
        return indexed


class LoadIndex(LabelIndex):
    """Positions in `grid.loads`."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid.loads.id, grid.loads.name, "load", grid.net)


def _positions_by_name(names: Sequence[str]) -> dict[str, list[int]]:
    positions: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        if name:
            positions.setdefault(_fold(name), []).append(position)
    return positions


# Each table of a study indexes the same few lists of names, and nothing changes an index.
_shared_positions = lru_cache(maxsize=3)(_positions_by_name)


def _fold(label: str) -> str:
    if label.isascii():
        return " ".join(label.lower().split())
    return " ".join(unicodedata.normalize("NFKC", clean_text(label)).casefold().split())


def bus_index(grid: Grid) -> LabelIndex:
    """Finds a bus's position among the buses."""
    ids, names = (
        [column[asset] for asset in grid.buses.asset] for column in (grid.assets.id, grid.assets.name)
    )
    return LabelIndex(ids, names, "bus", grid.net)

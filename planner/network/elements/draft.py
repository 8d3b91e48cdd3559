"""What the steps of a conversion share: checked access to a pandapower net, and the assets so far."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.network.grid import Shape, Table
from planner.phrases import first_few
from planner.tables.columns import Texts, clean_text

MAX_BUSES = 1_000_000

AnyTable = TypeVar("AnyTable", bound=Table)


def some(labels: Sequence[str] | Texts) -> str:
    return first_few(labels, 4)


def stack(tables: Sequence[AnyTable]) -> AnyTable:
    """The rows of several tables of one type, in order."""
    columns: dict[str, Any] = {}
    for field in fields(tables[0]):
        parts = [getattr(table, field.name) for table in tables]
        columns[field.name] = sum(parts, ()) if isinstance(parts[0], tuple) else np.concatenate(parts)
    return type(tables[0])(**columns)


class Draft:
    """A grid under construction."""

    def __init__(self, net: Any, label: str) -> None:
        self.net, self.label = net, label
        self.notes: list[str] = []
        self.problems: list[str] = []
        self.assets: list[pd.DataFrame] = []
        # A reader may give shapes, and in the column `shape` of loads and sources their places from 1.
        given = net.get("shapes")
        self.shapes = [one for one in given if isinstance(one, Shape)] if isinstance(given, list) else []
        every_bus = self.table("bus")
        if not 0 < len(every_bus) <= MAX_BUSES:
            raise InputError(f"{label}: has {len(every_bus):,} buses. Give a network of 1 to {MAX_BUSES:,}.")
        self.known_buses = every_bus.frame.index
        self.buses = self.in_service("bus")
        self.vn_kv = self.buses.numbers("vn_kv", minimum=1e-9)

    def table(self, name: str) -> "Elements":
        frame = self.net.get(name)
        frame = frame if isinstance(frame, pd.DataFrame) else pd.DataFrame()
        whole = frame.index.inferred_type in ("integer", "empty") or not len(frame)
        if not (whole and frame.index.is_unique and frame.columns.is_unique):
            raise InputError(f"{self.label}: each row of the {name} table needs its own whole-number index.")
        return Elements(self, name, frame if self.net.get("keep_order") is True else frame.sort_index())

    def connected(self, name: str, *bus_columns: str) -> "Elements":
        """The elements whose buses are all in service."""
        elements = self.table(name)
        live = np.ones(len(elements), dtype=bool)
        for column in bus_columns:
            unknown = self.known_buses.get_indexer(pd.Index(elements.numbers(column, np.nan))) < 0
            elements.refuse(unknown, f"{column} is not in the bus table. Correct it")
            live &= elements.bus(column) >= 0
        elements.note(~live, "Left out, being at a bus that is out of service")
        return elements.where(live)

    def in_service(self, name: str, *bus_columns: str) -> "Elements":
        elements = self.connected(name, *bus_columns)
        live = elements.flags("in_service", True)
        elements.note(~live, "Left out, being out of service")
        return elements.where(live)

    def add_assets(self, elements: "Elements", kind: str | Texts, **columns: Any) -> Ints:
        """Register elements as assets, and return their positions."""
        start = sum(map(len, self.assets))
        defaults = {"length_km": 0.0, "overhead": True}
        rows = {"id": elements.ids, "name": elements.text("name"), "kind": kind} | defaults | columns
        self.assets.append(pd.DataFrame(rows, index=range(start, start + len(elements))))
        return np.arange(start, start + len(elements), dtype=np.int64)


class Elements:
    """Some rows of one pandapower table. A column that is absent reads as empty cells."""

    def __init__(self, draft: Draft, table: str, frame: pd.DataFrame) -> None:
        self.draft, self.table, self.frame = draft, table, frame
        self.ids: Texts = np.array([f"{table}:{index}" for index in frame.index], dtype=object)

    def __len__(self) -> int:
        return len(self.frame)

    def where(self, rows: Bools) -> "Elements":
        return Elements(self.draft, self.table, self.frame[rows]) if len(self) else self

    def numbers(self, column: str, default: float | Floats | None = None, minimum: float = -np.inf) -> Floats:
        """Without a default, each value must be there and be finite."""
        values, unreadable = self._floats(column)
        wrong = ~np.isfinite(values) if default is None else unreadable
        self.refuse(wrong, f"{column} is missing or is not a number. Give one")
        lowest = "more than 0" if 0 < minimum < 1 else f"at least {minimum:g}"
        self.refuse(values < minimum, f"{column} is too low. Give {lowest}")
        return values if default is None else np.where(np.isnan(values), default, values)

    def flags(self, column: str, default: bool | Bools) -> Bools:
        if self._is_blank(column):
            return np.full(len(self), default)
        cells = self.frame[column]
        given = cells.notna().to_numpy()
        yes, no = cells.isin([True, 1]).to_numpy(bool), cells.isin([False, 0]).to_numpy(bool)
        self.refuse(given & ~yes & ~no, f"{column} is neither true nor false. Give one of them")
        return np.where(given, yes, default)

    def text(self, column: str) -> Texts:
        if self._is_blank(column):
            return np.full(len(self), "", dtype=object)
        cells = self.frame[column]
        return np.array([_text(cell) for cell in cells.astype(object).where(cells.notna(), "")], dtype=object)

    def words(self, column: str) -> Texts:
        return np.array([text.casefold() for text in self.text(column)], dtype=object)

    def bus(self, column: str = "bus") -> Ints:
        """Positions among the buses in service, or -1."""
        wanted = pd.Index(self.numbers(column, np.nan))
        return np.asarray(self.draft.buses.frame.index.get_indexer(wanted), dtype=np.int64)

    def note(self, rows: Bools, message: str) -> None:
        if rows.any():
            self.draft.notes.append(f"{message}: {some(self.ids[rows])}.")

    def refuse(self, rows: Bools, message: str) -> None:
        if rows.any():
            self.draft.problems.append(f"{self.draft.label}, {some(self.ids[rows])}: {message}.")

    def _floats(self, column: str) -> tuple[Floats, Bools]:
        """NaN where there is no number, and which of those cells hold something else."""
        if self._is_blank(column):
            return np.full(len(self), np.nan), np.zeros(len(self), bool)
        cells = self.frame[column]
        values = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64, na_value=np.nan)
        return values, np.isnan(values) & pd.notna(cells.to_numpy())

    def _is_blank(self, column: str) -> bool:
        """Most tables of a net are empty, and pandas takes as long over no rows as over a thousand."""
        return not len(self) or column not in self.frame


def _text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else clean_text(str(cell))

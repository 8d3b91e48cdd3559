"""What every table about a grid shares: rows that name its elements, and remarks on those rows."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.network.elements.draft import some
from planner.network.grid import Grid
from planner.network.lookup import LabelIndex
from planner.tables.mapping import AS_WRITTEN
from planner.tables.table import InputTable, read_table


def read_grid_table(
    grid: Grid,
    source: str | Path | pd.DataFrame,
    required: Sequence[str],
    optional: Sequence[str] = (),
    extra: Sequence[str] = (),
    label: str = "table",
) -> InputTable:
    """With the study's encoding and mappings, which stay with the network so that plans are read alike."""
    reading = (grid.net or {}).get("reading", AS_WRITTEN)
    return read_table(source, required, optional, extra, label=label, reading=reading)


def with_remarks(
    grid: Grid, table: InputTable, *, used: Collection[str] = (), unused: Collection[str] = ()
) -> Grid:
    """The grid with the table's notes and warnings."""
    notes = table.all_notes(used=used, unused=unused)
    return replace(grid, notes=(*grid.notes, *notes), warnings=(*grid.warnings, *table.warnings))


def check_names(
    table: InputTable, key: str, positions: Ints, index: LabelIndex, *, strict: bool = False
) -> Bools:
    """Refuse each row whose key and name are of different things. Returns the rows with a new name.

    An id may count rows, so this is what shows that the network's rows have moved. With `strict`, a row
    cannot give a new name to what has one.
    """
    new = np.zeros(len(table), bool)
    if key == "name" or not table.has("name"):
        return new
    labels, names = table.text(key), table.text("name")
    for row in np.flatnonzero((positions >= 0) & table.filled("name")).tolist():
        at, name = int(positions[row]), names[row]
        if index.is_called(at, name) or index.is_alias(labels[row]):
            continue
        own = f"'{index.names[at]}'" if index.names[at] else "unnamed"
        if (other := _bearer(index, name, at)) is not None:
            table.problem(
                row,
                f"{labels[row]} is {own} in the network, and '{name}' is {index.ids[other]}. Were the "
                f"network's rows sorted? Put names in the {key} column here, and in other tables with ids.",
            )
        elif strict and not _is_unnamed(index, at):
            table.problem(row, f"{labels[row]} is {own}, not '{name}'. Correct the {key}, or clear the name.")
        else:
            new[row] = True
    differing = [row for row in np.flatnonzero(new).tolist() if not _is_unnamed(index, int(positions[row]))]
    if differing:
        pairs = [f"'{names[row]}' for '{index.names[positions[row]]}'" for row in differing]
        table.notes.append(f"{table.label} has other names than the network: {some(pairs)}.")
    return new


def _bearer(index: LabelIndex, name: str, position: int) -> int | None:
    """Another element of the same sort that has this name."""
    prefix = index.ids[position].partition(":")[0] + ":"
    named = index.with_name(name) or index.with_padded_name(name)
    return next((at for at in named if index.ids[at].startswith(prefix) and not _is_unnamed(index, at)), None)


def _is_unnamed(index: LabelIndex, position: int) -> bool:
    """Converted cases fill the name with the index."""
    name = index.names[position]
    return not name or (name == index.ids[position].partition(":")[2] and not index.counts_rows)


def superseded_rows(
    table: InputTable,
    key: str,
    positions: Ints,
    index: LabelIndex,
    within: Sequence[NDArray[Any]] = (),
    size: Floats | None = None,
) -> Bools:
    """The rows to pass over, where several reach one line because its phases were merged.

    Among rows alike in `within`, the one of greatest `size` counts, and then the line's own.
    """
    dropped = np.zeros(len(table), bool)
    if not index.has_aliases:
        return dropped
    labels = table.text(key)
    aliases = {label for label in set(labels) if index.is_alias(label)}
    is_alias = np.array([label in aliases for label in labels], bool)
    groups: dict[tuple[Any, ...], list[int]] = {}
    for row in np.flatnonzero(np.isin(positions, positions[is_alias])).tolist():
        groups.setdefault((positions[row], *(column[row] for column in within)), []).append(row)
    for rows in groups.values():
        # A label that comes twice is a true repeat, which the caller refuses.
        if len({labels[row].casefold() if is_alias[row] else "" for row in rows}) == len(rows):
            rows.sort(key=lambda row: (0 if size is None else -size[row], is_alias[row], labels[row]))
            dropped[rows[1:]] = True
    if dropped.any():
        table.notes.append(
            f"{table.label}: the phases of a route are one line, so one row counts for each, and these do "
            f"not: {some([f'row {table.row_number(row)}' for row in np.flatnonzero(dropped).tolist()])}."
        )
    return dropped


def refuse_repeats(table: InputTable, positions: Ints, noun: str) -> None:
    """Record a problem for each row that names the same thing as an earlier one."""
    first: dict[int, int] = {}
    for row, position in enumerate(positions.tolist()):
        if position >= 0 and first.setdefault(position, row) != row:
            table.problem(
                row, f"this {noun} is also in row {table.row_number(first[position])}. Keep one row."
            )


def note_repeats(table: InputTable) -> None:
    """Where each row adds an element. Twins without a name may well be meant, but not those with one."""
    names, pairs = table.text("name"), table.repeated_rows()
    for named, remarks in ((True, table.warnings), (False, table.notes)):
        if rows := [
            f"row {table.row_number(row)} repeats row {table.row_number(first)}"
            + f" ('{names[row]}')" * named
            for first, row in pairs
            if bool(names[row]) == named
        ]:
            remarks.append(f"{table.label}: {some(rows)}. Each is counted, so remove any that is a slip.")
    repeats, first_row = {row for _, row in pairs}, dict[str, int]()
    if shared := [
        f"'{name}' in rows {table.row_number(first_row[name])} and {table.row_number(row)}"
        for row, name in enumerate(names)
        if name and first_row.setdefault(name, row) != row and row not in repeats
    ]:
        table.notes.append(f"{table.label}: different rows share a name: {some(shared)}.")


def key_column(table: InputTable, *candidates: str) -> str:
    for column in candidates:
        if table.has(column):
            return column
    raise InputError(f"{table.label}: no column '{candidates[0]}'. Add one that holds each row's id or name.")


def rows_of(values: Ints, wanted: Ints) -> Ints:
    """Where each wanted value stands among `values`, or -1."""
    rows = {value: row for row, value in enumerate(values.tolist()) if value >= 0}
    return np.array([rows.get(value, -1) for value in wanted.tolist()], dtype=np.int64)


def overlay(old: NDArray[Any], positions: Ints, new: NDArray[Any], given: Bools) -> NDArray[Any]:
    result, rows = old.copy(), given & (positions >= 0)
    result[positions[rows]] = new[rows]
    return result

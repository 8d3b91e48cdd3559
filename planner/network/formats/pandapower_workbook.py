"""A network that `pandapower.to_excel` saved: a sheet for each table, with the index in a column."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from planner.errors import InputError
from planner.network.formats.pandapower_json import empty_net, quiet_pandapower
from planner.tables.cells import HEADER_WITHIN_ROWS
from planner.tables.headings import column_key, squeezed
from planner.tables.table import MAX_PROBLEMS_LISTED
from planner.tables.units import scaled
from planner.tables.workbooks import Formula, Rows, Workbook

_BOOKKEEPING = re.compile(r"res_.*|.*_std_types|.*_geodata|dtypes|parameters|user_pf_options|.*_table")
_IN_KILOWATTS = {"p_kw", "q_kvar", "sn_kva", "max_p_kw"}
# Those that are read, though an empty network's tables lack them.
_OPTIONAL_COLUMNS = (
    *_IN_KILOWATTS,
    *("max_p_mw", "min_p_mw", "min_vm_pu", "max_vm_pu", "controllable", "forming", "customers"),
    *("sn_mva", "f_hz", "x", "y"),
)
_SHOWN_PERCENT = re.compile(r"-?[0-9]+\.[0-9]{12}%")


def load_sheets(book: Workbook) -> tuple[Any, list[str]]:
    from pandapower.convert_format import convert_trafo_pst_logic

    known = {name: table for name, table in empty_net().items() if isinstance(table, pd.DataFrame)}
    titles = {column_key(title): title for title in book.titles}
    sheets = {
        name: book.rows(title)
        for name, title in titles.items()
        if name in ("parameters", "line_std_types", "bus_geodata")
        or (name in known and not name.startswith("res_"))
    }
    _refuse_formulas(sheets, book.label)
    net: dict[str, Any] = {}
    for name, rows in sheets.items():
        columns = (*known.get(name, known["line"] if name == "line_std_types" else ()), *_OPTIONAL_COLUMNS)
        spellings = {squeezed(column): column for column in columns}
        if len(
            table := _indexed(rows, spellings, f"{book.label}, sheet {titles[name]}", numbered=name in known)
        ):
            net[name] = table
    _refuse_kilowatts(net, book.label)
    settings, types = net.pop("parameters", pd.DataFrame()), net.pop("line_std_types", pd.DataFrame())
    net["std_types"] = {"line": types[~types.index.duplicated()].to_dict("index")}
    # Before version 3, a tap changer's type followed from its steps.
    older = {
        name: net[name]
        for name in ("trafo", "trafo3w")
        if name in net and "tap_changer_type" not in net[name]
    }
    for table in older.values():
        for tap in ("tap", "tap2"):
            steps = [f"{tap}_step_percent", f"{tap}_step_degree"]
            table[steps] = table.reindex(columns=steps)
    with quiet_pandapower():
        convert_trafo_pst_logic(older)
    unread = [
        title for name, title in titles.items() if name not in known and not _BOOKKEEPING.fullmatch(name)
    ]
    notes = [f"{book.label}: these sheets were not read: {', '.join(map(repr, unread))}."] * bool(unread)
    return net | older | {"sn_mva": 1.0} | _scalars(settings), notes


def _scalars(settings: pd.DataFrame) -> dict[str, float]:
    """Early versions give each a row, and later ones a column."""
    settings = settings.T if "f_hz" in settings.index else settings
    scalars = {}
    for name in ("sn_mva", "f_hz"):
        with suppress(LookupError, TypeError, ValueError):
            if (value := float(settings[name].iloc[0])) > 0:
                scalars[name] = value
    return scalars


def _refuse_formulas(sheets: dict[str, Rows], label: str) -> None:
    if problems := [
        f"{label}, sheet {title}, row {number}: '{cell}' is a formula without a saved result. Open the "
        "file in a spreadsheet and save it."
        for title, rows in sheets.items()
        for number, row in enumerate(rows, 1)
        for cell in row
        if isinstance(cell, Formula)
    ]:
        raise InputError(problems[:MAX_PROBLEMS_LISTED])


def _refuse_kilowatts(net: dict[str, pd.DataFrame], label: str) -> None:
    for title, table in net.items():
        for column in sorted(_IN_KILOWATTS & set(table.columns)):
            if column.replace("_k", "_m") not in table:
                raise InputError(
                    f"{label}: is a workbook of pandapower 1, in kW (sheet {title} has {column}). Do not "
                    "rename columns, as units and the sign of generation differ. Open it with "
                    "pandapower.from_excel, which converts both, and save it again."
                )


def _indexed(rows: Rows, spellings: dict[str, str], place: str, *, numbered: bool) -> pd.DataFrame:
    """`spellings` are pandapower's columns, by their squeezed names."""
    numbers = [number for number, row in enumerate(rows, 1) if any(cell != "" for cell in row)]
    rows = [rows[number - 1] for number in numbers]
    counts = [sum(squeezed(cell) in spellings for cell in row) for row in rows[:HEADER_WITHIN_ROWS]]
    rows = rows[counts.index(max(counts)) :] if rows else []
    if len(rows) < 2:
        return pd.DataFrame()
    width = max(map(len, rows))
    header, *body = ([*row, *[""] * (width - len(row))] for row in rows)
    names = [spellings.get(squeezed(cell), column_key(cell)) for cell in header]
    index = _index_column(names, body, spellings, place)
    if numbered:
        _refuse_bad_index([row[index] for row in body], numbers[-len(body) :], place)
    named = [at for at, name in enumerate(names) if name and at != index]
    columns = [names[at] for at in named]
    if twice := next(
        (name for name in columns if columns.count(name) > 1 and squeezed(name) in spellings), ""
    ):
        raise InputError(f"{place}: the column '{twice}' appears twice. Rename or remove one.")
    table = pd.DataFrame(
        [[_value(row[at], names[at]) for at in named] for row in body],
        index=[_label(row[index]) for row in body],
        columns=columns,
        dtype=object,
    )
    return table.loc[:, ~table.columns.duplicated()].infer_objects()


def _index_column(names: list[str], body: Rows, spellings: dict[str, str], place: str) -> int:
    """pandapower writes the index first and without a heading, but columns get moved and named."""
    filled = [at for at in range(len(names)) if any(row[at] != "" for row in body)]
    unnamed = [at for at in filled if names[at] in ("", "unnamed_0")]
    named = [at for at in filled if names[at] in ("index", "id")]
    first = [at for at in filled[:1] if squeezed(names[at]) not in spellings]
    if not (candidates := unnamed + named + first):
        raise InputError(
            f"{place}: has no column of pandapower's index, by which the sheets refer to each other. Head "
            "that column 'index', or save the network again with pandapower.to_excel."
        )
    return max(candidates, key=lambda at: all(isinstance(_label(row[at]), int) for row in body))


def _refuse_bad_index(cells: list[Any], row_numbers: list[int], place: str) -> None:
    for cell, number in zip(cells, row_numbers, strict=True):
        if not isinstance(_label(cell), int):
            raise InputError(
                f"{place}, row {number}: the index is '{cell}', and must be a whole number. Correct it, or "
                "remove the row if it holds units, a total or a remark."
            )


def _label(cell: Any) -> Any:
    whole = (
        cell.is_integer() if isinstance(cell, float) else isinstance(cell, str) and cell.strip().isdecimal()
    )
    return int(cell) if whole else cell


def _value(cell: Any, column: str) -> Any:
    if not isinstance(cell, str) or (cell and column == "name"):
        return cell
    if _SHOWN_PERCENT.fullmatch(cell):
        return scaled(float(cell[:-1]), 1 if column.endswith("percent") else 0.01)
    return {"": np.nan, "true": True, "false": False}.get(cell.casefold(), cell)

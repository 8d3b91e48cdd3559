"""A network that `pandapower.to_excel` saved: a sheet for each table, with the index in its first column."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from planner.errors import InputError
from planner.network.formats.pandapower_json import empty_net, quiet_pandapower
from planner.tables.table import MAX_PROBLEMS_LISTED
from planner.tables.units import scaled
from planner.tables.workbooks import Formula, Rows, Workbook

_BOOKKEEPING = re.compile(r"res_.*|.*_std_types|.*_geodata|dtypes|parameters|user_pf_options|.*_table")
_IN_KILOWATTS = {"p_kw", "q_kvar", "sn_kva", "max_p_kw"}
_SHOWN_PERCENT = re.compile(r"-?[0-9]+\.[0-9]{12}%")


def load_sheets(book: Workbook) -> tuple[Any, list[str]]:
    from pandapower.convert_format import convert_trafo_pst_logic

    known = {name for name, table in empty_net().items() if isinstance(table, pd.DataFrame)}
    wanted = [
        title
        for title in book.titles
        if title in ("parameters", "line_std_types", "bus_geodata")
        or (title in known and not title.startswith("res_"))
    ]
    sheets = {title: book.rows(title) for title in wanted}
    _refuse_formulas(sheets, book.label)
    net: dict[str, Any] = {title: table for title, rows in sheets.items() if len(table := _indexed(rows))}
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
    unread = [title for title in book.titles if title not in known and not _BOOKKEEPING.fullmatch(title)]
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


def _indexed(rows: Rows) -> pd.DataFrame:
    rows = [row for row in rows if any(cell != "" for cell in row)]
    if len(rows) < 2:
        return pd.DataFrame()
    named = [at for at, heading in enumerate(rows[0]) if at and heading != ""]
    table = pd.DataFrame(
        [
            [_value(row[at], str(rows[0][at])) if at < len(row) else np.nan for at in named]
            for row in rows[1:]
        ],
        index=[
            int(row[0]) if isinstance(row[0], float) and row[0].is_integer() else row[0] for row in rows[1:]
        ],
        columns=[rows[0][at] for at in named],
        dtype=object,
    )
    return table.infer_objects()


def _value(cell: Any, column: str) -> Any:
    if not isinstance(cell, str) or (cell and column == "name"):
        return cell
    if _SHOWN_PERCENT.fullmatch(cell):
        return scaled(float(cell[:-1]), 1 if column.endswith("percent") else 0.01)
    return {"": np.nan, "true": True, "false": False}.get(cell.casefold(), cell)

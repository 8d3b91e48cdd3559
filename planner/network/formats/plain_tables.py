"""A network as plain tables: CSV files in a folder, or the sheets of a workbook."""

import json
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.errors import InputError
from planner.network.elements.draft import some
from planner.network.formats.pandapower_workbook import load_sheets
from planner.network.formats.route_column import read_routes
from planner.network.lookup import LabelIndex
from planner.network.study_tables.row_keys import note_repeats
from planner.tables.cells import sheet_cells
from planner.tables.decoding import read_bytes
from planner.tables.headings import Columns, squeezed
from planner.tables.mapping import AS_WRITTEN, Reading
from planner.tables.table import InputTable, file_table
from planner.tables.workbooks import Workbook

COLUMNS = {
    "buses": Columns(["name", "kv"], ["x", "y", "lon", "lat", "min_vm_pu", "max_vm_pu"]),
    "lines": Columns(
        ["from_bus", "to_bus", "length_km"],
        ["name", "r_ohm_per_km", "x_ohm_per_km", "rating_mva", "overhead", "closed", "device"],
        ["rating_a", "route"],
    ),
    "transformers": Columns(["from_bus", "to_bus", "rating_mva"], ["name", "r_percent", "x_percent"]),
    "converters": Columns(["from_bus", "to_bus", "rating_mva"], ["name"]),
    "loads": Columns(["bus", "p_mw"], ["name", "q_mvar"], ["customers"]),
    "sources": Columns(["bus"], ["name", "kind", "max_p_mw", "vm_pu", "forming"]),
    "batteries": Columns(
        ["bus", "power_mw", "energy_mwh"], ["name", "min_energy_mwh", "soc_percent", "forming"]
    ),
}
_NEEDED = ("buses", "lines", "loads", "sources")
DEVICES = ("none", "switch", "remote switch", "breaker", "fuse", "recloser")
NO_IMPEDANCE = "Lines without an impedance get 0.3 + j0.4 ohm a kilometre, which matters only to power flow."


class _BusNames(LabelIndex):
    """Within the network's own tables a bus's name comes first, even if it looks like an id."""

    def find(self, label: str) -> int:
        named = self.with_name(label)
        return named[0] if len(named) == 1 else super().find(label)

    def _confirmed(self, label: str, name: str) -> None:
        """The name in such a row is that of the line or load."""


def load_folder(
    folder: Path, reading: Reading = AS_WRITTEN, others: Collection[Path] = ()
) -> tuple[Any, list[str]]:
    """`others` are the files that the study reads for something else."""
    files = [path for path in sorted(folder.iterdir()) if path.suffix.casefold() in (".csv", ".xlsx", ".txt")]
    chosen = {name: path for path in files if (name := squeezed(path.stem)) in COLUMNS}
    _require_tables(chosen, folder.name)
    tables = {
        name: file_table(chosen[name], known, reading) for name, known in COLUMNS.items() if name in chosen
    }
    unread = {path.name: path.stem for path in files if path not in (*chosen.values(), *others)}
    return _assemble(tables, folder.name, "file", unread)


def load_workbook(path: Path, reading: Reading = AS_WRITTEN) -> tuple[Any, list[str]]:
    """Plain tables, or a network saved by `pandapower.to_excel`."""
    book = Workbook(read_bytes(path), path.name)
    chosen = {name: title for title in book.titles if (name := squeezed(title)) in COLUMNS}
    if "bus" in map(squeezed, book.titles) and "buses" not in chosen:
        return load_sheets(book)
    _require_tables(chosen, path.name)
    tables = {}
    for name in filter(chosen.__contains__, COLUMNS):
        known, mapping = COLUMNS[name], reading.mapping(name)
        cells = sheet_cells(book, chosen[name], known.beside(mapping.headings()))
        tables[name] = InputTable(f"{path.name}, sheet {chosen[name]}", cells, known, mapping)
    unread = {title: title for title in book.titles if title not in chosen.values()}
    return _assemble(tables, path.name, "sheet", unread)


def _require_tables(present: Collection[str], label: str) -> None:
    if missing := [name for name in _NEEDED if name not in present]:
        raise InputError(
            f"{label}: has no '{name}' table. Add one with {', '.join(COLUMNS[name].required)}."
            for name in missing
        )


def _assemble(
    tables: dict[str, InputTable], label: str, noun: str, unread: dict[str, str]
) -> tuple[Any, list[str]]:
    """`unread` maps each sheet or file that is left over to its name without an ending."""
    buses = tables["buses"]
    index = _BusNames([f"bus:{row}" for row in range(len(buses))], buses.text("name").tolist(), "bus")
    net, kv, drawn = _buses(buses)
    notes, warnings = list[str](), _near_misses(label, noun, unread, tables)
    for name, table in tables.items():
        ends = [column for column in COLUMNS[name].required if column.endswith("bus")]
        if name != "buses":
            rows = pd.DataFrame(
                {"name": table.text("name")} | {end: index.find_column(table, end) for end in ends}
            )
            net |= _convert(name, table, rows, np.append(kv, 1.0))
            if table.has("route") and name == "lines" and (rows[ends] >= 0).all(axis=None):
                starts, stops = drawn[rows[ends].to_numpy().T]
                net["routes"] = read_routes(table, starts, stops, net["geographic"])
        note_repeats(table)
        notes += table.all_notes(unused=_outranked(table))
        warnings += table.warnings
    left = [f"{label}: these {noun}s were not read: {', '.join(map(repr, unread))}."] * bool(unread)
    if noun == "file":
        net["unread_files"] = left
    else:
        notes += left
    if not (tables["lines"].filled("x_ohm_per_km") & tables["lines"].filled("r_ohm_per_km")).all():
        notes.append(NO_IMPEDANCE)
    _raise_problems(tables.values())
    return net | {"warnings": warnings}, notes


def _near_misses(label: str, noun: str, unread: dict[str, str], tables: Collection[str]) -> list[str]:
    warnings = []
    for title, stem in unread.items():
        if squeezed(stem) in tables:
            warnings.append(f"{label}: the {noun} '{title}' was not read, as another has its name. Keep one.")
        elif near := get_close_matches(squeezed(stem), sorted(set(COLUMNS) - set(tables)), 1, 0.72):
            warnings.append(
                f"{label}: the {noun} '{title}' was not read. To have it read, call it '{near[0]}'."
            )
    return warnings


def _outranked(table: InputTable) -> list[str]:
    """Known columns that another takes the place of."""
    idle = ["x", "y"] if table.has("lon") else []
    return idle + ["rating_a"] * bool(table.has("rating_mva") and table.filled("rating_mva").all())


def _raise_problems(tables: Collection[InputTable]) -> None:
    problems: list[str] = []
    for table in tables:
        try:
            table.raise_problems()
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)


def _buses(table: InputTable) -> tuple[dict[str, Any], Floats, Floats]:
    kv, geographic = table.numbers("kv", minimum=1e-6), table.has("lon")
    axes = {"lon": 360.0, "lat": 90.0} if geographic else {"x": 1e12, "y": 1e12}
    x, y = (table.numbers(axis, default=np.nan, minimum=-most, maximum=most) for axis, most in axes.items())
    if lone := [
        f"row {table.row_number(row)}" for row in np.flatnonzero(np.isnan(x) != np.isnan(y)).tolist()
    ]:
        table.notes.append(f"{table.label}: only one of {' and '.join(axes)} is given in {some(lone)}.")
    limits = {name: table.numbers(name, default=np.nan) for name in ("min_vm_pu", "max_vm_pu")}
    frame = pd.DataFrame({"name": table.text("name"), "vn_kv": kv, "geo": points(x, y), **limits})
    places = {f"bus:{row}": table.place(row) for row in range(len(table))}
    return {"bus": frame, "geographic": geographic, "bus_rows": places}, kv, np.column_stack([x, y])


def points(x: Any, y: Any) -> list[str | None]:
    """As pandapower keeps them."""
    return [
        json.dumps({"coordinates": [float(a), float(b)]}) if np.isfinite(a + b) else None
        for a, b in zip(x, y, strict=True)
    ]


def choice(table: InputTable, column: str, allowed: tuple[str, ...]) -> Any:
    """Each row's word, which is the first of those allowed where the cell is empty."""
    spelt = {squeezed(word): word for word in allowed}
    texts = np.where(table.filled(column), table.text(column), allowed[0])
    words = np.array([spelt.get(squeezed(text), "") for text in texts], object)
    for row in np.flatnonzero(words == "").tolist():
        table.problem(row, f"{column} must be one of: {', '.join(allowed)}. It is '{texts[row][:60]}'.")
    return words


def _convert(name: str, table: InputTable, rows: pd.DataFrame, kv: Any) -> dict[str, pd.DataFrame]:
    def number(column: str, default: float | None = None, minimum: float | None = 0) -> Any:
        return table.numbers(column, default=default, minimum=minimum)

    if name == "lines":
        device = choice(table, "device", DEVICES)
        switches = pd.DataFrame({"bus": rows["from_bus"], "element": rows.index, "et": "l", "type": device})
        rows = rows.assign(length_km=number("length_km"), **line_columns(table))
        rows = rows.assign(max_i_ka=rated_ka(rows, kv[rows["from_bus"]]))
        return {"line": rows.drop(columns=["rating_mva", "rating_a"]), "switch": switches[device != "none"]}
    if name == "transformers":
        rows = rows.assign(rating_mva=number("rating_mva"))
        rows = rows.assign(r_percent=number("r_percent", 1.0), x_percent=number("x_percent", 6.0))
        return {"trafo": transformer_table(rows, kv)}
    if name == "converters":
        return {"dcline": rows.assign(max_p_mw=number("rating_mva"), p_mw=0.0)}
    if name == "loads":
        if table.has("customers"):
            rows = rows.assign(customers=number("customers", 1.0))
        return {"load": rows.assign(p_mw=number("p_mw", minimum=None), q_mvar=number("q_mvar", 0.0, None))}
    if name == "batteries":
        power = number("power_mw")
        energy = {"max_e_mwh": number("energy_mwh"), "min_e_mwh": number("min_energy_mwh", 0.0)}
        state = {"soc_percent": number("soc_percent", np.nan), "forming": table.flags("forming", True)}
        return {"storage": rows.assign(max_p_mw=power, min_p_mw=-power, **energy, **state)}
    return source_tables(rows.assign(**source_columns(table)))


def line_columns(table: InputTable) -> dict[str, Any]:
    return {
        "type": np.where(table.filled("overhead"), np.where(table.flags("overhead"), "ol", "cs"), ""),
        "in_service": table.flags("closed", True),
        "r_ohm_per_km": table.numbers("r_ohm_per_km", default=0.3, minimum=0),
        "x_ohm_per_km": table.numbers("x_ohm_per_km", default=0.4),
        "rating_mva": table.numbers("rating_mva", default=np.nan, minimum=0),
        "rating_a": table.numbers("rating_a", default=np.nan, minimum=0),
    }


def rated_ka(lines: pd.DataFrame, kv: Floats) -> Floats:
    ka = lines["rating_mva"].to_numpy() / kv / np.sqrt(3)
    return np.where(np.isnan(ka), lines["rating_a"] / 1000, ka)


def transformer_table(rows: pd.DataFrame, kv: Floats) -> pd.DataFrame:
    """`kv` is by bus."""
    r, x = rows["r_percent"], rows["x_percent"]
    table = rows.assign(vn_hv_kv=kv[rows["from_bus"]], vn_lv_kv=kv[rows["to_bus"]], sn_mva=rows["rating_mva"])
    table = table.assign(vkr_percent=r, vk_percent=np.hypot(r, x))
    table = table.drop(columns=["rating_mva", "r_percent", "x_percent"])
    return table.rename(columns={"from_bus": "hv_bus", "to_bus": "lv_bus"})


def source_columns(table: InputTable) -> dict[str, Any]:
    kind = choice(table, "kind", ("grid", "generator", "pv", "wind"))
    limit = table.numbers("max_p_mw", default=np.nan, minimum=0, unlimited=True)
    limit[np.isinf(limit)] = np.nan
    table.problems((kind != "grid") & np.isnan(limit), "max_p_mw has no value. Give the unit's rating.")
    forming = np.where(table.filled("forming"), table.flags("forming"), np.isin(kind, ("grid", "generator")))
    vm_pu = table.numbers("vm_pu", default=1.0, minimum=0)
    return {"type": kind, "max_p_mw": limit, "p_mw": 0.0, "vm_pu": vm_pu, "forming": forming}


def source_tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    external = rows["type"] == "grid"
    return {"ext_grid": rows[external].reset_index(drop=True), "gen": rows[~external].reset_index(drop=True)}

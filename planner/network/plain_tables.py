"""A network as plain tables: CSV files in a folder, or the sheets of a workbook."""

import io
import json
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.network.lookup import LabelIndex
from planner.study.errors import InputError
from planner.tables.decoding import read_bytes
from planner.tables.table import InputTable, read_table

_COLUMNS = {
    "buses": (["name", "kv"], ["x", "y", "lon", "lat", "min_vm_pu", "max_vm_pu"]),
    "lines": (
        ["from_bus", "to_bus", "length_km"],
        ["name", "r_ohm_per_km", "x_ohm_per_km", "rating_mva", "overhead", "closed", "device"],
    ),
    "transformers": (["from_bus", "to_bus", "rating_mva"], ["name", "r_percent", "x_percent"]),
    "converters": (["from_bus", "to_bus", "rating_mva"], ["name"]),
    "loads": (["bus", "p_mw"], ["name", "q_mvar"]),
    "sources": (["bus"], ["name", "kind", "max_p_mw", "vm_pu", "forming"]),
    "batteries": (["bus", "power_mw", "energy_mwh"], ["name", "min_energy_mwh", "soc_percent", "forming"]),
}
_NEEDED = ("buses", "lines", "loads", "sources")
_MOST_UNPACKED_BYTES = 2 * 1024**3


def load_folder(folder: Path) -> tuple[Any, list[str]]:
    files = {
        path.stem.casefold(): path
        for path in sorted(folder.iterdir())
        if path.suffix.casefold() in (".csv", ".xlsx", ".txt")
    }
    return _assemble({name: files[name] for name in _COLUMNS if name in files}, folder.name)


def load_workbook(path: Path) -> tuple[Any, list[str]]:
    """Plain tables, or a network saved by `pandapower.to_excel`."""
    data = io.BytesIO(read_bytes(path))
    try:
        if sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > _MOST_UNPACKED_BYTES:
            raise InputError(f"{path.name}: unpacks to over 2 GB. Save its tables as CSV files in a folder.")
        sheets = pd.read_excel(
            data, sheet_name=None, header=None, engine="openpyxl", keep_default_na=False, na_values=[""]
        )
    except InputError:
        raise
    except Exception as error:  # openpyxl fails in many ways on a damaged file
        raise InputError(
            f"{path.name}: cannot be read as a workbook ({error}). Save it again as .xlsx."
        ) from error
    if "bus" in sheets:
        tables = {
            name: cells
            for name, cells in sheets.items()
            if len(cells) > 1 and not str(name).startswith("res_")
        }
        net: dict[str, Any] = {name: _indexed(cells) for name, cells in tables.items()}
        settings = net.pop("parameters", pd.DataFrame())
        types = net.pop("line_std_types", pd.DataFrame())
        net["std_types"] = {"line": types[~types.index.duplicated()].to_dict("index")}
        scalars = {name: float(settings[name].iloc[0]) for name in ("sn_mva", "f_hz") if name in settings}
        return net | {"sn_mva": 1.0} | scalars, []
    with tempfile.TemporaryDirectory() as scratch:
        files = {}
        for sheet, cells in sheets.items():
            if (name := str(sheet).strip().casefold()) in _COLUMNS:
                files[name] = Path(scratch) / f"{path.stem}, sheet {name}.csv"
                cells.to_csv(files[name], header=False, index=False)
        return _assemble(files, path.name)


def _indexed(cells: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(
        cells.iloc[1:, 1:].to_numpy(),
        index=[int(key) if isinstance(key, float) and key.is_integer() else key for key in cells.iloc[1:, 0]],
        columns=cells.iloc[0, 1:].tolist(),
    )
    return table.infer_objects()


def _assemble(files: dict[str, Path], label: str) -> tuple[Any, list[str]]:
    if missing := [name for name in _NEEDED if name not in files]:
        raise InputError(
            f"{label}: has no '{name}' table. Add one with {', '.join(_COLUMNS[name][0])}."
            for name in missing
        )
    tables = {name: read_table(path, *_COLUMNS[name]) for name, path in files.items()}
    buses, notes = tables["buses"], []
    index = LabelIndex([f"bus:{row}" for row in range(len(buses))], buses.text("name").tolist(), "bus")
    kv = buses.numbers("kv", minimum=1e-6)
    x, y = (
        buses.numbers(axis if buses.has(axis) else other, default=np.nan)
        for axis, other in (("lon", "x"), ("lat", "y"))
    )
    limits = {name: buses.numbers(name, default=np.nan) for name in ("min_vm_pu", "max_vm_pu")}
    net: dict[str, Any] = {
        "bus": pd.DataFrame({"name": buses.text("name"), "vn_kv": kv, "geo": points(x, y), **limits})
    }
    net["geographic"] = buses.has("lon")
    for name, table in tables.items():
        at = {
            column: index.find_column(table, column) for column in _COLUMNS[name][0] if column.endswith("bus")
        }
        if name != "buses":
            net |= _convert(name, table, pd.DataFrame({"name": table.text("name"), **at}), np.append(kv, 1.0))
        notes += table.notes
        notes += [f"{table.label}: these columns were not read: {', '.join(table.other_columns)}."] * bool(
            table.other_columns
        )
    if not tables["lines"].filled("x_ohm_per_km").all():
        notes.append(
            "Lines without an impedance get 0.3 + j0.4 ohm a kilometre, which matters only to power flow."
        )
    problems: list[str] = []
    for table in tables.values():
        try:
            table.raise_problems()
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return net, notes


def points(x: Any, y: Any) -> list[str | None]:
    """As pandapower keeps them."""
    return [
        json.dumps({"coordinates": [float(a), float(b)]}) if np.isfinite(a + b) else None
        for a, b in zip(x, y, strict=True)
    ]


def _word(table: InputTable, column: str, allowed: tuple[str, ...]) -> Any:
    words = np.array([text.casefold() or allowed[0] for text in table.text(column)], object)
    table.problems(~np.isin(words, allowed), f"{column} must be one of: {', '.join(allowed)}.")
    return words


def _convert(name: str, table: InputTable, rows: pd.DataFrame, kv: Any) -> dict[str, pd.DataFrame]:
    def number(column: str, default: float | None = None, minimum: float | None = 0) -> Any:
        return table.numbers(column, default=default, minimum=minimum)

    if name == "lines":
        device = _word(table, "device", ("none", "switch", "breaker", "fuse", "recloser"))
        switches = pd.DataFrame({"bus": rows["from_bus"], "element": rows.index, "et": "l", "type": device})
        construction = np.where(table.filled("overhead"), np.where(table.flags("overhead"), "ol", "cs"), "")
        rows = rows.assign(
            length_km=number("length_km"), type=construction, in_service=table.flags("closed", True)
        )
        rows = rows.assign(
            r_ohm_per_km=number("r_ohm_per_km", 0.3), x_ohm_per_km=number("x_ohm_per_km", 0.4, None)
        )
        ka = number("rating_mva", np.nan) / kv[rows["from_bus"]] / np.sqrt(3)
        return {"line": rows.assign(max_i_ka=ka), "switch": switches[device != "none"]}
    if name == "transformers":
        r, x = number("r_percent", 1.0), number("x_percent", 6.0)
        rows = rows.assign(
            vn_hv_kv=kv[rows["from_bus"]], vn_lv_kv=kv[rows["to_bus"]], sn_mva=number("rating_mva")
        )
        return {
            "trafo": rows.assign(vkr_percent=r, vk_percent=np.hypot(r, x)).rename(
                columns={"from_bus": "hv_bus", "to_bus": "lv_bus"}
            )
        }
    if name == "converters":
        return {"dcline": rows.assign(max_p_mw=number("rating_mva"), p_mw=0.0)}
    if name == "loads":
        return {"load": rows.assign(p_mw=number("p_mw", minimum=None), q_mvar=number("q_mvar", 0.0, None))}
    if name == "batteries":
        power = number("power_mw")
        energy = {"max_e_mwh": number("energy_mwh"), "min_e_mwh": number("min_energy_mwh", 0.0)}
        state = {"soc_percent": number("soc_percent", np.nan), "forming": table.flags("forming", True)}
        return {"storage": rows.assign(max_p_mw=power, min_p_mw=-power, **energy, **state)}
    kind, limit = _word(table, "kind", ("grid", "generator", "pv", "wind")), number("max_p_mw", np.nan)
    table.problems((kind != "grid") & np.isnan(limit), "max_p_mw has no value. Give the unit's rating.")
    forming = np.where(table.filled("forming"), table.flags("forming"), np.isin(kind, ("grid", "generator")))
    rows = rows.assign(type=kind, max_p_mw=limit, p_mw=0.0, vm_pu=number("vm_pu", 1.0), forming=forming)
    return {
        "ext_grid": rows[kind == "grid"].reset_index(drop=True),
        "gen": rows[kind != "grid"].reset_index(drop=True),
    }

"""What each layer is proposed to hold, and the section as TOML with comments."""

import re
from datetime import date
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.network.formats.gis.columns import COLUMNS
from planner.network.formats.gis.files import stored_layers
from planner.network.formats.gis.layer_names import is_foreign, is_overhead, is_secondary, suggested_role
from planner.network.formats.gis.proposal.entries import Entry, Sketch
from planner.network.formats.gis.proposal.guesses import guess_columns, shared_node_columns
from planner.network.formats.gis.proposal.ready_mappings import ready_mapping
from planner.study.sections.gis import Gis, Role
from planner.study.writing import comment, toml_value

_KEYS = {
    "snap_m": "line ends this close are joined, and so is an end this close to another line",
    "attach_load_m": "how far a load may be from its line",
    "attach_source_m": "the same for a source",
    "attach_device_m": "the same for a device",
    "attach_pole_m": "the same for a pole",
    "load_spacing_m": "loads split a line only at multiples of this",
    "mixed_poles": 'the class of a line whose poles differ; or "commonest"',
    "ties_by_place": "true: an open device whose node ids lead nowhere is a tie to the line end beside it",
    "year": "ages of poles are counted from install_year to this",
    "energy_year": "the year in which energy was billed",
    "unused": "the layers that are left out on purpose",
}
_EXAMPLES = (
    "Each entry below maps a layer. These keys say what its own columns and codes mean:",
    '  columns = { name = "ID", p_kw = "PEAK" }          ours, with its unit = yours',
    '  values.closed = { O = "open", C = "closed" }      your codes = our words',
    "  defaults = { kv = 12.47, overhead = true }        for features that have no value",
    "  scale = { p_kw = 0.25 }                           a factor",
    '  where = { STATUS = "active" }                     or where_not: which features are read',
)
_NOT_READ = (
    f"This is not read. To use it, take it out of its comment, and say what it holds: {', '.join(COLUMNS)}."
)
_SECONDARY = (
    "By its name this is part of the low-voltage network, which carries no primary power. It is left out. "
    "If you add it, give it its own kv, and the transformers that join the two."
)


def gis_section(source: Path, crs: str | None, mapping: str | Path | None = None) -> str:
    """`mapping` names a ready mapping or its file. A layer that fits nothing is left as a comment."""
    stored = stored_layers(source)
    names = [layer.name for layer in stored]
    sketches = [Sketch(one, one.label if names.count(one.name) > 1 else one.name, crs) for one in stored]
    ready = ready_mapping(mapping, sketches)
    settings = ready.settings(sketches) if ready else {}
    entries = _with_demand(ready.entries(sketches)) if ready else []
    placed = [entry.sketch for entry in entries]
    joined = {join["table"] for entry in entries for join in entry.keys.get("joins", ())}
    others = [
        one
        for one in sketches
        if one not in placed and one.name not in (*settings.get("unused", ()), *joined)
    ]
    entries += _guessed(others, entries)
    settings["unused"] = [
        *settings.get("unused", ()),
        *(one.name for one in others if is_secondary(one.layer.name)),
    ]
    lines = _settings(settings | ({"crs": crs} if crs else {}))
    lines += ["", *map(comment, _EXAMPLES)]
    if ready:
        lines.append(comment(f"They start from the ready mapping for {ready.about.title}."))
    return "\n".join([*lines, *(line for entry in entries for line in ("", *entry.text()))]) + "\n"


def _settings(given: dict[str, Any]) -> list[str]:
    values = Gis().model_dump(include=set(_KEYS)) | {"year": date.today().year} | given
    stated = f"crs = {toml_value(values.pop('crs'))}" if "crs" in values else '# crs = "EPSG:2236"'
    lines = ["[network.gis]", f"{stated:<24} # the coordinate system of layers that state none"]
    for key, value in values.items():
        if value not in (None, []):
            lines.append(f"{f'{key} = {toml_value(value)}':<24}" + f" # {_KEYS.get(key)}" * (key in _KEYS))
    return lines


def _with_demand(entries: list[Entry]) -> list[Entry]:
    """Where a ready mapping finds no demand, that is left to be guessed as for any other layer.

    Without the transformers that it takes for loads, its customers are the loads.
    """
    served = [entry for entry in entries if entry.holds in ("loads", "customers")]
    if all(entry.holds != "loads" for entry in served):
        for entry in (one for one in served if one.sketch.layer.drawn):
            entry.holds, entry.remarks, entry.keys = "loads", [], {"columns": {}}
    if not any({"p_kw", "p_mw", "yearly_energy_kwh"} & entry.keys["columns"].keys() for entry in served):
        for entry in served:
            entry.is_ready = False
    return entries


def _guessed(sketches: list[Sketch], ready: list[Entry]) -> list[Entry]:
    """A layer that is named after what it holds is the only one to hold that."""
    own: list[str] = [one.own_name for one in sketches if one.own_name in COLUMNS and one.layer.drawn]
    if twins := [one.layer.label for one in sketches if one.layer.drawn and own.count(one.own_name) > 1]:
        raise InputError(f"{' and '.join(twins)} have the same name. Keep one of each in the folder.")
    taken = {*own, *(entry.holds for entry in ready)}
    entries = [_by_name(sketch, taken) for sketch in sketches]
    every = ready + entries

    def holding(role: Role, is_read: bool = True) -> list[Entry]:
        return [one for one in every if one.holds == role and one.is_read == is_read]

    def adopt(chosen: list[Entry], role: Role, why: str) -> None:
        for entry in chosen:
            entry.holds, entry.is_read, entry.remarks, entry.keys = role, True, [], {}
            entry.assume(f"it holds the {role}, {why}")

    if not holding("lines"):
        drawn = [one for one in holding("lines", False) if one.remarks == [_NOT_READ]]
        plain = [one for one in drawn if not is_foreign(one.sketch.layer.name)]
        adopt(plain or drawn * (len(drawn) == 1), "lines", "by its shapes")
    guess_columns(holding("lines"))
    for entry in holding("transformers", False) + holding("regulators", False):
        if shared_node_columns(entry.sketch, holding("lines")):
            adopt([entry], entry.holds, "by its name and node ids")
    points = [
        one for one in holding("transformers", False) if one.sketch.layer.drawn and not one.sketch.is_lines
    ]
    customers = [one for one in holding("customers") if one.sketch.layer.drawn]
    if not holding("loads") and (customers or points):
        adopt(customers or points, "loads", "as no other layer does")
    others = [one for one in every if one.is_read and one.holds != "lines"]
    tables = [
        one for one in holding("customers", False) if not one.sketch.layer.drawn and not holding("customers")
    ]
    guess_columns(others + tables, holding("lines"))
    for entry in tables:
        if entry.column("key") and (
            entry.column("yearly_energy_mwh") or suggested_role(entry.sketch.layer.name)
        ):
            entry.is_read, entry.remarks = True, []
            entry.assume("it holds the customers")
    for entry in (one for one in every if one.is_read and not one.is_ready):
        _defaults_by_name(entry)
    return entries


def _by_name(sketch: Sketch, taken: set[str]) -> Entry:
    name, drawn = sketch.layer.name, sketch.layer.drawn
    if drawn and sketch.own_name in COLUMNS:
        return Entry(sketch, sketch.own_name)
    if not drawn:
        return Entry(sketch, "customers", remarks=[_NOT_READ], is_read=False)
    role = suggested_role(name)
    if sketch.is_lines and role not in ("devices", "transformers", "regulators"):
        role = "lines" if role == "lines" or suggested_role(name, among=["lines"]) else None
    elif role == "lines" and len(sketch.table):
        role = None
    if role is None or role in taken or role in ("transformers", "regulators"):
        remark = _SECONDARY if is_secondary(name) else _NOT_READ
        otherwise: Role = "lines" if sketch.is_lines else "loads"
        return Entry(sketch, role or otherwise, remarks=[remark], is_read=False)
    entry = Entry(sketch, "customers" if role == "loads" and "customers" in taken else role)
    entry.assume(f"it holds {entry.holds}, by its name")
    return entry


def _defaults_by_name(entry: Entry) -> None:
    """The one value that a layer's name gives to all its features, unless a column gives it."""
    name = entry.sketch.layer.name
    if entry.holds == "lines" and entry.lacks("overhead") and (overhead := is_overhead(name)) is not None:
        entry.assume(f"all are {'overhead' if overhead else 'buried'}", defaults={"overhead": overhead})
    kinds = [
        kind for kind in ("fuse", "recloser", "breaker", "switch") if re.search(kind, name, re.IGNORECASE)
    ]
    if entry.holds == "devices" and entry.lacks("kind") and len(kinds) == 1:
        entry.assume(f"each is a {kinds[0]}", defaults={"kind": kinds[0]})

"""The columns that each kind of layer may have, read into the product's units."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from planner.network.formats.plain_tables import DEVICES, choice, line_columns, source_columns
from planner.study.sections.gis import Role
from planner.tables.headings import Columns, heading_words
from planner.tables.table import InputTable

Values = dict[str, Any]

_EVERY = ("name", "in_service")
_SERVED = ("customers", "class", "critical", "priority")
_LINE_NUMBERS = {
    "poles": 1e6,
    "age_years": 200.0,
    "tree_cover": 1.0,
    "strength_factor": None,
    "faults_per_km_year": None,
}
LINE_ATTRIBUTES = (*_LINE_NUMBERS, "pole_class", "can_fail")
_ELECTRICAL = ("kv", "length_km", "r_ohm_per_km", "x_ohm_per_km", "rating_mva", "rating_a")
_ENDS = ("from_node", "to_node")
_PLACE = ("node", "line", "circuit")
_DEMAND = ("p_mw", "yearly_energy_mwh")
_TEXTS = (*_ENDS, *_PLACE, "key", "profile")
_YEARLY = re.compile(r"year(ly)?|yr|annual|pa")
_NAMES: dict[Role, tuple[str, ...]] = {
    "lines": (*_ELECTRICAL, "overhead", "closed", "device", *_ENDS, "circuit", *LINE_ATTRIBUTES),
    "sources": ("kind", "kv", "max_p_mw", "vm_pu", "forming", "profile", *_PLACE),
    "loads": (*_DEMAND, "q_mvar", "kv", *_SERVED, "profile", *_PLACE, "key"),
    "devices": ("kind", "closed", "remote", "kv", *_ENDS, *_PLACE),
    "poles": ("pole_class", "age_years", "install_year"),
    "customers": (*_SERVED, *_DEMAND, "key"),
    "transformers": ("rating_mva", "r_percent", "x_percent", *_ENDS),
    "regulators": _ENDS,
    "buses": ("kv", "node"),
}
COLUMNS = {role: Columns((), (), (*_EVERY, *names)) for role, names in _NAMES.items()}


def yearly_energy(heading: str) -> str:
    """Our name in the heading's unit, if it speaks of energy and of a year, as `KWH_YEAR` does."""
    words = heading_words(re.sub(r"(?i)([kmg]wh)", lambda unit: f"_{unit[1].lower()}_", heading))
    units = [word for word in words if word in ("kwh", "mwh", "gwh")]
    return f"yearly_energy_{units[0]}" if units and any(map(_YEARLY.fullmatch, words)) else ""


def read_columns(role: Role, table: InputTable, referred: Collection[str]) -> Values:
    """Bad cells are left with the table. `referred` are other columns that the study has a use for."""
    names = COLUMNS[role].names
    values = {"name": table.text("name"), "in_service": table.flags("in_service", True)}
    values |= {column: _text(table, column) for column in _TEXTS if column in names}
    if "kv" in names:
        kv = table.numbers("kv", default=np.nan, minimum=0, maximum=1200)
        values["kv"] = np.where(kv > 0, kv, np.nan)  # a shapefile writes 0 for an empty number
    for column in referred:
        if column not in names and table.has(column):
            numeric = table.holds_numbers(column)
            values[f"attribute {column}"] = (
                table.numbers(column, default=np.nan) if numeric else _text(table, column)
            )
    return values | _READERS[role](table)


def _text(table: InputTable, column: str) -> Any:
    return np.where(table.filled(column), table.text(column), "")


def _lines(table: InputTable) -> Values:
    values = line_columns(table)
    values["closed"] = values.pop("in_service")
    length_km = table.numbers("length_km", default=np.nan, minimum=0, maximum=5_000)
    values |= {
        column: table.numbers(column, default=np.nan, minimum=0, maximum=most)
        for column, most in _LINE_NUMBERS.items()
    }
    return values | {
        "length_km": np.where(length_km > 0, length_km, np.nan),
        "device": choice(table, "device", DEVICES),
        "pole_class": _text(table, "pole_class"),
        "can_fail": table.flags("can_fail", True),
        "has_impedance": table.filled("r_ohm_per_km") & table.filled("x_ohm_per_km"),
    }


def _served(table: InputTable) -> Values:
    priority = table.numbers("priority", default=1, minimum=0)
    table.problems(priority == 0, "priority must be above 0. An ordinary load has 1.")
    return {
        "customers": table.numbers("customers", default=1, minimum=0),
        "class": _text(table, "class"),
        "critical": table.flags("critical"),
        "priority": priority,
    }


def _loads(table: InputTable) -> Values:
    """A layer without power can still be drawn, so its lack is reported later."""
    needed = table.has("p_mw") and not table.has("yearly_energy_mwh")
    heading = table.headings.get("p_mw", "")
    is_rating = re.search("[km]va(?!r)", heading.casefold()) and not table.is_scaled("p_mw")
    return _served(table) | {
        "p_mw": table.numbers("p_mw", default=None if needed else np.nan),
        "q_mvar": table.numbers("q_mvar", default=0.0),
        "yearly_energy_mwh": table.numbers("yearly_energy_mwh", default=np.nan),
        "counted": table.filled("customers"),
        "rating": heading if is_rating else "",
    }


def _customers(table: InputTable) -> Values:
    return _served(table) | {column: table.numbers(column, default=np.nan) for column in _DEMAND}


def _devices(table: InputTable) -> Values:
    if unknown := int((~table.filled("kind")).sum()):
        table.warnings.append(
            f"{table.label}: {unknown:,} devices have no kind, and count as manual switches, which clear no "
            'fault. Map the column `kind`, or give defaults = { kind = "switch" }.'
        )
    if len(table) and table.has("closed") and not table.filled("closed").any():
        table.warnings.append(
            f"{table.label}: '{table.headings['closed']}' is empty, so every device counts as closed. Fill "
            "it in, or map another column as `closed`."
        )
    kind = choice(table, "kind", DEVICES[1:])
    kind[(kind == "switch") & table.flags("remote")] = "remote switch"
    return {"kind": kind, "closed": table.flags("closed", True)}


def _poles(table: InputTable) -> Values:
    year = table.numbers("install_year", default=0, minimum=0, maximum=2200)
    table.problems((year > 0) & (year < 1850), "install_year is too early. Give all four digits.")
    return {
        "pole_class": _text(table, "pole_class"),
        "age_years": table.numbers("age_years", default=np.nan, minimum=0, maximum=200),
        "install_year": np.where(year > 0, year, np.nan),
    }


def _transformers(table: InputTable) -> Values:
    return {
        "rating_mva": table.numbers("rating_mva", default=np.nan, minimum=0),
        "r_percent": table.numbers("r_percent", default=1.0, minimum=0),
        "x_percent": table.numbers("x_percent", default=6.0, minimum=0),
    }


_READERS: dict[Role, Callable[[InputTable], Values]] = {
    "lines": _lines,
    "sources": source_columns,
    "loads": _loads,
    "devices": _devices,
    "poles": _poles,
    "customers": _customers,
    "transformers": _transformers,
    "regulators": lambda table: {},
    "buses": lambda table: {},
}

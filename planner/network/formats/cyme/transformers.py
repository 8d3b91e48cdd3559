"""Transformers and regulators."""

from collections.abc import Iterator
from dataclasses import replace
from math import hypot, nan
from statistics import fmean

from planner.network.formats.cyme.export import Export, Row
from planner.network.formats.cyme.lines import PLACEHOLDER
from planner.network.formats.cyme.sections import (
    Section,
    Sections,
    device_name,
    is_bypassed,
    is_connected,
    place_of,
)
from planner.network.formats.feeder_model.parts import Model, Transformer

_USUAL_STEP = 0.1 / 16
_BY_PHASE = ("PhaseTransformerID1", "PhaseTransformerID2", "PhaseTransformerID3")


def add_transformers(
    export: Export, sections: Sections, model: Model
) -> list[tuple[Transformer, Transformer]]:
    """Returns the first two windings and the third of each transformer that has three."""

    def each(*titles: str) -> Iterator[tuple[Row, Section, Transformer]]:
        for title in titles:
            for row in export.distinct(f"{title} SETTING", "SectionID", "DeviceNumber", "Location"):
                if (section := sections.of(row)) and not is_bypassed(row):
                    ends = section.tail, section.head, section.phases
                    section.add(
                        place_of(row), unit := Transformer(device_name(row), *ends, is_connected(row))
                    )
                    yield row, section, unit

    for row, section, unit in each("REGULATOR", "REGULATOR BYPHASE"):
        unit.taps = 1.0, _regulated(row, export.equipment("REGULATOR", row.key("EqID")), section)
        if row.key("FromNodeID") == section.head.name.upper():
            unit.taps = unit.taps[::-1]
    for title in ("TRANSFORMER", "TRANSFORMER BYPHASE", "AUTO TRANSFORMER"):
        for row, section, unit in each(title):
            names = [name for name in map(row.key, _BY_PHASE) if name not in ("", "NONE")] or [
                row.key("EqID")
            ]
            types = [_equipment(export, title.removesuffix(" BYPHASE"), name, row) for name in names]
            unit.kv = _kv(types[0], "KVLLprim"), _kv(types[0], "KVLLsec")
            unit.taps = _tap(row, "PrimTap"), _tap(row, "SecondaryTap")
            unit.percent = _percent(types[0], "Z1", "XR")
            # A single-phase type stands once on each phase of its section.
            count = len(section.phases) if row.has("EqID") and types[0].flag("Type") else 1
            unit.mva = count * sum(_mva(one, "KVA") for one in types)
            if row.key("FromNodeID") == section.head.name.upper():
                unit.kv, unit.taps = unit.kv[::-1], unit.taps[::-1]
    thirds = []
    for title in ("THREE WINDING TRANSFORMER", "THREE WINDING AUTO TRANSFORMER"):
        for row, _, unit in each(title):
            rated = _equipment(export, title, row.key("EqID"), row)
            _wind(unit, row, rated, "Secondary")
            if node := row.text("TertiaryNodeID"):
                third = replace(unit, name=f"{unit.name} winding 3", head=sections.node(node))
                _wind(third, row, rated, "Tertiary")
                model.branches.append(third)
                thirds.append((unit, third))
    return thirds


def _wind(unit: Transformer, row: Row, rated: Row, side: str) -> None:
    unit.kv = _kv(rated, "PrimaryVoltage"), _kv(rated, f"{side}Voltage")
    unit.taps = _tap(row, "PrimaryFixedTapSetting"), _tap(row, f"{side}FixedTapSetting")
    unit.mva = _mva(rated, f"{side}RatedCapacity")
    share = unit.mva / _mva(rated, "PrimaryRatedCapacity")  # impedances are on the primary's rating
    unit.percent = _percent(rated, f"PrimaryTo{side}Z1", f"PrimaryTo{side}XR1") * (share if share > 0 else 1)


def _regulated(row: Row, equipment: Row | None, section: Section) -> float:
    step = _USUAL_STEP
    if equipment and (taps := equipment.number("Taps", default=0)) > 0:
        step = (
            (equipment.number("MaxBuck", default=10) + equipment.number("MaxBoost", default=10)) / 100 / taps
        )
    return 1 + step * fmean(row.number(f"Tap{phase}", default=0) for phase in sorted(section.phases))


def _equipment(export: Export, title: str, name: str, row: Row) -> Row:
    if (found := export.equipment(title, name)) is None:
        raise row.error(
            f"the transformer type '{name}' is in no [{title}] table. "
            "Export the equipment file to the same folder"
        )
    return found


def _kv(equipment: Row, column: str) -> float:
    if (kv := equipment.number(column)) <= 0:
        raise equipment.error(f"{column} is {kv:g}. Give the winding's voltage")
    return kv


def _tap(row: Row, column: str) -> float:
    return (row.number(column, default=0) or 100) / 100


def _mva(equipment: Row, column: str) -> float:
    return nan if equipment.key("ID") == PLACEHOLDER else equipment.number(column, default=0) / 1000 or nan


def _percent(equipment: Row, impedance: str, ratio: str) -> complex:
    x_over_r = equipment.number(ratio, default=10)
    return equipment.number(impedance, default=6) * complex(1, x_over_r) / hypot(1, x_over_r)

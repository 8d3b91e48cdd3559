"""Generators, batteries, capacitors and reactors."""

from collections.abc import Iterator
from math import nan

from planner.network.formats.cyme.export import Export, Row
from planner.network.formats.cyme.sections import Section, Sections, device_name, is_connected
from planner.network.formats.feeder_model.parts import Model, Node

# The pandapower table and type of each. Only a `gen` can run an island.
_GENERATORS = {
    "SYNCHRONOUS GENERATOR": ("gen", "generator"),
    "INDUCTION GENERATOR": ("sgen", "generator"),
    "ELECTRONIC CONVERTER GENERATOR": ("sgen", "generator"),
    "MICRO TURBINE": ("sgen", "generator"),
    "SOFC": ("sgen", "generator"),
    "PHOTOVOLTAIC": ("sgen", "PV"),
    "WECS": ("sgen", "wind"),
}
_KW = ("ActiveGeneration", "ActivePowerRating", "RatedPower_KW", "RatedPower")


def add_units(
    export: Export, sections: Sections, model: Model, rank: dict[Node, int], load_model: str
) -> None:
    def each(title: str) -> Iterator[tuple[Row, Section, Node, Row | None]]:
        for row in export.distinct(f"{title} SETTING", "SectionID", "DeviceNumber", "Location"):
            if section := sections.of(row):
                name = row.key("EqID", "EquipmentID", "ShuntCapacitorID", "ShuntReactorID")
                yield row, section, section.node_for(row, rank), export.equipment(title, name)

    converters = _by_number(export.rows("CONVERTER"), model)
    modelled = export.rows("DGGENERATIONMODEL")
    outputs = _by_number([row for row in modelled if row.key("LoadModelName") in ("", load_model)], model)
    for title, (table, kind) in _GENERATORS.items():
        for row, _, node, equipment in each(title):
            key, name = row.key("DeviceNumber"), device_name(row)
            stated = (outputs.get(key), row, converters.get(key), equipment)
            if (kw := next((one.number(*_KW) for one in stated if one and one.text(*_KW)), None)) is None:
                model.findings.warn("These generators are left out, since no table gives their output", name)
            else:
                mw = {"p_mw": kw / 1000, "max_p_mw": kw / 1000}
                model.add_unit(table, name, node, type=kind, in_service=is_connected(row), **mw)
    for row, _, node, equipment in each("BESS"):
        _add_battery(model, row, node, equipment, converters.get(row.key("DeviceNumber")))
    for title, sign in (("SHUNT CAPACITOR", -1), ("SHUNT REACTOR", 1)):
        for row, section, node, equipment in each(title):
            q_mvar = sign * _kvar(row, equipment, len(section.phases)) / 1000
            model.add_unit("shunt", device_name(row), node, q_mvar=q_mvar, in_service=is_connected(row))


def _by_number(rows: list[Row], model: Model) -> dict[str, Row]:
    """Devices of different types may share a number, and one must not take another's output."""
    found: dict[str, Row] = {}
    shared: dict[str, str] = {}
    for row in rows:
        if found.setdefault(key := row.key("DeviceNumber"), row).key("DeviceType") != row.key("DeviceType"):
            shared[key] = device_name(row)
    subject = "Units of several types have these numbers, so only their own settings are read. Rename them"
    model.findings.warn(subject, *shared.values())
    return {key: row for key, row in found.items() if key not in shared}


def _add_battery(model: Model, row: Row, node: Node, equipment: Row | None, converter: Row | None) -> None:
    if equipment is None:
        model.findings.warn(
            "These batteries are left out, since no [BESS] table has their type", device_name(row)
        )
        return
    mwh = equipment.number("RatedStorageEnergy") / 1000
    limit_kw = converter.number("ActivePowerRating", default=0) if converter else 0.0
    charge_kw, discharge_kw = (
        min(kw := equipment.number(column), limit_kw or kw)
        for column in ("MaxChargingPower", "MaxDischargingPower")
    )
    model.add_unit(
        "storage",
        device_name(row),
        node,
        max_e_mwh=mwh,
        min_e_mwh=mwh * row.number("MinimumSOC", default=0) / 100,
        soc_percent=row.number("InitialSOC", default=nan),
        max_p_mw=charge_kw / 1000,
        min_p_mw=-discharge_kw / 1000,
        in_service=is_connected(row),
    )


def _kvar(row: Row, equipment: Row | None, phases: int) -> float:
    """Older versions give one phase's kvar, and newer ones the fixed and switched kvar of each phase."""
    if row.has("FixedKVARA"):
        on = row.key("CurrentClosedPhase", "InitiallyClosedPhase")
        columns = [f"FixedKVAR{phase}" for phase in "ABC"] + [
            f"SwitchedKVAR{one}" for one in "ABC" if one in on
        ]
        return sum(row.number(column, default=0) for column in columns)
    stated = row if row.text("KVAR") or equipment is None else equipment
    return row.number("ThreePhaseKVAR", default=0) or stated.number("KVAR", default=0) * phases

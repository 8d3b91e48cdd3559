"""From a CIM file to a net."""

import re
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.network.formats.cim.connections import Connections, phases_of
from planner.network.formats.cim.document import Document
from planner.network.formats.cim.injections import add_loads, add_sources, add_units
from planner.network.formats.cim.lines import add_lines
from planner.network.formats.cim.positions import place_nodes
from planner.network.formats.cim.switches import add_switches
from planner.network.formats.cim.transformers import add_transformers
from planner.network.formats.feeder_model.net_tables import net_of
from planner.network.formats.feeder_model.parts import Link, Model
from planner.network.formats.feeder_model.supply import spread_voltages
from planner.network.formats.opening import opening_text
from planner.network.formats.unread_formats import CGMES

_EUROPEAN = re.compile(r"entsoe\.eu|CIM100-European|/CIM/\w+-EU", re.IGNORECASE)
_HARMLESS = ("BusbarSection", "Junction", "Ground", "GroundDisconnector", "SurgeArrester", "FaultIndicator")
_LOWEST_VOLTS = 100


def load_cim(path: Path, encoding: str | None = None) -> tuple[Any, list[str]]:
    document, model = Document(path, encoding), Model(path.name)
    _require_a_feeder(document)
    model.findings.warn("Several objects have each of these ids, and are read as one", *document.shared_ids)
    connections = Connections(document, model)
    add_lines(connections, model, place_nodes(document, connections, model))
    add_switches(connections, model)
    add_transformers(connections, model)
    for equipment, (tail, head, *_) in connections.each(2, "SeriesCompensator", "EquivalentBranch"):
        model.findings.warn("Read as solid connections, without their impedance", equipment.name)
        model.branches.append(
            Link(equipment.name, tail, head, phases_of(), connections.in_service(equipment))
        )
    add_sources(document, connections, model)
    spread_voltages(model)
    add_loads(connections, model)
    add_units(connections, model)
    for equipment in connections.unread():
        if equipment.kind not in _HARMLESS:
            kind = f"The class {equipment.kind}" if equipment.kind else "Equipment that only terminals name"
            subject = f"{kind} is not read, so any load, generation or connection in it is missing"
            model.findings.warn(subject, equipment.name)
    net, notes = net_of(model)
    return net, [*document.notes, *notes]


def is_cgmes(path: Path) -> bool:
    return _EUROPEAN.search(opening_text(path)) is not None


def _require_a_feeder(document: Document) -> None:
    """Transmission models share the classes, but are in kilovolts, megawatts and kilometres."""
    profiles = [header.values.get("profile", "") for header in document.all("FullModel")]
    volts = [base.number("nominalVoltage", default=0) for base in document.all("BaseVoltage")]
    in_kilovolts = any(volts) and max(volts) < 10 * _LOWEST_VOLTS and min(filter(None, volts)) < _LOWEST_VOLTS
    if any(map(_EUROPEAN.search, profiles)) or (
        any(map(_EUROPEAN.search, document.namespaces)) and max(volts, default=0) < 10 * _LOWEST_VOLTS
    ):
        raise InputError(CGMES.refusal(document.label))
    if in_kilovolts:
        raise InputError(
            f"{document.label}: gives its voltages in kilovolts, so the units of its loads and lengths are "
            "in doubt. Export it in volts, watts and metres."
        )
    if not document.all("Terminal"):
        raise InputError(
            f"{document.label}: has no Terminal, so no network. Export the whole feeder as one file."
        )

"""Switches and protective devices, and whether they are open."""

from planner.network.formats.cyme.export import Export, Row
from planner.network.formats.cyme.sections import (
    Sections,
    device_name,
    is_bypassed,
    is_connected,
    phases_of,
    place_of,
)
from planner.network.formats.feeder_model.parts import Phases, Switch
from planner.network.formats.opendss.findings import Findings

_TYPES = {
    "SWITCH": "switch",
    "FUSE": "fuse",
    "RECLOSER": "recloser",
    "SECTIONALIZER": "sectionaliser",
    "BREAKER": "breaker",
    "LVCB": "breaker",
    "NETWORKPROTECTOR": "breaker",
}


def add_switches(export: Export, sections: Sections, findings: Findings) -> None:
    for title, kind in _TYPES.items():
        for row in export.distinct(f"{title} SETTING", "SectionID", "DeviceNumber", "EqNumber", "Location"):
            if (section := sections.of(row)) is None:
                continue
            if is_bypassed(row):
                findings.note("Left out, being bypassed", device_name(row))
                continue
            closed = is_connected(row) and _is_closed(row, section.phases, findings)
            remote = kind == "switch" and _is_remote(row, export.equipment(title, row.key("EqID")))
            ends = section.tail, section.head, section.phases
            section.add(place_of(row), Switch(device_name(row), *ends, closed, "remote" if remote else kind))


def _is_closed(row: Row, phases: Phases, findings: Findings) -> bool:
    """`ClosedPhase` is the present state. Models often leave the normal state, `NStatus`, at 0 throughout."""
    name, normally_open = device_name(row), row.key("NStatus") in ("1", "OPEN")
    if stated := row.key("ClosedPhase"):
        if not (closed := phases_of(stated)) and stated not in ("NONE", "0"):
            raise row.error(f"ClosedPhase is '{stated[:60]}'. Give phases such as ABC, or NONE")
        if closed and normally_open:
            findings.warn("Read as closed by their ClosedPhase, though NStatus says normally open", name)
        elif closed and not phases <= closed:
            findings.warn("Closed on only some of their section's phases, and read as closed", name)
        return bool(closed)
    if row.text("Status") and not row.text("NStatus"):
        findings.warn("Without a ClosedPhase, a Status of 0 is taken as open and any other as closed", name)
        return row.key("Status") not in ("0", "OPEN")
    if not normally_open:
        findings.warn("Taken as closed, having no ClosedPhase", name)
    return not normally_open


def _is_remote(row: Row, equipment: Row | None) -> bool:
    stated = row if row.text("RC", "RemoteControlled", "Automated") else equipment
    return stated is not None and (stated.flag("RC", "RemoteControlled") or stated.flag("Automated"))

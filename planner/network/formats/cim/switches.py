"""Switches and protective devices, and whether they are open."""

from planner.network.formats.cim.connections import Connections
from planner.network.formats.cim.document import Thing
from planner.network.formats.feeder_model.parts import Link, Model, Switch

_SOLID = ("Jumper", "Cut")
_TYPES = (
    dict.fromkeys(("Switch", "LoadBreakSwitch", "Disconnector", "ProtectedSwitch", *_SOLID), "switch")
    | dict.fromkeys(("Breaker", "DisconnectingCircuitBreaker"), "breaker")
    | {"Fuse": "fuse", "Recloser": "recloser", "Sectionaliser": "sectionaliser"}
)


def add_switches(connections: Connections, model: Model) -> None:
    for device, (tail, head, *_) in connections.each(2, *_TYPES):
        parts, kind = device.related("SwitchPhase"), _TYPES[device.kind]
        phases = connections.phases(device, [part.word("phaseSide1") for part in parts])
        closed = connections.in_service(device) and not _is_open(device, parts, model)
        if closed and device.kind in _SOLID:
            model.branches.append(Link(device.name, tail, head, phases, closed))
        else:
            kind = "remote" if kind == "switch" and _is_remote(device) else kind
            model.branches.append(Switch(device.name, tail, head, phases, closed, kind))


def _is_open(device: Thing, parts: list[Thing], model: Model) -> bool:
    """In its normal state."""
    is_open = device.flag("normalOpen", "open", default=False)
    by_phase = [part.flag("normalOpen", default=is_open) for part in parts]
    if is_open != device.flag("open", default=is_open):
        model.findings.warn(
            "Read in their normal state, though the file has them switched otherwise", device.name
        )
    if not is_open and any(by_phase) and not all(by_phase):
        model.findings.warn("Open on only some phases, and read as closed", device.name)
    if not any("normalOpen" in one.values or "open" in one.values for one in (device, *parts)):
        model.findings.warn("Taken as closed, having no normalOpen", device.name)
    return is_open or (bool(by_phase) and all(by_phase))


def _is_remote(device: Thing) -> bool:
    sheets = device.described_by("SwitchInfo", "OldSwitchInfo")
    return bool(device.related("Command")) or any(sheet.flag("remote", default=False) for sheet in sheets)

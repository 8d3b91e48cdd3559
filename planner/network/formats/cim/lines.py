"""Line segments: their length, whether they are buried, and their impedance."""

from functools import cache
from math import nan

from planner.network.formats.cim.connections import Connections
from planner.network.formats.cim.document import Thing
from planner.network.formats.cim.positions import Paths, drawn_km
from planner.network.formats.feeder_model.impedance import Wire, from_geometry, from_matrix, from_sequences
from planner.network.formats.feeder_model.parts import Conductors, Line, Model
from planner.network.formats.opendss.construction import (
    CABLE,
    LOWEST_OVERHEAD_M,
    MATERIAL_WORDS,
    OVERHEAD,
    PLACE_WORDS,
    first_match,
)
from planner.network.grid import JUMPER_KM

_CABLES = ("CableInfo", "ConcentricNeutralCableInfo", "TapeShieldCableInfo")
_WIRES = ("OverheadWireInfo", "WireInfo", *_CABLES)
_CODES = ("PerLengthPhaseImpedance", "PerLengthSequenceImpedance")

Hung = tuple[tuple[Thing, bool], ...]  # each wire's type, and whether it is a neutral


def add_lines(connections: Connections, model: Model, paths: Paths) -> None:
    by_code, by_wires, construction = cache(_by_code), cache(_by_wires), cache(_construction)
    stated_km = mapped_km = 0.0
    for segment, (tail, head, *_) in connections.each(2, "ACLineSegment"):
        parts = sorted(segment.related("ACLineSegmentPhase"), key=_in_sequence)
        phases, path = (
            connections.phases(segment, [part.word("phase") for part in parts]),
            paths.get(segment, []),
        )
        route_km = drawn_km(path) if model.geographic else 0.0
        if "length" not in segment.values and route_km:
            length_km = route_km
            model.findings.warn("These lines have no length, so that of their route is used", segment.name)
        elif "length" not in segment.values:
            length_km = 0.0
            subject = "These lines have no length, so no storm damages them. Give length_km in network.assets"
            model.findings.warn(subject, segment.name)
        elif (length_km := segment.number("length") / 1000) < 0:
            raise segment.error("length is negative. Correct it")
        stated_km, mapped_km = stated_km + length_km * bool(route_km), mapped_km + route_km
        wires = _wires(segment, parts, len(phases))
        spacing = next(iter(segment.described_by("WireSpacingInfo")), None)
        code = next(iter(segment.related(*_CODES)), None)
        found = by_wires(wires, spacing)
        if code:
            found = by_code(code, len(phases))._replace(amps=found.amps)
        elif length_km and ("r" in segment.values or "x" in segment.values):
            found = found._replace(ohm_per_km=_sequences(segment, len(phases)) / length_km)
        found = found._replace(amps=_limit(segment, connections) or found.amps)
        if not (kind := construction(wires, spacing)) and (kind := _by_names(segment, code)):
            subject = f"Taken as {'cable' if kind == CABLE else 'overhead'} from their name or their type's"
            model.findings.warn(subject, segment.name)
        closed = connections.in_service(segment)
        model.branches.append(
            Line(segment.name, tail, head, phases, closed, length_km, kind, found, path[1:-1])
        )
    lengths_km = [branch.length_km for branch in model.branches if isinstance(branch, Line)]
    if not mapped_km and 0 < sum(lengths_km) < 2 * JUMPER_KM * len(lengths_km):
        model.findings.warn(
            "Lengths are read as metres, and average under 4 m. Check their unit", model.label
        )
    if mapped_km and not 0.5 < stated_km / mapped_km < 3:
        subject = (
            f"Lengths are read as metres, which makes {stated_km:.4g} km of lines that run {mapped_km:.4g} km"
        )
        model.findings.warn(f"{subject} on the map. Check their unit", model.label)


def _in_sequence(part: Thing) -> tuple[float, str]:
    return part.number("sequenceNumber", default=0), part.word("phase").replace("N", "z")


def _wires(segment: Thing, parts: list[Thing], phases: int) -> Hung:
    own = tuple(
        (wire, part.word("phase") == "N") for part in parts for wire in part.described_by(*_WIRES)[:1]
    )
    return own or tuple((wire, False) for wire in segment.described_by(*_WIRES)[:1]) * phases


def _positions(spacing: Thing | None) -> list[tuple[float, float]]:
    places = sorted(spacing.related("WirePosition") if spacing else (), key=_in_sequence)
    return [(place.number("xCoord", default=nan), place.number("yCoord", default=nan)) for place in places]


def _construction(wires: Hung, spacing: Thing | None) -> str:
    """Height comes first, since a cable may hang from poles. A cable's neutral may be a bare wire."""
    heights = [y for _, y in _positions(spacing)]
    if any(y >= LOWEST_OVERHEAD_M for y in heights):
        return OVERHEAD
    buried = any(y < 0 for y in heights) or (spacing and spacing.flag("isCable", default=False))
    if buried or any(wire.kind in _CABLES for wire, _ in wires):
        return CABLE
    return OVERHEAD if any(wire.kind == "OverheadWireInfo" for wire, _ in wires) else ""


def _by_names(segment: Thing, code: Thing | None) -> str:
    types = " ".join(one.values.get("name", "") for one in (code, *segment.related("PSRType")) if one)
    return first_match(types, PLACE_WORDS + MATERIAL_WORDS) or first_match(segment.name, PLACE_WORDS)


def _sequences(thing: Thing, phases: int) -> complex:
    positive, zero = (complex(*(thing.number(axis + end, default=0) for axis in "rx")) for end in ("", "0"))
    return from_sequences(positive, zero, phases)


def _by_code(code: Thing, phases: int) -> Conductors:
    if code.kind == "PerLengthSequenceImpedance":
        return Conductors(_sequences(code, phases) * 1000, nan, code.number("bch", default=0) * 1e9)
    own, mutual, siemens = list[complex](), list[complex](), 0.0
    size = int(min(code.number("conductorCount", default=3), 9))
    # Older versions number the lower triangle, column by column.
    triangle = dict(enumerate(((row, column) for column in range(size) for row in range(column, size)), 1))
    for cell in code.related("PhaseImpedanceData"):
        numbered = triangle.get(int(cell.number("sequenceNumber", default=0)), (size, size))
        row, column = (
            cell.number(name, default=at + 1) for name, at in zip(("row", "column"), numbered, strict=True)
        )
        if max(row, column) <= min(size, 3):
            (own if row == column else mutual).append(complex(cell.number("r"), cell.number("x")) * 1000)
            siemens = max(siemens, cell.number("b", default=0))
    return Conductors(from_matrix(own, mutual) if own else None, nan, siemens * 1e9)


def _by_wires(wires: Hung, spacing: Thing | None) -> Conductors:
    hung: dict[bool, list[Wire]] = {False: [], True: []}
    for (wire, neutral), place in zip(wires, _positions(spacing), strict=False):
        ohm_per_km = wire.number("rAC25", "rAC50", "rAC75", "rDC20", default=nan) * 1000
        hung[neutral].append(Wire(ohm_per_km, wire.number("gmr", default=nan), *place))
    amps = [wire.number("ratedCurrent", default=0) for wire, neutral in wires if not neutral]
    return Conductors(from_geometry(hung[False], hung[True]), min(amps, default=0) or nan)


def _limit(segment: Thing, connections: Connections) -> float:
    """The lowest limit on its current, which is the one for normal operation, or 0."""
    sets = (
        one
        for holder in (segment, *connections.terminals[segment])
        for one in holder.related("OperationalLimitSet")
    )
    amps = (
        limit.number("value", "normalValue", default=0)
        for one in sets
        for limit in one.related("CurrentLimit")
    )
    return min(filter(None, amps), default=0.0)

"""What the engine holds for each Line element, which may be a line, a switch or one phase of either."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isqrt, nan
from typing import Any

from planner.network.formats.opendss.circuit import PHASE_NODES, Circuit, Element
from planner.network.formats.opendss.construction import Construction, Constructions
from planner.network.formats.opendss.devices import Devices, named_device
from planner.network.formats.opendss.lengths import LengthUnits
from planner.network.formats.opendss.line_history import LineHistory

_DEFAULT_AMPS = 400.0
_LONGEST_DEVICE_KM = 0.005
_LONGEST_SWITCH_KM = 0.05


@dataclass(slots=True)
class Section:
    element: Element
    tail: str
    head: str
    closed: bool
    is_switch: bool
    length_km: float
    unit_note: str
    ohm: complex  # of one phase
    amps: float
    construction: Construction
    devices: list[tuple[str, int]]  # type and terminal
    named_device: str
    id: str = ""
    switch_row: int | None = None  # the row kept for a line's first device

    @property
    def phases(self) -> int:
        """Without any neutral that is modelled as a conductor of its own."""
        return len(self.phase_nodes(0) or self.phase_nodes(1)) or min(self.element.phases, 3)

    @property
    def is_neutral(self) -> bool:
        return self.element.phases == 1 and not (self.phase_nodes(0) or self.phase_nodes(1))

    @property
    def is_switched_line(self) -> bool:
        """Marked as a switch, but then given a real length."""
        return self.is_switch and not self.unit_note and self.length_km > _LONGEST_SWITCH_KM

    def phase_nodes(self, terminal: int) -> frozenset[int]:
        return PHASE_NODES.intersection(self.element.nodes[terminal])


def read_sections(circuit: Circuit, history: LineHistory, devices: Devices) -> Iterator[Section]:
    engine, line = circuit.engine, circuit.engine.Lines
    units, constructions = LengthUnits(engine, history), Constructions(engine, history)
    for element in circuit.elements["line"]:
        (tail, head), name, closed = element.buses, element.name, element.closed
        if head.endswith("_open") and head.removesuffix("_open") in circuit.bus:
            head, closed = head.removesuffix("_open"), False
            circuit.findings.note("Lines that end at a bus named X_open are taken as open ties to X", name)
        line.Idx(element.position)
        length, amps, (km_per_unit, unit_note) = line.Length(), line.NormAmps(), units.km_per_unit(name)
        is_switch = line.IsSwitch() or (name.startswith("sw") and length <= 0.001)
        short = is_switch or length * km_per_unit <= _LONGEST_DEVICE_KM
        yield Section(
            element=element,
            tail=tail,
            head=head,
            closed=closed,
            is_switch=is_switch,
            length_km=length * km_per_unit,
            unit_note=unit_note,
            ohm=_ohm_per_unit(line) * length,
            amps=amps if amps != _DEFAULT_AMPS and amps > 0 else nan,
            construction=constructions.of(name),
            devices=devices.on(element),
            named_device=named_device(f"{name} {line.LineCode()}") if short else "",
        )


def bridge_unlisted_buses(circuit: Circuit, sections: list[Section]) -> list[Section]:
    """The engine lists no bus that has only disabled lines. A row of those is one tie, the longest."""
    joined_to: dict[str, str] = {}

    def end(bus: str) -> str:
        while bus in joined_to:
            bus = joined_to[bus]
        return bus

    for section in sorted(sections, key=lambda one: one.length_km):
        unlisted, other = sorted((end(section.tail), end(section.head)), key=circuit.bus.__contains__)
        if unlisted not in circuit.bus and unlisted != other:
            joined_to[unlisted] = other
    for section in sections:
        section.tail, section.head = end(section.tail), end(section.head)
        if section.tail == section.head:
            circuit.findings.note("Left out, being disabled", section.element.label)
    return [section for section in sections if section.tail != section.head]


def _ohm_per_unit(line: Any) -> complex:
    """The mean self impedance of the phases, less their mean mutual impedance."""
    matrix = list(map(complex, line.RMatrix(), line.XMatrix()))
    size = isqrt(len(matrix))
    count = min(size, 3)
    own = sum(matrix[row * size + row] for row in range(count))
    mutual = sum(matrix[row * size + column] for row in range(count) for column in range(count)) - own
    return own / count - mutual / max(count * (count - 1), 1)

"""Sections, each of which is a chain of devices and at most one line between two nodes."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from planner.errors import InputError
from planner.network.formats.cyme.export import Export, Row
from planner.network.formats.feeder_model.parts import (
    THREE_PHASES,
    Branch,
    Line,
    Link,
    Model,
    Node,
    Phases,
    Point,
    Transformer,
)

FROM_END, MIDDLE, ON_LINE, TO_END = range(4)
_PLACES = {"S": FROM_END, "1": FROM_END, "FROM": FROM_END, "L": TO_END, "2": TO_END, "TO": TO_END}
_NUMBERED_PHASES = dict(zip("1234567", ("A", "B", "C", "AB", "AC", "BC", "ABC"), strict=True))


def phases_of(text: str) -> Phases:
    letters = _NUMBERED_PHASES.get(text, text)
    return THREE_PHASES.intersection(letters if re.fullmatch("[ABCN]+", letters) else "")


def place_of(row: Row) -> int:
    return _PLACES.get(row.key("Location"), MIDDLE)


def is_connected(row: Row) -> bool:
    if (status := row.key("ConnectionStatus")).replace(".", "", 1).isdecimal() and float(status) > 2:
        raise row.error(f"ConnectionStatus is {status}, which is no state. Look for a stray comma before it")
    return status not in ("1", "DISCONNECTED")


def is_bypassed(row: Row) -> bool:
    return row.key("ConnectionStatus") in ("2", "BYPASSED")


def device_name(row: Row) -> str:
    return row.text("DeviceNumber", "EqNumber", "SectionID")


@dataclass(slots=True)
class Section:
    row: Row
    name: str
    tail: Node
    head: Node
    phases: Phases
    parts: list[tuple[int, Branch]] = field(default_factory=list)  # each with its place
    explained: bool = False  # whether the export says what it is for

    def add(self, place: int, branch: Branch) -> None:
        self.parts.append((place, branch))

    def node_for(self, row: Row, rank: dict[Node, int], spread: bool = False) -> Node:
        """A load is inside its section's switches. One along the line is at the end far from the source."""
        place, inside = MIDDLE if spread else place_of(row), self.tail
        for at, branch in self.parts:
            if isinstance(branch, Line) and place != TO_END:
                return (
                    branch.tail if place == FROM_END else max(branch.tail, branch.head, key=rank.__getitem__)
                )
            if at < TO_END or (place == TO_END and isinstance(branch, Transformer)):
                inside = branch.head
        return inside


class Sections:
    def __init__(self, export: Export, model: Model) -> None:
        self._model, self._nodes = model, dict[str, Node]()
        self._points = {row.key("NodeID"): point for row in export.rows("NODE") if (point := _point(row))}
        self.by_key: dict[str, Section] = {}
        for row in export.rows("SECTION"):
            if not (row.text("SectionID") and row.text("FromNodeID") and row.text("ToNodeID")):
                raise row.error("a section needs its SectionID, FromNodeID and ToNodeID. Give all three")
            ends = self.node(row.text("FromNodeID")), self.node(row.text("ToNodeID"))
            section = Section(row, row.text("SectionID"), *ends, phases_of(row.key("Phase")) or THREE_PHASES)
            first = self.by_key.setdefault(row.key("SectionID"), section)
            if {first.tail, first.head} != set(ends):
                place = f"{first.row.file.name}, line {first.row.line}"
                raise row.error(f"{section.name} joins other nodes in {place}. Keep one of them")
        if not self.by_key:
            raise InputError(
                f"{model.label}: has no CYME network file with a [SECTION] table. Export it too."
            )
        self.bends: dict[str, dict[float, Point]] = defaultdict(dict)
        for row in export.rows("INTERMEDIATE NODES"):
            if point := _point(row):
                self.bends[row.key("SectionID")][row.number("SeqNumber", default=row.line)] = point

    def node(self, name: str) -> Node:
        if (key := name.upper()) not in self._nodes:
            self._nodes[key] = self._model.add_node(name, self._points.get(key))
        return self._nodes[key]

    def known_node(self, row: Row) -> Node | None:
        return self._nodes.get(row.key("NodeID"))

    def of(self, row: Row) -> Section | None:
        """The section that a row is about, with a warning if there is none."""
        if (section := self.by_key.get(row.key("SectionID"))) is None:
            subject = f"Left out of {row.file.name}, since the network has no such sections"
            self._model.findings.warn(subject, row.text("SectionID") or f"line {row.line}")
        else:
            section.explained = True
        return section

    def connect(self) -> None:
        """Put each section's parts in a row, with nodes between them. A switch comes before a transformer."""
        for section in self.by_key.values():
            section.parts.sort(key=lambda part: (part[0], isinstance(part[1], Transformer)))
            if not section.parts:
                self._model.branches.append(
                    Link(section.name, section.tail, section.head, section.phases, True)
                )
            node = section.tail
            for count, (place, branch) in enumerate(section.parts, 1):
                branch.tail, node = node, section.head
                if count < len(section.parts):
                    beside = section.tail if place < ON_LINE else section.head
                    node = self._model.add_node(f"{section.name}/{count}", beside.point)
                branch.head = node
                self._model.branches.append(branch)


def _point(row: Row) -> Point | None:
    """A busbar is drawn from one point to another."""
    if row.text("CoordX") and row.text("CoordY"):
        return row.number("CoordX"), row.number("CoordY")
    if all(map(row.text, ("CoordX1", "CoordX2", "CoordY1", "CoordY2"))):
        x, y = ((row.number(f"Coord{axis}1") + row.number(f"Coord{axis}2")) / 2 for axis in "XY")
        return x, y
    return None

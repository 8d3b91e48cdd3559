"""The solved circuit's elements and buses, and the tables being made of them."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd

from planner.network.formats.opendss import guard
from planner.network.formats.opendss.script import Script
from planner.network.formats.opendss.shapes import Shapes
from planner.network.formats.opendss.solution import each

PHASE_NODES = frozenset((1, 2, 3))
_FIRST_CLASSES = (
    "vsource",
    "line",
    "transformer",
    "reactor",
    "capacitor",
    "load",
    *sorted(guard.UNIT_CLASSES),
)
_LATER_CLASSES = ("autotrans", *sorted(guard.UNMODELLED_CLASSES))


class Element(NamedTuple):
    kind: str
    name: str
    position: int  # in its class, from 1
    buses: tuple[str, ...]  # by terminal
    nodes: tuple[tuple[int, ...], ...]  # by terminal and conductor; 0 is earth
    phases: int
    enabled: bool
    opened: tuple[bool, ...]  # by terminal: whether every phase is open

    @property
    def label(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def closed(self) -> bool:
        return self.enabled and not any(self.opened)


@lru_cache(maxsize=1024)  # a large network shares a few dozen of these
def _nodes(suffixes: tuple[str, ...], phases: int, conductors: int) -> tuple[tuple[int, ...], ...]:
    """Each terminal's nodes, from what follows its bus's name. By default, only neutrals are earthed."""
    usual = (*range(1, phases + 1), *[0] * (conductors - phases))
    given = ([int(node) for node in text.split(".") if node.strip().isdecimal()] for text in suffixes)
    return tuple((*nodes, *usual[len(nodes) :])[:conductors] for nodes in given)


class Circuit:
    """Rows are numbered in the order in which they are added. Saved studies refer to those numbers."""

    def __init__(self, script: Script) -> None:
        self.engine, self.findings = script.engine, script.findings
        self.elements = {kind: list(self._read(kind)) for kind in (*_FIRST_CLASSES, *_LATER_CLASSES)}
        self.bus = self._bus_numbers(script.definitions.units_with_bus1)
        self.shapes = Shapes(self.engine, self.findings, script.definitions.shapes)
        self.kv: dict[str, float] = {}
        self.rows: dict[str, dict[int, dict[str, Any]]] = defaultdict(dict)
        self._count: dict[str, int] = defaultdict(int)

    def reserve(self, table: str) -> int:
        self._count[table] += 1
        return self._count[table] - 1

    def add(self, table: str, **row: Any) -> int:
        self.rows[table][number := self.reserve(table)] = row
        return number

    def tables(self) -> dict[str, Any]:
        net = {
            table: pd.DataFrame(list(rows.values()), index=list(rows)).sort_index()
            for table, rows in self.rows.items()
            if rows
        }
        buses = {"name": list(self.bus), "vn_kv": [self.kv[name] for name in self.bus]}
        return net | {"bus": pd.DataFrame(buses, index=list(self.bus.values())), "shapes": self.shapes.found}

    def in_use(self, kind: str, interface: Any = None) -> Iterator[Element]:
        """Makes each enabled element of a class the engine's active one."""
        for element in self.elements[kind]:
            if not element.enabled:
                self.findings.note("Left out, being disabled", element.label)
                continue
            if interface is None:
                self.engine.Circuit.SetActiveElement(element.label)
            else:
                interface.Idx(element.position)
            yield element

    def _read(self, kind: str) -> Iterator[Element]:
        active = self.engine.CktElement
        for position, name in enumerate(each(self.engine, kind), 1):
            phases, conductors = active.NumPhases(), active.NumConductors()
            ends = [text.casefold().partition(".") for text in active.BusNames()]
            yield Element(
                kind,
                name,
                position,
                tuple(sys.intern(end[0].strip()) for end in ends),
                _nodes(tuple(end[2] for end in ends), phases, conductors),
                phases,
                active.Enabled(),
                tuple(self._is_open(f"{kind}.{name}", end + 1, phases) for end in range(len(ends))),
            )

    def _is_open(self, label: str, terminal: int, phases: int) -> bool:
        is_open = self.engine.CktElement.IsOpen
        if not is_open(terminal, 0):
            return False
        states = [is_open(terminal, phase + 1) for phase in range(phases)]
        if any(states) and not all(states):
            self.findings.warn("Open on only some phases in OpenDSS, and read as closed", label)
        return all(states)

    def _bus_numbers(self, units_with_bus1: set[str]) -> dict[str, int]:
        """The engine's order, but with the numbers that saved studies hold.

        In those, only the common classes bring in a bus, and a generator, PV system or battery whose bus is
        not spelt `bus1` uses up a number.
        """
        # A control that finds no element makes up a bus of its own.
        used = {bus for elements in self.elements.values() for one in elements for bus in one.buses}
        names = [name for name in map(str.casefold, self.engine.Circuit.AllBusNames()) if name in used]
        units = [one for kind in guard.UNIT_CLASSES for one in self.elements[kind] if one.enabled]
        unplaced = {one.label.casefold() for one in units} - units_with_bus1
        order: dict[str, None] = {}
        if unplaced or any(self.elements[kind] for kind in _LATER_CLASSES):
            first = {one.label.casefold(): one for kind in _FIRST_CLASSES for one in self.elements[kind]}
            for label in map(str.casefold, self.engine.Circuit.AllElementNames()):
                if (one := first.get(label)) and one.enabled:
                    order |= dict.fromkeys([f"{one.name}_1"] if label in unplaced else one.buses)
        order |= dict.fromkeys(names)
        real = set(names)
        return {name: number for number, name in enumerate(order) if name in real}

"""A distribution model as its file gives it, before it has buses and voltages."""

from dataclasses import dataclass, field
from math import nan
from typing import NamedTuple

from planner.network.formats.opendss.findings import Findings

Point = tuple[float, float]
Phases = frozenset[str]
THREE_PHASES = frozenset("ABC")


@dataclass(eq=False, slots=True)
class Node:
    name: str
    point: Point | None = None
    kv: float = nan  # between phases


class Conductors(NamedTuple):
    """What lines of one type share."""

    ohm_per_km: complex | None = None  # of one phase
    amps: float = nan
    microsiemens_per_km: float = 0.0


@dataclass(slots=True)
class Branch:
    name: str
    tail: Node
    head: Node
    phases: Phases
    closed: bool


@dataclass(slots=True)
class Link(Branch):
    """A connection without length or device, whose ends are one bus."""


@dataclass(slots=True)
class Switch(Branch):
    type: str  # as a pandapower net names it, or "sectionaliser"


@dataclass(slots=True)
class Line(Branch):
    length_km: float
    type: str  # OVERHEAD, CABLE, or empty where the file does not say
    conductors: Conductors
    bends: list[Point]


@dataclass(slots=True)
class Transformer(Branch):
    """The defaults are those of a regulator, which has one voltage and no limit."""

    kv: tuple[float, float] = (nan, nan)  # of the windings, which may be rated to neutral
    taps: tuple[float, float] = (1.0, 1.0)
    mva: float = nan
    percent: complex = 0j


class Unit(NamedTuple):
    """A load, source, battery or shunt, with its columns in a pandapower table."""

    table: str
    name: str
    node: Node
    columns: dict[str, float | str | bool]


@dataclass
class Model:
    label: str
    findings: Findings = field(default_factory=Findings)
    nodes: list[Node] = field(default_factory=list)
    branches: list[Branch] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    geographic: bool = False

    def add_node(self, name: str, point: Point | None = None) -> Node:
        self.nodes.append(Node(name, point))
        return self.nodes[-1]

    def add_unit(self, table: str, name: str, node: Node, **columns: float | str | bool) -> None:
        self.units.append(Unit(table, name, node, columns))

    def sources(self) -> list[Node]:
        return [one.node for one in self.units if one.table == "ext_grid" and one.columns["in_service"]]

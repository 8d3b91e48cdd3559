"""Transformers and regulators, whether given by their ends or as a bank of tanks."""

from math import nan, sqrt
from typing import NamedTuple

from planner.network.formats.cim.connections import Connections, base_kv, phases_of
from planner.network.formats.cim.document import Thing
from planner.network.formats.feeder_model.parts import Model, Node, Transformer


class _Winding(NamedTuple):
    end: Thing
    rated: Thing  # the end itself, or a tank's data sheet for it
    node: Node

    @property
    def kv(self) -> float:
        return self.rated.number("ratedU", default=0) / 1000 or base_kv(self.end) or self.node.kv

    @property
    def mva(self) -> float:
        return self.rated.number("ratedS", default=0) / 1e6 or nan

    def percent(self, ohm: complex, mva: float) -> complex:
        return 100 * ohm * mva / self.kv**2


def add_transformers(connections: Connections, model: Model) -> None:
    for bank, nodes in connections.each(2, "PowerTransformer"):
        units = [
            windings
            for tank in bank.related("TransformerTank")
            if (windings := _windings(tank, connections, nodes))
        ]
        closed = connections.in_service(bank)
        if not (units := units or [_windings(bank, connections, nodes)])[0]:
            model.findings.warn(
                "These transformers have no windings, and are taken to have no limit", bank.name
            )
            kv = (nodes[0].kv, nodes[1].kv) if nodes[0].kv > 0 and nodes[1].kv > 0 else (nan, nan)
            model.branches.append(Transformer(bank.name, nodes[0], nodes[1], phases_of(), closed, kv))
            continue
        for first, *others in units:
            phases = phases_of(first.end.word("orderedPhases") or first.end.word("phases"))
            # A centre tap is two windings at one node.
            by_node = {other.node: other for other in reversed(others) if other.node is not first.node}
            for count, other in enumerate(sorted(by_node.values(), key=others.index)):
                halves = sum(one.node is other.node for one in others)
                mva = min(other.mva * halves, first.mva)
                name = f"{bank.name} winding {count + 2}" if count else bank.name
                kv = (first.kv, other.kv) if first.kv > 0 and other.kv > 0 else (nan, nan)
                taps, percent = (_tap(first.end), _tap(other.end)), _percent(first, other, halves, mva)
                model.branches.append(
                    Transformer(name, first.node, other.node, phases, closed, kv, taps, mva, percent)
                )


def _windings(unit: Thing, connections: Connections, nodes: list[Node]) -> list[_Winding]:
    """Those of a tank or a whole transformer, or none if it has fewer than two."""
    sheets = {
        sheet.number("endNumber", default=0): sheet
        for tank in unit.described_by("TransformerTankInfo")
        for sheet in tank.related("TransformerEndInfo")
    }
    ends = unit.related("PowerTransformerEnd", "TransformerTankEnd")
    windings, nodes = [], list(dict.fromkeys(nodes))  # a bank may have a terminal for each of its tanks
    for at, end in enumerate(sorted(ends, key=lambda end: end.number("endNumber", default=0))):
        stated = (connections.node(terminal) for terminal in end.related("Terminal"))
        node = next(filter(None, stated), nodes[min(at, len(nodes) - 1)])
        node.kv = node.kv if node.kv > 0 else base_kv(end) or nan
        windings.append(_Winding(end, sheets.get(end.number("endNumber", default=at + 1), end), node))
    return windings if len(windings) > 1 else []


def _tap(end: Thing) -> float:
    for changer in end.related("RatioTapChanger"):
        neutral, step = (
            changer.number("neutralStep", default=0),
            changer.number("step", "normalStep", default=nan),
        )
        if 0.8 < step < 1.2 and step != 1:  # early exports of OpenDSS write the ratio itself
            return step
        ratio = 1 + (step - neutral) * changer.number("stepVoltageIncrement", default=0) / 100
        return ratio if ratio > 0 else 1.0
    return 1.0


def _percent(first: _Winding, other: _Winding, halves: int, mva: float) -> complex:
    """The impedance between two windings, from a mesh, a short-circuit test or the ends' own."""
    for mesh in first.end.related("TransformerMeshImpedance"):
        if other.end in mesh.related("PowerTransformerEnd", "TransformerTankEnd"):
            side = other if mesh.one("FromTransformerEnd") is other.end else first
            return side.percent(_ohm(mesh), mva)
    primary, secondary = (side.percent(_ohm(side.rated), mva) for side in (first, other))
    own = primary + secondary / halves
    for test in first.rated.related("ShortCircuitTest"):
        if other.rated in test.related("TransformerEndInfo"):
            side = other if test.one("EnergisedEnd") is other.rated else first
            total = side.percent(test.number("leakageImpedance", default=0), mva).real
            return complex(own.real, sqrt(max(total**2 - (primary + secondary).real ** 2, 0)))
    return own if abs(own) > 0 else 1 + 6j


def _ohm(thing: Thing) -> complex:
    return complex(thing.number("r", default=0), thing.number("x", default=0))

"""Transformers and regulators. The units between one pair of buses are one bank."""

import re
from collections import defaultdict
from math import hypot, sqrt
from statistics import fmean
from typing import Any, NamedTuple

from planner.network.formats.opendss.circuit import Circuit, Element
from planner.network.formats.opendss.devices import Devices


class Winding(NamedTuple):
    kv: float
    tap: float
    r_percent: float
    mva: float
    x_percent: float  # from the first winding


class Transformer(NamedTuple):
    element: Element
    windings: list[Winding]


class _Unit(NamedTuple):
    """The path from a transformer's first winding to another."""

    transformer: Transformer
    winding: int

    @property
    def closed(self) -> bool:
        opened = self.transformer.element.opened
        return not (opened[0] or opened[self.winding])

    @property
    def name(self) -> str:
        element = self.transformer.element
        further = len(set(element.buses[: self.winding])) > 1
        return f"{element.name} winding {self.winding + 1}" if further else element.name


def read_transformers(circuit: Circuit) -> list[Transformer]:
    engine = circuit.engine
    found = [
        Transformer(element, _windings(engine.Transformers, len(element.buses)))
        for element in circuit.in_use("transformer", engine.Transformers)
    ]
    return found + [Transformer(element, _auto_windings(engine)) for element in circuit.in_use("autotrans")]


def _windings(unit: Any, count: int) -> list[Winding]:
    windings = []
    for number in range(1, count + 1):
        unit.Wdg(number)
        x_percent = unit.Xhl() if number <= 2 else unit.Xht()
        windings.append(Winding(unit.kV(), unit.Tap(), unit.R(), unit.kVA() / 1000, x_percent))
    return windings


def _auto_windings(engine: Any) -> list[Winding]:
    def numbers(name: str) -> list[float]:
        return [float(word) for word in re.findall(r"[^\s,\[\]]+", engine.Properties.Value(name))]

    columns = zip(numbers("kvs"), numbers("taps"), numbers("%rs"), numbers("kvas"), strict=True)
    return [
        Winding(kv, tap, r_percent, kva / 1000, numbers("xhx" if index < 2 else "xht")[0])
        for index, (kv, tap, r_percent, kva) in enumerate(columns)
    ]


def group_banks(transformers: list[Transformer]) -> dict[tuple[str, str], list[_Unit]]:
    banks = defaultdict(list)
    for transformer in transformers:
        buses = transformer.element.buses
        for winding in range(1, len(buses)):
            if buses[winding] not in buses[:winding]:  # a centre tap is two windings on one bus
                banks[buses[0], buses[winding]].append(_Unit(transformer, winding))
    return banks


def add_banks(circuit: Circuit, transformers: list[Transformer], devices: Devices) -> None:
    for (high, low), units in group_banks(transformers).items():
        name, closed = "+".join(unit.name for unit in units), [unit for unit in units if unit.closed]
        ends = {"hv_bus": circuit.bus[high], "lv_bus": circuit.bus[low]}
        row = circuit.add("trafo", name=name, **ends, **_equivalent(circuit, closed or units, high, low))
        if sum(unit.transformer.element.phases for unit in closed) > 3:
            circuit.findings.note("Transformers in parallel are one asset, and fail together", name)
        if len(closed) < len(units):
            subject = "Left out of their bank, being open" if closed else "Transformers that are open"
            circuit.findings.note(subject, *(unit.name for unit in units if not unit.closed))
        fitted = [one for unit in units for one in devices.on(unit.transformer.element)]
        for kind, terminal in fitted[:1] or ([] if closed else [("switch", 1)]):
            bus = circuit.bus[high if terminal == 1 else low]
            circuit.add("switch", bus=bus, element=row, et="t", closed=bool(closed), type=kind)


def _equivalent(circuit: Circuit, units: list[_Unit], high: str, low: str) -> dict[str, float]:
    figures = []
    for (element, windings), number in units:
        first, other = windings[0], windings[number]
        r_percent = first.r_percent + other.r_percent / element.buses.count(low)
        voltages = _tapped_kv(first, circuit.kv[high]), _tapped_kv(other, circuit.kv[low])
        figures.append((*voltages, r_percent, other.x_percent))
    high_kv, low_kv, r_percent, x_percent = map(fmean, zip(*figures, strict=True))
    return {
        "sn_mva": sum(unit.transformer.windings[0].mva for unit in units),
        "vn_hv_kv": high_kv,
        "vn_lv_kv": low_kv,
        "vkr_percent": r_percent,
        "vk_percent": hypot(r_percent, x_percent),
    }


def _tapped_kv(winding: Winding, bus_kv: float) -> float:
    """Line to line, whether the winding is rated so or to neutral."""
    return min(winding.kv, winding.kv * sqrt(3), key=lambda kv: abs(kv - bus_kv)) * winding.tap

"""Sources, generators, batteries, capacitors and reactors."""

from typing import Any

import numpy as np

from planner.network.formats.opendss import guard
from planner.network.formats.opendss.circuit import PHASE_NODES, Circuit, Element


def add_sources(circuit: Circuit) -> None:
    def number(name: str) -> float:
        return float(circuit.engine.Properties.Value(name))

    def add(table: str, element: Element, **figures: Any) -> None:
        bus = circuit.bus[element.buses[0]]
        circuit.add(table, name=element.name, bus=bus, in_service=element.closed, **figures)

    for element in circuit.in_use("vsource"):
        add("ext_grid", element, vm_pu=number("pu"))
    for element in circuit.in_use("generator"):
        kw = number("kw")
        shape = circuit.shapes.of_generator(element.label, kw)
        add("gen", element, p_mw=kw / 1000, max_p_mw=kw / 1000, shape=shape)
    for element in circuit.in_use("pvsystem"):
        kw = min(number("pmpp"), number("kva"))
        add("sgen", element, p_mw=kw / 1000, type="PV", shape=circuit.shapes.of_pv(element.label, kw))
    for element in circuit.in_use("storage"):
        mwh, mw = number("kwhrated") / 1000, number("kwrated") / 1000
        energy = {"max_e_mwh": mwh, "min_e_mwh": mwh * number("%reserve") / 100}
        add("storage", element, **energy, max_p_mw=mw, min_p_mw=-mw, soc_percent=number("%stored"))
    for kind in sorted(guard.UNMODELLED_CLASSES):
        labels = (element.label for element in circuit.elements[kind] if element.enabled)
        circuit.findings.warn("Left out, since the product has no model of them", *labels)


def add_reactors(circuit: Circuit) -> None:
    reactor = circuit.engine.Reactors
    for element in circuit.in_use("reactor", reactor):
        tail, head = element.buses[0], element.buses[-1]
        neutral = element.phases == 1 and all(PHASE_NODES.isdisjoint(nodes) for nodes in element.nodes)
        if neutral:
            circuit.findings.note(
                "Reactors in a neutral carry no balanced load, and are left out", element.name
            )
        if tail != head:
            number, base_ohm = circuit.reserve("impedance"), circuit.kv[tail] ** 2
            if not neutral:
                circuit.rows["impedance"][number] = {
                    "name": element.name,
                    "from_bus": circuit.bus[tail],
                    "to_bus": circuit.bus[head],
                    "sn_mva": 1.0,
                    "rft_pu": reactor.R() / base_ohm,
                    "xft_pu": reactor.X() / base_ohm,
                    "in_service": element.closed,
                }
        elif not neutral:
            _add_shunt(circuit, element)


def add_capacitors(circuit: Circuit) -> None:
    for element in circuit.in_use("capacitor", circuit.engine.Capacitors):
        tail, head = circuit.bus[element.buses[0]], circuit.bus[element.buses[-1]]
        if tail == head:
            _add_shunt(circuit, element)
        else:
            link = {"bus": tail, "element": head, "et": "b", "closed": element.closed, "type": "switch"}
            circuit.add("switch", name=element.name, **link)
            circuit.findings.note("Series capacitors are taken as switches", element.name)


def _add_shunt(circuit: Circuit, element: Element) -> None:
    """What the engine's admittance draws at nominal voltage, whether kvar, ohms or farads gave it."""
    nodes = np.concatenate(element.nodes)
    phasors = np.where(np.isin(nodes, list(PHASE_NODES)), np.exp(-2j * np.pi / 3 * nodes), 0)
    kv = phasors * circuit.kv[element.buses[0]] / np.sqrt(3)
    siemens = np.array(circuit.engine.CktElement.YPrim(), dtype=np.float64).view(np.complex128)
    known = element.closed and len(siemens) == len(kv) ** 2
    q_mvar = float((kv @ np.conj(siemens.reshape(len(kv), -1) @ kv)).imag) if known else 0.0
    circuit.add("shunt", name=element.name, bus=circuit.bus[element.buses[0]], q_mvar=q_mvar)
    if not q_mvar:
        circuit.findings.note("Switched off in the solution of OpenDSS", element.label)

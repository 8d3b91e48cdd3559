"""Loads and their customers."""

from collections import defaultdict
from typing import Any

from planner.network.formats.opendss.circuit import Circuit, Element

_VARIABLE = 0  # the status of a load that follows LoadMult
_HIGHEST_SERVICE_KV = 1.0
_ENDINGS_OF_HALVES = ({"1", "2"}, {"a", "b"})


def add_loads(circuit: Circuit) -> dict[int, Element]:
    """Returns each row's element."""
    load, multiplier = circuit.engine.Loads, circuit.engine.Solution.LoadMult()
    growth, elements = _growth(circuit.engine.Solution), {}
    for element in circuit.in_use("load", load):
        row = circuit.add(
            "load",
            name=element.name,
            bus=circuit.bus[element.buses[0]],
            p_mw=load.kW() / 1000,
            q_mvar=load.kvar() / 1000,
            scaling=(multiplier if load.Status() == _VARIABLE else 1.0) * growth,
            customers=float(load.NumCust()),
            in_service=element.closed,
        )
        elements[row] = element
    _share_split_phase_customers(circuit, elements)
    return elements


def _growth(solution: Any) -> float:
    return float((1 + solution.PctGrowth() / 100) ** (solution.Year() - 1)) if solution.Year() else 1.0


def _share_split_phase_customers(circuit: Circuit, elements: dict[int, Element]) -> None:
    """A house is often two loads, one on each leg of its service, whose names differ in the last letter."""
    rows, premises = circuit.rows["load"], defaultdict(list)
    for row, element in elements.items():
        if element.phases == 1 and circuit.kv[element.buses[0]] < _HIGHEST_SERVICE_KV:
            premises[element.buses[0], element.name[:-1]].append(row)
    for halves in premises.values():
        pair = [elements[row] for row in halves]
        if (
            len(pair) == 2
            and {element.name[-1:] for element in pair} in _ENDINGS_OF_HALVES
            and pair[0].nodes[0][0] != pair[1].nodes[0][0]
            and all(rows[row]["customers"] == 1 for row in halves)
        ):
            for row in halves:
                rows[row]["customers"] = 0.5
            circuit.findings.note(
                "The two halves of a split-phase service count as one customer",
                "+".join(element.name for element in pair),
            )

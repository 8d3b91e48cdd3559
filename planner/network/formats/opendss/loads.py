"""Loads, as the engine holds them after the script."""

from typing import Any

from planner.network.formats.opendss.circuit import Circuit, Element
from planner.network.formats.opendss.customers import share_customers

_VARIABLE, _FIXED = 0, 1  # the status of a load that follows LoadMult, and of one that follows no shape


def add_loads(circuit: Circuit) -> dict[int, Element]:
    """Returns each row's element."""
    load, multiplier = circuit.engine.Loads, circuit.engine.Solution.LoadMult()
    growth, elements, models = _growth(circuit.engine.Solution), {}, {}
    for element in circuit.in_use("load", load):
        scaling = (multiplier if load.Status() == _VARIABLE else 1.0) * growth
        row = circuit.add(
            "load",
            name=element.name,
            bus=circuit.bus[element.buses[0]],
            p_mw=load.kW() / 1000,
            q_mvar=load.kvar() / 1000,
            scaling=scaling,
            customers=float(load.NumCust()),
            in_service=element.closed,
            shape=circuit.shapes.of_load(element.label, scaling, fixed=load.Status() == _FIXED),
        )
        elements[row], models[row] = element, int(load.Model())
    share_customers(circuit, elements, models)
    return elements


def _growth(solution: Any) -> float:
    return float((1 + solution.PctGrowth() / 100) ** (solution.Year() - 1)) if solution.Year() else 1.0

"""Loads as the engine holds them after the script, and the customers that they stand for."""

import re
from collections import defaultdict
from typing import Any, NamedTuple

from planner.network.formats.opendss.circuit import Circuit, Element

_VARIABLE, _FIXED = 0, 1  # the status of a load that follows LoadMult, and of one that follows no shape
_HIGHEST_SERVICE_KV = 1.0
_ENDINGS_OF_HALVES = ({"1", "2"}, {"a", "b"})
# What tells the parts of one load apart: M1 or model2 anywhere, or else the last letter, as in _Z, _I and _P.
_PART = re.compile(r"[_-]?m(?:odel)?[_-]?[0-9](?![0-9])(?!.*m[0-9])|[_-]?.$")
_REMEDY = "If they are not, give their customers in network.loads"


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


class _Service(NamedTuple):
    name: str
    element: Element
    rows: list[int]


def share_customers(circuit: Circuit, elements: dict[int, Element], models: dict[int, int]) -> None:
    """Only among loads that have the default of one customer. All are by row of the load table."""
    rows = circuit.rows["load"]
    single = {row: element for row, element in elements.items() if rows[row]["customers"] == 1}
    for service in _joined_halves(circuit, _joined_models(circuit, single, models)):
        for row in service.rows:
            rows[row]["customers"] = 1 / len(service.rows)


def _joined_models(circuit: Circuit, elements: dict[int, Element], models: dict[int, int]) -> list[_Service]:
    """A load that is partly of fixed power and partly of fixed impedance is written once for each model."""
    alike, services = defaultdict(list), []
    for row, element in elements.items():
        alike[element.buses[0], element.nodes[0], _PART.sub("", element.name, count=1)].append(row)
    for (_, _, stem), parts in alike.items():
        if len(parts) > 1 and len({models[row] for row in parts}) == len(parts):
            services.append(_Service(stem, elements[parts[0]], parts))
            circuit.findings.warn(
                "Loads on the same nodes that are named alike and differ in their load model are counted as "
                f"one customer. {_REMEDY}",
                "+".join(elements[row].name for row in parts),
            )
        else:
            services += [_Service(elements[row].name, elements[row], [row]) for row in parts]
    return services


def _joined_halves(circuit: Circuit, services: list[_Service]) -> list[_Service]:
    """A house is often two loads, one on each leg of its service, whose names differ in the last letter."""
    premises, joined = defaultdict(list), []
    for service in services:
        bus = service.element.buses[0]
        if service.element.phases == 1 and circuit.kv[bus] < _HIGHEST_SERVICE_KV:
            premises[bus, service.name[:-1]].append(service)
        else:
            joined.append(service)
    for pair in premises.values():
        if (
            len(pair) == 2
            and {half.name[-1:] for half in pair} in _ENDINGS_OF_HALVES
            and pair[0].element.nodes[0][0] != pair[1].element.nodes[0][0]
        ):
            joined.append(pair[0]._replace(rows=pair[0].rows + pair[1].rows))
            circuit.findings.warn(
                f"Loads that look like the halves of a split-phase service are counted as one customer. "
                f"{_REMEDY}",
                "+".join(half.name for half in pair),
            )
        else:
            joined += pair
    return joined

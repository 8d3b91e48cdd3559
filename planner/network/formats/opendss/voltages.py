"""Each bus's nominal voltage.

The engine gives a bus the nearest of the script's voltage bases, however far off. A script that lists only
its primary voltages thus has its houses at 12 kV, so each base is checked against the windings that reach it.
"""

from collections import defaultdict
from math import sqrt

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from planner.network.formats.opendss.circuit import PHASE_NODES, Circuit
from planner.network.formats.opendss.transformers import Transformer

_AGREEMENT = 1.25  # wider than any taps, and narrower than the root of 3


def nominal_voltages(circuit: Circuit, transformers: list[Transformer]) -> dict[str, float]:
    """Line-to-line kV by bus name."""
    engine, level = circuit.engine, _voltage_levels(circuit)
    rated: dict[int, dict[float, None]] = defaultdict(dict)
    for source in circuit.elements["vsource"]:
        if source.enabled:
            engine.Vsources.Idx(source.position)
            kv = engine.Vsources.BasekV() * (sqrt(3) if source.phases == 1 else 1)
            rated[level[source.buses[0]]][kv] = None
    for element, windings in transformers:
        for bus, nodes, winding in zip(element.buses, element.nodes, windings, strict=True):
            to_neutral = element.phases == 1 and not PHASE_NODES.issuperset(nodes[:2])
            rated[level[bus]][winding.kv * (sqrt(3) if to_neutral else 1)] = None
    found = {}
    for index, name in enumerate(map(str.casefold, engine.Circuit.AllBusNames())):
        if name not in level:
            continue
        engine.Circuit.SetActiveBusi(index)
        base, ratings = engine.Bus.kVBase() * sqrt(3), [kv for kv in rated[level[name]] if kv > 0]
        if ratings and not any(1 / _AGREEMENT < base / kv < _AGREEMENT for kv in ratings):
            base = float(f"{ratings[0]:.4g}")
            circuit.findings.note(
                "No voltage base fits these buses, so they have their transformer's or source's voltage",
                name,
            )
        found[name] = base or 1.0
    return found


def _voltage_levels(circuit: Circuit) -> dict[str, int]:
    """Buses that are joined without a transformer, by open lines too, share a label."""
    position = {name: index for index, name in enumerate(circuit.bus)}
    pairs = [
        (position[one.buses[0]], position[one.buses[-1]])
        for kind in ("line", "reactor", "capacitor")
        for one in circuit.elements[kind]
        if one.buses[0] in position and one.buses[-1] in position
    ]
    tails, heads = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(len(position),) * 2)
    return dict(zip(position, connected_components(graph, directed=False)[1].tolist(), strict=True))

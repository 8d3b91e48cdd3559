"""Split a scenario's failures into parts that share nothing but the external grid and the crews."""

import numpy as np

from planner.arrays import Ints
from planner.optimise.model_inputs.plan_links import NO_COUPLINGS, Couplings
from planner.simulate.system import NONE, SUPPLY, System
from planner.simulate.topology.graph import contract
from planner.simulate.topology.zones import components


def independent_parts(
    system: System, asset: Ints, most: int, couplings: Couplings = NO_COUPLINGS
) -> list[Ints]:
    """Positions in `asset`. Small groups are packed together, up to so many failures in a part."""
    group = feeder_groups(system, asset, couplings)
    size = np.bincount(group)
    part, parts, held = np.zeros(len(size), np.int64), 0, 0
    for one in np.flatnonzero(size).tolist():
        if held and held + size[one] > most:
            parts, held = parts + 1, 0
        part[one], held = parts, held + size[one]
    return [np.flatnonzero(part[group] == one) for one in range(parts + 1)]


def feeder_groups(system: System, asset: Ints, couplings: Couplings = NO_COUPLINGS) -> Ints:
    """A number for each failure. No line, tie or zone joins two groups, except through what is always fed."""
    assets = system.assets
    element, zone = assets.element[asset], assets.zone[asset]
    failing = couplings.reached(np.concatenate([element, zone]))
    renumbered = np.full(assets.elements, NONE, np.int64)
    renumbered[failing] = np.arange(len(failing))
    graph = contract(system.graph, renumbered)[0]
    # Elements are vertices after the nodes, so that all the edges which one fault opens stay together.
    own, opens, zoned = graph.nodes + renumbered[element], graph.element != NONE, zone != NONE
    opener = graph.nodes + graph.element[opens]
    coupled = graph.nodes + renumbered[couplings.pairs[couplings.among(failing)]]
    one = np.concatenate([graph.tail, opener, opener, own[zoned], coupled[:, 0]])
    other = np.concatenate(
        [
            graph.head,
            graph.tail[opens],
            graph.head[opens],
            graph.nodes + renumbered[zone[zoned]],
            coupled[:, 1],
        ]
    )
    apart = (one != SUPPLY) & (other != SUPPLY)
    return np.asarray(components(graph.nodes + len(failing), one[apart], other[apart])[own])

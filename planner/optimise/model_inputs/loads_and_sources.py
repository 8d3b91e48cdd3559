"""The loads and local sources of a scenario's graph, and the ratings between them."""

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Floats, Ints
from planner.models import event as model
from planner.optimise.model_inputs.periods import Weighting
from planner.optimise.model_inputs.supply_paths import routes_of
from planner.simulate.system import SUPPLY, Graph, Physics, System
from planner.simulate.topology.zones import components


def island_routes(system: System, edges: model.Edges, block: Ints) -> model.Routes | None:
    generators, storage = system.generators, system.batteries
    if len(generators.node) == 0 and storage.forming.all():
        return None
    return routes_of(
        edges,
        block[np.concatenate([generators.node[generators.forming], storage.node[storage.forming]])].tolist(),
    )


def loads_of(system: System, block: Ints, weighting: Weighting) -> model.Loads:
    demand = system.demand
    at_risk = np.flatnonzero((block[demand.node] != SUPPLY) & (demand.mw > 0))
    kinds = np.stack([block[demand.node[at_risk]], demand.weight[at_risk]], axis=1)
    kinds, group = np.unique(kinds, axis=0, return_inverse=True)
    by_profile = (demand.mw[at_risk], (group.ravel(), demand.profile[at_risk]))
    mw = csr_matrix(by_profile, shape=(len(kinds), len(weighting.shape))) @ weighting.shape
    least, most = (
        f.reduceat(mw / weighting.density, weighting.first, axis=1) for f in (np.minimum, np.maximum)
    )
    mass = weighting.mass
    return model.Loads(
        kinds[:, 0].astype(np.int64), kinds[:, 1], weighting.total(mw), least * mass, most * mass
    )


def generators_of(system: System, block: Ints, weighting: Weighting) -> model.Generators:
    generators = system.generators
    kept = block[generators.node] != SUPPLY
    peak_mw = system.demand.mw @ system.profiles.value.max(axis=1)[system.demand.profile]
    useful_mw = peak_mw + system.batteries.charge_mw.sum()
    mw = np.minimum(generators.mw[kept, None] * weighting.shape[generators.profile[kept]], useful_mw)
    return model.Generators(block[generators.node][kept], weighting.total(mw), mw.max(axis=1, initial=0.0))


def ratings_of(physics: Physics, graph: Graph, loads: model.Loads, weighting: Weighting) -> Floats | None:
    """By edge. They double a programme's size, so None unless a tie is too weak for a part that it joins."""
    # The simulator allows whatever a phase shifter drives round a loop, even above a rating.
    if not physics.linear or not graph.tie.any() or physics.shift_rad.any():
        return None
    rating_mw = np.append(physics.rating_mva, np.inf)[graph.branch]
    inner = ~graph.tie & (graph.tail != SUPPLY) & (graph.head != SUPPLY)
    part = components(graph.nodes, graph.tail[inner], graph.head[inner])
    peak_mw = (loads.demand_mwh / np.diff(weighting.edges_h)).max(axis=1, initial=0.0)
    part_mw = np.bincount(part[loads.node], peak_mw, graph.nodes)[part]
    weak = graph.tie & (rating_mw < np.maximum(part_mw[graph.tail], part_mw[graph.head]))
    return rating_mw if weak.any() else None

"""The loads and local sources of a scenario's graph, and the ratings between them."""

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Bools, Floats, Ints
from planner.models import event as model
from planner.optimise.model_inputs.periods import Weighting
from planner.optimise.model_inputs.supply_paths import SupplyPaths
from planner.simulate.system import NONE, SUPPLY, Graph, Physics, System
from planner.simulate.topology.zones import components


def forming_routes(system: System, paths: SupplyPaths, block: Ints) -> list[model.Routes] | None:
    generators, storage = system.generators, system.batteries
    if len(generators.node) == 0 and storage.forming.all():
        return None
    return paths.from_root(
        block[np.concatenate([generators.node[generators.forming], storage.node[storage.forming]])]
    )


def island_routes(
    graph: Graph, paths: SupplyPaths, generators: Ints, batteries: model.Batteries, unlikely: Bools
) -> list[model.Routes] | None:
    """In a part of the network whose only sources are `unlikely` batteries, their energy goes anywhere."""
    feeding = batteries.site == NONE
    if len(sources := np.append(generators, batteries.node[feeding])) == 0:
        return None
    inner = (graph.tail != SUPPLY) & (graph.head != SUPPLY)
    part = components(graph.nodes, graph.tail[inner], graph.head[inner])
    likely = np.append(generators, batteries.node[feeding & ~unlikely])
    return paths.in_islands(sources, ~np.isin(part, part[likely]))


def loads_of(
    system: System, block: Ints, weighting: Weighting, alike: Ints, in_reach: Bools, sites: Ints
) -> model.Loads:
    """The loads of nodes that are `alike` count as one.

    Different weights stay apart at nodes `in_reach` of a limited supply, and at the `sites` of batteries.
    """
    demand = system.demand
    at_risk = np.flatnonzero((block[demand.node] != SUPPLY) & (demand.mw > 0))
    node, weight = block[demand.node[at_risk]], demand.weight[at_risk]
    site = np.where(np.isin(demand.site[at_risk], sites), demand.site[at_risk], NONE)
    kinds = np.stack([alike[node], site, weight * (in_reach[node] | (site != NONE))], axis=1)
    _, first, group = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    group, greatest = group.ravel(), np.zeros(len(first))
    np.maximum.at(greatest, group, weight)
    share = np.divide(weight, greatest[group], out=np.ones(len(weight)), where=greatest[group] > 0)
    by_profile = (demand.mw[at_risk] * share, (group, demand.profile[at_risk]))
    mw = csr_matrix(by_profile, shape=(len(first), len(weighting.shape))) @ weighting.shape
    least, most = (
        f.reduceat(mw / weighting.density, weighting.first, axis=1) for f in (np.minimum, np.maximum)
    )
    mass = weighting.mass
    return model.Loads(node[first], site[first], greatest, weighting.total(mw), least * mass, most * mass)


def alike_nodes(*by_period: list[model.Routes] | None) -> Ints:
    """A number for each node, shared by those that are always in one place."""
    places = {id(routes): routes.place for each in by_period for routes in each or ()}
    return np.asarray(np.unique(np.column_stack([*places.values()]), axis=0, return_inverse=True)[1].ravel())


def generators_of(system: System, block: Ints, weighting: Weighting) -> model.Generators:
    generators = system.generators
    kept = block[generators.node] != SUPPLY
    peak_mw = system.demand.mw @ system.profiles.value.max(axis=1)[system.demand.profile]
    useful_mw = peak_mw + system.batteries.charge_mw.sum()
    mw = np.minimum(generators.mw[kept, None] * weighting.shape[generators.profile[kept]], useful_mw)
    return model.Generators(block[generators.node][kept], weighting.total(mw), mw.max(axis=1, initial=0.0))


def ratings_of(physics: Physics, graph: Graph, system: System, block: Ints, weighting: Weighting) -> Floats | None:
    """By edge. They double a programme's size, so None unless a tie is too weak for a part that it joins."""
    # The simulator allows whatever a phase shifter drives round a loop, even above a rating.
    if not physics.linear or not graph.tie.any() or physics.shift_rad.any():
        return None
    rating_mw = np.append(physics.rating_mva, np.inf)[graph.branch]
    inner = ~graph.tie & (graph.tail != SUPPLY) & (graph.head != SUPPLY)
    part = components(graph.nodes, graph.tail[inner], graph.head[inner])
    loads = loads_of(system, block, weighting, np.arange(graph.nodes), np.ones(graph.nodes, np.bool_), part[:0])
    peak_mw = (loads.demand_mwh / np.diff(weighting.edges_h)).max(axis=1, initial=0.0)
    part_mw = np.bincount(part[loads.node], peak_mw, graph.nodes)[part]
    weak = graph.tie & (rating_mw < np.maximum(part_mw[graph.tail], part_mw[graph.head]))
    return rating_mw if weak.any() else None

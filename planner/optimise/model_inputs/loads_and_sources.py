"""The loads and local sources of a scenario's graph, and the ratings between them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Bools, Floats, Ints
from planner.models import event as model
from planner.optimise.model_inputs.periods import Weighting
from planner.optimise.model_inputs.supply_paths import SupplyPaths
from planner.simulate.system import NONE, SUPPLY, Graph, Physics, System
from planner.simulate.topology.zones import components

_MOST_APART = 8  # loads that keep their own weight beside stores that are hardly bought


class Supply(NamedTuple):
    """As in `Event`."""

    from_grid: list[model.Routes]
    from_any_source: list[model.Routes] | None
    in_islands: list[model.Routes] | None
    loads: model.Loads
    generators: model.Generators
    batteries: model.Batteries


def supply_of(
    system: System,
    block: Ints,
    weighting: Weighting,
    edges: model.Edges,
    exposed: Bools,
    batteries: model.Batteries,
    unlikely: Bools,
) -> Supply:
    """Where a part of the network has no local sources but `unlikely` batteries, its flows are left out."""
    generators, demand = _generators(system, block, weighting), system.demand
    at_risk = np.flatnonzero((block[demand.node] != SUPPLY) & (demand.mw > 0))
    node, weight = block[demand.node[at_risk]], demand.weight[at_risk]
    paths = SupplyPaths(edges, exposed, np.concatenate([node, batteries.node, generators.node]))
    inner, feeding = (edges.tail != SUPPLY) & (edges.head != SUPPLY), batteries.site == NONE
    part = components(edges.nodes, edges.tail[inner], edges.head[inner])
    sources = np.append(generators.node, batteries.node[feeding])
    flowing = np.isin(part, part[np.append(generators.node, batteries.node[feeding & ~unlikely])])
    routes = (
        paths.from_root(),
        _forming_routes(system, paths, block),
        paths.in_islands(sources, ~flowing) if len(sources) else None,
    )
    site = np.where(np.isin(demand.site[at_risk], batteries.site), demand.site[at_risk], NONE)
    rated = edges.rating_mw is not None
    apart = flowing[node] | (site != NONE) | rated
    unhindered = np.flatnonzero(np.isin(part[node], part[sources]) & ~apart)
    apart[unhindered[np.argsort(-weight[unhindered], kind="stable")[:_MOST_APART]]] = True
    alike = node if rated else _alike_nodes(routes)[node]
    kinds = np.column_stack([alike, site, apart, weight * apart])
    loads = _loads(system, block, weighting, at_risk, kinds)
    return Supply(*routes, loads, generators, batteries)


def _forming_routes(system: System, paths: SupplyPaths, block: Ints) -> list[model.Routes] | None:
    generators, storage = system.generators, system.batteries
    if len(generators.node) == 0 and storage.forming.all():
        return None
    return paths.from_root(
        block[np.concatenate([generators.node[generators.forming], storage.node[storage.forming]])]
    )


def _alike_nodes(by_period: Iterable[list[model.Routes] | None]) -> Ints:
    """A number for each node, shared by those that are always in one place."""
    places = {id(routes): routes.place for each in by_period for routes in each or ()}
    return np.asarray(np.unique(np.column_stack([*places.values()]), axis=0, return_inverse=True)[1].ravel())


def _loads(system: System, block: Ints, weighting: Weighting, rows: Ints, kinds: Floats) -> model.Loads:
    """Those with the same row of `kinds` are one. Its second column is a site, and its third 0 if pooled.

    One that holds several weights takes the greatest, and the others' demand shrinks to match.
    """
    demand, weight = system.demand, system.demand.weight[rows]
    kinds, first, group = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    group, greatest = group.ravel(), np.zeros(len(first))
    np.maximum.at(greatest, group, weight)
    share = np.divide(weight, greatest[group], out=np.ones(len(weight)), where=greatest[group] > 0)
    by_profile = (demand.mw[rows] * share, (group, demand.profile[rows]))
    mw = csr_matrix(by_profile, shape=(len(first), len(weighting.shape))) @ weighting.shape
    least, most = (
        f.reduceat(mw / weighting.density, weighting.first, axis=1) for f in (np.minimum, np.maximum)
    )
    return model.Loads(
        block[demand.node[rows[first]]],
        kinds[:, 1].astype(np.int64),
        kinds[:, 2] == 0,
        greatest,
        weighting.total(mw),
        least * weighting.mass,
        most * weighting.mass,
    )


def _generators(system: System, block: Ints, weighting: Weighting) -> model.Generators:
    generators = system.generators
    kept = block[generators.node] != SUPPLY
    peak_mw = system.demand.mw @ system.profiles.value.max(axis=1)[system.demand.profile]
    useful_mw = peak_mw + system.batteries.charge_mw.sum()
    mw = np.minimum(generators.mw[kept, None] * weighting.shape[generators.profile[kept]], useful_mw)
    return model.Generators(block[generators.node][kept], weighting.total(mw), mw.max(axis=1, initial=0.0))


def ratings_of(
    physics: Physics, graph: Graph, system: System, block: Ints, weighting: Weighting
) -> Floats | None:
    """By edge. They double a programme's size, so None unless a tie is too weak for a part that it joins."""
    # The simulator allows whatever a phase shifter drives round a loop, even above a rating.
    if not physics.linear or not graph.tie.any() or physics.shift_rad.any():
        return None
    rating_mw = np.append(physics.rating_mva, np.inf)[graph.branch]
    inner = ~graph.tie & (graph.tail != SUPPLY) & (graph.head != SUPPLY)
    part = components(graph.nodes, graph.tail[inner], graph.head[inner])
    demand = system.demand
    rows = np.flatnonzero((block[demand.node] != SUPPLY) & (demand.mw > 0))
    kinds = np.column_stack([block[demand.node], np.zeros((len(demand.node), 2)), demand.weight])
    loads = _loads(system, block, weighting, rows, kinds[rows])
    peak_mw = (loads.demand_mwh / np.diff(weighting.edges_h)).max(axis=1, initial=0.0)
    part_mw = np.bincount(part[loads.node], peak_mw, graph.nodes)[part]
    weak = graph.tie & (rating_mw < np.maximum(part_mw[graph.tail], part_mw[graph.head]))
    return rating_mw if weak.any() else None

"""The arrays in which a timeline runs. They are made once for a batch, so that the kernel makes none."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.simulate.power.flow import Flow, P, Q
from planner.simulate.power.island_balance import Dispatch
from planner.simulate.power.load_shedding import Programme
from planner.simulate.power.simplex import new_tableau
from planner.simulate.system import NONE, SUPPLY, Graph, Physics, System
from planner.simulate.topology.tie_switching import Islands

_MOST_LIMITS = 2000  # that may bind in one state


class Workspace(NamedTuple):
    islands: Islands
    dispatch: Dispatch
    programme: Programme
    stored_mwh: Floats
    down: Ints  # by element
    sound: Bools  # by edge
    open_until_h: Floats  # by edge: tripped, or held open
    unserved: Floats  # by load: the share at the point before


def new_workspace(system: System, physics: Physics) -> Workspace:
    islands, edges = _new_islands(system, physics), len(system.graph.tail)
    loads, generators, storage = len(system.demand.mw), len(system.generators.mw), len(system.batteries.node)
    dispatch = Dispatch(
        *(np.zeros(size) for size in (loads, loads, generators, storage, storage, (4, islands.most)))
    )
    down, sound = np.zeros(system.assets.elements + 1, np.int64), np.ones(edges, np.bool_)
    programme = _new_programme(system, physics, islands)
    return Workspace(
        islands, dispatch, programme, np.zeros(storage), down, sound, np.zeros(edges), np.zeros(loads)
    )


def _new_islands(system: System, physics: Physics) -> Islands:
    graph, generators, storage = system.graph, system.generators, system.batteries
    nodes, edges = graph.nodes, len(graph.tail)
    roots = [np.array([SUPPLY])]
    for node, forming, mw in (
        (generators.node, generators.forming, generators.mw),
        (storage.node, storage.forming, storage.discharge_mw),
    ):
        roots.append(node[forming][np.argsort(-mw[forming], kind="stable")])
    ends = np.concatenate([graph.tail, graph.head])
    by_node = np.argsort(ends, kind="stable")
    branch = graph.branch if physics.linear else np.full(edges, NONE)

    def ints(size: int) -> Ints:
        return np.zeros(size, np.int64)

    return Islands(
        graph,
        np.searchsorted(ends[by_node], np.arange(nodes + 1)),
        by_node % max(edges, 1),
        np.concatenate(roots),
        np.append(physics.z_pu, 0.0)[branch],
        np.append(physics.converter, False)[branch],
        np.zeros(edges, np.bool_),
        ints(nodes + 1),
        ints(nodes),
        ints(nodes),
        np.zeros(nodes),
        ints(nodes),
        ints(len(system.demand.node)),
        ints(len(generators.node)),
        ints(len(storage.node)),
        sum(map(len, roots)) + 1,
    )


def _new_flow(graph: Graph, loops: int) -> Flow:
    nodes = graph.nodes
    by_node = [np.zeros(nodes) for _ in range(6)]
    return Flow(
        np.zeros((2, nodes)),
        np.zeros((2, nodes)),
        *by_node,  # type: ignore[arg-type,misc]
        chords=np.full(loops + 1, NONE),
        through=np.zeros((2, loops)),
        bias=np.zeros(loops),
        inverse=np.zeros((loops, loops)),
        by_node=np.zeros(nodes),
        by_chord=np.zeros(loops),
    )


def _new_programme(system: System, physics: Physics, islands: Islands) -> Programme:
    graph, storage, converters = system.graph, system.batteries, np.flatnonzero(islands.converter)
    groups = [
        system.demand.node,
        system.generators.node,
        storage.node,
        storage.node,
        physics.shunt_node,
        graph.tail[converters],
    ]
    groups = groups if physics.linear else [group[:0] for group in groups]
    node, sizes = np.concatenate(groups), [len(group) for group in groups]
    draws, gives_at, first_link = np.zeros((2, len(node))), np.full(len(node), NONE), sum(sizes[:-1])
    draws[P] = np.repeat([1.0, -1.0, -1.0, 1.0, 0.0, 1.0], sizes)
    draws[Q, : sizes[0]], draws[Q, sum(sizes[:-2]) : first_link] = physics.load_q_per_p, -physics.shunt_mvar
    gives_at[first_link:] = graph.head[converters]
    return Programme(
        _new_flow(graph, physics.loops),
        np.zeros((3, max(graph.nodes, physics.loops))),
        node,
        gives_at,
        draws,
        converters,
        np.zeros(len(node)),
        np.zeros(len(node)),
        np.zeros((2, graph.nodes)),
        new_tableau(len(node), min(100 + 10 * len(node), _MOST_LIMITS)),
    )

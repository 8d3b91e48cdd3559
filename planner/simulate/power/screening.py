"""Feeders that cannot break a limit by losing load need a power flow only while a tie draws on them."""

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.network.trees import RootedTree
from planner.simulate.system import NONE, SUPPLY, Physics, System
from planner.simulate.topology.connections import Connections
from planner.simulate.topology.grid_paths import intact_tree
from planner.simulate.topology.zones import components


def near_a_limit(system: System, physics: Physics, connections: Connections) -> Bools:
    """By node, whether its feeder has a loop or a converter, or some of its loads could break a limit.

    Generators and shunts are taken as off, since the operator can always turn them down.
    """
    graph, busbar = system.graph, connections.busbar
    closed = np.flatnonzero(~graph.tie)
    tree = intact_tree(graph)
    risky = _beyond_limits(system, physics, tree)
    odd = np.union1d(np.setdiff1d(closed, tree.into), np.flatnonzero(connections.converter))
    risky[graph.tail[odd]] = risky[graph.head[odd]] = True
    inner = closed[~busbar[graph.tail[closed]] & ~busbar[graph.head[closed]]]
    feeder = components(graph.nodes, graph.tail[inner], graph.head[inner])
    return np.isin(feeder, feeder[risky]) & ~busbar


def _most_drawn(system: System, physics: Physics, tree: RootedTree) -> list[Floats]:
    """Behind each node: the most MW, the most Mvar and the least."""
    demand, batteries, nodes = system.demand, system.batteries, system.graph.nodes
    peak_mw = demand.mw * system.profiles.value.max(axis=1)[demand.profile]
    mvar = peak_mw * physics.load_q_per_p
    own = [np.bincount(demand.node, each, nodes) for each in (peak_mw, mvar.clip(min=0), mvar.clip(max=0))]
    own[0] = own[0] + np.bincount(batteries.node, batteries.charge_mw, nodes)
    return [tree.behind(each.astype(np.float64)) for each in own]


def _beyond_limits(system: System, physics: Physics, tree: RootedTree) -> Bools:
    graph, (order, parent, via) = system.graph, tree
    mw, most_mvar, least_mvar = _most_drawn(system, physics, tree)
    branch = np.append(graph.branch, NONE)[via]
    rating_mva, r_pu, x_pu, ratio = (
        np.append(column, otherwise)[branch]
        for column, otherwise in (
            (physics.rating_mva, np.inf),
            (physics.r_pu, 0),
            (physics.x_pu, 0),
            (physics.ratio, 1),
        )
    )
    overloaded: Bools = np.hypot(mw, np.maximum(most_mvar, -least_mvar) * physics.feeder) > rating_mva
    if not physics.feeder:
        return overloaded
    forwards = np.append(graph.head, NONE)[via] == np.arange(graph.nodes)
    gain, seen = np.where(forwards, ratio**-2.0, ratio**2), np.where(forwards, 1.0, ratio**2)
    levels = []
    for side in (np.maximum, np.minimum):
        drop = 2 * seen * (side(r_pu * mw, 0) + side(x_pu * most_mvar, x_pu * least_mvar))
        levels.append(_voltages(physics.set_v2, order, parent, gain, drop))
    idle = _voltages(physics.set_v2, order, parent, gain, np.zeros(graph.nodes))
    return (
        overloaded
        | (levels[0] < np.minimum(physics.min_v2, idle))
        | (levels[1] > np.maximum(physics.max_v2, idle))
    )


def _voltages(set_v2: Floats, order: Ints, parent: Ints, gain: Floats, drop: Floats) -> Floats:
    level, above, gains, drops = set_v2.tolist(), parent.tolist(), gain.tolist(), drop.tolist()
    for node in order[1:].tolist():
        if above[node] != SUPPLY:
            level[node] = gains[node] * level[above[node]] - drops[node]
    return np.array(level, np.float64)

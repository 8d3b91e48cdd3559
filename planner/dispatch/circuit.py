"""The network of one event as the power flow model takes it. What it cannot state exactly, it leaves free."""

import networkx as nx
import numpy as np

from planner.arrays import Floats
from planner.models.event import Batteries, Edges
from planner.models.power_flow import Circuit
from planner.optimise.model_inputs.periods import weigh
from planner.simulate.replay import Replay
from planner.simulate.system import NONE, SUPPLY


def circuit_of(replay: Replay, edges_h: Floats, ties_h: float, whole: bool) -> Circuit:
    system, physics, jobs = replay.system, replay.simulator.physics, replay.jobs
    graph, demand, generators, storage, asset_table = (
        system.graph,
        system.demand,
        system.generators,
        system.batteries,
        system.assets,
    )
    weighting, hours = weigh(system, replay.crews, edges_h, jobs.start_hour), np.diff(edges_h)
    shape = weighting.total(weighting.shape) / hours
    elements = np.setdiff1d(
        np.concatenate([asset_table.element[jobs.asset], asset_table.zone[jobs.asset]]), [NONE]
    )
    element = np.where(np.isin(graph.element, elements), np.searchsorted(elements, graph.element), NONE)
    closable = np.where(graph.tie[:, None], edges_h[1:] > ties_h + 1e-9, 1.0)

    def by_edge(values: np.ndarray, otherwise: float) -> Floats:
        return np.append(values, otherwise).astype(np.float64)[graph.branch]

    peak_mw = demand.mw * system.profiles.value.max(axis=1)[demand.profile]
    most_mva = (
        peak_mw @ (1 + np.abs(physics.load_q_per_p))
        + storage.charge_mw.sum()
        + np.abs(physics.shunt_mvar).sum()
    )
    obeys = (by_edge(physics.converter, 0) == 0) & (graph.tail != SUPPLY)
    rating_mva = np.minimum(by_edge(physics.rating_mva, np.inf), most_mva * (1 if physics.feeder else 10))
    if physics.feeder:
        bridges = {
            frozenset(pair)
            for pair in nx.bridges(
                nx.MultiGraph(np.stack([graph.tail, graph.head], axis=1)[~graph.tie].tolist())
            )
        }
        alone = [
            frozenset(pair) in bridges for pair in zip(graph.tail.tolist(), graph.head.tolist(), strict=True)
        ]
        obeys &= (graph.tie | alone) & (physics.ratio == 1).all()
        low, high = np.append(physics.min_v2, physics.set_v2), np.append(physics.max_v2, physics.set_v2)
        lowest = np.clip(physics.min_v2, low[np.isfinite(low)].min(), physics.set_v2.min())
        highest = np.clip(physics.max_v2, physics.set_v2.max(), high[np.isfinite(high)].max())
        held = graph.head[(graph.tail == SUPPLY) & (element == NONE)]
        lowest[held] = highest[held] = physics.set_v2[held]
        drops = 2 * by_edge(physics.r_pu, 0), 2 * by_edge(physics.x_pu, 0)
    else:
        shifted = physics.shift_rad.any()
        obeys, rating_mva = (
            obeys & (not shifted),
            np.full(len(obeys), 10 * most_mva) if shifted else rating_mva,
        )
        reactance = by_edge(physics.z_pu, 0)
        highest = np.full(graph.nodes, np.abs(reactance) @ rating_mva)
        lowest, drops = -highest, (reactance, np.zeros(len(obeys)))
    least_mvar, most_mvar = (
        np.bincount(physics.shunt_node, side(physics.shunt_mvar, 0.0), graph.nodes).astype(np.float64)
        for side in (np.minimum, np.maximum)
    )
    links = by_edge(physics.converter, 0) > 0
    unlimited, forming_mvar = np.append(graph.tail[links], graph.head[links]), np.zeros(graph.nodes)
    forming_mvar[np.append(generators.node[generators.forming], storage.node[storage.forming])] = most_mva
    least_mvar[unlimited], most_mvar[unlimited] = -np.inf, np.inf
    charge = replay.start_charge
    start_mwh = storage.usable_mwh * charge if charge >= 0 else storage.start_mwh
    owned, efficiency = (
        np.full(len(storage.node), NONE),
        (storage.charge_efficiency, storage.discharge_efficiency),
    )
    return Circuit(
        Edges(graph.nodes, graph.tail, graph.head, element, closable),
        graph.tie,
        physics.feeder,
        obeys,
        *drops,
        rating_mva,
        lowest,
        highest,
        hours,
        demand.node,
        demand.mw[:, None] * shape[demand.profile],
        demand.weight,
        physics.load_q_per_p,
        generators.node,
        np.minimum(generators.mw[:, None] * shape[generators.profile], most_mva),
        least_mvar,
        most_mvar,
        forming_mvar,
        Batteries(
            storage.node,
            owned,
            storage.charge_mw,
            storage.discharge_mw,
            storage.usable_mwh,
            start_mwh,
            *efficiency,
        ),
        whole,
    )

"""The network of one event as the power flow model takes it. What it cannot state exactly, it leaves free."""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from planner.arrays import Bools, Floats
from planner.models.event import Batteries, Edges
from planner.models.power_flow import Circuit
from planner.models.switching import Switchgear
from planner.network.grid import NO_SWITCH
from planner.optimise.model_inputs.events import ScenarioFailures
from planner.optimise.model_inputs.periods import weigh
from planner.simulate.power.screening import near_a_limit
from planner.simulate.replay import Replay
from planner.simulate.rows import only
from planner.simulate.switching.devices import operable_at_h
from planner.simulate.system import NONE, SUPPLY, Graph, Physics, System
from planner.simulate.topology.grid_paths import intact_tree


class _Drops(NamedTuple):
    """The fields of a `Circuit` that differ between a feeder and a meshed grid."""

    obeys: Bools
    p_drop: Floats
    q_drop: Floats
    rating_mva: Floats
    lowest: Floats
    highest: Floats


def circuit_of(replay: Replay, edges_h: Floats, storm: ScenarioFailures, whole: bool) -> Circuit:
    system, physics, jobs = replay.system, replay.simulator.physics, replay.jobs
    graph, demand, generators, assets = system.graph, system.demand, system.generators, system.assets
    weighting, hours = weigh(system, replay.crews, edges_h, jobs.start_hour), np.diff(edges_h)
    shape, most_mva = weighting.total(weighting.shape) / hours, _most_mva(system, physics)
    elements = np.setdiff1d(np.concatenate([assets.element[jobs.asset], assets.zone[jobs.asset]]), [NONE])
    element = np.where(np.isin(graph.element, elements), np.searchsorted(elements, graph.element), NONE)
    operable = edges_h[1:] > _operable_at_h(replay, storm)[:, None] + 1e-9
    drops = (
        _feeder_drops(graph, physics, most_mva) if physics.feeder else _grid_drops(graph, physics, most_mva)
    )
    least_mvar, most_mvar, forming_mvar = _reactive_limits(system, physics, most_mva)
    return Circuit(
        edges=Edges(
            graph.nodes, graph.tail, graph.head, element, np.where(graph.tie[:, None], operable, 1.0)
        ),
        switchgear=_switchgear(replay, operable, whole),
        feeder=physics.feeder,
        **drops._asdict(),
        hours=hours,
        load_node=demand.node,
        load_mw=demand.mw[:, None] * shape[demand.profile],
        load_weight=demand.weight,
        load_q_per_p=physics.load_q_per_p,
        load_guarded=demand.rank <= _best_rank_at_risk(replay),
        generator_node=generators.node,
        generator_mw=np.minimum(generators.mw[:, None] * shape[generators.profile], most_mva),
        least_mvar=least_mvar,
        most_mvar=most_mvar,
        forming_mvar=forming_mvar,
        batteries=_batteries(replay),
    )


def _by_edge(graph: Graph, by_branch: Any, otherwise: float) -> Floats:
    return np.append(by_branch, otherwise).astype(np.float64)[graph.branch]


def _most_mva(system: System, physics: Physics) -> float:
    """More than any edge of a feeder can be asked to carry."""
    peak_mw = system.demand.mw * system.profiles.value.max(axis=1)[system.demand.profile]
    loads_mva = peak_mw @ (1 + np.abs(physics.load_q_per_p))
    return float(loads_mva + system.batteries.charge_mw.sum() + np.abs(physics.shunt_mvar).sum())


def _operable_at_h(replay: Replay, storm: ScenarioFailures) -> Floats:
    devices = zip(
        replay.simulator.survey.connections.device.tolist(), replay.system.graph.tie.tolist(), strict=True
    )
    return np.array([operable_at_h(device, tie, storm.ties_h, storm.remote_h) for device, tie in devices])


def _best_rank_at_risk(replay: Replay) -> int:
    """Of the loads that a tie may have to pick up."""
    demand = replay.system.demand
    at_risk = (replay.block[demand.node] != SUPPLY) & (demand.mw > 0)
    return int(demand.rank[at_risk].min(initial=len(demand.rank)))


def _switchgear(replay: Replay, operable: Bools, whole: bool) -> Switchgear:
    system, simulator = replay.system, replay.simulator
    connections, by_sections = simulator.survey.connections, simulator.wiring.by_sections
    order, _, via = intact_tree(system.graph)
    idle = system._replace(batteries=only(system.batteries, np.zeros(0, np.int64)))  # charging can wait
    healthy = ~near_a_limit(idle, simulator.physics, connections)
    # A section of a healthy feeder may be switched off for a load of higher rank, which changes its shape.
    healthy &= not by_sections or not system.demand.rank.any()
    steady = len(system.batteries.node) == 0 and system.profiles.value.shape[1] == 1
    switch = (connections.device != NO_SWITCH) & ~system.graph.tie
    return Switchgear(
        tie=system.graph.tie,
        openable=operable & switch[:, None],
        tree=via[order[1:]],
        fed_end=order[1:].astype(np.int64),
        healthy=healthy,
        busbar=connections.busbar,
        whole=whole,
        by_sections=by_sections and whole and steady,
    )


def _feeder_drops(graph: Graph, physics: Physics, most_mva: float) -> _Drops:
    pairs = np.stack([graph.tail, graph.head], axis=1)
    bridges = set(map(frozenset, nx.bridges(nx.MultiGraph(pairs[~graph.tie].tolist()))))
    alone = np.array([frozenset(pair) in bridges for pair in pairs.tolist()], np.bool_)
    obeys = (_by_edge(graph, physics.converter, 0) == 0) & (graph.tail != SUPPLY)
    obeys &= (graph.tie | alone) & (physics.ratio == 1).all()
    low, high = np.append(physics.min_v2, physics.set_v2), np.append(physics.max_v2, physics.set_v2)
    lowest = np.clip(physics.min_v2, low[np.isfinite(low)].min(), physics.set_v2.min())
    highest = np.clip(physics.max_v2, physics.set_v2.max(), high[np.isfinite(high)].max())
    held = graph.head[(graph.tail == SUPPLY) & (graph.element == NONE)]
    lowest[held] = highest[held] = physics.set_v2[held]
    r_pu, x_pu = _by_edge(graph, physics.r_pu, 0), _by_edge(graph, physics.x_pu, 0)
    rating_mva = np.minimum(_by_edge(graph, physics.rating_mva, np.inf), most_mva)
    return _Drops(obeys, 2 * r_pu, 2 * x_pu, rating_mva, lowest, highest)


def _grid_drops(graph: Graph, physics: Physics, most_mva: float) -> _Drops:
    """A phase shifter drives flows that the model lacks, so then neither drops nor ratings hold."""
    shifted, reactance = bool(physics.shift_rad.any()), _by_edge(graph, physics.z_pu, 0)
    obeys = (_by_edge(graph, physics.converter, 0) == 0) & (graph.tail != SUPPLY) & (not shifted)
    rating_mva = np.minimum(
        _by_edge(graph, physics.rating_mva + (np.inf if shifted else 0), np.inf), 10 * most_mva
    )
    highest = np.full(graph.nodes, np.abs(reactance) @ rating_mva)
    return _Drops(obeys, reactance, np.zeros(len(obeys)), rating_mva, -highest, highest)


def _reactive_limits(system: System, physics: Physics, most_mva: float) -> tuple[Floats, Floats, Floats]:
    graph, generators, batteries = system.graph, system.generators, system.batteries
    least_mvar, most_mvar = (
        np.bincount(physics.shunt_node, side(physics.shunt_mvar, 0.0), graph.nodes).astype(np.float64)
        for side in (np.minimum, np.maximum)
    )
    links = _by_edge(graph, physics.converter, 0) > 0
    unlimited, forming_mvar = np.append(graph.tail[links], graph.head[links]), np.zeros(graph.nodes)
    forming_mvar[np.append(generators.node[generators.forming], batteries.node[batteries.forming])] = most_mva
    least_mvar[unlimited], most_mvar[unlimited] = -np.inf, np.inf
    return least_mvar, most_mvar, forming_mvar


def _batteries(replay: Replay) -> Batteries:
    storage, charge = replay.system.batteries, replay.start_charge
    none = np.full(len(storage.node), NONE)
    return Batteries(
        storage.node,
        none,
        none,
        none,
        storage.charge_mw,
        storage.discharge_mw,
        storage.usable_mwh,
        storage.usable_mwh * charge if charge >= 0 else storage.start_mwh,
        storage.charge_efficiency,
        storage.discharge_efficiency,
    )

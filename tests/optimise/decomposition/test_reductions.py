"""What keeps a programme small leaves its value as it is, and no cut above the simulated loss."""

from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np
import pytest
from pyomo.environ import SolverFactory, value

from planner.models.event import NONE, ROOT
from planner.models.restoration import build_subproblem
from planner.network.grid import BREAKER
from planner.optimise.decomposition.scenario_cut import Subproblem
from planner.optimise.decomposition.scenario_lp import graded_periods
from planner.optimise.model_inputs import events as events_module
from planner.optimise.model_inputs import finishes, places
from planner.optimise.model_inputs.events import Events
from tests.optimise.decomposition.test_bound import (
    LOSSY,
    assert_no_cut_exceeds,
    mixed_problem,
    relaxed,
    unhurried,
)
from tests.random_toys import add_storms, random_network
from tests.toys import affordable_selections, feeder, losses


def linked(problem, near=None):
    events = Events(problem.simulator, problem.projects, problem.scenarios)
    if (storm := events.storm(0, near)) is None:
        pytest.skip("nothing fails")
    return events.linked(storm, partial(graded_periods, 6), near)


def midpoint(problem):
    return np.mean(list(affordable_selections(problem, 100)), axis=0)


def bound(problem):
    return Subproblem(linked(problem)).cut(midpoint(problem), unhurried()).value


@pytest.mark.parametrize("seed", range(40))
def test_the_same_nodes_are_reached_among_the_places_whichever_gates_are_open(seed):
    rng, nodes = np.random.default_rng(seed), 16
    ends = [(int(rng.integers(max(node - 3, 0), node)), node) for node in range(1, nodes - 1)]
    ends += [tuple(rng.choice(nodes, 2, replace=False).tolist()) for _ in range(seed % 5)]
    links = [(tail, head, int(rng.integers(NONE, 6))) for tail, head in ends]
    sources, kept = [ROOT, 9][: 1 + seed % 2], rng.choice(nodes, 6, replace=False)
    found = places.places_of(nodes, links, sources, kept)
    for down in ({gate for gate in range(6) if state >> gate & 1} for state in range(64)):
        whole = nx.Graph(
            [link[:2] for link in links if link[2] not in down] + [(one, one) for one in sources]
        )
        small = nx.Graph()
        small.add_nodes_from(found.graph)
        for one, other, gates in found.graph.edges(data="gates"):
            small.add_edges_from([(one, other)] * all(set(parallel) - down for parallel in gates))
        for source in sources:
            reached = nx.node_connected_component(whole, source)
            lit = nx.node_connected_component(small, found.of_node[source])
            assert [node in reached for node in kept] == [place in lit for place in found.of_node[kept]]
            assert not any(found.graph.nodes[place]["needs"] & down for place in lit)


def test_a_section_without_switches_is_one_place():
    toy = feeder(1, 1, 1, 1)
    toy.branches[0]["from_switch"] = BREAKER
    toy.storm(("line:1", 3))
    problem = toy.problem(isolation="zone")
    assert {len(routes.needs) for routes in linked(problem).event.from_grid} == {2}
    assert bound(problem) == pytest.approx(losses(problem)[0])


@pytest.mark.parametrize("seed", range(10))
def test_bypassing_unloaded_places_and_dropping_mixed_finishes_leave_the_value(seed, monkeypatch):
    problem = mixed_problem(400 + seed, 1)
    small_mwh, fewer = bound(problem), len(linked(problem).event.finishes.repair)
    monkeypatch.setattr(finishes, "_without_mixes", lambda corners, _: corners)
    assert len(linked(problem).event.finishes.repair) > fewer
    assert bound(problem) == pytest.approx(small_mwh, rel=1e-6, abs=1e-6)
    monkeypatch.setattr(places, "_bypass", lambda *_: None)
    assert bound(problem) <= small_mwh + 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_alike_failures_share_their_finishes_and_the_value_stays(seed, monkeypatch):
    problem = mixed_problem(400 + seed, 1)
    scenarios = replace(problem.scenarios, repair_h=1.5 + problem.scenarios.asset % 3)
    problem = replace(problem, source=replace(problem.source, scenarios=scenarios))
    shared_mwh = bound(problem)

    def apart(storm):
        return np.unique(storm.asset, return_inverse=True)[1], np.arange(len(storm.asset)), storm

    monkeypatch.setattr(events_module, "_by_kind", apart)
    assert bound(problem) == pytest.approx(shared_mwh, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_matrices_have_the_value_that_pyomo_finds_for_the_model(seed):
    problem = mixed_problem(400 + seed, 1)
    own = linked(problem)
    model = build_subproblem(own.event)
    for variable, share in zip(
        model.linking.values(), own.constant + own.matrix @ midpoint(problem), strict=True
    ):
        variable.setlb(share)
        variable.setub(share)
    SolverFactory("highs").solve(model)
    assert bound(problem) == pytest.approx(value(model.objective), rel=1e-6, abs=1e-6)


def test_a_store_behind_the_meter_serves_its_own_site_without_flows():
    toy = feeder(1, 1)
    store = toy.battery_for_sale(1, 5, 100, 1, behind_the_meter=True)
    toy.storm(("line:0", 4))
    problem, bought = toy.problem(), np.ones(1)
    assert linked(problem, bought).event.in_islands is None
    assert relaxed(problem, near=bought).cut(bought, unhurried()).value == pytest.approx(4)
    assert losses(problem, store)[0] == pytest.approx(4)


def stores_problem(seed):
    """Stores for sale on the feeder and behind the meter, beside any that exist."""
    rng = np.random.default_rng(seed)
    features = {name: int(rng.random() < 0.3) for name in ("batteries", "generators", "loops", "ties")}
    toy = random_network(rng, **features, shapes=rng.random() < 0.6, grid=rng.random() < 0.9)
    for bus in range(1, 7):
        toy.load(bus, 0.3, priority=float(rng.integers(1, 9)))
    timing = {"end_h": 4 * int(rng.integers(2)), "late_h": 10 * (rng.random() < 0.3)}
    add_storms(rng, toy, 1, options=1, **timing, everything=rng.random() < 0.4, whole=False)
    for bus in rng.choice(np.arange(1, 7), 2, replace=False).tolist():
        toy.battery_for_sale(bus, 1, float(rng.integers(1, 9)), 1, behind_the_meter=rng.random() < 0.5)
    for row in toy.branches:
        row.update(r_pu=0.005, rating_mva=rng.uniform(2, 12), from_switch=rng.integers(3))
    extras = {"physics": "linear", "isolation": "zone", "switch_during_event": True}
    chosen = {name: one for name, one in extras.items() if rng.random() < 0.4}
    return toy.problem(LOSSY, {"weight_by_priority": True}, crews=2, ties=True, **chosen)


@pytest.mark.parametrize("seed", range(30))
def test_no_cut_exceeds_the_simulated_loss_where_stores_have_no_flows(seed):
    problem = stores_problem(seed)
    assert_no_cut_exceeds(problem, relaxed(problem, periods=6, near=midpoint(problem) * (seed % 3 == 0)))

"""Looking only at what an event touches must give what a look at the whole network gives."""

import networkx as nx
import numpy as np
import pytest

from planner.simulate.replay import Replay
from tests.random_toys import add_storms, random_network
from tests.toys import plan_of


def crossed(seed):
    rng = np.random.default_rng(seed)
    toy = random_network(
        rng, 14, batteries=seed % 3, generators=seed % 4, ties=3, loops=seed % 7 == 0, shapes=True
    )
    for row in toy.branches:
        row.update(
            r_pu=rng.uniform(0.0002, 0.003), rating_mva=rng.uniform(4, 30), from_switch=rng.integers(6)
        )
    add_storms(
        rng, toy, 4, end_h=4, late_h=10 * (seed % 2), everything=seed % 5 == 0, chance=0.25, whole=False
    )
    settings = {
        "physics": "linear" if seed % 3 else "connectivity",
        "isolation": "zone" if seed % 4 < 2 else "element",
        "shedding": "sections" if seed % 5 < 2 else "partial",
    }
    return toy, toy.problem(crews=2, ties=True, **settings)


@pytest.mark.parametrize("seed", range(30))
def test_a_trace_of_everything_loses_what_the_batch_does_in_a_radial_state_within_limits(seed):
    toy, problem = crossed(seed)
    simulator, plan = problem.simulator, plan_of(problem)
    batch = simulator.run(problem.scenarios, plan)
    assert simulator.losses(problem.scenarios, plan, np.array([2, 0])).tolist() == pytest.approx(
        batch.ens_mwh[[2, 0]]
    )
    ends, tie = (
        [(row["from_bus"], row["to_bus"]) for row in toy.branches],
        [not row["closed"] for row in toy.branches],
    )
    for scenario in range(4):
        run = Replay(simulator, problem.scenarios, scenario, plan).trace()
        assert run.ens_mwh == pytest.approx(batch.ens_mwh[scenario], rel=1e-6, abs=1e-6)
        lost_mw = (run.demand_mw * (1 - run.share)).sum(axis=1)
        assert run.ens_mwh == pytest.approx(np.diff(run.time_h) @ lost_mw[:-1], abs=1e-6)
        assert not (np.abs(run.flow_mw) > [row["rating_mva"] + 1e-5 for row in toy.branches]).any()
        assert not (run.vm_pu < 0.9 - 1e-6).any()
        assert run.split_mwh < 1e-5 or not simulator.wiring.by_sections
        for conducting in np.unique(run.conducting, axis=0):
            graph = nx.MultiGraph([ends[branch] for branch in np.flatnonzero(conducting)])
            bridges = set(map(frozenset, nx.bridges(graph)))
            assert all(frozenset(ends[branch]) in bridges for branch in np.flatnonzero(conducting & tie))


@pytest.mark.parametrize("seed", range(20))
def test_the_general_path_agrees_with_the_short_one(seed):
    rng = np.random.default_rng(seed)
    toy = random_network(rng, 14, ties=3, loops=seed % 3, shapes=True)
    for row in toy.branches:
        row["from_switch"] = rng.choice([0, 1, 3, 5])
    add_storms(rng, toy, 1, end_h=4, everything=seed % 2 == 0, chance=0.3, whole=False)
    problem = toy.problem(crews=2, ties=True, isolation="zone")
    replay = Replay(problem.simulator, problem.scenarios, 0, plan_of(problem))
    short_mwh = problem.simulator.losses(problem.scenarios, plan_of(problem))[0]
    anything = replay.orders._replace(
        time_h=np.zeros(1), may_conduct=np.ones((1, len(toy.branches)), np.bool_)
    )
    for orders in (
        None,
        anything._replace(discharge_mw=np.zeros((1, 0))),
    ):  # orders keep the whole network in view
        assert replay.objective_mwh(replay.own_schedule(), orders) == pytest.approx(short_mwh)

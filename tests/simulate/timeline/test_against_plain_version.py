"""The compiled kernels against a slow version that asks networkx what is connected."""

import networkx as nx
import numpy as np
import pytest

from planner.simulate.replay import trace
from tests.random_toys import add_storms, random_network
from tests.toys import plan_of


def plain_curve(toy, run, time_h, ties_h):
    """MW lost at one moment, given the crews' schedule."""
    broken = set(run.jobs.asset[(run.jobs.fails_at_h <= time_h) & (time_h < run.schedule.finish_h)].tolist())
    graph = nx.Graph((row["from_bus"], row["to_bus"]) for row in toy.branches
                     if row["asset"] not in broken and (row["closed"] or time_h >= ties_h))  # fmt: skip
    graph.add_node("grid")
    graph.add_edges_from(("grid", row["bus"]) for row in toy.sources if row["asset"] not in broken)
    graph.remove_nodes_from(bus for bus, row in enumerate(toy.buses) if row["asset"] in broken)
    fed = nx.node_connected_component(graph, "grid")
    step = int((run.jobs.start_hour + time_h) // toy.step_h) % 4
    shapes = [[1] * 4, *toy.profiles]
    return sum(row["p_mw"] * shapes[row["profile"]][step] for row in toy.loads if row["bus"] not in fed)


@pytest.mark.parametrize("seed", range(40))
def test_losses_and_curves_match(seed):
    rng = np.random.default_rng(seed)
    late = seed % 4 == 0
    toy = random_network(rng, 10, loops=seed % 3, ties=0 if late else seed % 4, shapes=True)
    add_storms(rng, toy, 1, end_h=5, late_h=15 * late, everything=seed % 2 == 1, chance=0.35, whole=False)
    problem = toy.problem(crews=2, mobilisation_h=1, ties=True, switching_h=2.5)
    run = trace(problem.simulator, problem.scenarios, 0, plan_of(problem))
    outcomes = problem.simulator.run(problem.scenarios, plan_of(problem))
    curves = outcomes.curves
    middle_h = (curves.time_h[:-1] + curves.time_h[1:]) / 2
    lost_mw = [plain_curve(toy, run, time_h, 5 + 1 + 2.5) for time_h in middle_h]
    assert curves.lost_mw == pytest.approx([*lost_mw, 0])
    assert outcomes.ens_mwh[0] == pytest.approx(np.diff(curves.time_h) @ lost_mw)
    assert run.ens_mwh == pytest.approx(outcomes.ens_mwh[0])
    out = [((run.jobs.fails_at_h <= time_h) & (time_h < run.schedule.finish_h)).sum() for time_h in middle_h]
    assert curves.assets_out.tolist() == [*out, 0]
    assert outcomes.load_outage_h.sum() == pytest.approx(np.diff(curves.time_h) @ curves.customers_out[:-1])
    for crew in range(2):
        own = np.flatnonzero(run.schedule.crew == crew)
        own = own[np.argsort(run.schedule.start_h[own])]
        assert (run.schedule.start_h[own][1:] >= run.schedule.finish_h[own][:-1] - 1e-9).all()
    assert (run.schedule.start_h >= np.maximum(run.jobs.fails_at_h, 6)).all()


def test_load_that_the_intact_network_cannot_serve_is_kept_apart():
    rng = np.random.default_rng(0)
    toy = random_network(rng, 1, grid=False)
    toy.loads[0]["p_mw"] = 40.0
    toy.storm(("line:0", 2))
    toy.storm(end_h=5)
    problem = toy.problem()
    assert problem.simulator.losses(problem.scenarios, plan_of(problem)) == pytest.approx([60, 0])
    assert "10 MW unserved" in problem.simulator.notes[0]

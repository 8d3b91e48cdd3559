"""The compiled load shedding against the same programme written out in full and given to HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from planner.simulate.replay import trace
from tests.random_toys import add_storms, random_network
from tests.toys import plan_of


def most_worth(toy, run, point, feeder):
    """Variables: loads, sources, branch flows, and squared voltages or angles. No load has reactive power."""
    loads, sources, lines, buses = len(toy.loads), len(toy.sources), len(toy.branches), len(toy.buses)
    flow, level = loads + sources, loads + sources + lines
    balance, physics = np.zeros((buses, level + buses)), []
    bounds = [(0, mw) for mw in run.demand_mw[point]] + [(0, row["max_p_mw"]) for row in toy.sources]
    for column, row in enumerate(toy.loads + toy.sources):
        balance[row["bus"], column] = -1 if column < loads else 1
    for line, row in enumerate(toy.branches):
        limit = row["rating_mva"] * run.conducting[point, line]
        bounds.append((-limit, limit))
        balance[[row["from_bus"], row["to_bus"]], flow + line] = -1, 1
        if run.conducting[point, line]:
            physics.append(np.zeros(level + buses))
            drop = 2 * row["r_pu"] if feeder else row["x_pu"]
            physics[-1][[level + row["from_bus"], level + row["to_bus"], flow + line]] = 1, -1, -drop
    bounds += [(1, 1)] + [(0.81, 1.21) if feeder else (None, None)] * (buses - 1)
    worth = np.array([1000 * row["priority"] if row["critical"] else row["priority"] for row in toy.loads])
    rows = np.vstack([balance, *physics])
    best = linprog(
        np.append(-worth, np.zeros(level + buses - loads)), A_eq=rows, b_eq=np.zeros(len(rows)), bounds=bounds
    )
    return -best.fun, worth @ (run.demand_mw[point] * run.share[point])


@pytest.mark.parametrize("seed", range(40))
def test_no_other_dispatch_serves_more(seed):
    rng, feeder = np.random.default_rng(seed), seed % 2 == 0
    toy = random_network(
        rng, 12, **({"ties": 3} if feeder else {"loops": 5, "grid": seed % 4 == 1}), shapes=True
    )
    for _ in range(0 if feeder else 3):
        toy.source(int(rng.integers(1, 13)), "generator", rng.uniform(1, 4))
    for row in toy.branches:
        row.update(r_pu=rng.uniform(0.001, 0.008), x_pu=rng.uniform(0.01, 0.1), rating_mva=rng.uniform(2, 12))
    problem = add_storms(rng, toy, 1, chance=0.3).problem(ties=True, physics="linear")
    assert problem.simulator.physics.feeder == feeder
    run = trace(problem.simulator, problem.scenarios, 0, plan_of(problem))
    for point in range(len(run.time_h)):
        best, served = most_worth(toy, run, point, feeder)
        assert served == pytest.approx(best, rel=1e-5, abs=1e-5)
        assert (np.abs(run.flow_mw[point]) <= [row["rating_mva"] + 1e-5 for row in toy.branches]).all()
        assert not (run.vm_pu[point] < 0.9 - 1e-6).any()


def test_a_batch_and_a_single_replay_follow_the_same_schedule():
    rng = np.random.default_rng(0)
    toy = random_network(rng, 12, ties=3, batteries=1)
    for row in toy.branches:
        row["r_pu"] = rng.uniform(0.001, 0.008)
    problem = add_storms(rng, toy, 40, chance=0.4).problem(crews=2, ties=True, physics="linear")
    outcomes = problem.simulator.run(problem.scenarios, plan_of(problem))
    runs = [trace(problem.simulator, problem.scenarios, one, plan_of(problem)) for one in range(40)]
    assert outcomes.ens_mwh == pytest.approx([run.ens_mwh for run in runs])
    assert outcomes.last_repair_h == pytest.approx([run.schedule.finish_h.max(initial=0) for run in runs])

import itertools
import pickle
import time

import numpy as np
import pytest

from planner.execution.checkpoints import Checkpoints
from planner.optimise.enumeration import EVERY_PLAN
from planner.optimise.frontier import frontier, least_spend
from tests.random_toys import add_storms, random_network
from tests.toys import affordable_selections

BUDGETS = [0, 2, 4, 6, 9, 12, 16, 40]


@pytest.fixture(scope="module", params=range(3))
def enumerated(request):
    """A problem, and the cost and objective of each of its 384 plans."""
    rng = np.random.default_rng(request.param)
    toy = add_storms(rng, random_network(rng, 10, batteries=request.param % 2), 12, options=8)
    problem = toy.problem(crews=2, risk={"alpha": 0.7})
    plans = [problem.projects.plan(selection) for selection in affordable_selections(problem, 1000)]
    losses = [problem.simulator.losses(problem.scenarios, plan) for plan in plans]
    objective = np.array([problem.objective(each, problem.scenarios.weight) for each in losses])
    return problem, np.array([problem.catalogue.cost_of(plan) for plan in plans]), objective


def test_every_point_is_within_half_a_percent_of_the_optimum(enumerated):
    problem, cost, objective = enumerated
    points = frontier(problem, BUDGETS, deadline=time.monotonic() + 600)
    for budget, point in zip(BUDGETS, points, strict=True):
        optimum = objective[cost <= budget].min()
        assert point.bound - 1e-6 <= optimum <= point.objective <= 1.005 * optimum
        assert problem.catalogue.cost_of(point.plan) <= budget
        assert EVERY_PLAN not in point.notes
    assert all(later.objective <= one.objective for one, later in itertools.pairwise(points))


class Elsewhere:
    """Two workers that get everything by pickle, as those of a cluster do."""

    count, local, checkpoints, tasks = 2, 1, Checkpoints(), 0

    def map(self, work, shared, tasks):
        shared = pickle.loads(pickle.dumps(shared))
        for task in tasks:
            self.tasks += 1
            yield pickle.loads(pickle.dumps(work(shared, pickle.loads(pickle.dumps(task)))))


def test_a_cluster_gives_the_plans_and_bounds_of_one_machine(enumerated):
    problem, workers = enumerated[0], Elsewhere()
    there, here = (
        frontier(problem, [9, 4], deadline=time.monotonic() + 600, workers=one) for one in (workers, 1)
    )
    assert workers.tasks > 0
    for remote, local in zip(there, here, strict=True):
        assert (remote.plan.tolist(), remote.objective) == (local.plan.tolist(), local.objective)
        assert remote.bound == local.bound > 0.5 * local.objective


def test_nested_plans_only_ever_add_projects(enumerated):
    problem, cost, objective = enumerated
    points = frontier(problem, [3, 7, 12], deadline=time.monotonic() + 600, nested=True)
    assert not any((one.plan & ~later.plan).any() for one, later in itertools.pairwise(points))
    assert points[0].plan.any()
    assert points[-1].objective == pytest.approx(objective[cost <= 12].min(), rel=0.005)


def test_the_least_spend_is_that_of_enumeration(enumerated):
    problem, cost, objective = enumerated
    target = (objective.min() + objective.max()) / 2
    solution, met = least_spend(problem, target, deadline=time.monotonic() + 600)
    assert (met, problem.catalogue.cost_of(solution.plan)) == (True, cost[objective <= target].min())
    solution, met = least_spend(problem, objective.min() / 2, deadline=time.monotonic() + 600)
    assert (met, solution.objective) == (False, pytest.approx(objective.min()))

"""The closed form on rings, against hand calculations and the scenario's Pyomo programme."""

import numpy as np
import pytest

from planner.execution.time_limit import Clock
from tests.optimise.decomposition.test_bound import relaxed
from tests.optimise.pricing.test_radial_cuts import assert_no_cut_exceeds, cut_at
from tests.random_toys import add_storms, random_network
from tests.toys import Toy, affordable_selections, feeder, losses


def test_a_ring_is_dark_until_its_quicker_side_is_mended():
    toy = feeder(0, 3)
    toy.line(0, 2)
    toy.option("line:2", "underground", 1)
    toy.storm(("line:0", 4), ("line:2", 10))
    cut = cut_at(toy.problem(crews=2, mobilisation_h=1), [0])
    assert cut.constant == pytest.approx(3 * (1 + 4), rel=0.03)
    assert cut.at(np.ones(1)) <= 1e-9


def test_each_load_on_a_broken_ring_needs_a_repair_of_its_own():
    """One crew brings back 1 MW every 2 h, though each load has two ways to the grid."""
    toy = feeder(1, 1, 1, 1, 1, 1)
    toy.line(0, 6)
    toy.storm(*((f"line:{line}", 2) for line in range(7)))
    problem = toy.problem()
    assert losses(problem) == pytest.approx(2 + 4 + 6 + 8 + 10 + 12)
    assert 0.85 * 42 <= cut_at(problem, []).constant <= 42


@pytest.mark.parametrize("seed", range(30))
def test_no_cut_exceeds_the_simulated_loss_where_most_of_a_mesh_fails(seed):
    rng = np.random.default_rng(seed)
    toy = random_network(rng, 8, loops=1 + seed % 3, ties=seed % 4, generators=seed % 5 == 0)
    add_storms(rng, toy, 1, options=4, chance=0.85, end_h=3, everything=seed % 2, whole=False)
    assert_no_cut_exceeds(toy.problem(crews=1 + seed % 4, ties=True, mobilisation_h=3), 32)


@pytest.mark.parametrize("seed", range(6))
def test_on_a_mesh_every_cut_lies_below_the_programme_and_near_it_at_a_whole_plan(seed):
    rng = np.random.default_rng(seed)
    toy = random_network(rng, 9, loops=2)
    problem = add_storms(rng, toy, 1, options=3, chance=0.8, whole=False).problem(crews=2, mobilisation_h=2)
    plans = np.array(list(affordable_selections(problem, 100)), float)[::3]
    points, programme = np.array([*plans, plans.mean(axis=0)]), relaxed(problem, periods=48)
    solved_mwh = np.array([programme.cut(point, Clock(np.inf)).value for point in points])
    cuts = [cut_at(problem, point) for point in points]
    assert all((cut.constant + points @ cut.slope <= 1.003 * solved_mwh + 1e-9).all() for cut in cuts)
    assert sum(cut.at(plan) for cut, plan in zip(cuts, plans, strict=False)) >= 0.88 * solved_mwh[:-1].sum()


@pytest.mark.parametrize("start_hour", [0, 3, 6, 9])
def test_a_line_between_unlike_loads_is_charged_no_less_than_either_at_any_hour(start_hour):
    """The cut is made where the middle line fails, and must hold where it stands."""
    toy = Toy(step_h=3)
    toy.source(0)
    lines = [toy.line(*ends) for ends in ((0, 1), (1, 2), (2, 0))]
    toy.load(1, 1)
    toy.load(2, 2, shape=[0.05, 1, 0.05, 0.9])
    for line in lines:
        toy.option(line, "underground", 1)
    toy.storm(*((line, 7) for line in lines), start_hour=start_hour)
    assert_no_cut_exceeds(toy.problem(crews=3, mobilisation_h=12), 2)

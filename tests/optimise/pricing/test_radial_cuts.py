"""The closed-form cuts against hand calculations, the Pyomo models and the simulator."""

import numpy as np
import pytest

from planner.execution.time_limit import Clock
from planner.network.grid import BREAKER, SWITCH
from planner.optimise.extensive_form import solve_exactly
from planner.optimise.pricing.radial_cuts import RadialCuts
from tests.optimise.decomposition.test_bound import mixed_problem, relaxed
from tests.random_toys import add_storms, random_network
from tests.toys import Toy, affordable_selections, feeder, losses


def cut_at(problem, buy, periods=64):
    cuts = RadialCuts(problem.simulator)
    point = cuts.point(np.asarray(buy, float))
    return cuts.cut(problem.scenarios, 0, point, cuts.prices(problem.scenarios, 0, point, periods=periods))


def radial_problem(seed, lines=9, whole=False):
    rng = np.random.default_rng(seed)
    toy = add_storms(
        rng, random_network(rng, lines), 1, options=3, chance=0.7, end_h=3 * (seed % 2), whole=whole
    )
    return toy.problem(crews=1 + seed % 3, mobilisation_h=1)


def test_waiting_is_exact_and_one_repair_nearly_so():
    toy = feeder(2)
    toy.storm(("line:0", 3.7, 1.2), end_h=4)
    assert cut_at(toy.problem(crews=2, mobilisation_h=1), []).constant == pytest.approx(
        2 * (5 + 3.7 - 1.2), rel=0.01
    )


def test_one_crew_on_a_chain_comes_close_to_its_only_schedule():
    toy = feeder(1, 1, 4)
    toy.storm(("line:0", 2), ("line:1", 3), ("line:2", 4))
    assert 0.8 * (2 + 5 + 4 * 9) <= cut_at(toy.problem(), []).constant <= 2 + 5 + 4 * 9


@pytest.mark.parametrize("bought", [False, True])
@pytest.mark.parametrize("switching", [{"ties": True}, {"isolation": "zone"}])
def test_a_battery_that_refills_after_the_first_switching_is_taken_off_twice(switching, bought):
    """1 MW is cut off from hour 0 to 4 and from 8 to 14, and the battery gives 4 MWh each time."""
    toy = feeder(0, 1)
    toy.branches[0]["from_switch"] = BREAKER
    if "ties" in switching:
        first = "line:1"
        toy.line(1, 2, closed=False)
    else:
        first = toy.line(1, 3, from_switch=SWITCH)
        toy.branches[1]["from_switch"] = BREAKER
    toy.battery_for_sale(2, 2, 4, 1) if bought else toy.battery(2, 2, 4)
    toy.storm(("line:0", 3, 8), (first, 1, 0), end_h=3)
    problem, buy = (
        toy.problem(crews=2, switching_h=1, mobilisation_h=8, switch_before_crews=True, **switching),
        np.ones(int(bought)),
    )
    assert losses(problem, *range(bought)) == pytest.approx(2)
    assert 1.8 <= cut_at(problem, buy).at(buy) <= 2 + 1e-9


@pytest.mark.parametrize(("kind", "mw"), [("grid", 1.5), ("generator", 1.5), ("generator", 9)])
def test_a_network_without_an_ample_grid_is_priced_from_its_main_source(kind, mw):
    toy = Toy()
    toy.source(0, kind, mw)
    toy.line(0, 1)
    toy.load(1, 2)
    toy.storm(("line:0", 3, 1), end_h=4)
    lost_mwh = min(mw, 2) * (4 + 3 - 1)
    assert 0.98 * lost_mwh <= cut_at(toy.problem(), []).constant <= lost_mwh + 1e-9


def test_a_battery_that_counts_as_a_bypass_is_not_taken_off_as_well():
    toy = feeder(1, 2)
    toy.source(0, "pv", 1)
    toy.battery(1, 1, 5)
    toy.storm(("line:1", 3))
    assert 0.98 * 6 <= cut_at(toy.problem(), []).constant <= 6 + 1e-9


@pytest.mark.parametrize("seed", range(100))
def test_no_cut_exceeds_the_simulated_loss_of_any_plan_whatever_the_features(seed):
    assert_no_cut_exceeds(mixed_problem(seed, 1), (2, 16, 96)[seed % 3])


def assert_no_cut_exceeds(problem, periods):
    plans = np.array(list(affordable_selections(problem, 100)), float)
    simulated_mwh = [
        problem.simulator.losses(problem.scenarios, problem.projects.plan(one > 0))[0] for one in plans
    ]
    for point in [plans.mean(axis=0), *plans[::3]]:
        cut = cut_at(problem, point, periods)
        assert (cut.constant + plans @ cut.slope <= np.array(simulated_mwh) + 1e-6).all()


@pytest.mark.parametrize("seed", range(12))
def test_every_cut_lies_just_below_the_scenarios_pyomo_programme(seed):
    """Both cut time into periods, each its own way, and the programme's are the coarser."""
    problem = radial_problem(seed)
    plans = np.array(list(affordable_selections(problem, 100)), float)
    points, programme = np.array([plans.mean(axis=0), *plans[::4]]), relaxed(problem, periods=48)
    solved_mwh = np.array([programme.cut(point, Clock(np.inf)).value for point in points])
    for point, own_mwh in zip(points, solved_mwh, strict=True):
        cut = cut_at(problem, point)
        assert (cut.constant + points @ cut.slope <= 1.002 * solved_mwh).all()
        assert cut.at(point) >= 0.85 * own_mwh


@pytest.mark.parametrize("seed", range(6))
def test_no_cut_exceeds_the_exact_model(seed):
    problem = radial_problem(seed, lines=5, whole=True)
    exact = solve_exactly(problem, 4, Clock(np.inf), 0)
    for point in (exact.selection, np.full(len(exact.selection), 0.3)):
        assert cut_at(problem, point).at(exact.selection * 1.0) <= exact.objective + 1e-6


def test_single_changes_follow_the_simulator():
    rng = np.random.default_rng(3)
    toy = add_storms(rng, random_network(rng, 60), 10, options=40, chance=0.4, end_h=6, whole=False)
    problem = toy.problem(crews=4, mobilisation_h=3)
    cuts, projects = RadialCuts(problem.simulator), problem.projects
    for held in ([], [1, 2, 3, 5, 8, 13]):
        selection = np.isin(np.arange(len(projects)), held)
        changed = [np.flatnonzero(projects.flipped(selection, one)) for one in range(len(projects))]
        simulated_mwh = (
            np.array([losses(problem, *one).sum() for one in changed]) - losses(problem, *held).sum()
        )
        error_mwh = (
            sum(cuts.changes_mwh(problem.scenarios, one, cuts.point(selection * 1.0)) for one in range(10))
            - simulated_mwh
        )
        assert np.abs(error_mwh).sum() <= 0.2 * np.abs(simulated_mwh).sum()


@pytest.mark.parametrize("dead_end", [False, True])
def test_a_failure_that_can_cut_nothing_off_costs_nothing(dead_end):
    toy = feeder(1)
    toy.load(1, 1, [1.0, 2.0])
    if dead_end:
        toy.line(1, 2, closed=False)
    toy.storm((toy.line(0, 1), 3))
    assert cut_at(toy.problem(ties=True, mobilisation_h=2), []).constant == 0


@pytest.mark.parametrize(("start_hour", "by_hand_mwh"), [(0, 6 * 0.2 + 3 * 1), (12, 6 * 1 + 3 * 0.5)])
def test_waiting_counts_each_hours_own_load(start_hour, by_hand_mwh):
    """A shaped load and a flat one of 2 MW wait 9 h for a repair that takes no time."""
    toy = feeder(2)
    toy.step_h = 6
    toy.load(1, 1, shape=[0.2, 1, 1, 0.5])
    toy.storm(("line:0", 1e-6), start_hour=start_hour)
    assert cut_at(toy.problem(mobilisation_h=9), []).constant == pytest.approx(2 * 9 + by_hand_mwh, rel=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_with_sharp_load_shapes_a_cut_stays_below_every_plan_and_near_its_own(seed):
    """Coarse periods hide a peak or a trough that a repair may end in, or a failure begin in."""
    rng, toy = np.random.default_rng(seed), Toy(step_h=(0.5, 3, 7)[seed % 3])
    shapes = [None, *(rng.choice([0, 0.1, 1], 6) + np.eye(6)[0] for _ in range(1 + seed % 2))]
    toy.source(0)
    for bus in range(1, 7):
        toy.line(int(rng.integers(max(bus - 2, 0), bus)), bus)
        toy.load(bus, rng.uniform(0.2, 2), shape=shapes[bus % len(shapes)])
    if looped := seed % 5 == 0:
        toy.line(2, 6)
    problem = add_storms(rng, toy, 1, options=2, chance=0.7, end_h=8, whole=False).problem(
        crews=6, mobilisation_h=2
    )
    for periods in (2, 16):
        assert_no_cut_exceeds(problem, periods)
    if seed % 2 == 0 and not looped:
        nothing = np.zeros(len(problem.projects))
        assert cut_at(problem, nothing, 96).at(nothing) >= 0.8 * losses(problem)[0]

"""The relaxed model, the exact model and the simulator, against each other and against enumeration."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from planner.execution.checkpoints import Checkpoints
from planner.execution.progress import silent
from planner.execution.time_limit import Clock
from planner.execution.workers import Threads
from planner.network.grid import BREAKER
from planner.optimise.decomposition import benders
from planner.optimise.decomposition.cut_pool import CutPool
from planner.optimise.decomposition.scenario_cut import Subproblem
from planner.optimise.decomposition.scenario_lp import graded_periods
from planner.optimise.extensive_form import solve_exactly
from planner.optimise.incumbent import Incumbent
from planner.optimise.model_inputs.events import Events
from planner.optimise.optimiser import optimise
from planner.optimise.search.plan_scorer import PlanScorer
from tests.random_toys import add_storms, random_network
from tests.toys import Toy, affordable_selections, enumerated_optimum, feeder

LOSSY = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}


def unhurried():
    return Clock(time.monotonic() + 600)


@pytest.fixture
def cuts_only(monkeypatch):
    """The master may otherwise simulate 16 plans, which in a toy is nearly all of them."""
    monkeypatch.setattr(benders, "_SIMULATED_PLANS", 0)


def decomposed(problem, budget, clock, checkpoints=None):
    with ThreadPoolExecutor(1) as pool:
        scorer = PlanScorer(problem, problem.scenarios, pool)
        incumbent = Incumbent(scorer, budget, silent, Checkpoints(), time.monotonic())
        cut_pool = CutPool(problem, Threads(1, checkpoints or Checkpoints()))
        benders.decompose(scorer, cut_pool, incumbent, budget, 1.0, clock)
    return incumbent, cut_pool


def relaxed(problem, scenario=0, periods=12, near=None):
    events = Events(problem.simulator, problem.projects, problem.scenarios)
    storm = events.storm(scenario, near)
    return storm and Subproblem(events.linked(storm, partial(graded_periods, periods), near))


def mixed_problem(seed, storms):
    rng = np.random.default_rng(seed)
    features = {name: int(rng.integers(3)) for name in ("batteries", "generators", "loops", "ties")}
    toy = random_network(rng, **features, shapes=rng.random() < 0.6, grid=rng.random() < 0.8)
    timing = {"end_h": 4 * int(rng.integers(2)), "late_h": 10 * (rng.random() < 0.3)}
    add_storms(rng, toy, storms, options=2, **timing, everything=rng.random() < 0.4, whole=False)
    if rng.random() < 0.5:
        toy.battery_for_sale(int(rng.integers(1, 7)), 1, 4, 2)
        toy.crews_for_sale(1, 3)
    settings = {"crews": int(rng.integers(1, 4)), "mobilisation_h": float(rng.integers(3)), "ties": True}
    for row in toy.branches:
        row.update(r_pu=rng.uniform(0.001, 0.01), rating_mva=rng.uniform(2, 12), from_switch=rng.integers(3))
    toy.branches[0]["from_switch"] = BREAKER
    extras = [
        {"physics": "linear", "cascades": bool(rng.integers(2))},
        {"isolation": "zone"},
        {"switch_during_event": True},
        {"travel_km_h": 2, "depot": "bus:0"},
        {"shift_h": 9},
        {"teams": [{"pace": 1.7, "mends": ["line"], "shift_h": 12}, {"pace": 0.6}]},
    ]
    for extra in extras:
        settings |= extra if rng.random() < 0.3 else {}
    return toy.problem(LOSSY, {"alpha": 0.6, "weight_by_priority": bool(rng.integers(2))}, **settings)


@pytest.mark.parametrize("seed", range(100))
def test_no_cut_exceeds_the_simulated_loss_of_any_plan(seed):
    problem = mixed_problem(seed, 1)
    near = np.zeros(len(problem.projects)) if seed % 2 else None
    assert_no_cut_exceeds(problem, relaxed(problem, periods=(3, 6, 24)[seed % 3], near=near))


def assert_no_cut_exceeds(problem, subproblem):
    selections = list(affordable_selections(problem, 100))
    simulated = [
        problem.simulator.losses(problem.scenarios, problem.projects.plan(one))[0] for one in selections
    ]
    for point in [np.mean(selections, axis=0), *selections[::2]] if subproblem else []:
        cut = subproblem.cut(np.array(point, float), unhurried())
        assert cut.constant + cut.slope @ point[cut.projects] == pytest.approx(cut.value, abs=1e-5)
        for selection, loss in zip(selections, simulated, strict=True):
            assert cut.constant + cut.slope @ selection[cut.projects] <= loss + 1e-5


def test_the_relaxation_is_exact_for_a_single_repair():
    toy = feeder(2)
    toy.storm(("line:0", 3.7, 1.2), end_h=4)
    value = relaxed(toy.problem(crews=2, mobilisation_h=1), periods=3).cut(np.zeros(0), unhurried()).value
    assert value == pytest.approx(2 * (5 + 3.7 - 1.2))


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_stays_below_the_enumerated_optimum_which_the_plan_reaches(seed, cuts_only):
    problem = mixed_problem(100 + seed, 5)
    optimum_mwh = enumerated_optimum(problem, 6)
    solution = optimise(problem, 6, deadline=time.monotonic() + 600)
    assert 0.25 * optimum_mwh < solution.bound <= optimum_mwh + 1e-6
    assert solution.objective == pytest.approx(optimum_mwh)
    assert problem.catalogue.cost_of(solution.plan) <= 6


@pytest.mark.parametrize("seed", range(8))
def test_with_one_crew_the_exact_model_equals_enumeration_and_the_decomposition(seed, cuts_only):
    rng = np.random.default_rng(seed)
    toy = add_storms(rng, random_network(rng, 5), 3, options=3, end_h=2 * (seed % 2))
    problem = toy.problem(risk={"alpha": 0.5, "mean_weight": 0.3 * (seed % 3)}, mobilisation_h=1)
    exact = solve_exactly(problem, 5, unhurried(), 0)
    solution = optimise(problem, 5, deadline=time.monotonic() + 600)
    assert exact.on_grid
    assert exact.objective == pytest.approx(enumerated_optimum(problem, 5), abs=1e-5)
    assert solution.objective == pytest.approx(exact.objective, abs=1e-5)
    # Pricing alone gives the optimiser such a bound on a tree, so the decomposition also runs by itself.
    for bound in (solution.bound, decomposed(problem, 5, unhurried())[0].bound):
        assert 0.7 * exact.objective <= bound <= exact.objective + 1e-5


@pytest.mark.parametrize("seed", range(8))
def test_with_batteries_and_crews_the_exact_model_lies_between_bound_and_simulator(seed):
    rng = np.random.default_rng(seed)
    toy = add_storms(rng, random_network(rng, 5, batteries=1 + seed % 2, loops=seed % 2), 2, options=2)
    problem = toy.problem(LOSSY, {"alpha": 0.5}, crews=2)
    exact = solve_exactly(problem, 4, unhurried(), 0)
    programmes = [relaxed(problem, scenario) for scenario in range(2)]
    relaxed_mwh = [one.cut(exact.selection * 1.0, unhurried()).value if one else 0 for one in programmes]
    assert problem.objective(np.array(relaxed_mwh), problem.scenarios.weight) <= exact.objective + 1e-5
    assert exact.objective <= enumerated_optimum(problem, 4) + 1e-5


@pytest.mark.parametrize("seed", range(6))
def test_rounding_to_a_coarse_grid_never_overstates_the_loss(seed):
    problem = mixed_problem(200 + seed, 1)
    assert solve_exactly(problem, 3, unhurried(), 0.02, 12).bound <= enumerated_optimum(problem, 3) + 1e-5


def test_the_bound_holds_where_extra_crews_keep_other_hours():
    toy = Toy()
    toy.source(0)
    for bus in range(1, 17):
        toy.line(0, bus)
        toy.load(bus, 1)
    toy.crews_for_sale(8, 1)
    toy.storm(*[(f"line:{line}", 2) for line in range(16)])
    problem = toy.problem(teams=[{"shift_h": 24}], shift_start_h=14, shift_h=8)
    # One crew mends eight lines by hour 16, when the eight others finish the rest.
    assert 180 < relaxed(problem, periods=6).cut(np.ones(1), unhurried()).value <= 2 * 36 + 8 * 16

import signal
import time

import numpy as np
import pytest

from planner.errors import InputError
from planner.optimise.baselines import BEST_BENEFIT, rules_of_thumb
from planner.optimise.enumeration import EVERY_PLAN
from planner.optimise.optimiser import optimise
from tests.random_toys import add_storms, random_network
from tests.toys import Toy, enumerated_optimum, feeder

EITHER_WAY = pytest.mark.parametrize(
    "optimiser", [{"enumerate": False}, {"enumerate": True}], ids=["searched", "enumerated"]
)


def solve(problem, budget, seconds=600, **more):
    return optimise(problem, budget, deadline=time.monotonic() + seconds, **more)


def bought(solution):
    return np.flatnonzero(solution.plan).tolist()


def two_laterals():
    """One rare storm takes line:0 for long, and a common one takes line:1 briefly."""
    toy = Toy()
    toy.source(0)
    for bus in (1, 2):
        toy.option(toy.line(0, bus), "poles", 10)
        toy.load(bus, 1)
    toy.storm(("line:0", 50), weight=0.05)
    toy.storm(("line:1", 5), weight=0.95)
    return toy


def larger_problem():
    rng = np.random.default_rng(5)
    return add_storms(rng, random_network(rng, 14), 20, options=12).problem(crews=2, risk={"alpha": 0.7})


@EITHER_WAY
def test_cvar_guards_against_the_rare_storm_and_the_mean_against_the_common_one(optimiser):
    assert bought(solve(two_laterals().problem(optimiser=optimiser), 10)) == [0]
    assert bought(solve(two_laterals().problem(risk={"mean_weight": 1}, optimiser=optimiser), 10)) == [1]


@EITHER_WAY
def test_ties_are_broken_on_the_mean_and_then_on_cost(optimiser):
    toy = two_laterals()
    toy.option("line:1", "underground", 11)
    toy.option(toy.line(0, 3), "poles", 0.5)
    toy.items[0]["item"] = toy.items[0]["item"]._replace(cost=1000)
    assert bought(solve(toy.problem(optimiser=optimiser), 100)) == [1]


def test_two_projects_that_help_only_together_are_found():
    toy = feeder(0, 10)
    toy.option("line:0", "poles", 5)
    toy.option("line:1", "poles", 5)
    toy.option(toy.line(0, 3), "poles", 9)
    toy.load(3, 1)
    toy.storm(("line:0", 5), ("line:1", 5), ("line:2", 5))
    solution = solve(toy.problem(crews=3), 10)
    assert (bought(solution), solution.objective, solution.stop) == ([0, 1], 5, "gap reached")


def test_a_zero_budget_buys_nothing():
    solution = solve(two_laterals().problem(), 0)
    assert (bought(solution), solution.objective) == ([], pytest.approx(50))
    assert solution.bound == pytest.approx(50)


def test_without_damage_nothing_is_bought_and_there_is_no_gap():
    toy = feeder(1)
    toy.option("line:0", "poles", 1)
    toy.storm()
    solution = solve(toy.problem(), 10)
    assert (bought(solution), solution.objective, solution.gap) == ([], 0, 0)


def test_the_exact_method_closes_the_gap(monkeypatch):
    """Pricing leaves a gap of 5% here, which the decomposition could close as well."""
    monkeypatch.setattr("planner.optimise.optimiser.tighten", lambda *_: pytest.fail("decomposed"))
    toy = feeder(1, 1, 4)
    toy.option("line:1", "poles", 1)
    toy.storm(("line:0", 2), ("line:1", 3), ("line:2", 4))
    solution = solve(toy.problem(optimiser={"method": "exact", "gap": 0}), 1)
    assert solution.bound == pytest.approx(2 + 2 + 4 * 6) == solution.objective


def test_without_any_time_there_is_still_an_affordable_plan():
    problem = larger_problem()
    solution = solve(problem, 8, seconds=0)
    assert (solution.stop, solution.bound) == ("time limit", 0)
    assert 0 < problem.catalogue.cost_of(solution.plan) <= 8


def test_ctrl_c_gives_the_best_plan_so_far():
    problem, before, sent = larger_problem(), signal.getsignal(signal.SIGINT), []

    def press_once(stage, done, detail):
        if done > 0.1 and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    solution = solve(problem, 8, progress=press_once)
    assert solution.stop == "interrupted"
    assert solution.objective < solution.history[0].objective
    assert signal.getsignal(signal.SIGINT) is before


def test_the_plan_and_bound_do_not_depend_on_the_workers():
    one, three = (solve(larger_problem(), 8, workers=workers) for workers in (1, 3))
    assert (bought(one), one.bound) == (bought(three), three.bound)


@EITHER_WAY
def test_forced_projects_must_fit_the_budget(optimiser):
    toy = two_laterals()
    toy.items[1]["forced"] = True
    assert bought(solve(toy.problem(optimiser=optimiser), 10)) == [1]
    with pytest.raises(InputError, match="forced projects cost 10"):
        solve(toy.problem(optimiser=optimiser), 5)


def test_each_rule_of_thumb_follows_its_own_order():
    toy = feeder(1, 1, 1)
    items = [toy.option(f"line:{line}", "poles", 10) for line in range(3)]
    toy.option("line:0", "vegetation", 1)
    toy.storm(("line:2", 1), ("line:0", 1))
    toy.storm(("line:2", 1))
    plans = {name: np.flatnonzero(plan).tolist() for name, plan in rules_of_thumb(toy.problem(), 15).items()}
    assert plans["Most fragile first"] == [items[2]]
    assert plans["Most load behind it first"] == [items[0]]
    assert len(plans["Random lines"]) == 1
    # Vegetation saves line:0's hour for a tenth of the price, and leaves enough for the far line.
    assert plans[BEST_BENEFIT] == [items[2], 3]


@pytest.mark.parametrize("seed", range(4))
def test_few_plans_are_all_tried_and_leave_no_gap(seed):
    rng = np.random.default_rng(seed)
    toy = add_storms(rng, random_network(rng, ties=1), 6, options=5)
    problem = toy.problem(crews=2, ties=True, optimiser={"enumerate": True})
    solution = solve(problem, 7)
    assert solution.objective == pytest.approx(enumerated_optimum(problem, 7))
    assert (solution.gap, solution.stop) == (0, "gap reached")
    assert EVERY_PLAN in solution.notes

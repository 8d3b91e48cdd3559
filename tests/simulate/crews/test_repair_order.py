import itertools

import numpy as np
import pytest

from planner.errors import InputError
from planner.simulate.crews import order_search
from planner.simulate.replay import trace
from tests.random_toys import random_network
from tests.toys import Toy, feeder, losses, plan_of, random_tree


def best_by_brute_force(toy, repair_h, crews):
    """Every order, each job going to the first free crew."""
    parent = {row["to_bus"]: row["from_bus"] for row in toy.branches}
    best = np.inf
    for order in itertools.permutations(repair_h):
        free, lit = [0.0] * crews, {0: 0.0}
        finish = {}
        for bus in order:
            free.sort()
            free[0] = finish[bus] = free[0] + repair_h[bus]
        for bus in sorted(parent):
            lit[bus] = max(lit[parent[bus]], finish.get(bus, 0.0))
        best = min(best, sum(row["p_mw"] * lit[row["bus"]] for row in toy.loads))
    return best


def damaged_tree(seed):
    rng = np.random.default_rng(seed)
    toy = random_tree(rng, 9)
    repair_h = {int(bus): rng.uniform(0.5, 8) for bus in rng.choice(np.arange(1, 10), 6, replace=False)}
    toy.storm(*((f"line:{bus - 1}", hours) for bus, hours in repair_h.items()))
    return toy, repair_h


@pytest.mark.parametrize("seed", range(30))
def test_one_crew_on_a_tree_matches_brute_force(seed):
    toy, repair_h = damaged_tree(seed)
    assert losses(toy.problem())[0] == pytest.approx(best_by_brute_force(toy, repair_h, 1))


def test_two_crews_come_within_a_percent_of_brute_force_on_average():
    ratios = []
    for seed in range(30):
        toy, repair_h = damaged_tree(seed)
        ratios.append(losses(toy.problem(crews=2))[0] / best_by_brute_force(toy, repair_h, 2))
    assert min(ratios) >= 1 - 1e-9
    assert np.mean(ratios) < 1.01


def test_crews_start_at_the_end_of_the_event_plus_mobilisation():
    toy = feeder(1, 2)
    toy.storm(("line:0", 3, 4), ("line:1", 2, 1), end_h=6)
    # Crews start at 11. Bus 1 is dark from 4 to 14, and bus 2 from 1 to 16.
    assert losses(toy.problem(mobilisation_h=5))[0] == pytest.approx(1 * 10 + 2 * 15)


def test_an_asset_that_brings_nothing_back_is_mended_last():
    toy = feeder(1)
    toy.line(0, 2)
    toy.storm(("line:1", 1), ("line:0", 4))
    problem = toy.problem()
    outcomes = problem.simulator.run(problem.scenarios, plan_of(problem))
    assert (outcomes.ens_mwh[0], outcomes.repairs[0], outcomes.last_repair_h[0]) == (4, 2, 5)


def test_crews_do_not_wait_for_damage_that_is_yet_to_happen():
    toy = Toy()
    toy.source(0)
    for bus, mw in ((1, 1), (2, 100)):
        toy.line(0, bus)
        toy.load(bus, mw)
    toy.storm(("line:0", 10, 0), ("line:1", 1, 0.5))
    assert losses(toy.problem())[0] == pytest.approx(1 * 10 + 100 * 10.5)


def test_an_asset_can_fail_again_only_once_it_is_mended():
    toy = feeder(1)
    toy.storm(("line:0", 4, 0), ("line:0", 9, 2), ("line:0", 3, 10))
    problem = toy.problem()
    run = trace(problem.simulator, problem.scenarios, 0, plan_of(problem))
    assert run.ens_mwh == pytest.approx(4 + 3)
    assert run.schedule.crew.tolist() == [0, -1, 0]


def test_a_hardened_asset_fails_as_its_own_rows_say():
    toy = feeder(2)
    poles, cable = toy.option("line:0", "poles", 1), toy.option("line:0", "underground", 1)
    toy.storm(("line:0", 5), ("line:0", 3, 0, poles))
    problem = toy.problem()
    assert [losses(problem, *items)[0] for items in ((), (poles,), (cable,))] == [10, 6, 0]


def test_damage_without_crews_is_refused():
    toy = feeder(1)
    toy.storm(("line:0", 1))
    with pytest.raises(InputError, match=r"restoration\.crews is 0"):
        losses(toy.problem(crews=0))


def test_a_late_failure_does_not_cost_the_storm_its_better_order(monkeypatch):
    """Otherwise hardening that changes which failures come late could raise the loss."""
    problems = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        toy = random_network(rng, 7, ties=2)
        for tie in toy.branches[-2:]:
            tie["rating_mva"] = 0.7
        storm, late = (
            [(f"line:{at}", rng.uniform(1, 9)) for at in rng.choice(6, 4, False)],
            ("line:6", 2, 200),
        )
        for rows in (storm, [late], [*storm, late]):
            toy.storm(*rows)
        problems.append(toy.problem(ties=True, physics="linear"))
    storm_alone, late_alone, both = np.array([losses(problem) for problem in problems]).T
    assert both == pytest.approx(storm_alone + late_alone)
    monkeypatch.setattr(order_search, "FEW_REPAIRS", 0)
    assert sum(losses(problem)[0] for problem in problems) > storm_alone.sum()

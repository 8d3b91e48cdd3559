"""Shifts, later storms, second failures, half-done work and ratings in a scenario's programme."""

from dataclasses import replace

import numpy as np
import pytest

from planner.optimise.model_inputs.finishes import RepairWindows, finishes_of
from planner.optimise.model_inputs.periods import weigh
from planner.optimise.model_inputs.work_clocks import CrewClass, work_clock
from planner.simulate.crews.working_hours import after_work, hours_of
from tests.optimise.decomposition.test_bound import assert_no_cut_exceeds, mixed_problem, relaxed, unhurried
from tests.toys import Toy, feeder, losses


def bound(problem, periods=12):
    return relaxed(problem, periods=periods).cut(np.zeros(0), unhurried()).value


def with_scenarios(problem, scenarios):
    return replace(problem, source=replace(problem.source, scenarios=scenarios))


def with_later_storm(problem, start_h, end_h):
    return with_scenarios(problem, replace(problem.scenarios, later_storms_h=np.array([[[start_h, end_h]]])))


@pytest.mark.parametrize(("repair_h", "finish_h"), [(8, 14), (8.5, 30.5), (17, 55)])
def test_a_repair_waits_out_the_night(repair_h, finish_h):
    toy = feeder(2)
    toy.storm(("line:0", repair_h))
    assert bound(toy.problem(crews=3, shift_start_h=6, shift_h=8)) == pytest.approx(2 * finish_h)


def test_a_repair_waits_out_a_later_storm_and_the_mobilisation():
    toy = feeder(2)
    toy.storm(("line:0", 5))
    problem = with_later_storm(toy.problem(crews=3, mobilisation_h=1), 4.0, 10.0)
    assert bound(problem) == pytest.approx(2 * 13) == losses(problem)[0]


def test_an_asset_that_fails_again_is_mended_again():
    toy = feeder(2)
    toy.storm(("line:0", 3, 0), ("line:0", 4, 20))
    problem = toy.problem()
    assert bound(problem) == pytest.approx(2 * (3 + 4)) == losses(problem)[0]


def test_idle_hours_cannot_be_saved_for_later_failures():
    toy = Toy()
    toy.source(0)
    for bus in range(1, 5):
        toy.line(0, bus)
        toy.load(bus, 1)
    toy.storm(("line:0", 1, 0), *((f"line:{line}", 4, 30) for line in (1, 2, 3)))
    assert 0.9 * 25 < bound(toy.problem(), 24) <= 1 + 4 + 8 + 12 + 1e-6


def test_only_a_team_with_the_skill_counts():
    toy = feeder(2)
    toy.storm(("line:0", 6))
    assert bound(toy.problem(teams=[{"pace": 3, "mends": ["bus"]}, {"pace": 0.5}])) == pytest.approx(24)


def test_a_tie_carries_only_its_rating():
    toy = feeder(1, 2)
    toy.line(0, 2, closed=False, rating_mva=1.2)
    toy.storm(("line:0", 11))
    problem = toy.problem(ties=True, physics="linear", switching_h=1)
    assert bound(problem) == pytest.approx(3 + 10 * 1.8, rel=1e-4)
    assert losses(problem)[0] == pytest.approx(3 + 10 * 1.8, rel=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_no_cut_exceeds_the_simulated_loss_with_later_storms_and_second_failures(seed):
    problem, rng = mixed_problem(300 + seed, 1), np.random.default_rng(seed)
    first, storm_h = problem.scenarios, float(rng.uniform(6, 25))
    rows = np.repeat(np.arange(len(first.asset)), rng.integers(1, 4, len(first.asset)))
    again = np.diff(rows, prepend=-1) == 0
    scenarios = replace(
        first,
        first_row=np.array([0, len(rows)]),
        asset=first.asset[rows],
        item=first.item[rows],
        fails_at_h=np.where(again, storm_h + rng.uniform(-3, 9, len(rows)), first.fails_at_h[rows]),
        repair_h=np.where(again, rng.uniform(0, 5, len(rows)), first.repair_h[rows]),
    )
    problem = with_later_storm(with_scenarios(problem, scenarios), storm_h, storm_h + 5)
    assert_no_cut_exceeds(problem, relaxed(problem, periods=(4, 12)[seed % 2]))


@pytest.mark.parametrize("seed", range(10))
def test_at_any_prices_some_corner_is_as_good_as_every_real_finish(seed):
    rng = np.random.default_rng(seed)
    toy = feeder(0)
    toy.load(1, 1, rng.choice([0.1, 0.5, 1, 2], 24).tolist())
    toy.storm(("line:0", 1))
    simulator, shift_h, pauses_h = toy.problem().simulator, (24, 9)[seed % 2], np.array([[30.0, 37.0]])
    edges_h, repair_h = np.sort(np.append(rng.uniform(0, 80, 5), [0, 2, 90])), rng.uniform(0.5, 12)
    weighting = weigh(simulator.system, simulator.roster.crews(0), edges_h, 0.0)
    night = {"night_start_h": 13.0, "night_h": 11.0, "night_pace": (1.0, 1.0, 0.4)[seed % 3]}
    crews = CrewClass(1.0, -1, 7.0, shift_h, 1, 0, tuple(night.values()))
    clock = work_clock(crews, 2.0, 90.0, 0.0, pauses_h)
    windows = RepairWindows(
        np.zeros(1, int), np.array([repair_h]), np.zeros(1), np.zeros(1), np.array([np.inf])
    )
    corners = finishes_of(windows, [(crews, clock)], weighting, np.zeros_like)
    start_h = np.linspace(2, 90, 300)
    hours = hours_of(
        simulator.roster.crews(0)._replace(shift_start_h=[7.0], shift_h=[shift_h], **night), 0, 0.0
    )
    finish_h = np.array([after_work(one, repair_h, hours, pauses_h) for one in start_h])
    start_h, finish_h = start_h[finish_h < 90], finish_h[finish_h < 90]
    readings_h = clock.reading_h(edges_h)
    moments_h = np.linspace(readings_h[:-1], readings_h[1:], 801)[1::2]
    worked_h = np.clip(moments_h - clock.reading_h(start_h)[:, None, None], 0, repair_h).mean(axis=1)
    real = np.hstack([weighting.after(finish_h), np.diff(worked_h, axis=1, prepend=0)])
    hull = np.hstack([corners.mends.toarray().cumsum(axis=1), corners.work_h.toarray()])
    worth = np.vstack([rng.exponential(5, (7, 200)), rng.normal(-1, 2, (7, 200))])
    assert ((hull @ worth).max(axis=0) >= (real @ worth).max(axis=0) - 1e-3).all()

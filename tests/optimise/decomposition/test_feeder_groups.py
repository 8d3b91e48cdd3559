"""Scenarios split by groups of feeders, and the decomposition short of time."""

import time

import numpy as np
import pytest

from planner.execution.checkpoints import Checkpoints
from planner.execution.time_limit import Clock
from planner.execution.workers import Threads
from planner.network.grid import BREAKER, SWITCH
from planner.optimise.decomposition import benders, effort, scenario_lp
from planner.optimise.decomposition.cut_pool import CutPool
from planner.optimise.model_inputs.events import Events
from planner.optimise.model_inputs.feeder_groups import feeder_groups
from tests.optimise.decomposition.test_bound import decomposed, mixed_problem, relaxed, unhurried
from tests.random_toys import SHAPES, add_storms
from tests.toys import Toy, affordable_selections, enumerated_optimum, losses


def territory(seed, storms):
    """Four feeders of three lines. A tie joins the first two, and the third has a battery."""
    rng, toy = np.random.default_rng(seed), Toy(step_h=3.0)
    toy.source(0)
    for bus in range(1, 13):
        head = bus % 3 == 1
        toy.line(0 if head else bus - 1, bus, from_switch=BREAKER if head else int(rng.integers(2)))
        toy.load(bus, float(rng.integers(1, 5)) / 2, SHAPES[bus % 2] if seed % 2 else None)
    toy.line(3, 6, closed=False, rating_mva=2.0)
    toy.battery(9, 1, 3)
    add_storms(rng, toy, storms, options=3, chance=0.6, end_h=3, whole=False)
    toy.crews_for_sale(1, 3)
    extras = ({}, {"isolation": "zone"}, {"shift_h": 10, "physics": "linear"})[seed % 3]
    return toy.problem(risk={"alpha": 0.5}, crews=2, ties=True, **extras)


@pytest.fixture
def split(monkeypatch):
    monkeypatch.setattr(scenario_lp, "_MOST_WHOLE", 0)
    monkeypatch.setattr(scenario_lp, "_MOST_IN_A_PART", 1)


def test_ties_and_shared_buses_join_feeders():
    problem = territory(0, 20)
    lines = np.flatnonzero(np.array(problem.grid.assets.kind) == "line")[:12]
    group = feeder_groups(problem.simulator.system, lines)
    assert np.unique(group, return_inverse=True)[1].tolist() == [0] * 6 + [1] * 3 + [2] * 3
    toy = Toy()
    toy.source(0)
    failing = [toy.line(0, 1), toy.line(0, 2), "bus:0"]
    toy.storm(*((asset, 1) for asset in failing))
    assert len(set(feeder_groups(toy.problem().simulator.system, np.array([*map(toy.index, failing)])))) == 1


@pytest.mark.parametrize("seed", range(6))
def test_a_split_scenario_proves_nearly_as_much_as_a_whole_one_and_never_more(seed, split):
    problem = territory(seed, 1)
    selections = np.array(list(affordable_selections(problem, 100)), float)
    events, point = Events(problem.simulator, problem.projects, problem.scenarios), selections.mean(axis=0)
    cut = scenario_lp.build_lp(events, 0, 12, point, unhurried()).cut(point, unhurried())
    whole, summed = relaxed(problem, near=point), cut.summed
    assert len(cut.parts) > 1
    assert summed.constant + summed.slope @ point[summed.projects] == pytest.approx(cut.value)
    assert cut.value > 0.85 * whole.cut(point, unhurried()).value
    for buy in selections:
        assert (
            summed.constant + summed.slope @ buy[summed.projects] <= whole.cut(buy, unhurried()).value + 1e-5
        )


@pytest.mark.parametrize("seed", range(3))
def test_the_master_adds_up_the_parts_to_a_valid_bound(seed, split, monkeypatch):
    monkeypatch.setattr(benders, "_SIMULATED_PLANS", 0)
    problem = territory(seed, 3)
    incumbent, optimum_mwh = decomposed(problem, 6, unhurried())[0], enumerated_optimum(problem, 6)
    assert 0.7 * optimum_mwh < incumbent.bound <= optimum_mwh + 1e-6
    assert incumbent.notes == ()


def test_simulated_plans_close_the_gap_of_a_tiny_study_and_the_notes_say_so():
    problem = territory(1, 3)
    incumbent = decomposed(problem, 6, unhurried())[0]
    assert incumbent.close_enough
    assert incumbent.bound <= enumerated_optimum(problem, 6) + 1e-6
    assert incumbent.notes == (benders.RESTS_ON_SIMULATION,)


def test_nothing_is_built_that_could_not_be_solved_in_time(monkeypatch):
    monkeypatch.setattr(effort, "_FAILURE_PERIOD_S", 1e3)
    clock = Clock(time.monotonic() + 600)
    incumbent, cut_pool = decomposed(territory(0, 4), 6, clock)
    assert (incumbent.bound, cut_pool.cuts) == (0, [])
    assert clock.cut_short.is_set()


def test_saved_cuts_serve_only_their_own_sample(tmp_path):
    problem, other = mixed_problem(101, 2), mixed_problem(101, 3)
    decomposed(problem, 6, unhurried(), Checkpoints(tmp_path))
    assert CutPool(problem, Threads(1, Checkpoints(tmp_path))).cuts
    assert not CutPool(other, Threads(1, Checkpoints(tmp_path))).cuts


def test_a_part_knows_that_a_fault_in_another_may_have_shed_its_section(monkeypatch):
    """One of two parallel lines fails, so bus 3 is shed, and its own line then fails dead."""
    monkeypatch.setattr(scenario_lp, "_MOST_WHOLE", 0)
    monkeypatch.setattr(scenario_lp, "_MOST_IN_A_PART", 1)
    toy = Toy()
    toy.source(0)
    shared, _ = (toy.line(0, 1, from_switch=BREAKER, to_switch=BREAKER, rating_mva=1.1) for _ in range(2))
    toy.line(1, 2, from_switch=BREAKER)
    toy.load(2, 1, priority=5)
    toy.load(3, 0.5)
    toy.storm((shared, 1, 1), (toy.line(2, 3, from_switch=SWITCH), 1, 2), end_h=12)
    toy.option(shared, "poles", 1)
    problem, nothing = (
        toy.problem(crews=2, isolation="zone", physics="linear", shedding="sections"),
        np.zeros(1),
    )
    events, clock = Events(problem.simulator, problem.projects, problem.scenarios), Clock(np.inf)
    assert len(scenario_lp.parts_of(events, events.storm(0, nothing))) == 2
    assert (
        5 < scenario_lp.build_lp(events, 0, 6, nothing, clock).cut(nothing, clock).value <= losses(problem)[0]
    )

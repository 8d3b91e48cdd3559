"""Cases worked by hand: the model's bound and the simulator's replay must both give the same figure."""

import time

import numpy as np
import pytest

from planner.dispatch.schedules import Workload
from planner.dispatch.solver import solve
from planner.execution.progress import silent
from planner.execution.time_limit import Clock
from planner.network.grid import BREAKER, REMOTE_SWITCH, SWITCH
from planner.optimise.model_inputs.events import Events
from planner.simulate.replay import Replay
from tests.random_toys import add_storms, random_network
from tests.simulate.switching import cases
from tests.simulate.test_by_hand import ring, triangle
from tests.toys import Toy, feeder, plan_of


def dispatched(toy, **settings):
    problem = toy.problem(**settings)
    workload = Workload(Replay(problem.simulator, problem.scenarios, 0, plan_of(problem)))
    events = Events(problem.simulator, problem.projects, problem.scenarios)
    return solve(workload, events, np.zeros(0), Clock(time.monotonic() + 200), 0.0, silent)


def proven(toy, **settings):
    found = dispatched(toy, **settings)
    assert found.bound_mwh == pytest.approx(found.best.objective_mwh, abs=1e-4)
    return pytest.approx(found.best.objective_mwh, abs=1e-4)


def test_a_tie_and_a_failed_bus():
    toy = ring()
    toy.storm(("bus:1", 6))
    assert proven(toy, ties=True) == 6 + 2


def test_voltage_through_a_long_tie():
    toy = ring(r_pu=0.05, x_pu=0)
    toy.branches[1].update(r_pu=0, x_pu=0)
    toy.storm(("line:0", 11))
    assert proven(toy, ties=True, physics="linear") == 3 + 10 * 1.1


def test_a_rating_in_a_dc_loop():
    assert proven(triangle(4), physics="linear") == 12


def test_a_capacitor_and_a_reactor_on_one_bus_are_switched_apart():
    toy = feeder(0.5)
    toy.load(1, 2, q_mvar=2)
    toy.line(0, 1, closed=False, rating_mva=2)
    toy.shunts += [{"bus": 1, "q_mvar": 2.0}, {"bus": 1, "q_mvar": -2.0}]
    toy.storm(("line:0", 10))
    assert proven(toy, ties=True, physics="linear") == 2.5 + 9 * 0.5


def test_a_battery_on_the_grid_gives_no_reactive_power():
    toy = feeder(0)
    toy.load(1, 1, q_mvar=2)
    toy.line(0, 1, closed=False, r_pu=0, x_pu=0.095)
    toy.battery(1, 0.001, 0)
    toy.storm(("line:0", 10))
    # The tie carries 1 Mvar, and so half the load, before the squared voltage has fallen by 0.19.
    assert proven(toy, ties=True, physics="linear") == 1 + 9 * 0.5


def test_two_grid_connections_on_one_bus():
    toy = feeder(2)
    toy.source(0)
    toy.line(0, 1, closed=False, rating_mva=1)
    toy.storm(("line:0", 10))
    assert proven(toy, ties=True, physics="linear") == 2 + 9 * 1


def test_ties_are_swapped_between_repairs_as_a_battery_empties():
    toy = feeder(2)
    toy.line(0, 2, rating_mva=0.1)
    toy.battery(2, 2, 9.5)
    toy.line(0, 1, closed=False, rating_mva=1)
    toy.line(2, 1, closed=False)
    toy.storm(("line:0", 10))
    found = dispatched(toy, ties=True, physics="linear", switching_h=0)
    # Five whole hours in full from the battery and its weak line, and five with half the load.
    assert (found.bound_mwh, found.best.objective_mwh) == pytest.approx((5, 5), abs=1e-3)
    assert any("operate switches and ties at most every 1 h" in note for note in found.notes)


def test_a_zone_and_its_section():
    toy = Toy()
    toy.source(0)
    for bus, device in enumerate((BREAKER, BREAKER, SWITCH, 0)):
        toy.line(bus, bus + 1, from_switch=device)
        toy.load(bus + 1, 2**bus)
    toy.storm(("line:3", 8))
    assert proven(toy, isolation="zone", switching_h=2) == 2 * 2 + 12 * 8


def test_a_zone_that_waits_for_its_repair_leaves_its_feeder_free_for_a_tie():
    toy = Toy()
    toy.source(0)
    toy.line(0, 1, from_switch=BREAKER, rating_mva=1.1)
    toy.line(1, 2, from_switch=BREAKER)
    spur = toy.line(2, 3, from_switch=SWITCH)
    head = toy.line(0, 4, from_switch=BREAKER, to_switch=REMOTE_SWITCH)
    toy.line(1, 4, closed=False, from_switch=REMOTE_SWITCH, to_switch=REMOTE_SWITCH)
    toy.storm((spur, 3), (head, 3), (toy.line(0, 5, from_switch=BREAKER), 3))
    for bus, mw in ((2, 0.3), (4, 1), (5, 9)):
        toy.load(bus, mw)
    times = {"mobilisation_h": 0, "remote_switching_h": 1, "switching_h": 10}
    found = dispatched(toy, isolation="zone", ties=True, physics="linear", shedding="sections", **times)
    assert found.best.objective_mwh == pytest.approx(9 * 3 + 1 * 1 + 0.3 * 9)
    assert found.model_mwh <= found.best.objective_mwh + 1e-4


def test_pv_waits_for_its_battery_to_be_mended():
    toy = feeder(2)
    toy.source(1, "pv", 1.5)
    toy.battery(1, 0.25, 100)
    toy.storm(("line:0", 9), ("battery:0", 1))
    assert proven(toy) == 2 + 9 * 0.25


def test_the_model_holds_a_battery_back_for_priority_load_and_the_replay_follows():
    toy = feeder(3)
    toy.load(1, 1, critical=True, priority=10)
    toy.battery(1, 10, 6)
    toy.storm(("line:0", 6), ("grid:0", 1))
    found = dispatched(toy, crews=2, risk={"weight_by_priority": True})
    assert (found.own_mwh, found.best.objective_mwh, found.bound_mwh) == pytest.approx(
        (4.5 * 13, 18, 18), abs=1e-4
    )


def test_travel_changes_the_route():
    toy = feeder(1, 0, 1)
    toy.storm(("line:0", 2), ("line:2", 2))
    # Starting at the near line brings both loads back at hour 9. The far one first would give 7 and 13.
    assert proven(toy, travel_km_h=0.5, depot="bus:3") == 9 + 9


def test_skill_and_shifts():
    toy = feeder(1)
    toy.storm(("line:0", 6), ("bus:1", 4))
    teams = [{"pace": 3, "mends": ["line"]}, {"pace": 0.5, "shift_start_h": 2, "shift_h": 12}]
    assert proven(toy, teams=teams) == 10


def test_the_simulators_policy_is_within_three_percent_of_the_exact_schedule():
    ratios = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        toy = add_storms(rng, random_network(rng, 9, ties=seed % 3, batteries=seed % 2), 1, chance=0.55)
        found = dispatched(toy, crews=2, ties=True)
        ratios.append(found.own_mwh / found.bound_mwh if found.own_mwh else 1.0)
    assert 1 - 1e-6 <= min(ratios) <= np.mean(ratios) <= 1.03


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_holds_with_power_flow_and_times_off_the_grid(seed):
    rng = np.random.default_rng(seed)
    toy = random_network(rng, 4, batteries=1, shapes=True, **({"ties": 1} if seed % 2 else {"loops": 2}))
    for row in toy.branches:
        row.update(r_pu=rng.uniform(0.005, 0.03), x_pu=rng.uniform(0.01, 0.1), rating_mva=rng.uniform(1, 6))
    toy.storm(("line:0", (3, 2.37)[seed % 3 == 0]), ("line:2", 2))
    found = dispatched(toy, ties=True, physics="linear")
    assert 0.6 * found.best.objective_mwh <= found.bound_mwh <= found.best.objective_mwh <= found.own_mwh


@pytest.mark.parametrize("case", cases.PROVEN)
def test_the_model_has_the_simulators_moves_and_no_others(case):
    toy, settings, loss_mwh = case()
    assert proven(toy, **settings) == loss_mwh

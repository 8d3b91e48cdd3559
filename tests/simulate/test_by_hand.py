"""Each feature of restoration on a case that is small enough to work by hand."""

import numpy as np
import pytest

from planner.errors import InputError
from planner.network.grid import BREAKER, SWITCH
from planner.simulate.replay import trace
from tests.toys import Toy, feeder, losses, plan_of


def loss(toy, *items, **settings):
    return losses(toy.problem(**settings), *items)[0]


def run(toy, **settings):
    problem = toy.problem(**settings)
    return trace(problem.simulator, problem.scenarios, 0, plan_of(problem))


def ring(**tie):
    toy = feeder(1, 2)
    toy.line(0, 2, closed=False, **tie)
    return toy


def star(*loads):
    toy = Toy()
    toy.source(0)
    for bus, columns in enumerate(loads, start=1):
        toy.line(0, bus)
        toy.load(bus, **columns)
    return toy


@pytest.mark.parametrize("physics", ["connectivity", "linear"])
def test_a_tie_closes_after_the_event_and_the_switching_time(physics):
    toy = ring()
    toy.storm(("line:0", 10, 1), end_h=4)
    assert loss(toy, physics=physics) == pytest.approx(3 * 13)
    assert loss(toy, physics=physics, ties=True, switching_h=2) == pytest.approx(3 * 5)
    assert loss(toy, physics=physics, ties=True, switching_h=2, switch_during_event=True) == pytest.approx(
        3 * 2
    )


def test_a_tie_opens_again_so_that_the_feeder_stays_radial():
    toy = ring()
    toy.storm(("line:0", 10))
    assert run(toy, ties=True).conducting.tolist() == [[0, 0, 0], [0, 1, 1], [1, 1, 0]]


def test_a_failed_bus_loses_its_load_even_with_a_battery_on_it():
    toy = ring()
    toy.battery(1, 5, 100)
    toy.storm(("bus:1", 6))
    assert loss(toy, ties=True) == pytest.approx(1 * 6 + 2 * 1)


def test_parallel_circuits_cover_for_each_other_up_to_their_rating():
    toy = feeder(3)
    toy.line(0, 1, rating_mva=2)
    toy.storm(("line:0", 5))
    assert (loss(toy), loss(toy, physics="linear")) == pytest.approx((0, 5))


def test_a_fault_takes_its_zone_until_isolated_and_its_section_until_mended():
    toy = Toy()
    toy.source(0)
    for bus, device in enumerate((BREAKER, BREAKER, SWITCH, 0)):
        toy.line(bus, bus + 1, from_switch=device, r_pu=0)
        toy.load(bus + 1, 10**bus)
    toy.storm(("line:3", 8))
    assert loss(toy) == pytest.approx(1000 * 8)
    for physics in ("connectivity", "linear"):
        assert loss(toy, isolation="zone", switching_h=2, physics=physics) == pytest.approx(10 * 2 + 1100 * 8)


def test_pv_runs_only_beside_a_grid_forming_source():
    toy = feeder(2)
    toy.source(1, "pv", 3, [0.0, 0.5])
    toy.storm(("line:0", 4))
    assert loss(toy) == pytest.approx(8)
    toy.source(1, "generator", 0.25)
    assert loss(toy) == pytest.approx(2 * (1.75 + 0.25))


def test_spare_pv_charges_the_battery_for_the_night():
    toy = feeder(1)
    toy.source(1, "pv", 3, [1.0, 0.0, 0.0, 0.0])
    toy.battery(1, 5, 10, start_e_mwh=0)
    toy.storm(("line:0", 4))
    assert loss(toy, storage={"charge_efficiency": 0.9}) == pytest.approx(3 - 1.8)


def test_a_broken_generator_leaves_the_other_to_carry_what_it_can():
    toy = Toy()
    toy.line(0, 1)
    toy.load(1, 5)
    toy.source(0, "generator", 3)
    toy.source(1, "generator", 4)
    toy.storm(("generator:1", 6))
    assert loss(toy) == pytest.approx(12)


@pytest.mark.parametrize("physics", ["connectivity", "linear"])
def test_a_battery_in_reserve_serves_critical_load_only(physics):
    toy = feeder(3)
    toy.load(1, 1, critical=True, priority=10)
    toy.battery(1, 10, 8)
    toy.storm(("line:0", 6))
    weighted = {"risk": {"weight_by_priority": True}, "physics": physics}
    assert loss(toy, **weighted) == pytest.approx(4 * (3 + 10))
    assert loss(toy, storage={"policy": "reserve"}, **weighted) == pytest.approx(6 * 3)


def test_voltage_limits_what_a_long_tie_can_carry():
    toy = ring(r_pu=0.05, x_pu=0)
    toy.branches[1].update(r_pu=0, x_pu=0)
    toy.storm(("line:0", 11))
    # 1 - 2 * 0.05 * P >= 0.9 ** 2 leaves 1.9 MW.
    assert loss(toy, ties=True, physics="linear") == pytest.approx(3 + 10 * 1.1)


def test_a_rating_limits_apparent_power():
    toy = Toy()
    toy.source(0)
    toy.line(0, 1)
    toy.line(0, 1, rating_mva=2.5)
    toy.load(1, 4, q_mvar=3)
    toy.branches[0].update(r_pu=1e-6, x_pu=1e-6)
    toy.storm(("line:0", 1))
    assert loss(toy, physics="linear") == pytest.approx(2)


def triangle(rating_mva):
    """Once one of the two direct lines is lost, the other takes two thirds of the load."""
    toy = Toy()
    toy.source(0)
    toy.line(0, 1, x_pu=1e-4, rating_mva=rating_mva)
    toy.line(0, 1, x_pu=1e-4)
    toy.line(0, 2)
    toy.line(2, 1)
    toy.load(1, 9)
    toy.storm(("line:1", 4))
    return toy


def test_dc_flow_divides_by_reactance_and_sheds_at_a_rating():
    assert loss(triangle(4), physics="linear") == pytest.approx(4 * (9 - 6))


def test_an_overloaded_line_trips_and_returns():
    toy = triangle(4)
    toy.branches[2]["rating_mva"] = 5
    # Both other paths trip, so all is dark for an hour.
    assert loss(toy, physics="linear", cascades=True) == pytest.approx(9 + 3 * 3)


def test_lines_held_open_through_the_event_make_an_island():
    toy = feeder(3)
    toy.source(1, "generator", 2)
    item = toy.opening("line:0")
    toy.storm(end_h=5)
    assert (loss(toy, physics="linear"), loss(toy, item, physics="linear")) == pytest.approx((0, 5))


def test_ratings_hold_behind_a_generator_without_a_limit():
    toy = Toy()
    toy.source(0, "generator", np.inf)
    toy.line(0, 1, rating_mva=5)
    toy.line(0, 1, rating_mva=2, r_pu=1e-3, x_pu=1e-3)
    toy.load(1, 3)
    toy.storm(("line:0", 4))
    assert loss(toy, physics="linear") == pytest.approx(4 * 1, rel=1e-3)


def test_an_intact_network_that_breaks_a_limit_is_not_the_storms_fault():
    toy = feeder(3)
    toy.branches[0]["rating_mva"] = 2
    toy.storm(("line:0", 4, 6), end_h=6)
    problem = toy.problem(physics="linear")
    assert losses(problem)[0] == pytest.approx(8)
    assert "1 MW unserved" in problem.simulator.notes[0]


def test_crews_travel_from_their_depot_and_between_jobs():
    toy = feeder(1, 1, 1)  # the lines' midpoints are at 0.5, 1.5 and 2.5 km
    toy.storm(("line:0", 2), ("line:2", 2))
    assert run(toy, travel_km_h=0.5, depot="bus:3").schedule.finish_h == pytest.approx([7, 13])


def test_work_stops_for_the_night():
    toy = feeder(1)
    toy.storm(("line:0", 11), start_hour=3)
    assert loss(toy, shift_start_h=8, shift_h=8) == pytest.approx(5 + 24 + 3)


def test_skill_decides_who_mends_what_and_how_fast():
    toy = feeder(1)
    toy.storm(("line:0", 6), ("bus:1", 4))
    teams = [{"pace": 3, "mends": ["line"]}, {"pace": 0.5}]
    schedule = run(toy, teams=teams).schedule
    assert (schedule.crew.tolist(), schedule.finish_h.tolist()) == ([0, 1], [2, 8])


def test_crews_stand_down_for_a_later_storm():
    toy = feeder(1)
    toy.storm(("line:0", 10))
    problem = toy.problem(mobilisation_h=1)
    scenarios = type(problem.scenarios)(
        **{**vars(problem.scenarios), "later_storms_h": np.array([[[5.0, 8.0]]])}
    )
    assert problem.simulator.losses(scenarios, plan_of(problem))[0] == pytest.approx(9 + 6)


@pytest.mark.parametrize(
    ("policy", "first"),
    [("optimised", 0), ("critical-first", 1), ("most-customers-first", 2), ("shortest-first", 3)],
)
def test_each_repair_policy_starts_where_its_name_says(policy, first):
    toy = star({"mw": 9}, {"mw": 1, "critical": True}, {"mw": 1, "customers": 500}, {"mw": 0.1})
    toy.storm(*((f"line:{line}", hours) for line, hours in enumerate((4, 4, 4, 1))))
    assert run(toy, repair_policy=policy).schedule.start_h.argmin() == first


def test_a_random_order_is_as_often_one_way_as_the_other():
    toy = star({"mw": 1}, {"mw": 0})
    for _ in range(400):
        toy.storm(("line:0", 1), ("line:1", 1))
    assert losses(toy.problem(repair_policy="random")).mean() == pytest.approx(1.5, abs=0.08)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"depot": "Yard"}, "restoration.depot: no bus 'Yard'"),
        ({"teams": [{"mends": ["trafo"]}]}, "no team can mend a line"),
        ({"isolation": "zone"}, "no switches or protective devices"),
    ],
)
def test_impossible_settings_are_refused(settings, cause):
    toy = feeder(1)
    toy.storm(("line:0", 1))
    with pytest.raises(InputError, match=cause):
        toy.problem(**settings)

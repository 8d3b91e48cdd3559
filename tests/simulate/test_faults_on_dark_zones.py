"""Only a dead section in a live zone trips nothing. The losses are by hand, and bound the closed form."""

import pytest

from planner.network.grid import BREAKER, REMOTE_SWITCH, SWITCH
from tests.optimise.pricing.test_radial_cuts import cut_at
from tests.toys import Toy, losses


def town():
    toy = Toy()
    toy.source(0)
    return toy, toy.line(0, 1, from_switch=BREAKER)


def assert_dark_for(hours, toy, **restoration):
    problem = toy.problem(isolation="zone", crews=2, mobilisation_h=2, switching_h=1, **restoration)
    (loss,) = losses(problem)
    assert loss == pytest.approx(hours, abs=0.1)
    assert hours - 1.3 <= cut_at(problem, []).constant <= loss + 1e-9


@pytest.mark.parametrize("second_h", [0.05, 0.1])
def test_a_fault_keeps_its_zone_dark_whether_or_not_remote_switching_had_brought_it_back(second_h):
    toy, _ = town()
    toy.load(1, 1)
    spur, beyond = toy.line(1, 2, from_switch=SWITCH), toy.line(1, 3, from_switch=REMOTE_SWITCH)
    toy.storm((spur, 2, second_h), (beyond, 2, 0), end_h=10)
    assert_dark_for(13, toy)


@pytest.mark.parametrize("second_h", [0.05, 0.1])
def test_a_remote_tie_does_not_feed_a_zone_that_failed_while_it_was_dark(second_h):
    toy, head = town()
    toy.line(1, 2, from_switch=REMOTE_SWITCH)
    toy.load(2, 1)
    spur = toy.line(2, 3, from_switch=SWITCH)
    toy.line(0, 2, closed=False, from_switch=REMOTE_SWITCH, to_switch=REMOTE_SWITCH)
    toy.storm((head, 2, 0), (spur, 2, second_h), end_h=10)
    assert_dark_for(13, toy, ties=True)


def test_a_line_between_two_switches_is_live_while_either_end_is():
    toy, _ = town()
    toy.load(1, 1)
    link, beyond = toy.line(1, 2, from_switch=SWITCH, to_switch=REMOTE_SWITCH), toy.line(2, 3)
    toy.storm((link, 2, 4), (beyond, 2, 0), end_h=10)
    assert_dark_for(13 - 4 + 0.083, toy)


@pytest.mark.parametrize("local_source", [False, True])
def test_a_line_beside_one_that_never_fails_trips_its_zone(local_source):
    toy, _ = town()
    toy.line(1, 2)
    toy.load(2, 1)
    if local_source:
        toy.source(0, "generator", 0.1)
    toy.storm((toy.line(1, 2, from_switch=SWITCH, to_switch=SWITCH), 5, 0), end_h=4)
    assert_dark_for(7, toy)

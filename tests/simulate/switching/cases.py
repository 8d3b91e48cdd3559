"""Switching cases worked by hand.

Each gives a network with one storm, the study's settings, and the loss in MWh.
"""

from planner.network.grid import BREAKER, FUSE, REMOTE_SWITCH, SWITCH
from tests.toys import Toy, feeder

LINEAR = {"ties": True, "physics": "linear", "switching_h": 1}
SECTIONS = LINEAR | {"shedding": "sections"}


def host(toy, bus, onto, **tie):
    """A healthy line from the substation to a new bus, and a tie from there."""
    toy.line(0, bus)
    toy.line(bus, onto, closed=False, **tie)


def the_tie_that_can_carry_the_load_is_closed():
    """The nearer tie takes 1 MW of 4. Nothing is lost once the further one closes, after an hour."""
    toy = feeder(4)
    host(toy, 2, 1, rating_mva=1)
    host(toy, 3, 1, rating_mva=9, r_pu=1e-3)
    toy.storm(("line:0", 7))
    return toy, LINEAR, 4


def the_tie_that_holds_the_voltage_is_closed():
    """Both ties have the same impedance, but one hangs on a feeder that is already at 0.9 pu."""
    toy = feeder(1)
    toy.line(0, 2, r_pu=0.019, x_pu=0)
    toy.load(2, 5)
    toy.line(2, 1, closed=False)
    host(toy, 3, 1, r_pu=0.03, x_pu=0)
    toy.storm(("line:0", 7))
    return toy, LINEAR, 1


def a_dark_feeder_is_split_between_two_ties(device=SWITCH):
    toy = feeder(3, 2)
    toy.branches[1]["from_switch"] = device
    host(toy, 3, 1, rating_mva=3.5)
    host(toy, 4, 2, rating_mva=2.5)
    toy.storm(("line:0", 7))
    return toy, LINEAR, 5


def without_a_switch_the_better_tie_carries_what_it_can():
    toy, settings, _ = a_dark_feeder_is_split_between_two_ties(device=0)
    return toy, settings, 5 + 6 * 1.5


def a_healthy_feeder_gives_only_its_spare_capacity():
    """Its own 1 MW lies 0.08 pu out, and leaves 0.19 - 0.16 of squared voltage: 0.5 MW at 0.03 pu."""
    toy = feeder(3)
    toy.line(0, 2, r_pu=0.03, x_pu=0)
    toy.line(2, 3, r_pu=0.05, x_pu=0)
    toy.load(3, 1)
    toy.line(2, 1, closed=False, r_pu=0, x_pu=0)
    toy.storm(("line:0", 7))
    return toy, LINEAR, 3 + 6 * 2.5


def a_tie_picks_up_only_the_sections_that_it_can_carry():
    """From the tie inwards the sections have 1, 2 and 2 MW, and the tie takes 4."""
    toy = feeder(2, 2, 1)
    toy.branches[1]["from_switch"] = toy.branches[2]["from_switch"] = SWITCH
    host(toy, 4, 3, rating_mva=4)
    toy.storm(("line:0", 7))
    return toy, SECTIONS, 5 + 6 * 2


def the_laterals_that_fill_the_tie_best_are_kept():
    """Of 3, 2 and 2.5 MW a tie of 4.6 takes the last two, though the first is the largest."""
    toy = feeder(0)
    for bus, mw in ((2, 3), (3, 2), (4, 2.5)):
        toy.line(1, bus, from_switch=FUSE)
        toy.load(bus, mw)
    host(toy, 5, 1, rating_mva=4.6)
    toy.storm(("line:0", 7))
    return toy, SECTIONS, 7.5 + 6 * 3


def a_weak_lateral_is_dropped_and_not_its_neighbours():
    """The tie could take both, but the far lateral would fall below 0.9 pu."""
    toy = feeder(0)
    toy.line(1, 2, from_switch=FUSE, r_pu=0.03, x_pu=0)
    toy.line(1, 3, from_switch=FUSE, r_pu=0, x_pu=0)
    toy.load(2, 3)
    toy.load(3, 0.1)
    host(toy, 4, 1, r_pu=0.01, x_pu=0)
    toy.storm(("line:0", 7))
    return toy, SECTIONS, 3.1 + 6 * 3


def a_load_without_a_switch_is_all_on_or_all_off():
    toy = feeder(3)
    host(toy, 2, 1, rating_mva=2)
    toy.storm(("line:0", 7))
    return toy, SECTIONS, 3 * 7


def a_remote_tie_closes_in_minutes():
    toy = feeder(3)
    host(toy, 2, 1, from_switch=REMOTE_SWITCH)
    toy.storm(("line:0", 7))
    return toy, LINEAR | {"remote_switching_h": 0.25}, 3 * 0.25


def chain_with(device):
    """A breaker, 1 MW, the device, 2 MW, a manual switch, and 4 MW where the fault is."""
    toy = Toy()
    toy.source(0)
    for bus, (mw, switch) in enumerate(((1, BREAKER), (2, device), (4, SWITCH))):
        toy.line(bus, bus + 1, from_switch=switch)
        toy.load(bus + 1, mw)
    return toy


PROVEN = (
    the_tie_that_can_carry_the_load_is_closed,
    the_tie_that_holds_the_voltage_is_closed,
    a_dark_feeder_is_split_between_two_ties,
    without_a_switch_the_better_tie_carries_what_it_can,
    a_healthy_feeder_gives_only_its_spare_capacity,
    a_tie_picks_up_only_the_sections_that_it_can_carry,
    the_laterals_that_fill_the_tie_best_are_kept,
    a_weak_lateral_is_dropped_and_not_its_neighbours,
    a_load_without_a_switch_is_all_on_or_all_off,
    a_remote_tie_closes_in_minutes,
)

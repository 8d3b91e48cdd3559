import itertools

import numpy as np
import pytest

from planner.case import read_case
from planner.network.grid import FUSE, RECLOSER, REMOTE_SWITCH, SWITCH
from planner.simulate.replay import trace
from planner.study.loading import load_study
from tests.simulate.switching import cases
from tests.toys import Toy, feeder, losses, plan_of


def traced(toy, **settings):
    problem = toy.problem(**settings)
    return trace(problem.simulator, problem.scenarios, 0, plan_of(problem))


@pytest.mark.parametrize("case", cases.PROVEN)
def test_by_hand(case):
    toy, settings, loss_mwh = case()
    assert losses(toy.problem(**settings)) == pytest.approx([loss_mwh], abs=1e-5)


def test_a_split_feeder_is_radial_and_goes_back_to_its_shape():
    toy, settings, _ = cases.a_dark_feeder_is_split_between_two_ties()
    run = traced(toy, **settings)
    assert run.time_h.tolist() == [0, 1, 7]
    assert run.opened[:, 1].tolist() == [False, True, False]
    assert run.conducting[1].tolist() == [False, False, True, True, True, True]
    assert run.flow_mw[1, [3, 5]] == pytest.approx([3, 2])


@pytest.mark.parametrize(
    ("rank", "own_share", "picked_up_mw"), [({}, 1, 0.5), ({"critical": True}, 1 / 16, 3)]
)
def test_own_customers_give_way_only_to_a_higher_rank(rank, own_share, picked_up_mw):
    toy, settings, _ = cases.a_healthy_feeder_gives_only_its_spare_capacity()
    toy.loads[0].update(rank)
    assert traced(toy, **settings).share[1] == pytest.approx([picked_up_mw / 3, own_share])


def test_a_feeder_that_is_short_itself_serves_what_it_would_without_the_tie():
    """Its generator has failed, so its line of 2 MVA cannot even carry its own 3 MW."""
    toy = feeder(1)
    toy.line(0, 2, rating_mva=2)
    toy.load(2, 3)
    generator = toy.source(2, "generator", 2)
    toy.line(2, 1, closed=False)
    toy.storm(("line:0", 5), (generator, 5))
    assert traced(toy, crews=2, **cases.LINEAR).share[1] == pytest.approx([0, 2 / 3], abs=1e-5)


def test_a_limited_grid_serves_its_own_feeder_first_and_is_never_tied_to_another():
    toy = Toy()
    for station, (mw, load_mw) in enumerate(((9, 2), (4, 3))):
        toy.source(2 * station, "grid", mw - 4.5 * (station == 0))
        toy.line(2 * station, 2 * station + 1)
        toy.load(2 * station + 1, load_mw)
    toy.line(1, 3, closed=False)
    toy.line(0, 4)
    toy.storm(("line:0", 5), ("line:3", 9))
    run = traced(toy, crews=2, ties=True)
    assert run.time_h.tolist() == [0, 1, 5, 9]
    assert run.share[1] == pytest.approx([0.5, 1])
    assert run.conducting[:, 2].tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    ("device", "first_h"), [(FUSE, 0), (RECLOSER, 0), (REMOTE_SWITCH, 0.1), (SWITCH, 2 + 1)]
)
def test_each_device_clears_a_fault_in_its_own_time(device, first_h):
    """The fault comes at hour 3 of a 5 h storm.

    Switching by hand takes until hour 6, and the repair until 9.
    """
    toy = cases.chain_with(device)
    toy.storm(("line:2", 4, 3), end_h=5)
    problem = toy.problem(isolation="zone", remote_switching_h=0.1)
    assert problem.simulator.run(problem.scenarios, plan_of(problem)).load_outage_h[0] == pytest.approx(
        [first_h, 3, 6]
    )


def test_a_fault_on_one_feeder_does_not_delay_a_tie_on_another():
    toy = feeder(1, 1)
    cases.host(toy, 3, 2)
    toy.line(0, 4)
    toy.storm(("line:0", 9), ("line:1", 2), ("line:4", 1, 1.9))
    run = traced(toy, crews=3, ties=True)
    assert run.ens_mwh == pytest.approx(2 + 1)


@pytest.mark.parametrize(("device", "lost_mwh"), [(FUSE, 3 * 4), (SWITCH, 4 + 3 * 3), (0, 4 * 4)])
def test_a_battery_runs_its_island_once_the_rest_can_be_switched_off(device, lost_mwh):
    toy = feeder(1, 3)
    toy.branches[1]["from_switch"] = device
    toy.battery(1, 2, 50)
    toy.storm(("line:0", 4))
    assert losses(toy.problem(shedding="sections")) == pytest.approx([lost_mwh])


@pytest.mark.parametrize("seed", range(25))
def test_the_sections_kept_are_the_best_that_a_generator_can_carry(seed):
    rng, toy, parents = np.random.default_rng(seed), feeder(0), {}
    mw = dict(enumerate(rng.integers(0, 6, 7) / 2, start=2))
    for bus in mw:
        parents[bus] = int(rng.integers(1, bus))
        toy.line(parents[bus], bus, from_switch=FUSE)
        toy.load(bus, mw[bus])
    toy.source(1, "generator", supply_mw := rng.uniform(1, 7))
    toy.storm(("line:0", 1))
    subsets = (set(kept) for size in range(8) for kept in itertools.combinations(mw, size))
    fed = [
        sum(mw[bus] for bus in kept) for kept in subsets if all(parents[bus] in kept | {1} for bus in kept)
    ]
    best_mw = max(total for total in fed if total <= supply_mw)
    assert losses(toy.problem(shedding="sections")) == pytest.approx([sum(mw.values()) - best_mw])


@pytest.mark.parametrize(
    ("settings", "shares"),
    [
        ({}, [0, 1]),
        ({"repair_policy": "critical-first"}, [1, 0.9]),
        ({"risk": {"weight_by_priority": True}}, [1, 0.9]),
    ],
)
def test_a_tie_that_costs_more_load_than_it_brings_back_is_closed_only_where_priorities_count(
    settings, shares
):
    """The host is at its lowest voltage.

    The 0.1 MW behind the tie lies five times as far out, so it displaces 0.5.
    """
    toy = feeder(0.1)
    toy.loads[0].update(critical=True, priority=10)
    toy.line(0, 2, r_pu=0.019, x_pu=0)
    toy.load(2, 5)
    toy.line(2, 1, closed=False, r_pu=0.076, x_pu=0)
    toy.storm(("line:0", 7))
    assert traced(toy, **cases.LINEAR, **settings).share[1] == pytest.approx(shares, abs=1e-5)


@pytest.mark.parametrize(("device", "wait_h"), [(SWITCH, 1), (REMOTE_SWITCH, 0.25)])
def test_an_earlier_fault_on_one_feeder_does_not_hasten_a_tie_on_another(device, wait_h):
    toy = feeder(1)
    cases.host(toy, 2, 1, from_switch=device)
    toy.line(0, 3)
    toy.storm(("line:3", 5), ("line:0", 9, 0.2))
    assert losses(toy.problem(crews=2, ties=True, remote_switching_h=0.25)) == pytest.approx([wait_h])


def test_a_tie_closes_at_the_same_time_whether_or_not_its_host_is_watched():
    """A trace watches every feeder. The second fault is in the dark part, just as the tie is due."""
    toy = feeder(1, 0)
    cases.host(toy, 3, 1)
    toy.storm(("line:0", 9), ("line:1", 2, 1))
    assert losses(toy.problem(crews=2, **cases.LINEAR)) == pytest.approx([1])
    assert traced(toy, crews=2, **cases.LINEAR).ens_mwh == pytest.approx(1)


def behind_a_weak_tie():
    """The tie's 0.5 MVA would have to bring all of the 1 Mvar, so it serves at most half the load."""
    toy = feeder(0)
    toy.load(1, 2, q_mvar=1)
    cases.host(toy, 2, 1, rating_mva=0.5)
    toy.storm(("line:0", 9))
    return toy


def test_a_weak_tie_is_not_closed_onto_an_island_that_serves_its_load():
    toy = behind_a_weak_tie()
    toy.source(1, "generator", 3)
    assert losses(toy.problem(**cases.LINEAR)) == pytest.approx([0], abs=1e-5)


def test_a_tie_left_open_for_an_island_closes_once_its_battery_is_empty():
    toy = behind_a_weak_tie()
    toy.battery(1, 3, 6)
    assert losses(toy.problem(**cases.LINEAR)) == pytest.approx([6 * 2 * (1 - 0.5 / 5**0.5)], abs=1e-4)


def test_a_trace_has_the_flow_of_a_converter_in_a_loop():
    """With one of two lines gone, the other takes 1 MW of 3, and the converter the rest."""
    toy = feeder(3)
    toy.line(0, 1, rating_mva=1)
    toy.line(0, 1, kind="converter", rating_mva=2)
    toy.storm(("line:0", 4))
    assert traced(toy, physics="linear").flow_mw[0] == pytest.approx([0, 1, 2], abs=1e-5)


def test_a_converter_in_a_loop_stays_idle_where_it_relieves_nothing():
    toy = feeder(3)
    toy.line(0, 1, kind="converter", rating_mva=50)
    for _ in range(2):
        toy.line(1, 2, rating_mva=1)
    toy.load(2, 1.5)
    toy.storm(("line:1", 4))
    assert traced(toy, physics="linear").flow_mw[0] == pytest.approx([4, 0, 0, 1], abs=1e-5)


def test_ties_do_not_chatter_round_a_battery_that_is_nearly_empty():
    case = read_case(load_study("ieee33-hurricane"))
    outcomes = case.simulator.run(case.source.sample("report").batch(74, 75), case.as_built)
    assert outcomes.ens_mwh[0] > 0 and outcomes.curves.first_point[-1] < 500

import numpy as np
import pytest

from planner.simulate.replay import trace
from tests.random_toys import add_storms, random_network
from tests.toys import feeder, losses, plan_of


def test_energy_depth_and_efficiency_limit_what_a_battery_gives():
    toy = feeder(1)
    toy.battery(1, 5, 4, min_e_mwh=1, start_e_mwh=3)
    toy.storm(("line:0", 10))
    assert losses(toy.problem(storage={"discharge_efficiency": 0.9}))[0] == pytest.approx(10 - 2 * 0.9)


def test_power_limits_what_a_battery_gives():
    toy = feeder(3)
    toy.battery(1, 1, 100)
    toy.storm(("line:0", 10))
    assert losses(toy.problem())[0] == pytest.approx(20)


def test_a_battery_charges_until_it_is_cut_off():
    toy = feeder(1)
    toy.battery(1, 1, 8, start_e_mwh=1)
    toy.storm(("line:0", 10, 2), end_h=2)
    assert losses(toy.problem(storage={"charge_efficiency": 0.8}))[0] == pytest.approx(10 - 1 - 2 * 0.8)


def test_a_battery_serves_only_its_own_island():
    toy = feeder(1, 0.1)
    toy.battery(2, 5, 100)
    toy.storm(("line:0", 4), ("line:1", 6))
    assert losses(toy.problem(crews=2))[0] == pytest.approx(4)


def test_critical_load_is_served_first():
    toy = feeder(1)
    toy.load(1, 1, critical=True)
    toy.battery(1, 1.5, 100)
    toy.storm(("line:0", 4))
    problem = toy.problem()
    outcomes = problem.simulator.run(problem.scenarios, plan_of(problem))
    assert outcomes.load_ens_mwh[0] == pytest.approx([2, 0])
    assert outcomes.battery_mwh[0] == pytest.approx(6)


def test_two_batteries_run_out_together():
    toy = feeder(1)
    toy.battery(1, 0.9, 1)
    toy.battery(1, 0.9, 7)
    toy.storm(("line:0", 8))
    assert losses(toy.problem())[0] == pytest.approx(0, abs=1e-7)


def test_load_follows_its_profile_from_the_starting_hour():
    toy = feeder()
    toy.line(0, 1)
    toy.load(1, 2, [1, 2, 3])
    toy.storm(("line:0", 3.5), start_hour=1.5)
    assert losses(toy.problem())[0] == pytest.approx(2 * (0.5 * 2 + 3 + 1 + 2))


@pytest.mark.parametrize("seed", range(25))
def test_energy_balances(seed):
    rng = np.random.default_rng(seed)
    toy = random_network(
        rng, batteries=2, generators=seed % 3, loops=seed % 2, shapes=True, grid=seed % 4 > 0
    )
    add_storms(rng, toy, 1, end_h=4, late_h=6 * (seed % 2), everything=True, chance=0.3, whole=False)
    problem = toy.problem(crews=2, storage={"charge_efficiency": 0.9, "discharge_efficiency": 0.8})
    run = trace(problem.simulator, problem.scenarios, 0, plan_of(problem))
    stores, hours = problem.simulator.system.batteries, np.diff(run.time_h)[:, None]
    served_mw, power = run.demand_mw * run.share, run.battery_mw[:-1]
    assert ((run.demand_mw - served_mw)[:-1] * hours).sum() == pytest.approx(run.ens_mwh)
    drawn = np.where(power > 0, power / 0.8, power * 0.9) * hours
    assert -np.diff(run.stored_mwh, axis=0) == pytest.approx(drawn, abs=1e-7)
    assert (run.stored_mwh >= 0).all() and (run.stored_mwh <= stores.usable_mwh + 1e-9).all()
    assert (np.abs(run.battery_mw) <= stores.discharge_mw + 1e-9).all()
    imported_mw = served_mw.sum(axis=1) - run.battery_mw.sum(axis=1) - run.generator_mw.sum(axis=1)
    assert imported_mw.min() >= -1e-9
    assert seed % 4 > 0 or imported_mw.max() <= 1e-9

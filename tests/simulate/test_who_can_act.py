"""What a generator, a dead line and a switch can do while the feeder is down."""

import pandas as pd
import pytest

from planner import api
from tests.hand_studies import optimised, written

ZONES = 'restoration.isolation = "zone"\n'
ONE_PROJECT = 'investment.options = "options.csv"\ninvestment.budget = 1\noptimiser.enumerate = false\n'


@pytest.mark.parametrize(
    ("offer", "dark_mwh"),
    [
        ('generators = [{ name = "store", sites = ["H"], power_mw = 0.5, fuel_h = 48, cost = 1 }]', 0),
        ('generators = [{ name = "store", sites = ["H"], power_mw = 0.5, fuel_h = 4, cost = 1 }]', 4 - 2),
        ('batteries = [{ name = "store", sites = ["H"], power_mw = 1, energy_mwh = 50, cost = 1 }]', 4),
        (
            'batteries = [{ name = "store", sites = ["H"], power_mw = 1, energy_mwh = 50, cost = 1, '
            "behind_the_meter = true }]",
            0,
        ),
    ],
)
def test_a_store_behind_the_meter_serves_its_site_when_its_own_line_is_down(tmp_path, offer, dark_mwh):
    written(
        tmp_path,
        "name,from_bus,to_bus,length_km,device Trunk,S,A,2,breaker Lateral,A,H,1,fuse",
        "bus,p_mw A,1 H,0.4",
        "scenario,asset,repair_h s,Lateral,10",
        f"{ZONES}investment.{offer}",
    )
    result = api.evaluate(tmp_path, pd.DataFrame({"asset": ["H"], "option": "store"}))
    assert result.loads["mean_ens_mwh"].tolist() == pytest.approx([0, dark_mwh])


def test_a_fault_on_a_dead_line_trips_nothing(tmp_path):
    written(
        tmp_path,
        "name,from_bus,to_bus,length_km,device L1,S,A,1,breaker L2,A,B,1,remote~switch L3,B,C,1, L4,C,D,1,",
        "bus,p_mw A,1 D,0.1",
        "scenario,asset,fails_at_h,repair_h s,L2,2,5 s,L3,3,5 s,L4,4,5",
        f"{ZONES}hazard.duration_h = 12",
    )
    assert api.evaluate(tmp_path).loads["mean_outage_h"][0] == pytest.approx(5 / 60)


@pytest.mark.parametrize(("someone_is_there", "back_h"), [(False, 12 + 1), (True, 1)])
def test_a_manual_switch_waits_for_the_crews(tmp_path, someone_is_there, back_h):
    written(
        tmp_path,
        "name,from_bus,to_bus,length_km,device L1,S,A,1,breaker L2,A,B,1,switch",
        "bus,p_mw A,1 B,0.1",
        "scenario,asset,repair_h s,L2,4",
        f"{ZONES}restoration.mobilisation_h = 12\nrestoration.assessment.hours = 24",
    )
    result = api.evaluate(tmp_path, overrides={"restoration.switch_before_crews": someone_is_there})
    assert result.loads["mean_outage_h"][0] == pytest.approx(back_h)
    assert any("That flatters manual switches" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["decomposition", "exact"])
def test_a_fault_in_a_shed_zone_does_not_open_its_manual_switch(tmp_path, method):
    """The generator could carry A alone, but nobody can part it from B until hour 13."""
    written(
        tmp_path,
        "name,from_bus,to_bus,length_km,device L0,S,m,1,breaker L9,m,G,1,breaker L1,G,A,1,breaker "
        "L2,A,B,1,switch X,S,x,1,breaker",
        "bus,p_mw A,1 B,0.5 x,0.01",
        "scenario,asset,fails_at_h,repair_h s,L0,1,1 s,L2,2,1 s,X,2,1",
        f'{ZONES}{ONE_PROJECT}hazard.duration_h = 12\nrestoration.shedding = "sections"',
        options="asset,option,cost X,poles,1",
        **{"net/sources": "bus,kind,max_p_mw S,grid, G,generator,1.1"},
    )
    proof = optimised(tmp_path, **{"optimiser.method": method}).in_sample
    assert proof.objective == pytest.approx(1.5 * 12) and proof.bound <= proof.objective


def test_a_battery_behind_the_meter_needs_no_forming_of_its_own(tmp_path):
    written(
        tmp_path,
        "name,from_bus,to_bus,length_km X,S,A,1 L,S,H,1",
        "bus,p_mw A,0.1 H,1",
        "scenario,asset,repair_h s,X,10 s,L,10",
        f'{ONE_PROJECT}network.batteries = "stores.csv"\noptimiser.method = "exact"',
        options="asset,option,cost X,poles,1",
        stores="bus,power_mw,energy_mwh,forming,behind_the_meter H,1,5,no,yes",
    )
    proof = optimised(tmp_path).in_sample
    assert (proof.objective, proof.bound) == pytest.approx((10 - 5 * 0.92,) * 2, rel=1e-3)

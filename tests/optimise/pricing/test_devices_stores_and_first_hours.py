"""What the closed form makes of devices, stores at a site and steep costs, against hand calculations."""

import numpy as np
import pytest

from planner.api.case import open_case
from planner.economics.lost_load import DamageFunction
from tests.hand_studies import written
from tests.optimise.pricing.test_radial_cuts import cut_at
from tests.toys import Toy

CHAIN = "name,from_bus,to_bus,length_km,device A,S,a,1,breaker B,a,b,1, C,b,c,1,"
LOADS = "name,bus,p_mw,customers pa,a,1,100 pb,b,0.5,10 pc,c,0.25,1"


def chain(folder, storms, **overrides):
    written(folder, CHAIN, LOADS, f"scenario,asset,repair_h {storms}", "hazard.duration_h = 0")
    return open_case(
        folder, {"restoration.crews": 3, "restoration.mobilisation_h": 2} | overrides, {}
    ).problem


def test_a_fault_reaches_across_each_fuse_that_is_not_bought(tmp_path):
    """C is out for 12 h. It takes 1.75 MW with it, or 0.75 behind a fuse on B, or 0.25 behind its own."""
    fuses = [{"kind": "fuse", "sites": ["B", "C"], "cost": 1}]
    offer = {"restoration.isolation": "zone", "investment.devices": fuses}
    problem = chain(tmp_path, "1,C,10 2,A,1 2,B,1", **offer)
    plans, by_hand_mwh = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]), 12 * np.array([1.75, 0.75, 0.25, 0.25])
    for plan, own_mwh in zip(plans, by_hand_mwh, strict=True):
        cut = cut_at(problem, plan)
        assert cut.at(plan) == pytest.approx(own_mwh, rel=0.02)
        assert (cut.constant + plans @ cut.slope <= by_hand_mwh + 1e-9).all()


@pytest.mark.parametrize(("site_h", "with_store_mwh"), [(None, 12), (2, 12), (20, 12 + 2 * (20 - 6))])
def test_a_store_saves_no_more_than_its_site_loses(site_h, with_store_mwh):
    """Another feeder loses 1 MW for 12 h. The site's store carries its 2 MW for 6 h."""
    toy = Toy()
    toy.source(0)
    other, own = toy.line(0, 1), toy.line(0, 2)
    toy.load(1, 1)
    toy.load(2, 2)
    toy.battery_for_sale(2, 2, 12, 1, behind_the_meter=True)
    toy.storm((other, 12), *([(own, site_h)] if site_h else []))
    cut = cut_at(toy.problem(crews=2), [1])
    assert 0.97 * with_store_mwh <= cut.at(np.ones(1)) <= with_store_mwh + 1e-9
    assert cut.constant <= 12 + 2 * (site_h or 0) + 1e-9


@pytest.mark.parametrize("first_hour", [30, 12])
@pytest.mark.parametrize(("per", "units"), [("customer", 111), ("kW", 1750)])
def test_an_outage_earns_the_steep_first_hours_of_its_cost(per, units, first_hour, tmp_path):
    """Everyone is out for 8 h, which costs 50 + 6 × 2. The lowest hourly rate would give 16."""
    curve = {"per": per, "points": [[0, 10], [0.3, first_hour], [2, 50], [10, 66]]}
    prices = {"risk.measure": "cost", "economics.interruption_cost": {"home": curve}}
    (tmp_path / "classes.csv").write_text("load,class\npa,home\npb,home\npc,home\n")
    problem = chain(tmp_path, "1,A,6", **prices, **{"network.loads": "classes.csv"})
    assert 0.98 * 62 * units <= cut_at(problem, []).constant * problem.unit <= 62 * units * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_the_steep_part_is_earned_however_an_outage_is_split(seed):
    rng = np.random.default_rng(seed)
    hours, cost = np.cumsum([0, *rng.uniform(0.5, 9, 4)]), np.cumsum(rng.uniform(0, 1, 5) ** 3)
    function = DamageFunction(np.zeros(1, np.int64), True, hours, cost)
    out_h, interruptions = rng.uniform(0, 60, 500), rng.choice([1, 1, 1.5, 2, 7], 500)
    counted = function.least_hourly * out_h + np.interp(out_h, hours, function.steep_cost)
    assert (counted <= out_h * function.hourly(out_h / interruptions) + 1e-12).all()


def test_a_class_that_is_spelt_twice_earns_one_steep_part(tmp_path):
    curve = {"per": "customer", "points": [[0, 10], [2, 50], [10, 66]]}
    prices = {"risk.measure": "cost", "economics.interruption_cost": {"Home": curve, "home": curve}}
    (tmp_path / "classes.csv").write_text("load,class\npa,home\npb,home\npc,home\n")
    problem = chain(tmp_path, "1,A,6", **prices, **{"network.loads": "classes.csv"})
    assert cut_at(problem, []).constant * problem.unit == pytest.approx(62 * 111, rel=0.02)


def test_a_period_that_only_rounding_makes_earns_nothing(tmp_path):
    """The fault is isolated as it happens, at 0.3 h, and 0.1 + 0.2 is a little more than that."""
    lines = "name,from_bus,to_bus,length_km,device A,S,a,1,breaker B,a,b,1,switch"
    storms = "scenario,asset,fails_at_h,repair_h 1,B,0.3,5"
    written(
        tmp_path,
        lines,
        "name,bus,p_mw pa,a,1",
        storms,
        "hazard.duration_h = 0.1",
        classes="load,class pa,home",
    )
    keys = {"risk.measure": "cost", "network.loads": "classes.csv"}
    keys["economics.interruption_cost"] = {"home": {"per": "kW", "points": [[0, 10], [10, 20]]}}
    keys["restoration"] = {"isolation": "zone", "mobilisation_h": 0.2, "switching_h": 0}
    assert cut_at(open_case(tmp_path, keys, {}).problem, []).constant <= 1e-9

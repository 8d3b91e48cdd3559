"""Customer-hours and cost as the loss whose risk is minimised, worked by hand."""

import pytest

from planner import api
from tests.two_feeders import TABLES, bought, losses, write

SWITCH = ("L3", "switch")
BY_DURATION = {
    "risk.measure": "cost",
    "economics.interruption_cost": {
        "home": {"per": "customer", "points": [[2, 10], [8, 25]]},
        "shop": {"per": "kWh", "points": [[2, 100], [10, 40]]},
        "works": {"per": "kW", "points": [[0, 5], [4, 13]]},
    },
}
HALF_BY_NIGHT = "hour,day\n" + "".join(f"{hour},{0.5 if hour < 6 else 1}\n" for hour in range(24))
PROFILED = {"network.profiles": "profiles.csv", "network.load_profile": "day"}


@pytest.mark.parametrize(("more", "ens_mwh"), [({}, 33.5), (PROFILED, 3.5 * 0.5 + 3 * 7)])
def test_customer_hours_count_the_hours_out_whatever_the_load_is_then(tmp_path, more, ens_mwh):
    study = write(tmp_path, {"L3": 10}, profiles=HALF_BY_NIGHT)
    overrides = {"risk.measure": "customer-hours", "optimiser.enumerate": False, **more}
    found = losses(study, SWITCH, overrides=overrides)
    assert (found["objective_mwh"], found["ens_mwh"]) == pytest.approx((1110 * 1 + 1 * 10, ens_mwh))
    chosen = api.optimise(study, budget=10, overrides=overrides).in_sample
    assert (chosen.objective, chosen.cvar_mwh) == pytest.approx((1120, ens_mwh))
    assert 0.99 * 1120 <= chosen.bound <= 1120 + 1e-6


def test_cost_is_lost_load_by_class_plus_repairs(tmp_path):
    prices = {"lost_load_per_mwh": 1000, "lost_load_per_mwh_by_class": {"works": 5000}}
    prices |= {"cost_per_repair": 700, "cost_per_repair_h": 30}
    study, overrides = write(tmp_path, {"L3": 10}), {"risk.measure": "cost", "economics": prices}
    by_hand = 3.5 * 1000 + 30 * 5000 + 700 + 10 * 30
    assert losses(study, SWITCH, overrides=overrides)["objective_mwh"] == pytest.approx(by_hand)
    chosen = api.optimise(study, budget=10, overrides=overrides | {"optimiser.enumerate": False}).in_sample
    assert (chosen.objective, chosen.bound) == pytest.approx((by_hand, by_hand), rel=0.01)


@pytest.mark.parametrize(
    ("hours", "home", "shop_kw", "works_kw"),
    [(1, 5, 100, 7), (5, 17.5, 200 + 3 * 25, 15), (12, 25 + 4 * 2.5, 400 + 2 * 25, 29)],
)
def test_an_interruption_costs_what_its_length_says(tmp_path, hours, home, shop_kw, works_kw):
    found = losses(write(tmp_path, {"L2": hours}), overrides=BY_DURATION)
    by_hand = 1100 * home + 2000 * shop_kw + 3000 * works_kw
    assert (found["objective_mwh"], found["lost_load_cost"]) == pytest.approx((by_hand, by_hand))


def test_two_interruptions_are_priced_as_two(tmp_path):
    study = write(tmp_path, {"L2": 5})
    once = losses(study, overrides=BY_DURATION)["objective_mwh"]
    write(tmp_path, {"L2": 5}, later="0,1,L4,,20,5\n")
    assert losses(study, overrides=BY_DURATION)["objective_mwh"] == pytest.approx(2 * once)


@pytest.mark.parametrize(("measure", "site"), [("energy", "C"), ("customer-hours", "D")])
def test_the_measure_decides_what_is_bought(tmp_path, measure, site):
    """A generator saves 12 MWh and 4 customer-hours at C, but 5 MWh and 10,000 customer-hours at D."""
    offer = {"name": "diesel", "sites": ["C", "D"], "power_mw": 3, "fuel_h": 4, "cost": 45}
    overrides = {"restoration.isolation": "element", "investment.devices": [], "investment.ties": []}
    overrides |= {"investment.generators": [offer], "risk.measure": measure}
    study = write(tmp_path, {"L3": 10}, {"L4": 10})
    assert bought(api.optimise(study, budget=45, overrides=overrides | {"risk.alpha": 0})) == [
        (site, "diesel")
    ]


@pytest.mark.parametrize(
    ("measure", "ens_mwh"), [("energy", 3 * 4 + 0.5 * 8), ("customer-hours", 0.5 * 4 + 3 * 8)]
)
def test_the_measure_decides_the_order_of_repairs(tmp_path, measure, ens_mwh):
    study = write(tmp_path, {"L3": 4, "L4": 4})
    found = losses(study, ("L3", "recloser"), ("L4", "fuse"), overrides={"risk.measure": measure})
    assert found["ens_mwh"] == pytest.approx(ens_mwh)


@pytest.mark.parametrize(
    ("economics", "cause"),
    [
        ({}, "puts no price on lost load"),
        ({"cost_per_repair": 5}, "puts no price on lost load"),
        ({"lost_load_per_mwh_by_class": {"home": 5}}, "the class 'shop' have no value"),
        (
            {"lost_load_per_mwh": 1, "interruption_cost": {"hut": {"per": "kW", "points": [[1, 1]]}}},
            "no load has the class 'hut'",
        ),
        (
            {"interruption_cost": {"home": {"per": "kW", "points": [[2, 100], [8, 52]]}}},
            "would cost less than one of 2 h",
        ),
        ({"interruption_cost": {"home": {"per": "kW", "points": [[2, 1], [2, 5]]}}}, "hours must rise"),
    ],
)
def test_a_cost_without_sound_prices_is_refused(tmp_path, economics, cause):
    with pytest.raises(api.InputError, match=cause):
        api.check(write(tmp_path, {"L2": 1}), overrides={"risk.measure": "cost", "economics": economics})


def test_customers_are_out_under_ac_physics_even_while_they_use_nothing(tmp_path):
    study = write(tmp_path, {"L2": 10}, profiles=HALF_BY_NIGHT.replace("0.5", "0"))
    found = losses(
        study, overrides={"risk.measure": "customer-hours", "restoration.physics": "ac", **PROFILED}
    )
    assert found["objective_mwh"] == pytest.approx(1111 * 10)


def test_customers_without_demand_are_warned_of(tmp_path):
    study = write(tmp_path, {"L2": 10, "T1": 1})
    (study / "net/loads.csv").write_text(TABLES["net/loads.csv"].replace("D,0.5", "D,0"))
    [warning] = api.check(study, overrides={"risk.measure": "customer-hours"}).warnings
    assert "leaves out 1,000 customers: d." in warning

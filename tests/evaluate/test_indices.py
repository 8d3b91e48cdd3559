from dataclasses import astuple

import pytest

from planner import api


@pytest.fixture
def worked(tmp_path, short_feeder):
    """The trunk is out from hour 0 to 6, and the spur to the farm from 1 to 10. The clinic is critical."""
    import pandapower as pp

    pp.to_json(short_feeder, str(tmp_path / "net.json"))
    (tmp_path / "loads.csv").write_text(
        "load,customers,critical\nload:0,10,no\nload:1,1,yes\nload:2,3,no\nload:3,6,no\n"
    )
    (tmp_path / "storms.csv").write_text(
        "scenario,weight,asset,option,fails_at_h,repair_h\na,3,line:1,,0,3\na,3,line:7,,1,4\ncalm,1,,,,\n"
    )
    (tmp_path / "study.toml").write_text(
        '[network]\nsource = "net.json"\nloads = "loads.csv"\n[restoration]\ncrews = 1\nmobilisation_h = 1\n'
        '[hazard]\nkind = "scenarios"\nfile = "storms.csv"\nduration_h = 2\n'
        "[indices]\nwindow_h = 100\nrisk_by_level = true\n"
    )
    return api.evaluate(tmp_path)


def test_service_indices_by_hand(worked):
    table = worked.indices.query("indicator == 'service'").set_index("key")
    ens_mwh = 1.4 * 6 + 0.2 * 10
    expected = {
        "recovery.srt_h": 8,
        "recovery.eip": 200 / 3,
        "recovery.edrr": 200 / 3 / 8,
        "supply.ens_mwh": ens_mwh,
        "supply.apns_mw": ens_mwh / 10,
        "supply.esr": 1 - ens_mwh / 16,
        "supply.assai": (0.4 + 0.4 + 0) / 3,
        "critical_supply.ens_mwh": 1.8,
        "critical_supply.apns_mw": 0.18,
        "critical_supply.esr": 0.4,
        "critical_supply.assai": 0.4,
        "customers.saidi_h": (14 * 6 + 6 * 10) / 20,
        "customers.saifi": 1,
        "customers.caidi_h": 7.2,
        "customers.cmi": 144 * 60,
    }
    assert table["tail"].to_dict() == pytest.approx(expected)
    assert table["median"].to_dict() == pytest.approx(expected)
    assert table.loc["supply.esr", ["mean", "undefined"]].tolist() == pytest.approx([0.35, 1])
    assert table.loc["customers.saifi", "mean"] == pytest.approx(0.75)


def test_indices_by_bus(worked):
    church = worked.buses.set_index("name").loc["Church"]
    found = church[["apns_mw", "esr", "assai", "critical_ens_mwh", "tail_outage_h"]].tolist()
    assert found == pytest.approx([0.24, 0.4, 0.4, 0.75 * 1.8, 6])


def test_the_fixed_window_and_the_loss_before_repairs(worked):
    load = worked.summary()["indices"]["load"]
    assert load["weighted_sum"]["a"]["tail"] == pytest.approx(1 - 10.4 / 160)
    assert load["trapezoid"]["before_repairs"]["tail"] == pytest.approx(1.6 * (2 / 2 + 1))
    assert worked.level_risk_mwh["cvar"] == pytest.approx(0.75 * 3.2)


def test_a_precision_decides_the_number_of_storms():
    simple = {"restoration.ties": False, "restoration.physics": "connectivity"}
    result = api.evaluate("ieee33-hurricane", overrides=simple | {"risk.precision": 0.03})
    value, low, high = astuple(result.ens_mwh.cvar)
    assert 0.015 < max(high - value, value - low) / value <= 0.03
    last = result.convergence.iloc[-1]
    assert (last["scenarios"], last["cvar_mwh"]) == pytest.approx((result.scenarios, value))


def test_a_harmless_later_storm_changes_no_index_and_a_real_one_lowers_the_weighted_sum():
    def indices(*later):
        found = api.evaluate("ieee33-hurricane", scenarios=40, overrides={"hazard.later": list(later)})
        return found.indices.set_index(["indicator", "key"])["mean"]

    alone = indices()
    harmless = indices({"starts_h": 900, "strength_factor": 0.01})
    assert harmless.to_dict() == pytest.approx(alone.to_dict(), nan_ok=True)
    assert indices({"starts_h": 120})["load", "weighted_sum.value"] < alone["load", "weighted_sum.value"]


@pytest.mark.parametrize(("hour", "lost_h"), [(2, 3 * 0.5), (16, 3 * 1.0)])
def test_a_blackout_is_measured_against_the_whole_days_demand(tmp_path, hour, lost_h):
    (tmp_path / "day.csv").write_text(
        "hour,day\n" + "".join(f"{h},{1 if h > 11 else 0.5}\n" for h in range(24))
    )
    (tmp_path / "storms.csv").write_text("scenario,asset,fails_at_h,repair_h\na,line:0,0,2\n")
    (tmp_path / "study.toml").write_text(
        '[network]\nsource = "pandapower:case33bw"\nprofiles = "day.csv"\nload_profile = "day"\n'
        f'[hazard]\nkind = "scenarios"\nfile = "storms.csv"\nduration_h = 1\nstart_hour = {hour}\n'
        "[indices]\nwindow_h = 240\n"
    )
    load = api.evaluate(tmp_path).summary()["indices"]["load"]
    assert load["code_based"]["r_star"]["mean"] == pytest.approx(3.6 + 1)
    assert load["weighted_sum"]["a"]["mean"] == pytest.approx(1 - lost_h / (240 * 0.75))


def test_rates_that_contradict_each_other_are_refused():
    with pytest.raises(api.InputError, match=r"events_per_year is 0\.3, but the hazard's events come 0\.1"):
        api.check("ieee33-hurricane", overrides={"hazard.annual_rate": 0.1, "economics.events_per_year": 0.3})
    maps = {"kind": "raster", "unit": "m", "maps": [{"return_period_years": 10, "file": "flood.asc"}]}
    with pytest.raises(api.InputError, match=r"annual_rate is below the 0\.1 of"):
        api.check("ieee33-hurricane", overrides={"hazard": maps | {"annual_rate": 0.02}})


def test_caidi_over_many_events_is_saidi_over_saifi(tmp_path):
    """One customer is out for 10 h in one event, and all 32 for 1 h in the other."""
    (tmp_path / "storms.csv").write_text("scenario,asset,fails_at_h,repair_h\na,line:16,0,10\nb,line:0,0,1\n")
    (tmp_path / "study.toml").write_text(
        '[network]\nsource = "pandapower:case33bw"\n'
        '[hazard]\nkind = "scenarios"\nfile = "storms.csv"\nduration_h = 0\n'
    )
    customers = api.evaluate(tmp_path).summary()["indices"]["service"]["customers"]
    assert customers["caidi_h"]["mean"] == pytest.approx((10 + 32) / (1 + 32))

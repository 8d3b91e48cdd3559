"""Devices, ties, generators and covered conductor, on two feeders worked by hand."""

import numpy as np
import pandas as pd
import pytest

from planner import api
from planner.api.case import open_case
from tests.two_feeders import TABLES, bought, losses, plan, write

SWITCH, TIE, DIESEL = ("L3", "switch"), ("T1", "tie"), ("C", "diesel")
REMOTE_TIE = {
    "name": "T1",
    "from_bus": "C",
    "to_bus": "E",
    "length_km": 1,
    "cost": 50,
    "switch": "remote switch",
}
NO_ENUMERATION = {"optimiser.enumerate": False, "optimiser.gap": 0}


@pytest.mark.parametrize(
    ("storm", "rows", "by_hand_mwh"),
    [
        ({"L3": 10}, [], 6.5 * 10),
        ({"L3": 10}, [SWITCH], 3.5 * 1 + 3 * 10),  # L3 is drawn from C to B, so its source end is the second
        ({"L3": 10}, [("L3", "remote switch")], 3.5 * 5 / 60 + 3 * 10),
        ({"L3": 10}, [("L3", "recloser")], 3 * 10),
        ({"L4": 10}, [("L4", "fuse")], 0.5 * 10),
        ({"L2": 10}, [SWITCH], 6.5 * 10),
        ({"L2": 10}, [TIE], 6.5 * 10),
        ({"L2": 10}, [SWITCH, TIE], 3.5 * 10 + 3 * 1),
        ({"L2": 10, "T1": 2}, [SWITCH, TIE], 3.5 * 12 + 3 * 2),  # the tie is mended first
        ({"L2": 10}, [DIESEL], 6.5 * 10 - 3 * 4),  # its transfer switch takes it off the faulted section
        ({"L2": 10}, [SWITCH, DIESEL], 6.5 * 10 - 3 * 4),
        ({"L2": 3}, [SWITCH, DIESEL], 3.5 * 3),
    ],
)
@pytest.mark.parametrize("physics", ["connectivity", "linear"])
def test_each_purchase_saves_what_it_does_by_hand(tmp_path, storm, rows, by_hand_mwh, physics):
    found = losses(write(tmp_path, storm), *rows, overrides={"restoration.physics": physics})
    assert found["ens_mwh"] == pytest.approx(by_hand_mwh)


def test_a_remote_tie_and_a_remote_switch_restore_in_minutes(tmp_path):
    study, overrides = write(tmp_path, {"L2": 10}), {"investment.ties": [REMOTE_TIE]}
    found = losses(study, ("L3", "remote switch"), TIE, overrides=overrides)
    assert found["ens_mwh"] == pytest.approx(3.5 * 10 + 3 * 5 / 60)


def test_a_tie_carries_no_more_than_its_rating(tmp_path):
    overrides = {
        "investment.ties": [REMOTE_TIE | {"switch": "switch", "rating_mva": 1}],
        "restoration.physics": "linear",
    }
    found = losses(write(tmp_path, {"L2": 10}), SWITCH, TIE, overrides=overrides)
    assert found["ens_mwh"] == pytest.approx(6.5 * 10 - 1 * 9, rel=0.005)


def test_a_tie_that_is_not_built_is_not_mended_or_counted(tmp_path):
    study = write(tmp_path, {"L2": 10, "T1": 2})
    assert losses(study, SWITCH)["repairs"] == 1
    found = api.check(study)
    assert (found.lines, found.ties, found.line_km) == (5, 0, pytest.approx(7.1))


def test_a_generator_is_full_however_empty_the_batteries_are_and_is_not_refuelled(tmp_path):
    study = write(tmp_path, {"L2": 10}, later="0,1,L4,,20,10\n")
    found = losses(study, SWITCH, DIESEL, overrides={"hazard.start_charge": 0})
    assert found["ens_mwh"] == pytest.approx(2 * 6.5 * 10 - 3 * 4)


def sampled(tmp_path, **more):
    study = write(tmp_path, {"L2": 10}) / "study.toml"
    text = study.read_text().replace(
        'kind = "scenarios"\nfile = "storms.csv"', 'kind = "hurricane"\nmedian_gust_m_s = 45'
    )
    study.write_text(text)
    return study, {"sampling.report": 300, **more}


def test_offers_leave_the_storms_alone_and_a_new_tie_fails_like_any_line(tmp_path):
    study, overrides = sampled(tmp_path)
    offering = api.evaluate(study, overrides=overrides)
    plain = api.evaluate(study, overrides=overrides | {"investment.ties": [], "investment.devices": []})
    pd.testing.assert_frame_equal(offering.losses, plain.losses)
    pd.testing.assert_frame_equal(offering.indices, plain.indices)
    case = open_case(study, overrides, {})
    storms = case.source.sample("report", 3000).batch(0, 3000)
    failures = dict(zip(case.grid.assets.name, np.bincount(storms.asset), strict=True))
    assert failures["T1"] == pytest.approx(failures["L3"], rel=0.1)  # both are 1 km long, and near each other
    built = api.evaluate(study, plan(TIE), overrides=overrides)
    assert built.losses["repairs"].sum() > offering.losses["repairs"].sum()


def test_covered_conductor_halves_the_chance_that_trees_bring_a_span_down(tmp_path):
    rule = {"option": "covered conductor", "cost_per_km": 1}
    fragility = {"fragility.tree_cover": 1, "fragility.span_m": 1000}  # L2 is then one wooded span
    study, overrides = sampled(tmp_path, **{"investment.rules": [rule]}, **fragility)
    (tmp_path / "assets.csv").write_text("asset,poles\nL2,0\n")
    case = open_case(study, overrides, {"network.assets": "assets.csv", "hazard.median_gust_m_s": 70})
    storms = case.source.sample("report", 20_000).batch(0, 20_000)
    item = storms.item[storms.asset == case.grid.assets.name.index("L2")]
    assert (item >= 0).sum() / (item < 0).sum() == pytest.approx(0.5, abs=0.04)


def test_a_study_that_defines_covered_conductor_keeps_its_own_meaning(study_of):
    settings = study_of({"options": {"Covered Conductor": {"chance_factor": 0.3}}}).settings
    assert [effect.tree_factor for name, effect in settings.options.items() if "over" in name] == [1.0]


@pytest.mark.parametrize("overrides", [{}, NO_ENUMERATION, NO_ENUMERATION | {"optimiser.method": "exact"}])
def test_the_optimiser_finds_a_tie_and_its_switch_though_neither_helps_alone(tmp_path, overrides):
    result = api.optimise(write(tmp_path, {"L2": 10}), budget=60, overrides=overrides, workers=1)
    assert bought(result) == [SWITCH, TIE]
    assert result.in_sample.objective_mwh == pytest.approx(38)
    assert 0.95 * 38 <= result.in_sample.bound_mwh <= 38 + 1e-6


def test_force_and_forbid_name_devices_ties_and_generators(tmp_path):
    study = write(tmp_path, {"L2": 10})
    forbidding = api.optimise(study, budget=60, overrides={"investment.forbid": [{"asset": "T1"}]})
    assert bought(forbidding) == [DIESEL]
    force = [{"asset": "L3", "option": "recloser"}]
    forcing = api.optimise(study, budget=110, overrides={"investment.force": force} | NO_ENUMERATION)
    assert bought(forcing) == [("L3", "recloser"), TIE]


def test_dispatch_closes_the_new_tie_and_runs_the_generator(tmp_path):
    study, damage = write(tmp_path, {"L2": 10}), pd.DataFrame({"asset": ["L2"], "repair_h": [10]})
    tied = api.dispatch(study, damage, plan=plan(SWITCH, TIE))
    assert (tied.total_ens_mwh, tied.bound_mwh) == (pytest.approx(38), pytest.approx(38))
    assert tied.switching.query("action == 'close'")[["name", "time_h"]].iloc[0].tolist() == ["T1", 1]
    fuelled = api.dispatch(study, damage, plan=plan(SWITCH, DIESEL))
    assert (fuelled.total_ens_mwh, fuelled.batteries["stored_mwh"].max()) == (
        pytest.approx(53),
        pytest.approx(12),
    )
    with pytest.raises(api.InputError, match="'T1', which is only on offer"):
        api.dispatch(study, pd.DataFrame({"asset": ["T1"], "repair_h": [1]}))


def device(kind, *sites):
    return {"investment.devices": [{"kind": kind, "sites": list(sites), "cost": 1}]}


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (device("recloser", "A"), "no recloser can stand on 'A': it is a bus"),
        (device("switch", "L1"), "it has a breaker there already"),
        (device("switch", "L9"), "devices.1.sites: no asset 'L9'"),
        (device("switch", "T1"), "comes with its switches"),
        (device("switch", "L2", "L2"), "offered twice"),
        ({"restoration.isolation": "element"}, 'Set restoration.isolation = "zone"'),
        ({"restoration.ties": False}, "Set restoration.ties = true"),
        ({"investment.ties": [REMOTE_TIE | {"to_bus": "C"}]}, "both ends of 'T1' are the same bus"),
        ({"investment.ties": [REMOTE_TIE | {"to_bus": "Z"}]}, "ties.1.to_bus: no bus 'Z'"),
        ({"investment.ties": [REMOTE_TIE | {"name": "l2"}]}, "names something else"),
        ({"investment.ties": [REMOTE_TIE, REMOTE_TIE]}, "ties.2.name"),
        ({"investment.options": "options.csv"}, "a new tie takes no options"),
    ],
)
def test_what_cannot_be_built_is_refused_with_its_cause(tmp_path, overrides, cause):
    study = write(tmp_path, {"L2": 10}, options="asset,option,cost\nT1,poles,5\n")
    with pytest.raises(api.InputError, match=cause):
        api.check(study, overrides=overrides)


def test_a_tie_across_voltage_levels_is_refused(tmp_path):
    study = write(tmp_path, {"L2": 10})
    (study / "net/buses.csv").write_text(TABLES["net/buses.csv"] + "LV,0.4,3,-2\n")
    (study / "net/transformers.csv").write_text("from_bus,to_bus,rating_mva\nE,LV,1\n")
    with pytest.raises(api.InputError, match=r"C at 11 kV to LV at 0.4 kV, which takes a transformer"):
        api.check(study, overrides={"investment.ties": [REMOTE_TIE | {"to_bus": "LV"}]})


def proposed(study, kind, count, **more):
    offer = {"kind": kind, "sites": "auto", "cost": 1, "sites_per_feeder": count}
    case = open_case(study, more, {"investment.devices": [offer]})
    return {
        case.grid.assets.name[case.grid.branches.asset[branch]] for branch in case.catalogue.devices.branch
    }


def test_auto_proposes_the_sites_that_spare_most_load(tmp_path):
    """Without a tie, L4 spares 6 MW from 1.1 km, L3 3.5 MW from 1 km, and L2 1.5 MW from 2 km."""
    study, untied = write(tmp_path, {"L2": 10}), {"investment.ties": []}
    assert proposed(study, "recloser", 1, **untied) == {"L4"}
    assert proposed(study, "recloser", 2, **untied) == {"L4", "L3"}
    assert proposed(study, "switch", 1) == {"L2"}  # 3 MW km, and through the tie 5 MW from 2.1 km
    assert proposed(study, "fuse", 6) == {"L4"}  # the others carry too much for a fuse


def test_auto_passes_over_a_line_that_has_another_beside_it(tmp_path):
    study = write(tmp_path, {"L2": 10})
    (study / "net/lines.csv").write_text(TABLES["net/lines.csv"] + "L6,A,D,1.1,0.1,0.1,\n")
    assert proposed(study, "recloser", 6) == {"L2", "L3"}


@pytest.mark.parametrize(
    ("storm", "overrides", "warning"),
    [
        ({"L2": 1}, {}, "No storm of this study damages these new ties"),
        ({"T1": 1}, {"investment.ties": [REMOTE_TIE]} | device("fuse", "L3"), "could feed back to a fuse"),
        (
            {"T1": 1},
            {"investment.ties": [REMOTE_TIE | {"length_km": 0.1}], "network.coordinates": "xy.csv"},
            "km apart",
        ),
    ],
)
def test_an_offer_that_the_study_would_flatter_is_warned_of(tmp_path, storm, overrides, warning):
    study = write(
        tmp_path, storm, xy="bus,lon,lat\nS,0,0\nA,.009,0\nB,.018,0\nC,.027,0\nD,.009,.009\nE,.027,-.009\n"
    )
    assert [warning in one for one in api.check(study, overrides=overrides).warnings] == [True]


def test_an_offer_leaves_the_threshold_storm_alone(tmp_path):
    study, _ = sampled(tmp_path)
    storm = {"hazard": {"kind": "category", "category": 4, "threshold": 0.8}}
    study.write_text(study.read_text().replace("median_gust_m_s = 45", ""))
    offering, plain = (api.evaluate(study, overrides=storm | more) for more in ({}, {"investment.ties": []}))
    assert offering.ens_mwh.mean.value == plain.ens_mwh.mean.value > 0

"""Calibration against a hidden world that `evaluate` simulates, and against hand calculations."""

import json
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from planner import api
from planner.calibration import search
from planner.calibration.forecasts import naive
from planner.calibration.history.past_storms import OutageCurve, PastStorm
from planner.calibration.observations import Observation
from planner.calibration.parameters import parameter_space, scaled_keys
from planner.calibration.past_winds import GustWind, PastWinds
from planner.calibration.replay import as_built_damage
from planner.calibration.study_text import study_text
from planner.case import read_case
from planner.cli import main
from planner.damage.fragility.curves import Curve
from planner.study.loading import load_study
from planner.study.sections.fragility import Part

STUDY = """# Our feeder
[network]
source = "net"

[hazard]
kind = "hurricane"
median_gust_mph = 72  # from the wind map
local_log_sd = 0

[restoration]
crews = 2  # on call
"""
HIDDEN = {"fragility.robustness": 0.85, "repair.factor": 2.0}
GUSTS = {"Ann": 27, "Bob": 33, "Cat": 39}
STORMS = pd.DataFrame({"storm": list(GUSTS), "gust_m_s": GUSTS.values(), "duration_h": 12})
FALLING = pd.DataFrame({"storm": "Ann", "time_h": range(0, 48, 6), "customers_out": [0, 9, 9, 7, 5, 3, 1, 0]})


def write(folder, text=STUDY):
    """Twenty loads, each on its own kilometre of line."""
    (folder / "net").mkdir(parents=True)
    tables = {
        "buses": "name,kv,x,y\nS,11,0,0\n" + "".join(f"B{n},11,{50 * n},1000\n" for n in range(20)),
        "lines": "name,from_bus,to_bus,length_km,r_ohm_per_km,x_ohm_per_km\n"
        + "".join(f"L{n},S,B{n},1,0.1,0.1\n" for n in range(20)),
        "loads": "bus,p_mw\n" + "".join(f"B{n},0.1\n" for n in range(20)),
        "sources": "bus\nS\n",
    }
    for name, table in tables.items():
        (folder / "net" / f"{name}.csv").write_text(table)
    (folder / "study.toml").write_text(text)
    return folder


@pytest.fixture
def study(tmp_path):
    return write(tmp_path / "study")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The study, and the folder of its calibration to the hidden world's mean curves."""
    study, curves = write(tmp_path_factory.mktemp("study")), []
    for name, gust in GUSTS.items():
        storm = {"hazard.median_gust_m_s": gust, "hazard.strength_log_sd": 0, "sampling.strata": 1}
        mean = api.evaluate(study, overrides=HIDDEN | storm, scenarios=300, workers=1).curves
        curves.append(mean.assign(storm=name, customers_out=mean["mean_customers_out"])[list(FALLING)])
    STORMS.to_csv(study / "storms.csv", index=False)
    pd.concat(curves).to_csv(study / "outages.csv", index=False)
    out = tmp_path_factory.mktemp("fitted")
    files = [f"--{name}={study / name}.csv" for name in ("storms", "outages")]
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ended:
        small = search.Effort(design=60, anchor=800, draws=60, risk_draws=8, risk_storms=60)
        patch.setattr(search.Effort, "for_network", lambda *_: small)
        main(["calibrate", str(study), *files, f"--out={out}", "--hold-out=bob", "--workers=1", "--seed=5"])
    assert ended.value.code == 0
    return study, out


def cvar(study, overrides=None):
    return api.evaluate(study, overrides=overrides, scenarios=500, workers=1).risk.cvar.value


def test_the_fitted_study_has_the_hidden_worlds_risk(run):
    study, out = run
    truth, result = cvar(study, HIDDEN), api.load(out)
    assert cvar(study) < truth / 2
    assert cvar(out) == pytest.approx(truth, rel=0.1)
    assert result.cvar.low < truth < result.cvar.high
    values = result.parameters.set_index("key")
    assert all(values["low"][key] <= value <= values["high"][key] for key, value in HIDDEN.items())


def test_a_storm_that_is_held_out_is_predicted(run):
    result = api.load(run[1])
    curves = result.curves.set_index("storm")
    assert curves["in_fit"].to_dict() == {"Ann": True, "Cat": True, "Bob": False}
    assert curves["naive_peak"]["Bob"] == pytest.approx(curves["observed_peak"][["Ann", "Cat"]].mean())
    assert result.error_of("held_out") < min(result.error_of("naive"), result.error_of("uncalibrated")) / 2
    assert json.loads((run[1] / "summary.json").read_text())["held_out"] == "named"


def test_the_fitted_study_keeps_its_comments_its_storms_and_its_seed(run):
    study, out = run
    text, before, after = (out / "study.toml").read_text(), load_study(study), load_study(out)
    assert "median_gust_mph = 72  # from the wind map" in text and text.startswith("# Our feeder")
    assert (after.settings.hazard, after.settings.seed) == (before.settings.hazard, before.settings.seed)
    record = after.settings.calibration
    assert record.storms == ("Ann", "Cat") and len(record.alternatives) == 8
    assert after.with_overrides(record.fitted).settings == after.settings
    assert set().union(*record.alternatives) <= {*record.fitted, *record.left_at}
    assert after.with_overrides(record.left_at).settings == after.settings
    assert all(after.with_overrides(one).settings != after.settings for one in record.alternatives)


def test_no_study_is_lost(run, tmp_path):
    study, out = run
    with pytest.raises(api.InputError, match="never overwritten"):
        api.save(api.load(out), study)
    (tmp_path / "study.toml").write_text("mine")
    api.save(api.load(out), tmp_path)
    api.save(api.evaluate(tmp_path, scenarios=20, workers=1), tmp_path)
    assert (study / "study.toml").read_text() == STUDY
    assert (tmp_path / "study.kept-1.toml").read_text() == "mine"
    assert load_study(tmp_path).settings.calibration is not None


def test_what_one_event_cannot_tell_stays_as_it_was(run, monkeypatch):
    """From a study that is already calibrated."""
    small = search.Effort(design=24, anchor=200, draws=60, risk_draws=4, risk_storms=20)
    monkeypatch.setattr(search.Effort, "for_network", lambda *_: small)
    result = api.calibrate(run[1], STORMS.head(1), FALLING, workers=1)
    unfitted = result.parameters[~result.parameters["fitted"]]
    assert len(unfitted) and (unfitted["value"] == unfitted["before"]).all()
    assert unfitted["remark"].str.contains("so it is left at").all()
    assert not set(unfitted["key"]) & set(result.fitted)
    assert result.held_out == "nothing" and any("one storm" in one for one in result.warnings)
    assert tomllib.loads(result.study_toml)["calibration"]["storms"] == ["Ann"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"outages": FALLING.assign(customers_out=0)}, "too few data.*no customer is ever out"),
        ({"outages": FALLING.assign(customers_out=FALLING["customers_out"] * 100)}, "network has only 20"),
        ({"hold_out": ["Ann"]}, "every curve is held out"),
        ({"hold_out": "Anne"}, "Did you mean 'ann'"),
        ({"time_limit_s": 1e-3}, "too short for even a first fit"),
        ({"time_limit_s": -1}, "seconds above 0"),
        ({"overrides": {"hazard": {"kind": "scenarios", "file": "damage.csv"}}}, "a storm model"),
    ],
)
def test_what_cannot_be_calibrated_says_what_is_needed(study, changes, message):
    (study / "damage.csv").write_text("scenario,weight,asset,option,fails_at_h,repair_h\n1,1,L1,,0,4\n")
    with pytest.raises(api.InputError, match=message):
        api.calibrate(study, **{"storms": STORMS.head(1), "outages": FALLING, "workers": 1} | changes)


def test_the_outages_are_mapped_by_the_study_and_then_by_the_argument(study):
    """The refusal of too many customers shows the count that was read, without a fit."""
    outages = FALLING.rename(columns={"customers_out": "a"}).assign(b=7)
    overrides = {"tables.outages": {"columns": {"customers_out": "a"}, "scale": {"customers_out": 100}}}
    for mapping, peak in ((None, "900"), ({"scale.customers_out": 50}, "450")):
        with pytest.raises(api.InputError, match=f"has {peak} customers out"):
            api.calibrate(study, STORMS.head(1), outages, overrides=overrides, mapping=mapping, workers=1)


def test_a_storm_left_out_in_turn_has_no_say_in_its_own_forecast(study, monkeypatch):
    small = search.Effort(design=16, anchor=100, draws=60, risk_draws=4, risk_storms=20, rounds=0)
    monkeypatch.setattr(search.Effort, "for_network", lambda *_: small)
    monkeypatch.setattr(search, "_MOST_STEPS", 1)
    storms, forecasts = STORMS.head(2).assign(gust_m_s=33), []
    for times in (1, 2):
        other = FALLING.assign(storm="Bob", customers_out=times * FALLING["customers_out"])
        curves = api.calibrate(study, storms, pd.concat([FALLING, other]), workers=1).curves
        forecasts.append(curves["held_out_peak"].tolist())
    assert 0 < forecasts[0][1] == forecasts[1][1] < 1 and forecasts[0][0] < forecasts[1][0]


def test_curves_that_no_values_can_follow_get_a_warning(study, monkeypatch):
    """The mildest storm puts everyone out, and the strongest next to nobody."""
    small = search.Effort(design=16, anchor=100, draws=60, risk_draws=4, risk_storms=20, rounds=0, folds=0)
    monkeypatch.setattr(search.Effort, "for_network", lambda *_: small)
    monkeypatch.setattr(search, "_MOST_STEPS", 1)
    outages = [
        FALLING.assign(storm=name, customers_out=times * FALLING["customers_out"])
        for name, times in (("Ann", 2.2), ("Cat", 0.1))
    ]
    result = api.calibrate(study, STORMS.iloc[[0, 2]], pd.concat(outages), workers=1)
    assert any("more than chance explains" in one for one in result.warnings)


def test_readings_that_stop_early_are_not_taken_as_restored_by_the_naive_forecast():
    def seen(*out):
        curve = OutageCurve(PastStorm("A"), 10.0 * np.arange(len(out)), np.array(out, float))
        return Observation.of(curve, GustWind(30, 12, None, ()), customers=100)

    whole, cut = seen(0, 80, 40, 20, 0), seen(0, 60, 50)
    assert naive(whole, [whole, cut]).share == pytest.approx([0, 0.7, 0.45, 0.2, 0])
    assert naive(whole, [cut]).share == pytest.approx([0, 0.6, 0.5, 0.5, 0.5])


def test_the_time_to_restore_nine_tenths_and_the_error_by_hand():
    curve = OutageCurve(PastStorm("A"), np.array([2.0, 12, 22, 32]), np.array([0.0, 80, 16, 0]))
    seen = Observation.of(curve, GustWind(30, 12, None, (), arrival_h=2), customers=100)
    assert seen.milestones(seen.whole) == pytest.approx((0.8, 25))
    assert seen.error(np.array([0, 0.6, 0.16, 0])) == pytest.approx(0.1)
    cut = Observation.of(replace(curve, customers_out=np.array([0.0, 80, 60, 40])), seen.wind, 100)
    assert np.isnan(cut.milestones(cut.whole)[1])


@pytest.mark.parametrize(
    "shape",
    [
        {"median": 40, "log_sd": 0.2, "critical": 25},
        {"kind": "normal", "mean": 40, "sd": 6},
        {"kind": "weibull", "scale": 20, "shape": 3, "critical": 20},
        {"kind": "ramp", "critical": 30, "collapse": 50},
        {"kind": "table", "points": [[0, 0], [30, 0.1], [50, 0.9]]},
    ],
)
def test_every_shape_of_curve_shifts_and_widens(shape):
    def curve(strength, spread):
        own = Part(name="p", curve=shape | {"unit": "m/s"}, repair_h=1).curve
        keys = own.model_dump() | scaled_keys(own, strength, spread)
        return Curve(Part(name="p", curve=keys, repair_h=1).curve)

    gusts, ends = np.arange(21.0, 60, 3), np.array([0.2, 0.8])
    assert curve(1.3, 1).chance(1.3 * gusts) == pytest.approx(curve(1, 1).chance(gusts), abs=1e-5)
    assert np.ptp(curve(1, 1.5).capacity(ends)) / np.ptp(curve(1, 1).capacity(ends)) == pytest.approx(
        1.5, 0.1
    )


def test_a_fit_to_winds_leaves_the_strength_against_floods_and_keeps_teams_in_proportion(study):
    teams = {"restoration.teams": [{"crews": 2}, {"crews": 4}]}
    space = parameter_space(load_study(study, teams), {"poles", "trees"}, only_wind=False)
    point = np.log([{"shift": 0.8, "crews": 1.5}.get(one.name, 1) for one in space.parameters])
    fitted = space.study_at(point)
    assert (fitted.settings.fragility.robustness, fitted.settings.fragility.trees.median) == (1, 56)
    assert [team.crews for team in fitted.settings.restoration.teams] == [3, 6]
    (study.parent / "moved.toml").write_text(study_text(fitted))
    assert load_study(study.parent / "moved.toml").settings.fragility == fitted.settings.fragility


def test_a_tracks_wind_peaks_when_the_storm_passes(study):
    """It heads north for four days, and passes 55 km west of the area at hour 72, or hour 48 of the curve."""
    rows = [f"2020-09-{1 + day:02}T00:00Z,-80.55,{13 + 4 * day},100" for day in range(5)]
    (study / "track.csv").write_text("time,lon,lat,wind_kt\n" + "\n".join(rows))
    case = read_case(load_study(study))
    sites = as_built_damage(case, case.settings).sites
    winds = PastWinds(case.study, case.grid, sites)
    storm = PastStorm("A", track=study / "track.csv", track_offset_h=24, lon=-80, lat=25)
    wind = winds.of(storm)
    exposure, first = wind.expose(np.zeros(1, np.int64)), np.zeros(1, np.int64)
    peak_h = exposure.first_reaches_h(first, first, exposure.peak[0, :1])[0]
    assert wind.arrival_h + peak_h == pytest.approx(48, abs=0.75)
    own = {"kind": "cyclone", "track": "track.csv", "network_centre": [-80, 25], "strength_factor": 0.7}
    sheltered = PastWinds(load_study(study, {"hazard": own}), case.grid, sites).of(storm)
    assert sheltered.gust_m_s == pytest.approx(0.7 * wind.gust_m_s)
    with pytest.raises(api.InputError, match="lon and lat"):
        winds.of(replace(storm, lon=None, lat=None))

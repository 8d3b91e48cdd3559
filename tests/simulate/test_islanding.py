"""Defensive islanding that is decided hour by hour from the risk."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from planner import api
from planner.case import read_case
from planner.damage.fragility.damage_model import Event
from planner.damage.sampling.hourly_risk import hourly_risk
from planner.study.loading import load_study

STUDY = """
[network]
source = "."
[hazard]
kind = "windstorm"
peak = 40
unit = "m/s"
duration_h = 4
profile = [0.5, 1, 0.75, 0.5]
[fragility]
default_parts = false
[[fragility.parts]]
name = "conductors"
curve = { kind = "ramp", critical = 20, collapse = 60, unit = "m/s", per = "hour" }
repair_h = 1
[repair]
setup_h = 0
distribution = "fixed"
[restoration]
physics = "linear"
cascades = true
trip_h = 5
[sampling]
optimise = 40
select = 40
report = 40
strata = 1
[investment]
budget = 1
[[investment.islanding]]
name = "split"
lines = ["Exposed", "Sheltered"]
cost = 1
open_at_risk = 0.4
"""
PLAN = pd.DataFrame({"asset": ["Exposed", "Sheltered"], "option": "split"})
RISK = "investment.islanding.1.open_at_risk"


@pytest.fixture
def study(tmp_path):
    """A town of 10 MW has 9 MW of its own.

    One of the two lines to the town fails with a chance of 0, 0.5, 0.25 and 0 in the storm's four hours.
    """
    files = {
        "buses.csv": "name,kv\nGrid,132\nTown,132\n",
        "lines.csv": "name,from_bus,to_bus,length_km,x_ohm_per_km,r_ohm_per_km,rating_mva,device,overhead\n"
        "Exposed,Grid,Town,50,0.1,0,50,switch,yes\nSheltered,Grid,Town,5,1,0,0.6,switch,no\n",
        "loads.csv": "bus,p_mw,q_mvar\nTown,10,0\n",
        "sources.csv": "bus,kind,max_p_mw\nGrid,grid,\nTown,generator,9\n",
        "study.toml": STUDY,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def case_of(study, overrides=None):
    return read_case(load_study(study).with_overrides(overrides or {}))


def storms_of(case, count=40):
    return case.source.sample("report", count).batch(0, count)


@pytest.mark.parametrize(
    ("per", "expected"), [("hour", [0, 0.5, 0.25, 0]), ("event", [0, 0.5, 0, 0])], ids=["hourly", "per event"]
)
def test_the_risk_is_how_often_a_sound_line_fails_in_each_hour(study, per, expected):
    case = case_of(study, {"fragility.parts.1.curve.per": per})
    model, key = case.source, np.arange(2)
    event = Event(key, model.hazard.expose(key, np.full(2, 0.5)), 1.0, model.damage.builds_with(None))
    assert hourly_risk(model.triggers[0], model.damage, event)[0] == pytest.approx(expected)
    failures = np.bincount(storms_of(case, 4_000).fails_at_h.astype(int), minlength=4)
    assert failures / (4_000 - np.cumsum(failures) + failures) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(("risk", "open_h"), [(0.6, 0), (0.4, 1), (0.2, 2), (None, 4)])
def test_the_town_is_short_of_1_mw_in_the_risky_hours_of_storms_that_break_nothing(study, risk, open_h):
    losses = api.evaluate(study, PLAN, overrides={RISK: risk}).losses
    assert set(losses.query("repairs == 0")["ens_mwh"].round(9)) == {open_h}


def test_the_spells_do_not_depend_on_what_fails_or_on_the_batch(study):
    case = case_of(study, {"hazard.strength_log_sd": 0.3, "hazard.later": [{"starts_h": 30.5}]})
    sample = case.source.sample("report", 40)
    whole, one = sample.batch(0, 40), sample.batch(7, 8).risky_spells
    assert (whole.risky_spells[7, : one.shape[1]] == one[0]).all()
    same = storms_of(case_of(study, {"hazard.later": [{"starts_h": 30.5}]}))
    assert len(set(np.diff(same.first_row))) > 1
    assert (same.risky_spells == [[0, 1, 2], [0, 31.5, 32.5]]).all()


def test_a_later_storm_opens_the_lines_again(study):
    losses = api.evaluate(study, PLAN, overrides={"hazard.later": [{"starts_h": 30}]}).losses
    assert set(losses.query("repairs == 0")["ens_mwh"].round(9)) == {2}


@pytest.mark.parametrize("fails_at_h", [1.0, 1.5])
def test_islanding_stops_a_cascade_by_hand(study, fails_at_h):
    """With the lines closed, the sheltered one trips for 5 h. Open, it carries 0.6 MW from hour 2 on."""
    case = case_of(study, {"repair.factor": 10})
    storms = storms_of(case)
    storm = storms.take(np.flatnonzero(np.diff(storms.first_row))[:1])
    storm = replace(storm, fails_at_h=np.array([fails_at_h]))
    closed, islanded = (case.simulator.losses(storm, plan)[0] for plan in (case.as_built, ~case.as_built))
    assert closed == pytest.approx(5 * 1 + (14 - fails_at_h - 5) * 0.4, rel=1e-4)
    assert islanded == pytest.approx(1 * 1 + (14 - 2) * 0.4, rel=1e-4)


@pytest.mark.parametrize(("risk", "bought"), [(0.4, 2), (None, 0)])
def test_the_optimiser_buys_the_scheme_where_it_pays_and_its_bound_holds(study, risk, bought):
    overrides = {RISK: risk, "restoration.trip_h": 8, "risk.alpha": 0.9, "repair.factor": 10}
    overrides |= {"restoration.cascades": risk is not None, "fragility.parts.1.curve.per": "event"}
    result = api.optimise(study, overrides=overrides | {"optimiser.enumerate": False}, workers=1)
    case = case_of(study, overrides)
    problem = case.problem
    least = min(
        problem.objective(case.simulator.losses(problem.scenarios, plan), problem.scenarios.weight)
        for plan in (case.as_built, ~case.as_built)
    )
    assert len(result.investments) == bought
    assert result.in_sample.bound_mwh <= least * (1 + 1e-9)


def test_dispatch_starts_after_the_storm_with_the_lines_closed(study):
    damage = pd.DataFrame({"asset": ["Exposed"], "repair_h": [10]})
    result = api.dispatch(study, damage, plan=PLAN, overrides={"restoration.cascades": False})
    assert result.total_ens_mwh == pytest.approx(10 * 0.4, rel=1e-4)


def test_a_scheme_that_watches_only_safe_lines_never_opens_and_says_so(study):
    result = api.evaluate(study, PLAN, overrides={"investment.islanding.1.watch": ["Sheltered"]})
    assert result.losses.query("repairs == 0")["ens_mwh"].max() == 0
    assert any("'split' never opens" in note for note in result.notes)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"hazard": {"kind": "scenarios", "file": "storms.csv"}, "fragility": {}, "repair": {}},
            "what failed",
        ),
        ({"hazard": {"kind": "hurricane", "duration_h": 0}, "fragility": {}}, "takes no time"),
        ({"investment.islanding.1.watch": ["Nowhere"]}, r"islanding\.1\.watch: .*Nowhere"),
        ({RISK: None, "investment.islanding.1.watch": ["Exposed"]}, "no effect without open_at_risk"),
        ({RISK: 50}, "open_at_risk"),
        (
            {"investment.islanding": [{"name": "a", "lines": ["Exposed"], "open_at_risk": 0.5}] * 2},
            "own name",
        ),
    ],
)
def test_a_scheme_that_cannot_be_run_is_refused_with_the_cause(study, overrides, message):
    (study / "storms.csv").write_text("scenario,asset,fails_at_h,repair_h\na,Exposed,0,1\n")
    with pytest.raises(api.InputError, match=message):
        api.check(study, overrides=overrides)

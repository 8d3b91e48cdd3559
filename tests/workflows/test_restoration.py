"""What the budget can buy besides hardening, and AC physics, on the 33-bus feeder."""

import numpy as np
import pandas as pd
import pytest

from planner import api
from planner.investment.offers import read_catalogue
from planner.network.reading import read_network
from planner.study.loading import load_study

BATTERY = {
    "sites": ["bus:17", "bus:5"],
    "power_mw": 0.5,
    "energy_mwh": 2,
    "depth_of_discharge": 0.5,
    "cost": 10,
}


@pytest.fixture
def study(tmp_path):
    """Two spur ends of 0.09 MW each are cut off, and take 10 h each to mend."""
    (tmp_path / "storms.csv").write_text(
        "scenario,asset,option,fails_at_h,repair_h\na,line:16,,0,10\na,line:20,,0,10\n"
    )
    (tmp_path / "options.csv").write_text("asset,option,cost\nline:16,underground,30\n")
    (tmp_path / "study.toml").write_text(
        '[network]\nsource = "pandapower:case33bw"\n[hazard]\nkind = "scenarios"\nfile = "storms.csv"\n'
        "[restoration]\ncrews = 1\n[storage]\ndischarge_efficiency = 1\n"
        '[investment]\noptions = "options.csv"\n'
    )
    return tmp_path


def bought(result):
    return result.investments[["asset", "option"]].to_numpy().tolist()


def test_batteries_and_crews_compete_with_hardening(study):
    offers = {"investment.batteries": [BATTERY], "investment.crews": {"most": 2, "cost_each": 12}}
    result = api.optimise(study, budget=22, overrides=offers)
    assert bought(result) == [["bus:17", "battery 0.5 MW 2 MWh"], ["crews", "1 extra"]]
    assert result.ens_mwh.cvar.value == pytest.approx(0.9)
    assert result.contributions["saved_mwh"].tolist() == pytest.approx([0, 0.9, 0.9, 0])
    assert (result.ac_check.not_converged, result.ac_check.voltage_violations) == (0, 0)
    assert api.evaluate(study, result.investments, overrides=offers).cost == 22


def test_projects_can_be_forced_and_forbidden(study):
    offers = {"investment.batteries": [BATTERY], "investment.force": [{"asset": "bus:5"}]}
    result = api.optimise(study, budget=40, overrides=offers | {"investment.forbid": [{"asset": "line:16"}]})
    assert {asset for asset, _ in bought(result)} == {"bus:5", "bus:17"}
    with pytest.raises(api.InputError, match="also forbidden"):
        api.check(study, overrides=offers | {"investment.forbid": [{"asset": "bus:5"}]})


def test_laterals_are_connected_stretches(study):
    rules = {"investment.rules": [{"option": "poles", "cost_each": 1}], "investment.group_by": "lateral"}
    loaded = load_study(study, rules | {"investment.max_project_km": 9})
    catalogue = read_catalogue(loaded, read_network(loaded))
    poles = np.array(catalogue.option) == "poles"
    lines = np.array([int(label.split(":")[1]) for label in catalogue.asset_id])
    groups = sorted(
        lines[poles & (catalogue.project == one)].tolist() for one in set(catalogue.project[poles])
    )
    assert groups == [list(range(*ends)) for ends in ((0, 8), (8, 17), (17, 21), (21, 24), (24, 32))]


def test_a_zone_is_bought_whole_and_counted_once(study, short_feeder, tmp_path):
    import pandapower as pp

    pp.create_switch(short_feeder, 20, 7, "l", type="CB")
    short_feeder.line["type"] = "ol"
    (study / "storms.csv").write_text("scenario,asset,option,fails_at_h,repair_h\na,line:1,,0,10\n")
    offers = {"rules": [{"option": "poles", "cost_each": 1}], "group_by": "zone"}
    given = {"network": short_feeder, "overrides": {"investment": offers}}
    poor, rich = api.sweep(study, [1, 2], **given).points
    assert (bought(poor), bought(rich)) == ([], [["line:1", "poles"], ["line:5", "poles"]])
    page = api.save(api.optimise(study, budget=2, **given), tmp_path / "out").read_text(encoding="utf-8")
    assert "Build 1 project for 2," in page
    assert "line:1 and 1 more" in page


def test_every_job_takes_a_network_from_python(study, short_feeder):
    (study / "storms.csv").write_text("scenario,asset,option,fails_at_h,repair_h\na,line:1,,0,10\n")
    given = {"network": short_feeder, "overrides": {"investment": {}}}
    varied = api.vary(study, "restoration.mobilisation_h", [0, 5], **given)
    assert [point.as_built.ens_mwh.mean.value for point in varied.points] == pytest.approx([16, 24])
    assert api.compare(study, ["nothing"], **given).table["cvar"].tolist() == pytest.approx([16])
    damage = pd.DataFrame({"asset": ["Main St"], "repair_h": [10]})
    assert api.dispatch(study, damage, **given).total_ens_mwh == pytest.approx(16)


def test_an_islanding_scheme_holds_its_lines_open_through_the_event(study):
    scheme = {"name": "split", "lines": ["line:16", "line:20"], "cost": 4}
    overrides = {"investment.islanding": [scheme], "restoration.physics": "linear", "hazard.duration_h": 5}
    (study / "storms.csv").write_text("scenario,asset,option,fails_at_h,repair_h\na,,,,\n")
    plan = pd.DataFrame({"asset": scheme["lines"], "option": "split"})
    result = api.evaluate(study, plan, overrides=overrides)
    assert (result.cost, result.ens_mwh.mean.value) == pytest.approx((4, 2 * 0.09 * 5))


def test_ac_physics_serves_a_little_less_through_a_long_tie_than_linear(study):
    (study / "storms.csv").write_text("scenario,asset,option,fails_at_h,repair_h\na,line:2,,0,11\n")
    ens = {
        physics: api.evaluate(study, overrides={"restoration.ties": True, "restoration.physics": physics})
        for physics in ("connectivity", "linear", "ac")
    }
    connected, linear, ac = (result.ens_mwh.mean.value for result in ens.values())
    assert connected == pytest.approx(2.235)
    assert connected < linear < ac < 1.35 * linear
    assert not any("no solution" in warning for warning in ens["ac"].warnings)


def test_an_ac_state_without_a_solution_is_not_served(study, monkeypatch):
    from planner.simulate.ac.power_flow import AcModel

    monkeypatch.setattr(AcModel, "serve", lambda _, state: state.load_mw if state.live.all() else None)
    result = api.evaluate(study, overrides={"restoration.physics": "ac"})
    assert result.ens_mwh.mean.value == pytest.approx(3.715 * 20)
    assert any("no solution for 2 states" in warning for warning in result.warnings)


def test_ctrl_c_during_the_evaluation_keeps_the_plan(study):
    pressed = []

    def press_once(stage, done, detail):
        if stage == "Simulating" and not pressed:
            pressed.append(stage)
            raise KeyboardInterrupt

    result = api.optimise(study, budget=30, progress=press_once)
    assert (result.stop, bought(result)) == ("interrupted", [["line:16", "underground"]])

"""A result says whether its study is calibrated, and whether its plan holds under other likely fits."""

import pytest

from planner import api
from planner.report.pages.plan import evaluation_page, optimisation_page
from tests.two_feeders import STUDY, plan, write

RECLOSER = plan(("L3", "recloser"), ("L4", "fuse"))
CALIBRATION = """
[repair]
factor = 2.0

[sampling]
optimise = 60
select = 60
report = 100

[calibration]
storms = ["Ada", "Bert"]
fitted = { "repair.factor" = 2.0, "fragility.poles.5.log_sd" = 0.137 }
held_out_error = 0.04
naive_error = 0.2
alternatives = [{ "repair.factor" = 1.0 }, { "repair.factor" = 4.0 }]
"""


@pytest.fixture
def study(tmp_path):
    storm = 'kind = "hurricane"\nmedian_gust_m_s = 36\nduration_h = 0'
    text = STUDY.replace('kind = "scenarios"\nfile = "storms.csv"', storm)
    (write(tmp_path, {"L2": 1}) / "study.toml").write_text(text + CALIBRATION)
    (tmp_path / "plain.toml").write_text(text)
    return tmp_path


def test_a_plan_is_tried_under_each_alternative(study):
    """With no wait and no switching, every loss is in proportion to the repair times."""
    found = api.evaluate(study, RECLOSER)
    own = found.risk.cvar.value
    assert found.across_fit["with_plan"].tolist() == pytest.approx([own / 2, own * 2])
    summary = found.summary()["calibration"]
    assert (summary["calibrated"], summary["changed"], summary["plan_holds"]) == (True, [], True)
    said = evaluation_page(found).answer[-1]
    assert "calibrated to 2 past storms (Ada, Bert)" in said and "the plan holds" in said


def test_a_value_changed_since_the_fit_is_named_and_kept(study):
    found = api.evaluate(study, RECLOSER, overrides={"repair.factor": 3})
    assert "were changed: repair.factor." in evaluation_page(found).answer[-1]
    assert found.across_fit["with_plan"].tolist() == pytest.approx([found.risk.cvar.value] * 2)


def test_a_change_to_a_value_that_the_fit_left_alone_is_kept_too(study):
    record = {"left_at": {"fragility.robustness": 1}, "alternatives": [{"fragility.robustness": 50}]}
    overrides = {f"calibration.{key}": value for key, value in record.items()}
    found = api.evaluate(study, RECLOSER, overrides=overrides | {"fragility.robustness": 0.9})
    assert found.across_fit["with_plan"].tolist() == pytest.approx([found.risk.cvar.value])


def test_an_alternative_that_clashes_with_a_change_is_left_out_with_a_warning(study):
    aid = {"work_h_per_crew": 10, "first_arrival_h": 48, "last_arrival_h": 96}
    alternatives = [{"restoration.mutual_aid.last_arrival_h": hour} for hour in (24, 72)]
    overrides = {"restoration.mutual_aid": aid, "calibration.alternatives": alternatives}
    found = api.evaluate(study, RECLOSER, overrides=overrides)
    assert len(found.across_fit) == 1
    assert any("not tried under 1 of the calibration's alternatives" in one for one in found.warnings)


def test_a_plan_that_saves_nothing_under_some_fit_does_not_hold(study):
    found = api.evaluate(
        study, RECLOSER, overrides={"calibration.alternatives": [{"fragility.robustness": 50}]}
    )
    assert found.summary()["calibration"]["plan_holds"] is False
    assert any("does not hold" in warning for warning in found.warnings)


def test_an_optimised_plan_is_set_beside_the_best_rule(study):
    result = api.optimise(study, budget=62, overrides={"investment.generators": [], "investment.ties": []})
    assert result.evaluation.across_fit["lead"].notna().all()
    assert "Does the plan hold if the fit is off?" in [
        one.title for one in optimisation_page(result).sections
    ]


def test_a_study_that_was_never_fitted_says_so(study):
    found = api.evaluate(study / "plain.toml", RECLOSER, scenarios=40)
    assert "not calibrated" in evaluation_page(found).answer[-1]
    assert (found.summary()["calibration"]["calibrated"], found.across_fit.empty) == (False, True)

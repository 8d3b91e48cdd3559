import shutil
from pathlib import Path

import pytest

from planner.cli.sweep import split_values
from tests.real_runs import AS_BUILT_MWH, STUDY, TRUNK_MWH


def test_a_sweep_gives_the_keys_of_optimise_and_plans_that_compare_reads(planner):
    points = planner("sweep", STUDY, "--budgets", "20k,0.04M", "--nested", "--out", "a", "--json").json[
        "points"
    ]
    assert [(point["budget"], point["cost"]) for point in points] == [(20_000, 20_000), (40_000, 40_000)]
    assert points[0]["investments"][0]["asset"] == "line:0"
    for figure in (points[0]["ens_mwh"]["cvar"], points[0]["in_sample"]["cvar_mwh"]):
        assert figure == pytest.approx(TRUNK_MWH)
    assert points[0]["in_sample"]["bound_mwh"] <= TRUNK_MWH + 1e-6
    plans = planner("compare", STUDY, "a", "a/plan-40000.csv", "nothing", "--json").json["plans"]
    cvar = {plan["name"]: plan["ens_mwh"]["cvar"] for plan in plans}
    assert cvar == pytest.approx({"a": TRUNK_MWH, "plan-40000": 0, "As built": AS_BUILT_MWH})


def test_a_saved_run_is_reported_without_its_study_and_names_stay_text(planner):
    shutil.copytree(STUDY, "mine")
    first = planner("sweep", "mine", "--vary", "name=[red]a[/red],b", "--fixed-only", "--out", "a")
    assert "[red]a[/red]" in first.out
    assert "Re-optimised" not in first.out
    shutil.rmtree("mine")
    assert planner("report", "a", "--out", "b").code == 0
    for name in ("summary.json", "table-sensitivity.csv"):
        assert Path("a", name).read_bytes() == Path("b", name).read_bytes()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sweep", STUDY], "either --budgets"),
        (["sweep", STUDY, "--budgets", "1", "--vary", "seed=1"], "either --budgets"),
        (["sweep", STUDY, "--budgets", "1,000,000"], "commas separate"),
        (["sweep", STUDY, "--budgets", "5,lots"], "not an amount"),
        (["sweep", STUDY, "--budgets", ","], "no budgets"),
        (["sweep", STUDY, "--target", "nan"], "0 MWh or more"),
        (["sweep", STUDY, "--vary", "restoration.crew=1,2"], "Did you mean"),
        (["sweep", STUDY, "--vary", "risk.alpha=0.9,2"], "With risk.alpha = 2"),
        (["sweep", STUDY, "--vary", "risk.alpha="], "no values"),
        (["compare", STUDY, "rule"], "no such plan"),
        (["report", "nowhere"], "no saved result"),
    ],
)
def test_bad_input_is_explained(planner, arguments, words):
    done = planner(*arguments)
    assert (done.code, done.out) == (2, "")
    assert words in done.err


def test_a_value_may_hold_commas_in_brackets_or_quotes():
    assert split_values('[0.7, 0.3], "a,b",{x=1,y=2},3') == ["[0.7, 0.3]", '"a,b"', "{x=1,y=2}", "3"]

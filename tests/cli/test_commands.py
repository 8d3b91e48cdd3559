import json
import subprocess
import sys
from pathlib import Path

import pytest

BENCHMARK = Path(__file__).parents[3] / "shared" / "cases" / "ieee33-benchmark"


def test_evaluate_gives_the_figures_worked_by_hand(planner, small_study):
    run = planner("evaluate", small_study, "--json")
    storm, gale = 3.715 * 5, 0.09 * 5
    expected = {"mean": 0.02 * storm + 0.08 * gale, "var": gale, "cvar": 0.4 * storm + 0.6 * gale}
    assert run.json["ens_mwh"] == pytest.approx(expected)
    assert (run.json["cost"], run.json["sample"]) == (0, "in-sample")
    assert run.json["indices"]["load"]["trapezoid"]["area"]["tail"] == pytest.approx(expected["cvar"])
    assert "tail of only about 2 scenarios" in run.err


def test_an_optimised_plan_is_saved_and_evaluates_to_the_same_figures(planner, small_study):
    run = planner("optimize", small_study, "--budget", "1k", "--out", "out", "--json")
    assert run.json["investments"] == [{"asset": "line:0", "option": "poles", "cost": 1000}]
    assert run.json["in_sample"]["cvar_mwh"] == pytest.approx(0.4 * 3.715 * 2 + 0.6 * 0.45)
    assert run.json["in_sample"]["bound_mwh"] == pytest.approx(run.json["in_sample"]["cvar_mwh"], rel=0.01)
    assert json.loads(Path("out/summary.json").read_text()) == run.json
    assert (
        planner("evaluate", small_study, "--plan", "out/plan.csv", "--json").json["ens_mwh"]
        == run.json["ens_mwh"]
    )


def test_a_zero_budget_gives_an_empty_plan_and_a_report(planner, small_study):
    run = planner("optimise", small_study, "--budget", "0")
    assert (run.code, "0 projects" in run.out) == (0, True)
    assert Path("results/small/report.html").is_file()


def test_no_damage_gives_zeros_and_a_word_of_warning(planner, small_study):
    (small_study / "scenarios.csv").write_text("scenario,asset,option,fails_at_h,repair_h\ncalm,,,,\n")
    run = planner("optimise", small_study, "--json")
    assert (run.json["ens_mwh"]["cvar"], run.json["investments"], run.json["in_sample"]["gap"]) == (0, [], 0)
    assert "No scenario loses any load" in run.err


def test_a_time_limit_gives_a_plan_and_says_so(planner, small_study):
    run = planner("optimise", small_study, "--time-limit", "0.001", "--json")
    assert (run.code, run.json["stop"]) == (0, "time limit")
    assert "best plan found so far" in run.err


def test_bad_input_lists_every_problem_and_leaves_earlier_results(planner, small_study):
    planner("evaluate", small_study, "--out", "out")
    before = Path("out/summary.json").read_bytes()
    run = planner(
        "evaluate", small_study, "--out", "out", "--set", "restoration.crew=2", "--set", "risk.alpha=2"
    )
    assert (run.code, run.out) == (2, "")
    assert "'crews'" in run.err and "risk.alpha" in run.err
    assert Path("out/summary.json").read_bytes() == before


def test_the_same_seed_gives_the_same_evaluation_on_any_number_of_workers(planner, small_batches):
    runs = [
        planner(
            "evaluate", "ieee33-hurricane", "--scenarios", 350, "--seed", seed, "--workers", workers, "--json"
        ).json
        for seed, workers in ((3, 1), (3, 3), (4, 1))
    ]
    assert runs[0] == runs[1]
    assert runs[0]["ens_mwh"] != runs[2]["ens_mwh"]
    assert (runs[0]["sample"], runs[0]["scenarios"]) == ("fresh", 350)


def test_a_copied_instance_checks(planner):
    assert "ieee33-hurricane" in planner("instances").out
    assert planner("instances", "ieee33-hurricane", "--out", "mine").code == 0
    found = planner("check", "mine", "--json").json
    assert (found["buses"], found["lines"], found["load_mw"]) == (33, 37, pytest.approx(3.715))


def test_indices_of_a_file(planner):
    Path("curve.csv").write_text("time_h,performance\n0,10\n2,6\n5,6\n9,10\n")
    found = planner("indices", "curve.csv", "--event-start", 0, "--event-end", 2, "--json").json
    assert (found["triangle"]["loss"], found["trapezoid"]["area"]) == (8, 24)


def test_help_imports_nothing_heavy():
    code = (
        "import sys, planner.cli; print({'numpy', 'pandas', 'numba', 'pyomo', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.skipif(not BENCHMARK.is_dir(), reason="the reference cases are not beside this checkout")
def test_the_benchmark_as_built_is_a_little_better_than_horn_list_scheduled(planner):
    assert 0.98 * 203.7 < planner("evaluate", BENCHMARK, "--json").json["ens_mwh"]["cvar"] <= 203.7

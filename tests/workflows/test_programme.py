import itertools
import json
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from planner import api, cli
from planner.optimise.programme import _topped_up, stages
from planner.optimise.solution import Solution
from tests import filed_study, toys
from tests.filed_study import EQUIPMENT


@pytest.fixture
def study(tmp_path):
    return filed_study.write(tmp_path / "study")


def years_of(result):
    return dict(zip(result.schedule["name"], result.schedule["year"], strict=True))


def test_the_years_their_money_and_their_risk_by_hand(study):
    """Poles save 3 MWh for 500 on 1E5, 2 for 300 on 3-4, 1.25 for 200 on MAR1 and 0.5 for 100 on the spur."""
    result = api.programme(study, [250, 0, "260", 500], first_year=2027, workers=1)
    assert years_of(result) == {"MAR1": 2027, "3-4": 2029, "1E5": 2030}
    years = result.years.iloc[1:]
    assert years["available"].tolist() == [250, 50, 310, 510]
    assert years["spend"].tolist() == [200, 0, 300, 500]
    assert years["carried_over"].tolist() == [50, 50, 10, 10]
    assert result.years["mean_mwh"].tolist() == pytest.approx([8.75, 7.5, 7.5, 5.5, 2.5])
    assert years["gain"].tolist() == pytest.approx([1.25, 0, 2, 3])
    assert result.in_sample.gap == 0
    assert dict(zip(result.projects["name"], result.projects["year"], strict=True)) == years_of(result)


def test_the_risk_is_given_in_the_measure_and_in_energy(study):
    result = api.programme(study, [100, 200], overrides={"risk.measure": "customer-hours"}, workers=1)
    assert years_of(result) == {"=SUM(A1)": 1, "MAR1": 2}
    as_built = (23 * 10 + 3 * 8 + 400 * 2 + 50 * 5) / 4
    assert result.years["cvar"].tolist() == pytest.approx([as_built, as_built - 200, as_built - 262.5])
    assert result.years["cvar_mwh"].tolist() == pytest.approx([8.75, 8.25, 7])


def test_a_tie_waits_for_the_switch_that_it_needs(study):
    """Here only 1E5 fails. The tie can feed C only once a switch parts C from the fault."""
    (study / "storms.csv").write_text("scenario,asset,option,repair_h\na,1E5,,10\na,1E5,poles,10\n")
    result = api.programme(study, [60, 10], overrides=EQUIPMENT, workers=1)
    assert years_of(result) == {"3-4": 2, "T1": 2}
    assert result.years["mean_mwh"].tolist() == pytest.approx([40, 40, 31])


def test_forced_projects_come_first_even_if_one_year_cannot_pay_for_them(study):
    forced = {"investment.force": [{"asset": name, "option": "poles"} for name in ("007", "MAR1")]}
    result = api.programme(study, [400, 700, 300], overrides=forced, workers=1)
    assert years_of(result) == {"MAR1": 1, "007": 2, "3-4": 3}
    with pytest.raises(api.InputError, match="forced projects cost 1,100"):
        api.programme(study, [500, 500], overrides=forced, workers=1)


@pytest.mark.parametrize("seed", range(4))
def test_no_assignment_to_years_is_better_from_the_last_year_backwards(seed):
    rng = np.random.default_rng(seed)
    toy = toys.random_tree(rng, 6)
    for line in range(6):
        toy.load(line + 1, rng.uniform(0.1, 1))
        toy.option(f"line:{line}", "poles", rng.uniform(1, 4))
    for _ in range(12):
        toy.storm(*((f"line:{line}", rng.uniform(1, 9)) for line in np.flatnonzero(rng.random(6) < 0.5)))
    problem, totals = toy.problem(risk={"alpha": 0.5}), [3.0, 6.0, 10.0]
    risks = {
        flags: problem.objective(toys.losses(problem, *np.flatnonzero(flags)), problem.scenarios.weight)
        for flags in itertools.product((False, True), repeat=6)
    }
    programmes = (
        [np.array(years) <= at for at in range(3)] for years in itertools.product(range(4), repeat=6)
    )
    best = min(
        [risks[tuple(plan)] for plan in plans[::-1]]
        for plans in programmes
        if all(problem.catalogue.cost_of(plan) <= total for plan, total in zip(plans, totals, strict=True))
    )
    plans, final = stages(problem, totals, deadline=time.monotonic() + 60)
    assert [risks[tuple(plan)] for plan in plans[::-1]] == pytest.approx(best)
    assert final.bound == pytest.approx(best[0])
    assert not any((earlier & ~later).any() for earlier, later in itertools.pairwise(plans))


def test_the_command_saves_what_report_and_evaluate_read_again(study, tmp_path, capsys):
    def printed(*arguments):
        with pytest.raises(SystemExit, match="0"):
            cli.main([*map(str, arguments), "--json"])
        return json.loads(capsys.readouterr().out)

    out = tmp_path / "out"
    summary = printed("programme", study, "--budgets", "200,300", "--first-year", 2030, "--out", out)
    assert [(one["asset"], one["year"]) for one in summary["investments"]] == [
        ("line:2", 2031),
        ("line:4", 2030),
    ]
    assert [year["cvar_mwh"] for year in summary["years"]] == pytest.approx([7.5, 5.5])
    assert "Only ordered" in summary["scope"][1] and "Only ordered" in (out / "report.html").read_text(
        "utf-8"
    )
    assert printed("report", out, "--out", tmp_path / "again") == summary
    assert pd.read_excel(tmp_path / "again" / "filing.xlsx", "Projects")["Year"].tolist() == [2030, 2031]
    first = api.evaluate(study, out / "plan-year-2030.csv", workers=1)
    assert first.ens_mwh.mean.value == pytest.approx(7.5)


def test_a_programme_without_money_builds_nothing_and_is_saved(study, tmp_path):
    result = api.programme(study, [0, 0], overrides=filed_study.PRICES | {"reliability": {}}, workers=1)
    assert result.years["mean_mwh"].tolist() == pytest.approx([8.75] * 3)
    assert "Build nothing" in api.save(result, tmp_path / "out").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--budgets", "1M,,2M"], "Write 0 for a year without money"),
        (["--budgets", "1,000,000"], "commas separate years"),
        (["--budgets", "1M,-5"], "-5"),
        (["--budgets", "soon"], "soon"),
        (["--budgets", "1M", "--first-year", "-3"], "is not a year"),
    ],
)
def test_bad_budgets_and_years_are_refused(study, tmp_path, capsys, flags, said):
    with pytest.raises(SystemExit, match="2"):
        cli.main(["programme", str(study), "--out", str(tmp_path / "out"), *flags])
    assert said in capsys.readouterr().err


def test_money_that_a_search_without_time_leaves_idle_goes_to_the_firmest_projects():
    toy = toys.feeder(1, 1, 1)
    for line, cost in enumerate((2, 2, 1)):
        toy.option(f"line:{line}", "poles", cost)
    toy.storm(("line:0", 1))
    problem = toy.problem()
    cut_short = Solution(toys.plan_of(problem, 0), np.zeros(1), 1.0, 0.0, "time limit", ())
    final = replace(cut_short, plan=toys.plan_of(problem, 0, 1, 2), firmness=np.array([0.2, 1.0, 0.6]))
    assert _topped_up(problem, [4, 5], [cut_short, final])[0].tolist() == [True, True, False]
    finished = replace(cut_short, stop="converged")
    assert _topped_up(problem, [4, 5], [finished, final])[0].tolist() == [True, False, False]

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from planner import api
from planner.evaluate.comparisons import disagreements, rank
from planner.execution.workers import Threads
from planner.workflows.sweep import knee
from tests.real_runs import AS_BUILT_MWH, STUDY, TRUNK_MWH, run


def test_the_frontier_by_hand():
    result = run("frontier")
    assert result.table["budget"].tolist() == [0, 20_000, 40_000, 100_000]
    assert result.table["cvar_mwh"].tolist() == pytest.approx([AS_BUILT_MWH, TRUNK_MWH, 0, 0])
    assert result.table["gain_mwh_per_million"][2] == pytest.approx(TRUNK_MWH / 0.02)
    assert result.knee_budget == result.evaluation.cost == 20_000
    stays = result.membership[["asset", "stays_from", "always"]].to_numpy().tolist()
    assert stays == [["line:0", 20_000, True], ["line:17", 40_000, False]]


@pytest.mark.parametrize(
    ("risk_mwh", "expected"), [([9, 3, 2, 1], 1), ([9, 6, 3, 0], None), ([9, 9, 8, 0], None), ([0] * 4, None)]
)
def test_only_a_curve_that_flattens_has_a_knee(risk_mwh, expected):
    assert knee(np.arange(4.0), np.array(risk_mwh, float)) == expected


def test_the_least_spend_for_a_target_and_one_out_of_reach(small_options):
    assert (run("target").target.met, run("target").target.point.cost) == (True, 20_000)
    result = api.sweep(STUDY, [0], target_mwh=1, overrides=small_options, workers=1)
    assert not result.target.met
    assert result.target.point.ens_mwh.cvar.value == pytest.approx(TRUNK_MWH)
    assert any("No plan was found" in warning for warning in result.warnings)


@pytest.fixture
def small_options(tmp_path):
    (tmp_path / "options.csv").write_text("asset,option,cost\nTrunk,poles,20000\n")
    (tmp_path / "storm.csv").write_text(
        "scenario,asset,option,fails_at_h,repair_h\na,line:0,,1,4\na,line:17,,2,3\n"
    )
    files = {"investment.options": tmp_path / "options.csv", "hazard.file": tmp_path / "storm.csv"}
    return files | {"investment.rules": []}


def test_a_fixed_plan_and_a_new_one_by_hand():
    cvar = run("sensitivity").table.groupby("plan")["cvar_mwh"].agg(list)
    assert cvar["As built"] == pytest.approx([AS_BUILT_MWH, AS_BUILT_MWH + 3 * 3.715])
    assert cvar["Fixed plan"] == pytest.approx([TRUNK_MWH, 0.36 * 12])
    assert cvar["Re-optimised"] == [0, 0]


def test_varied_prices_reach_the_fixed_plan_through_tasks_that_can_be_sent_away(monkeypatch):
    local = Threads.map

    def through_pickle(self, work, shared, tasks):
        if work.__name__ != "_variant":
            return local(self, work, shared, tasks)
        sent = (pickle.loads(pickle.dumps((work, shared, task))) for task in tasks)
        return (pickle.loads(pickle.dumps(work(shared, task))) for work, shared, task in sent)

    monkeypatch.setattr(Threads, "map", through_pickle)
    result = api.vary(STUDY, "investment.rules.1.cost_per_km", [10_000, 50_000], workers=1)
    costs = [(point.fixed.cost, point.reoptimised.cost) for point in result.points]
    assert costs == [(40_000, 40_000), (120_000, 70_000)]
    assert any("over the budget" in warning for warning in result.warnings)


def test_the_least_mean_plan_differs_from_the_least_cvar_plan(small_options, tmp_path):
    (tmp_path / "options.csv").write_text("asset,option,cost\nline:0,poles,1\nline:17,poles,1\n")
    (tmp_path / "storm.csv").write_text(
        "scenario,weight,asset,option,fails_at_h,repair_h\nrare,0.05,line:0,,1,4\ncommon,0.95,line:17,,2,3\n"
    )
    result = api.compare(STUDY, ["optimised", "mean", "mean"], budget=1, overrides=small_options, workers=1)
    bought = {name: plan.investments["asset"].tolist() for name, plan in result.plans.items()}
    assert bought == {"Optimised": ["line:0"], "Least mean loss": ["line:17"], "As built": []}
    assert result.table["cvar_rank"].tolist() == [1, 2, 3]
    assert result.table["trapezoid_rank"].tolist() == [2, 1, 3]
    assert result.disagreements["for_plan"].tolist() == ["CVaR"]


def test_ranks_use_paired_intervals_and_know_that_a_higher_weighted_sum_is_better():
    rng = np.random.default_rng(0)
    storm, noise = rng.gamma(2, 10, 2000), rng.normal(0, 1, 1000)
    noise = np.concatenate([noise, -noise])

    def losses(mwh, score):
        figures = dict.fromkeys(("ens_mwh", "triangle_mwh", "trapezoid_mwh"), mwh)
        return pd.DataFrame(figures).assign(weighted_sum=score, weight=1 / 2000, stratum=0)

    plans = {
        "a": losses(storm, 0.5),
        "b": losses(storm + 0.2 + noise, 0.6),
        "c": losses(storm + noise + 0.01, 0.5),
    }
    table, differences = rank(plans, 0.9)
    assert table["weighted_sum_rank"].tolist() == [2, 1, 2]
    found = differences.set_index(["index", "plan", "other"])
    paired = stats.ttest_rel(storm, storm + 0.2 + noise).confidence_interval()
    assert found.loc[("trapezoid", "a", "b"), ["low", "high"]].tolist() == pytest.approx(list(paired))
    assert found["verdict"]["trapezoid", "a", "b"] == "better"
    assert found["verdict"]["trapezoid", "a", "c"] == "within noise"
    assert found["verdict"]["weighted_sum", "a", "b"] == "worse"
    assert found["verdict"]["weighted_sum", "a", "c"] == "the same"
    assert disagreements(differences).iloc[0][["other", "for_other", "beyond_noise"]].tolist() == [
        "b",
        "Weighted sum",
        True,
    ]

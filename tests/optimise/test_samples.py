"""The sample that grows, and the independent ones that say how firm a choice is."""

import time

import numpy as np
import pytest

from planner.case import read_case
from planner.optimise import sample_size
from planner.optimise.firmness import SAMPLES, folds_of
from planner.optimise.optimiser import optimise
from planner.study.loading import load_study

STUDY = """
format = 1
network.source = "pandapower:case33bw"
hazard = {kind = "hurricane", median_gust_m_s = 30}
restoration = {crews = 3, ties = false, physics = "connectivity"}
sampling = {select = 40}
optimiser = {gap = 0.5}
investment = {budget = 1, options = "options.csv"}
"""


def solved(folder, lines, **overrides):
    (folder / "study.toml").write_text(STUDY)
    (folder / "options.csv").write_text(
        "asset,option,cost\n" + "".join(f"line:{one},underground,1\n" for one in lines)
    )
    problem = read_case(load_study(folder, overrides)).problem
    return problem, optimise(problem, 1, deadline=time.monotonic() + 600)


def test_a_sample_that_is_left_open_grows_and_the_result_rests_on_it(tmp_path, monkeypatch):
    monkeypatch.setattr(sample_size, "_SAME_LEVEL", -0.9)
    monkeypatch.setattr(sample_size, "_MOST_SCENARIOS", 800)
    problem, solution = solved(tmp_path, [0, 16])
    grown = solution.scenarios
    assert (len(problem.scenarios), len(grown), grown.weight.sum()) == (200, 800, pytest.approx(1))
    assert grown.take(range(200)).repair_h.tolist() == problem.scenarios.repair_h.tolist()
    assert solution.objective == problem.objective(
        problem.simulator.losses(grown, solution.plan), grown.weight
    )
    assert "grew from 200 to 800 scenarios. It could grow no further" in " ".join(solution.notes)


def test_growth_ends_once_new_storms_agree(tmp_path, monkeypatch):
    monkeypatch.setattr(sample_size, "_SAME_LEVEL", 1.0)
    assert len(solved(tmp_path, [0, 16])[1].scenarios) == 400


def test_a_stated_count_is_kept_and_the_feeder_head_is_chosen_every_time(tmp_path):
    _, solution = solved(tmp_path, [0, 16], **{"sampling.optimise": 200})
    assert solution.scenarios is None
    assert solution.firmness.tolist() == [1, 0]


def test_projects_of_about_equal_worth_are_toss_ups(tmp_path):
    _, solution = solved(tmp_path, range(8, 17), **{"sampling.optimise": 10})
    assert solution.firmness.sum() == pytest.approx(1) and solution.firmness.max() < 1


def test_every_sample_gets_its_share_of_every_stratum():
    stratum = np.arange(100) % 10
    assert (np.bincount(10 * folds_of(stratum) + stratum) == 10 // SAMPLES).all()

"""The sharing of a time limit, with the pace of the simulator made up."""

import time
from dataclasses import replace

import numpy as np
import pytest

from planner import api
from planner.api.case import open_case
from planner.evaluate import time_budget
from planner.evaluate.batch_work import Candidate
from planner.evaluate.pace import Pace
from planner.evaluate.time_budget import TimeBudget
from planner.execution.progress import silent
from planner.execution.time_limit import OutOfTime
from planner.execution.workers import Threads
from planner.optimise.solution import Solution
from planner.simulate.ac.simulator import AcSimulator

STUDY = "ieee33-hurricane"
QUICK = {"restoration.ties": False, "restoration.physics": "connectivity"}


def set_pace(monkeypatch, storm_s):
    monkeypatch.setattr(time_budget, "measure_pace", lambda *_: Pace(0.0, storm_s, storm_s, 1.0))


def test_the_sample_shrinks_and_not_the_optimisers_time(monkeypatch, caplog):
    set_pace(monkeypatch, 1.0)
    timing = TimeBudget(open_case(STUDY, QUICK, {}), Threads(1), time.monotonic() + 1000)
    assert 680 < timing.solve_by(0, 4) - time.monotonic() < 720
    assert "Only about 70 of the 10,000 storms" in caplog.text


def test_ac_physics_that_runs_out_of_time_gives_way_to_linear(monkeypatch):
    case = open_case(STUDY, {"restoration.physics": "ac", "sampling.report": 4}, {})
    storms = case.source.sample("report").batch(0, 1)
    with pytest.raises(OutOfTime):
        case.simulator.until(0.0).run(storms, case.as_built)
    set_pace(monkeypatch, 1e-6)
    until = AcSimulator.until
    monkeypatch.setattr(AcSimulator, "until", lambda self, _: until(self, 0.0))
    timing = TimeBudget(case, Threads(1), time.monotonic() + 1000)
    sample, [run] = timing.simulate(
        [Candidate(case.simulator, case.as_built, measured=case.twin_losses)], silent
    )
    assert run.losses[0] == pytest.approx(case.quick.ens_mwh(sample.batch(0, 4), case.as_built))
    assert "use linear physics" in timing.warnings(4)[0]


def test_a_solutions_own_sample_rules_and_firmness_are_reported(monkeypatch, tmp_path):
    def solved(problem, *_, **__):
        items = np.flatnonzero(np.array(problem.catalogue.option) == "poles")[:3]
        plan, firmness = np.isin(np.arange(len(problem.catalogue)), items), np.zeros(len(problem.catalogue))
        firmness[items] = 1.0, 0.6, 0.2
        storms = problem.source.sample("optimise", 60).batch(0, 60)
        found = Solution(plan, problem.simulator.losses(storms, plan), 2.0, 1.0, "converged", ())
        return replace(found, scenarios=storms, baselines={"A rule": ~plan & plan}, firmness=firmness)

    monkeypatch.setattr("planner.optimise.optimiser.optimise", solved)
    set_pace(monkeypatch, 0.2)
    result = api.optimise(STUDY, overrides=QUICK | {"sampling.optimise": 20}, time_limit_s=30)
    assert (result.in_sample.scenarios, result.comparison["plan"].iloc[2]) == (60, "A rule")
    shares = {row["class"]: row["share_of_cost"] for row in result.summary()["firmness"]}
    costs = result.investments["cost"] / result.cost
    assert shares == pytest.approx(dict(zip(["core", "likely", "toss-up"], costs, strict=True)))
    assert "20%, toss-up" in api.save(result, tmp_path).read_text(encoding="utf-8")

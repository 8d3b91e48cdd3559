"""A run gives the same digits unless it says "time limit", and then its record lets it be done again."""

import itertools
import json
import shutil
import time
from pathlib import Path

import pytest

from planner import api
from planner.execution import cut_short
from planner.execution.checkpoints import Checkpoints
from planner.execution.time_limit import Clock
from planner.optimise import sample_size

STUDY, AMPLE_S = Path(__file__).parents[1] / "samples" / "release-7f270bb" / "tables", 1e9
FEW = {"optimiser.enumerate": False, "optimiser.gap": 0.0, "sampling.optimise": 6, "sampling.report": 200}
PLAIN = {"restoration.ties": False, "risk.measure": "energy", "investment.devices": [], "investment.ties": []}
RUNS = {
    "optimise": lambda **options: api.optimise(STUDY, overrides=FEW, **options),
    "sweep": lambda **options: api.sweep(STUDY, [1e5, 2e5], overrides=FEW | PLAIN, **options),
    "programme": lambda **options: api.programme(STUDY, [1e5, 1e5], overrides=FEW | PLAIN, **options),
}


@pytest.fixture(autouse=True)
def _few_ac_states(monkeypatch):
    monkeypatch.setattr("planner.evidence.ac_check._STATES", 2)


def figures(result):
    """The provenance and the assumptions hold the time limit."""
    return {
        key: one
        for key, one in result.summary().items()
        if key not in ("elapsed_s", "provenance", "assumptions")
    }


def test_a_sample_that_may_grow_gives_one_plan_whatever_the_limit_and_the_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(sample_size, "_MOST_SCENARIOS", 400)
    study = shutil.copytree(STUDY, tmp_path / "study") / "study.toml"
    study.write_text(study.read_text().replace("optimise = 30", ""))
    one, other = (
        api.optimise(
            study,
            gap=0.9,
            overrides=PLAIN | {"optimiser.enumerate": False},
            time_limit_s=limit_s,
            workers=workers,
        )
        for limit_s, workers in ((1e4, 1), (AMPLE_S, 2))
    )
    assert (one.stop, one.cut_short) == ("gap reached", {})
    assert any("grew from 200 to 400" in note for note in one.notes)
    assert figures(one) == figures(other)


@pytest.mark.parametrize(
    ("command", "limit_s"),
    [("optimise", 1), ("optimise", 30), ("sweep", 20), ("programme", 15)],
)
def test_a_run_that_was_cut_short_is_done_again_from_its_record(command, limit_s, monkeypatch):
    with monkeypatch.context() as patch:
        ticks = itertools.count()
        patch.setattr(time, "monotonic", lambda: next(ticks) / 50)  # time passes only as the clock is read
        first = RUNS[command](time_limit_s=limit_s, workers=2)
    assert any("time limit" in warning for warning in first.warnings)
    assert first.cut_short and getattr(first, "stop", "time limit") == "time limit"
    with cut_short.following(json.loads(json.dumps(first.cut_short))):
        again = RUNS[command](time_limit_s=AMPLE_S, workers=1)
    assert (figures(again), again.cut_short) == (figures(first), first.cut_short)


def test_a_run_reads_the_checkpoints_of_an_earlier_run_and_never_its_own(tmp_path):
    """A sweep comes back to its largest budget, and would do other work with checkpoints than without."""
    first = Checkpoints(tmp_path)
    first.save("cuts", lambda: {"count": 1}, now=True)
    assert first.load("cuts") is None
    resumed = Checkpoints(tmp_path)
    resumed.save("cuts", lambda: {"count": 2}, now=True)
    assert (resumed.load("cuts")["count"], Checkpoints(tmp_path).load("cuts")["count"]) == (1, 2)


def test_only_the_tasks_that_finished_are_run_again():
    with cut_short.recording():
        clock = Clock(float("inf"))
        assert clock.finished(5, lambda numbers: ["a", None, None, "d"]) == ["a", None, None, "d", None]
        assert clock.granted(10, 7.9) == 7 and clock.granted(3, 3) == 3 and clock.cut_short.is_set()
        record = cut_short.record_so_far()
    assert record == {"the run": [[0, 1, 3, 4], [1, 7]]}
    with cut_short.following(record):
        clock = Clock(float("inf"))
        assert clock.finished(5, lambda numbers: numbers) == [0, None, None, 3, None]
        assert clock.granted(10, 99) == 7 and not clock.over()


def test_a_part_that_runs_out_of_time_tells_the_whole_but_not_the_next_part():
    whole = Clock(float("inf"))
    assert whole.part(1.0).granted(2, 1) == 1
    assert whole.cut_short.is_set() and not whole.part(1.0).cut_short.is_set()

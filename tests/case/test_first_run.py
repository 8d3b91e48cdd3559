"""What a run does about kernels that are not compiled yet."""

import os
import subprocess
import sys
import time

import pytest

from benchmarks.first_run import THREE_LINES
from planner import api
from planner.api.case import open_case
from planner.case import first_run
from planner.compiling import kernel
from planner.compiling.kernel import Backlog, Kernel


@pytest.fixture
def study(tmp_path):
    for name, text in THREE_LINES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path


@pytest.fixture
def compiled_together(monkeypatch):
    """Makes every kernel seem uncompiled. Gets the names of each backlog, in place of compiling it."""
    backlogs, backlog = [], Backlog()

    def note():
        backlogs.append({one.__name__ for one, _ in backlog.kernels})
        backlog.was_compiled = True

    monkeypatch.setattr(backlog, "compile", note)
    for module in (kernel, first_run):
        monkeypatch.setattr(module, "backlog", backlog)
    monkeypatch.setattr(kernel, "_PATIENCE", 100.0)  # however busy the machine is
    monkeypatch.setattr(Kernel, "__call__", Kernel._first_call, raising=False)
    monkeypatch.setattr(Kernel, "is_compiled", lambda *_: False)
    monkeypatch.setattr(first_run, "_pricing_was_compiled", lambda: False)
    return backlogs


def test_a_small_study_compiles_nothing(study):
    script = f"from planner import api; api.evaluate({str(study)!r}, scenarios=10)"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(study / "cache"), "PLANNER_COMPILE": ""}
    run = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True)
    assert not run.stderr and not list((study / "cache").glob("*run_*"))


def test_a_large_study_compiles_the_simulator_and_the_pricing_together(study, compiled_together):
    case = open_case(study, {"sampling.report": 100_000}, {})
    assert first_run.prepare_kernels(case, 2, optimises=True) > 0
    [names] = compiled_together
    pricing = {one.__name__ for one in kernel.KERNELS if one.__module__.startswith("planner.optimise.")}
    assert {"run_repairs", "run_timelines", "swapped_schedules"} <= names and names & pricing


def test_a_small_study_compiles_only_if_python_would_strain_its_time_limit(study, compiled_together):
    case = open_case(study, {"sampling.report": 10}, {})
    assert first_run.prepare_kernels(case, 2, limit_s=1e6) == 0 and not compiled_together
    assert first_run.prepare_kernels(case, 2, limit_s=1e-3) > 0 and compiled_together


def test_the_time_limit_starts_after_the_compiling(study, monkeypatch):
    monkeypatch.setattr("planner.case.run.prepare_kernels", lambda *_, **__: 1000.0)
    monkeypatch.setattr("planner.workflows.optimise.optimise", lambda *given: sys.exit(given[-1]))
    before = time.monotonic()
    with pytest.raises(SystemExit) as started:
        api.optimise(study)
    assert started.value.code >= before + 1000

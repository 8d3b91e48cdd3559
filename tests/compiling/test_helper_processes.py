"""Compiling on several cores."""

import subprocess
import threading

import numpy as np
import pytest

from planner.compiling import cache as caching
from planner.compiling import helper_processes, kernel


@pytest.fixture
def helpers(monkeypatch):
    """Every process that is started."""
    started, start = [], helper_processes._start
    monkeypatch.setattr(
        helper_processes, "_start", lambda folder: started.append(start(folder)) or started[-1]
    )
    return started


@pytest.fixture
def two_kernels(install, monkeypatch):
    """On the backlog of a run that has two cores."""
    monkeypatch.setattr(kernel, "_BRIEF_S", 0.0)
    kernels, kernel.backlog.cores = install(), 2
    kernels.add_halves(np.zeros(1), 1), kernels.length(1.0, 1.0)
    return kernels.add_halves, kernels.length


def test_helpers_hand_over_their_work_even_without_a_writable_cache(
    two_kernels, helpers, cache, monkeypatch, capsys
):
    monkeypatch.setattr(caching, "_temporary", {})
    cache.write_text("a file is in the way")
    kernel.backlog.compile()
    assert all(one.stats.cache_hits and not one.stats.cache_misses for one in two_kernels)
    assert len(helpers) == 2 and all(one.poll() is not None for one in helpers)
    [line] = capsys.readouterr().err.splitlines()
    assert "on 2 cores" in line and "Set NUMBA_CACHE_DIR" in line


@pytest.mark.parametrize("fault", [("_PROGRAM", "raise SystemExit(1)"), ("_start", open)])
def test_the_process_compiles_by_itself_if_helpers_die_or_cannot_start(two_kernels, monkeypatch, fault):
    monkeypatch.setattr(helper_processes, *fault)  # opening a folder raises OSError
    kernel.backlog.compile()
    assert all(one.overloads for one in two_kernels)


def test_ctrl_c_ends_the_helpers(two_kernels, helpers, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(threading.Thread, "join", interrupted)
    with pytest.raises(KeyboardInterrupt):
        kernel.backlog.compile()
    assert len(helpers) == 2 and all(one.poll() is not None for one in helpers)


def test_a_helper_ends_by_itself_when_its_caller_is_gone(tmp_path):
    with helper_processes._start(tmp_path) as helper:
        helper.stdin.close()
        try:
            assert helper.wait(timeout=120) == 0
        except subprocess.TimeoutExpired:
            helper.kill()
            raise

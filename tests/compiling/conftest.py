import importlib
import sys
import uuid

import pytest

from planner.compiling import kernel

SOURCE = """
import math
import numpy as np
from planner.compiling import compiled, compiled_in_place, in_place

@in_place
def half(value):
    return value / 2

@compiled_in_place
def add_halves(values, times):
    for _ in range(times):
        values[0] += half(1.0)
    return values[0]

@compiled_in_place
def count_and_divide(values, above, below=0.0):
    values[0] += 1
    return above / below

@compiled
def length(x, y):
    return math.hypot(x, y)

@compiled
def total(values):
    return values.sum()
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """Empty, in a process that has compiled nothing."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("PLANNER_COMPILE", raising=False)
    monkeypatch.setattr(kernel, "backlog", kernel.Backlog())
    monkeypatch.setattr(kernel, "KERNELS", [])
    return tmp_path / "cache"


@pytest.fixture
def install(tmp_path, monkeypatch, cache):
    """Each call imports the same module of small kernels afresh, from another folder."""
    name = f"kernels_{uuid.uuid4().hex}"

    def imported(edit=lambda source: source):
        folder = tmp_path / uuid.uuid4().hex
        folder.mkdir()
        (folder / f"{name}.py").write_text(edit(SOURCE), encoding="utf-8")
        monkeypatch.syspath_prepend(folder)
        sys.modules.pop(name, None)
        return importlib.import_module(name)

    yield imported
    sys.modules.pop(name, None)

"""When a kernel runs as Python, and when it is compiled."""

import pickle

import numpy as np
from numba import float64

from planner.compiling import kernel


def test_small_work_compiles_nothing_and_says_nothing(install, cache, capsys):
    kernels = install()
    answer = kernels.add_halves(np.zeros(1), 4)
    assert answer == 2 and type(answer) is float
    assert not kernels.add_halves.overloads and not cache.exists() and not capsys.readouterr().err


def test_a_long_call_is_taken_back_and_done_by_machine_code(install, monkeypatch, capsys):
    monkeypatch.setattr(kernel, "_BRIEF_S", 0.0)
    kernels, values = install(), np.zeros(1)
    assert kernels.add_halves(values, 10**8) == values[0] == 5 * 10**7
    assert kernels.add_halves.interpreted_s > 0 and kernels.add_halves.overloads
    [line] = capsys.readouterr().err.splitlines()
    assert "on 1 core," in line and "only once" in line


def test_what_raises_only_in_python_is_done_by_machine_code(install):
    kernels, values = install(), np.zeros(1)
    assert kernels.count_and_divide(values, 1.0, below=4.0) == 0.25 and not kernels.count_and_divide.overloads
    assert kernels.count_and_divide(values, np.float64(1.0)) == np.inf  # and numpy does not warn
    assert not kernels.count_and_divide.overloads
    assert kernels.count_and_divide(values, 1.0) == np.inf and values[0] == 3


def test_a_kernel_that_python_would_round_otherwise_is_compiled(install):
    kernels = install()
    assert kernels.total.plain.unlike == {"sum"}
    assert kernels.total(np.ones(3)) == 3 and kernels.total.overloads


def test_distances_round_alike(install):
    length, points = install().length, np.random.default_rng(0).random((5000, 2)).tolist()
    in_python = [length.plain.function(*point) for point in points]
    length.compile((float64, float64))
    assert [length(*point) for point in points] == in_python


def test_a_kernel_is_pickled_by_name(install):
    kernels = install()
    assert pickle.loads(pickle.dumps(kernels.length)) is kernels.length

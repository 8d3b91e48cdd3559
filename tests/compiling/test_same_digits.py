"""Python and machine code give the same figures to the last digit.

PLANNER_SEEDS=200 in the environment tries that many random studies.
"""

import math
import os

import pytest

from planner import api
from planner.bundles.comparison import Comparison
from planner.compiling.interpreting import interpret
from planner.compiling.kernel import KERNELS, Kernel
from tests.workflows.test_crossed_features import random_study

SEEDS = int(os.environ.get("PLANNER_SEEDS", 3))
CROSSED = {
    "hazard.median_gust_m_s": 28,
    "restoration.ties": True,
    "restoration.isolation": "zone",
    "restoration.physics": "linear",
    "restoration.shift_h": 10,
    "restoration.travel_km_h": 10,
    "restoration.depot": "B0",
    "network.batteries": "batteries.csv",
    "network.profiles": "profiles.csv",
    "network.load_profile": "daily",
}


def assert_same_digits(run, monkeypatch):
    """Python may not hand any call over to the compiler, so this also shows that it has no need to."""
    by_machine_code, comparison = run(), Comparison()

    def in_python(kernel, *arguments):
        return interpret(kernel.plain, arguments, math.inf)

    monkeypatch.setattr(Kernel, "__call__", in_python, raising=False)
    comparison.add("result", by_machine_code, run())
    assert comparison.figures > 100 and not comparison.differences and not comparison.rounded


@pytest.mark.parametrize("seed", range(SEEDS))
def test_an_evaluation(seed, tmp_path, monkeypatch):
    settings = random_study(seed, tmp_path) | (CROSSED if seed == 0 else {}) | {"sampling.report": 8}
    assert_same_digits(lambda: api.evaluate(tmp_path, overrides=settings, workers=2), monkeypatch)


@pytest.mark.parametrize("seed", range(SEEDS // 3))
def test_an_optimisation(seed, tmp_path, monkeypatch):
    settings = random_study(seed, tmp_path) | (CROSSED if seed == 0 else {})
    settings |= {
        "sampling.report": 4,
        "sampling.optimise": 4,
        "sampling.select": 4,
        "optimiser.enumerate": False,
    }
    settings |= {"investment.budget": 2500, "optimiser.gap": 0.5, "optimiser.time_limit_s": 10_000}
    assert_same_digits(lambda: api.optimise(tmp_path, overrides=settings, workers=1), monkeypatch)


def test_only_the_wildfire_has_kernels_that_python_may_not_run():
    import planner.hazards.terrain.events
    import planner.optimise.optimiser  # noqa: F401

    unlike = {f"{one.__module__}.{one.__name__}": one.plain.unlike for one in KERNELS if one.plain.unlike}
    assert {name: uses for name, uses in unlike.items() if ".terrain." not in name} == {}

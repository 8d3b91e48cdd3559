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
from tests.hand_studies import written
from tests.workflows.test_crossed_features import random_study

SEEDS = int(os.environ.get("PLANNER_SEEDS", 2))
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
    settings = random_study(seed, tmp_path) | (CROSSED if seed == 0 else {}) | {"sampling.report": 6}
    assert_same_digits(lambda: api.evaluate(tmp_path, overrides=settings, workers=2), monkeypatch)


def test_an_optimisation(tmp_path, monkeypatch):
    """Not by enumeration, so that the kernels of the bound take part."""
    written(
        tmp_path,
        "from_bus,to_bus,length_km,r_ohm_per_km,x_ohm_per_km,rating_mva,closed,device "
        "S,A,1,0.4,0.3,4,yes,breaker A,B,1,0.4,0.3,4,yes,switch S,B,2,0.4,0.3,0.9,no,switch",
        "bus,p_mw,q_mvar A,1.1,0.2 B,0.7,0.1",
        "scenario,weight,asset,option,fails_at_h,repair_h "
        "a,1,line:0,,0.3,4.7 a,1,line:1,,1.1,3.3 b,2,line:0,,0.9,2.9 c,3,line:1,,0.2,6.1",
        options="asset,option,cost line:0,poles,3 line:1,poles,2",
        batteries="bus,power_mw,energy_mwh B,0.3,0.8",
        profiles="hour,daily 0,0.6 8,1.1 16,0.9",
    )
    settings = {key: value for key, value in CROSSED.items() if key.startswith(("network", "restoration"))}
    settings |= {"restoration.crews": 1, "investment.options": "options.csv"}
    settings |= {"investment.budget": 3, "optimiser.enumerate": False, "optimiser.time_limit_s": 10_000}
    del settings["restoration.travel_km_h"], settings["restoration.depot"]  # the buses have no places
    assert_same_digits(lambda: api.optimise(tmp_path, overrides=settings, workers=1), monkeypatch)


def test_only_the_wildfire_has_kernels_that_python_may_not_run():
    import planner.hazards.terrain.events
    import planner.optimise.optimiser  # noqa: F401

    unlike = {f"{one.__module__}.{one.__name__}": one.plain.unlike for one in KERNELS if one.plain.unlike}
    assert {name: uses for name, uses in unlike.items() if ".terrain." not in name} == {}

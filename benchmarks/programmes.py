"""What a scenario's programme takes to build and to solve, by study, in processor time."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.studies import cpu_s
from benchmarks.territories import territory
from planner.api.case import open_case
from planner.execution.time_limit import Clock
from planner.optimise.decomposition.scenario_lp import build_lp
from planner.optimise.model_inputs.events import Events
from planner.optimise.model_inputs.plan_links import AsBuilt

_PERIODS = 12


def measure(name: str, study: Path | str, overrides: dict[str, Any]) -> str:
    """For the scenario that has more failures than 95% of the others, near a plan with a little of much."""
    problem, clock = open_case(study, overrides, {}).problem, Clock(math.inf)
    events = Events(problem.simulator, problem.projects, problem.scenarios)
    rows = np.diff(problem.scenarios.first_row)
    scenario = int(np.argsort(rows, kind="stable")[len(rows) * 95 // 100])
    near = 0.6 * (np.random.default_rng(0).random(len(problem.projects)) < 0.15) * ~problem.projects.forbidden
    near /= max(1.0, (AsBuilt(problem.simulator).replaced @ near).max())
    build_lp(events, scenario, 4, near, clock)  # loads the compiled kernels
    programme, build_s = cpu_s(partial(build_lp, events, scenario, _PERIODS, near, clock))
    first_s, next_s = (cpu_s(partial(programme.cut, buy, clock))[1] for buy in (near, 0.8 * near))
    each_us = 1e6 / (rows[scenario] * _PERIODS)
    return (
        f"{name}, {rows[scenario]:,} failures: {build_s:.2f} s to build, {first_s:.2f} s for one cut and "
        f"{next_s:.2f} s for the next, or {build_s * each_us:.0f}, {first_s * each_us:.0f} and "
        f"{next_s * each_us:.0f} µs for a failure in a period"
    )


def run() -> None:
    for name in ("ieee33-hurricane", "coastal-town"):
        print(measure(name, name, {}), flush=True)
    print(measure("20 feeders as operated", territory(20, "operated"), {"sampling.optimise": 60}))


if __name__ == "__main__":
    run()

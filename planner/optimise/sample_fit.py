"""Where storms are so slow to simulate that not even a few plans could be scored in time, use fewer."""

import logging
import time

import numpy as np

from planner.execution.time_limit import Clock
from planner.optimise.problem import Problem

_PLANS = 5  # nothing, a rule, and three more
_SLOWEST_ROW_S = 2e-5  # for each unit of the simulator's burden
_PILOT, _FEWEST = 10, 4

_log = logging.getLogger(__name__)


def fitted(problem: Problem, threads: int, clock: Clock) -> tuple[Problem, tuple[str, ...]]:
    """The problem, on fewer scenarios if need be, and what to tell the user. A table is used whole."""
    scenarios = problem.scenarios
    count = clock.granted(len(scenarios), _affordable(problem, threads, clock.left_s()))
    if count == len(scenarios):
        return problem, ()
    note = (
        f"To keep the time limit, the plan is chosen on {count:,} scenarios and not {len(scenarios):,}. "
        "Raise the limit to use them all."
    )
    _log.warning(note)
    return problem.on(problem.draw("optimise", count)), (note,)


def _affordable(problem: Problem, threads: int, seconds: float) -> int:
    scenarios, simulator = problem.scenarios, problem.simulator
    size = np.diff(scenarios.first_row) + 10
    passes = _PLANS / min(threads, _PLANS)
    surely_fits = passes * size.sum() * simulator.burden * _SLOWEST_ROW_S <= seconds
    if surely_fits or not problem.source.sample("select").fresh:
        return len(scenarios)
    plan, started, timed = problem.projects.plan(problem.projects.forced), time.monotonic(), []
    simulator.losses(scenarios, plan, np.array([size.argmin()]))  # loads the compiled code
    before = time.monotonic()
    for scenario in range(min(_PILOT, len(scenarios)))[::-1]:
        simulator.losses(scenarios.take([scenario]), plan)
        timed.append(scenario)
        if time.monotonic() - started > 0.1 * seconds:
            break
    now = time.monotonic()
    share = (seconds - (now - started)) / (passes * (now - before) * size.sum() / size[timed].sum())
    fewest = max(_FEWEST, len(getattr(problem.source, "models", ())))
    return len(scenarios) if share >= 1 else max(int(len(scenarios) * share) // 2 * 2, fewest)

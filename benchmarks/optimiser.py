"""The decomposition against the extensive form, on the 33-bus benchmark."""

import multiprocessing
import os
import time

import numpy as np

from benchmarks.studies import BENCHMARK, case_of, timed
from planner.execution.time_limit import Clock
from planner.optimise.extensive_form import solve_exactly
from planner.optimise.optimiser import optimise

LIMIT_S = float(os.environ.get("EXTENSIVE_FORM_S", 600))


def _extensive_form() -> tuple[float, float]:
    """Its plan's simulated CVaR, and its bound. Repair times are whole hours, rounded down to 24
    steps a storm."""
    problem = case_of(BENCHMARK).problem
    exact = solve_exactly(problem, 1e6, Clock(time.monotonic() + LIMIT_S), 0.01, most_steps=24)
    if exact.selection is None:
        return np.inf, exact.bound
    losses = problem.simulator.losses(problem.scenarios, problem.projects.plan(exact.selection))
    return problem.objective(losses, problem.scenarios.weight), exact.bound


def run() -> None:
    case = case_of(BENCHMARK)
    case.simulator.losses(case.problem.scenarios, case.as_built)
    solution, seconds = timed(lambda: optimise(case.problem, 1e6, deadline=time.monotonic() + 600))
    close = next(step for step in solution.history if step.objective <= 1.01 * solution.objective)
    print(
        f"Decomposition, one core: {solution.objective:.1f} MWh, bound {solution.bound:.1f}, gap "
        f"{solution.gap:.1%} in {seconds:.0f} s; within 1% of that after {close.elapsed_s:.1f} s",
        flush=True,
    )
    with multiprocessing.get_context("spawn").Pool(
        1
    ) as pool:  # so that it can be stopped when HiGHS overruns
        try:
            objective_mwh, bound_mwh = pool.apply_async(_extensive_form).get(1.1 * LIMIT_S + 20)
        except multiprocessing.TimeoutError:
            objective_mwh, bound_mwh = np.inf, 0.0
    found = "no plan" if np.isinf(objective_mwh) else f"{objective_mwh:.1f} MWh"
    verdict = "within" if objective_mwh <= 1.01 * solution.objective else "not within"
    print(f"Extensive form after {LIMIT_S:.0f} s: {found}, bound {bound_mwh:.1f}; {verdict} 1% of the best")


if __name__ == "__main__":
    run()

import time
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
from scipy.sparse import csr_matrix

from planner.execution.time_limit import Clock
from planner.optimise import highs


def test_we_and_the_caller_may_use_highs_with_different_threads():
    def callers_own():
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 3)
        solver.maximize(solver.addVariable(0, 7))
        return solver.getObjectiveValue()

    def in_turn():
        one, clock = np.ones(1), Clock(time.monotonic() + 600)
        solver = highs.load(
            highs.Matrices(-one, 0.0, 0 * one, 9 * one, one > 0, csr_matrix([[2.0]]), one, 5 * one)
        )
        found = [callers_own(), highs.solve_linear(solver, clock), solver.getObjectiveValue(), callers_own()]
        highs.set_integer(solver, np.arange(1), True)
        return [*found, highs.solve_integer(solver, clock, 0.0).objective, callers_own()]

    with ThreadPoolExecutor(1) as pool:  # a fresh thread, on which no other test has solved anything
        assert pool.submit(in_turn).result() == [7, True, -2.5, 7, -2, 7]

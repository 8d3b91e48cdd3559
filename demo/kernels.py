"""Compile the kernels that the town needs, on two cores: `python -m demo.kernels`.

A run compiles them one after the other as it meets them, since numba compiles one function at a time in a
process. Here two processes each take about half, and leave them in the cache.
"""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from planner.case import Case, read_case
from planner.damage.scenarios import Scenarios
from planner.optimise.pricing.radial_cuts import RadialCuts
from planner.simulate.records import JOB_COLUMNS, new_records
from planner.study.loading import load_study


def compile_repairs() -> None:
    case, storms = _town_in_storms()
    restoration = case.simulator.restoration(storms, case.as_built)
    restoration.schedule(np.zeros(1, np.int64), new_records(1, 0, detail=False))


def compile_timeline_and_pricing() -> None:
    """The timeline is given no repairs, since scheduling any would compile the other half too."""
    case, storms = _town_in_storms()
    restoration = case.simulator.restoration(storms, case.as_built)
    restoration.objective_mwh(np.zeros((0, JOB_COLUMNS)), np.zeros(1, np.int64))
    projects, worst = case.problem.projects, int(np.diff(storms.first_row).argmax())
    cuts, nothing = RadialCuts(case.simulator), np.zeros(len(projects), np.bool_)
    point = cuts.point(nothing.astype(np.float64))
    cuts.cut(storms, worst, point, cuts.prices(storms, worst, point))
    cuts.changes_mwh(storms, worst, point)


def _town_in_storms() -> tuple[Case, Scenarios]:
    case = read_case(load_study("coastal-town"))
    return case, case.source.sample("optimise").batch(0, 10)


if __name__ == "__main__":
    with ProcessPoolExecutor(1, get_context("spawn")) as other_core:
        repairs = other_core.submit(compile_repairs)
        compile_timeline_and_pricing()
        repairs.result()

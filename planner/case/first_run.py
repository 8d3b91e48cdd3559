"""Find out before a run whether it is worth compiling for, and if so compile all that it needs at once.

A rehearsal calls each large kernel with next to no work, which puts the uncompiled ones on the backlog.
"""

import math
import time
from contextlib import suppress

import numpy as np

from planner.case import Case
from planner.compiling.kernel import KERNELS, backlog
from planner.damage.scenarios import Sample, Scenarios
from planner.errors import InputError, SolverError
from planner.optimise.pricing.radial_cuts import RadialCuts
from planner.simulate.crews.order_search import rehearse_swaps, searches_orders
from planner.simulate.records import JOB_COLUMNS, new_records
from planner.simulate.work import storm_work

_PILOT_STORMS = (2, 8, 32)
_PILOT_S = 0.3  # a pilot that took this long is not repeated with more storms
_LEAST_S_A_UNIT = 1e-5  # that Python takes for a unit of `storm_work`; it spares a large study the pilot
_OPTIMISER_PASSES, _PASSES_AN_OFFER = 20, 5  # roughly how often the optimiser goes through its storms
_SHARE_OF_LIMIT = 0.1  # Python may take no more, or its slow pace could cut the run short
_NO_ROWS = np.zeros(0, np.int64)


def prepare_kernels(
    case: Case,
    cores: int,
    *,
    optimises: bool = False,
    limit_s: float = math.inf,
    sample: Sample | None = None,
    passes: float = 1.0,
) -> float:
    """Returns the seconds that the time limit must not count, which is none unless it compiled.

    The run is expected to go through `sample`, by default the study's storms to report on, `passes` times.
    """
    started, remark = time.monotonic(), "The time limit does not count it." * (limit_s < math.inf)
    # The run itself reports a fault of the study, if it meets the same one.
    with backlog.before_a_run(cores, remark), suppress(InputError, SolverError):
        sample = sample or case.source.sample("report")
        _rehearse_simulator(case, _spread(case, sample, 1), optimises)
        pricing_s = _rehearse_pricing(case, sample) if optimises and not _pricing_was_compiled() else 0.0
        allowed_s = min(backlog.patience_s, _SHARE_OF_LIMIT * limit_s) - pricing_s
        if optimises:
            chosen_on = sum(len(case.source.sample(purpose).weight) for purpose in ("optimise", "select"))
            each = _OPTIMISER_PASSES + _PASSES_AN_OFFER * len(case.catalogue)
            passes *= each * (1 + chosen_on / len(sample.weight))
        if backlog.kernels and not _python_suffices(case, sample, allowed_s / passes):
            backlog.compile()
        if backlog.was_compiled:
            return time.monotonic() - started
    return 0.0


def _spread(case: Case, sample: Sample, count: int) -> Scenarios:
    """Storms from across the strata, since the mildest cost next to nothing."""
    order = np.argsort(sample.stratum[:10_000], kind="stable")
    places = np.unique(((np.arange(count) + 0.5) * len(order) / count).astype(np.int64))
    return sample.take(order[places], case.as_built)


def _rehearse_simulator(case: Case, storms: Scenarios, optimises: bool) -> None:
    simulator, catalogue = case.quick, case.catalogue
    restoration = simulator.restoration(storms, case.as_built)
    restoration.schedule(_NO_ROWS, new_records(0, 0, detail=False))
    may_leave_it = optimises and (catalogue.stores | catalogue.equipment).any()
    if may_leave_it or not simulator.short_path_holds(restoration.timeline.system, storms):
        restoration.objective_mwh(np.zeros((0, JOB_COLUMNS)), _NO_ROWS)
    if searches_orders(simulator.rules):
        rehearse_swaps(restoration)


def _pricing_was_compiled() -> bool:
    """Rehearsing it takes seconds on a large network, which only a first run should spend."""
    pricing = (kernel for kernel in KERNELS if kernel.__module__.startswith("planner.optimise."))
    return any(kernel.machine_code.holds_any() for kernel in pricing)


def _rehearse_pricing(case: Case, sample: Sample) -> float:
    """On the mildest storm that has a few failures. Returns about how long Python would price in all."""
    storms, before_s = _spread(case, sample, _PILOT_STORMS[1]), backlog.interpreted_s
    rows = np.diff(storms.first_row)
    storm = int(np.where(rows >= min(rows.max(), 3), rows, np.inf).argmin())
    cuts = RadialCuts(case.quick)
    point = cuts.point(np.zeros(len(case.problem.projects)))
    for proving in (True, False):
        cuts.cut(storms, storm, point, cuts.prices(storms, storm, point, proving, 2), proving)
    cuts.changes_mwh(storms, storm, point)
    return (backlog.interpreted_s - before_s) * len(case.source.sample("optimise").weight) * _OPTIMISER_PASSES


def _python_suffices(case: Case, sample: Sample, allowed_s: float) -> bool:
    """Whether it can simulate the whole sample in this time."""
    for count in _PILOT_STORMS:
        storms = _spread(case, sample, count)
        storm_s, before_s = allowed_s / len(sample.weight), backlog.interpreted_s
        if backlog.was_compiled or _LEAST_S_A_UNIT * storm_work(case.quick, storms).mean() > storm_s:
            return False
        case.quick.run(storms, case.as_built)
        spent_s = backlog.interpreted_s - before_s
        if spent_s > _PILOT_S:
            break
    return spent_s < storm_s * len(storms)

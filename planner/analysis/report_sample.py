"""How many storms a run can report on within its time limit."""

import time

from planner.analysis.batches import batch_size
from planner.analysis.case import Case
from planner.damage.scenarios import Sample
from planner.execution.workers import Workers

_LEAST_REPORTED = 1000


def report_sample(
    case: Case, workers: Workers, deadline: float, passes: float, count: int | None = None
) -> tuple[Sample, float, tuple[str, ...]]:
    """The storms to report on, the seconds that so many passes over them will take, and any warning."""
    sample = case.source.sample("report", count)
    count, simulator = len(sample.weight), case.simulator
    simulator.losses(sample.batch(0, 1), case.as_built)  # so that compiling is not timed
    before = time.perf_counter()
    pilot = sample.batch(0, min(count, batch_size(simulator)))
    drawn = time.perf_counter()
    simulator.run(pilot, case.as_built)
    each_s = (
        (2 * (drawn - before) + passes * (time.perf_counter() - drawn)) / len(pilot) / workers.count**0.85
    )
    affordable = max(
        int(0.6 * (deadline - time.monotonic()) / each_s), min(_LEAST_REPORTED, 10 * batch_size(simulator))
    )
    if affordable < count and len((smaller := case.source.sample("report", affordable)).weight) < count:
        fewer = (
            f"To keep the time limit, the figures rest on {affordable:,} storms and not {count:,}. "
            "Raise the limit to use them all."
        )
        return smaller, each_s * affordable, (fewer,)
    return sample, each_s * count, ()

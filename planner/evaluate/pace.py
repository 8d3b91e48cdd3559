"""The time that a reported storm takes, which a pilot of very few measures."""

import time
from dataclasses import dataclass

import numpy as np

from planner.arrays import Ints
from planner.case import Case
from planner.damage.scenarios import Sample
from planner.execution.workers import Workers
from planner.simulate.ac.simulator import stopping_at
from planner.simulate.work import batch_size

_ENOUGH_S = 0.15  # a pilot that took this long is not repeated with more storms
_TAIL_AGAIN = 1.25  # some of a tail is drawn and simulated twice
_PLAN_ROWS = 1.3  # a plan's options add to what is drawn


@dataclass(frozen=True)
class Pace:
    """Seconds for one storm on one core."""

    draw_s: float
    losses_s: float
    tallied_s: float  # with every index and curve
    speed_up: float  # that the workers give

    def storm_s(self, tallied: float, others: float) -> float:
        """On the clock, for so many plans with all their figures and so many with only their losses."""
        once_s = _PLAN_ROWS * self.draw_s + tallied * self.tallied_s
        return (once_s * (_TAIL_AGAIN if tallied else 1.0) + others * self.losses_s) / self.speed_up


def measure_pace(case: Case, sample: Sample, workers: Workers, allowed_s: float) -> Pace:
    """Raises OutOfTime if AC physics cannot simulate one storm in the time allowed."""
    mildest = sample.batch(0, 1, case.as_built)  # so that loading the kernels is not timed
    case.tallier.figures(case.quick.run(mildest, case.as_built), mildest)
    speed_up = workers.count**0.85 if case.simulator is case.quick else 1.0  # AC solves one state at a time
    count, most, deadline = 1, min(batch_size(case.simulator), 256), time.monotonic() + allowed_s
    while True:
        times = _times(case, sample, _spread(sample, count), deadline)
        if count >= most or sum(times) * count > min(_ENOUGH_S, allowed_s / 5):
            return Pace(*times, speed_up)
        count = min(4 * count, most)


def _spread(sample: Sample, count: int) -> Ints:
    """Scenarios from across the strata, since the mildest cost next to nothing."""
    order = np.argsort(sample.stratum[:10_000], kind="stable")
    return order[((np.arange(count) + 0.5) * len(order) / count).astype(np.int64)]


def _times(case: Case, sample: Sample, numbers: Ints, deadline: float) -> tuple[float, float, float]:
    started = time.perf_counter()
    storms = sample.take(numbers, case.as_built)
    drawn = time.perf_counter()
    outcomes = stopping_at(case.simulator, deadline).run(storms, case.as_built)
    simulated = time.perf_counter()
    case.tallier.figures(outcomes, storms).tally(storms.weight)
    tallied, losses_s = time.perf_counter(), simulated - drawn
    if case.simulator is case.quick and losses_s < 2 * _ENOUGH_S:
        case.simulator.ens_mwh(storms, case.as_built)
        losses_s = time.perf_counter() - tallied
    return (drawn - started) / len(storms), losses_s / len(storms), (tallied - drawn) / len(storms)

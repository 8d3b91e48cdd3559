"""Share a run's time limit between the optimiser, the evaluation and the steps after it."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from planner.arrays import Bools, Floats, Ints
from planner.case import Case
from planner.damage.scenarios import Sample, Scenarios
from planner.evaluate.batch_work import Candidate, Simulated
from planner.evaluate.batches import first_weights, simulate
from planner.evaluate.pace import measure_pace
from planner.evaluate.precision import count_for_precision
from planner.execution.cut_short import granted, stage
from planner.execution.progress import Progress, silent
from planner.execution.time_limit import OutOfTime, all_or_nothing
from planner.execution.workers import Workers
from planner.investment.catalogue import Plan
from planner.simulate.ac.simulator import stopping_at

_AFTER_OPTIMISER = 0.3  # the most of the time left after reading that all else may take
_LEAST_REPORTING = 0.1  # the evaluation keeps this share even where saving takes all the rest
_PILOT_SHARE = 0.1
_GRACE_S = 1.0  # for the evaluation, however late it starts
_FEWEST = 4  # storms
# Tables, files and the page take a fixed time, and more for each asset in each plan shown. The workbook,
# which is the slowest, holds a row for each bus and load only while they are few.
_CLOSING_S, _CLOSING_S_AN_ASSET, _WORKBOOK_S_AN_ASSET, _WORKBOOK_ASSETS = 1.5, 7.5e-5, 2e-4, 10_000
_EVALUATION = "the evaluation"
_LINEAR = (
    "AC physics is too slow for the time limit, so the figures use linear physics. Raise the limit, or "
    "evaluate the plan, which has no limit."
)

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class FirstStorms:
    """The first whole rounds of a sample's strata, as a sample."""

    whole: Sample
    weight: Floats
    stratum: Ints
    fresh: bool

    def batch(self, start: int, stop: int, items: Bools | None = None) -> Scenarios:
        stop = min(stop, len(self.weight))
        return replace(self.whole.batch(start, stop, items), weight=self.weight[start:stop])

    def take(self, numbers: Ints, items: Bools | None = None) -> Scenarios:
        return replace(self.whole.take(numbers, items), weight=self.weight[numbers])


def closing_deadline(case: Case, started: float, plans_shown: int) -> float:
    """When simulating must end for the results to be saved within the limit, on `time.monotonic`."""
    return started + case.settings.optimiser.time_limit_s - _closing_s(case, plans_shown)


def _closing_s(case: Case, plans_shown: int) -> float:
    assets = len(case.grid.assets)
    each_s = _CLOSING_S_AN_ASSET * assets + _WORKBOOK_S_AN_ASSET * min(assets, _WORKBOOK_ASSETS)
    return _CLOSING_S + plans_shown * each_s


class TimeBudget:
    """It is the reported sample that shrinks. `case` changes to linear physics if AC cannot fit at all."""

    def __init__(
        self, case: Case, workers: Workers, deadline: float, count: int | None = None, announces: bool = True
    ) -> None:
        self.case, self.workers, self.deadline, self._announces = case, workers, deadline, announces
        self._start, self._left_s = time.monotonic(), self.left_s()
        self._warnings: tuple[str, ...] = ()
        asked = case.source.sample("report", count)
        self.wanted = len(asked.weight)
        try:
            with stage(_EVALUATION), all_or_nothing():
                self.pace = measure_pace(case, asked, workers, max(_PILOT_SHARE * self._left_s, 2 * _GRACE_S))
        except OutOfTime:
            self._use_linear_physics()

    @stage("the search for the precision that was asked for")
    def seek_precision(self, plan: Plan, progress: Progress = silent) -> None:
        """Want as many storms as `risk.precision` takes, going by a pilot that there is time for."""
        most = self.fitting(_PILOT_SHARE * self.left_s(), 0, 1)
        self.wanted = count_for_precision(self.case, plan, self.workers, progress, most) or self.wanted

    def left_s(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def fitting(self, seconds: float, tallied: float, others: float) -> int:
        """How many storms so many plans can meet in this time: whole rounds of the strata, if any fit."""
        count = int(min(seconds / self.pace.storm_s(tallied, others), 1e9))
        strata = self.case.settings.sampling.strata * len(getattr(self.case.source, "models", [None]))
        return count // strata * strata if count >= 2 * strata else count // 2 * 2

    @stage(_EVALUATION)
    def solve_by(self, tallied: float, others: float, extras_s: float = 0.0, solving: bool = True) -> float:
        """The optimiser's deadline. Says now if the storms asked for cannot all be reported on."""
        spent_s = time.monotonic() - self._start
        closing_s = _closing_s(self.case, 2)
        most_s = max(
            _AFTER_OPTIMISER * (self._left_s + closing_s) - closing_s - spent_s,
            _LEAST_REPORTING * self._left_s,
        )
        most_s = most_s if solving else self.left_s()
        extras_s = min(extras_s, 0.25 * most_s)
        possible = self.fitting(max(most_s - extras_s, _GRACE_S), tallied, others)
        if self._is_ac() and granted(_FEWEST, possible) < _FEWEST:
            self._use_linear_physics()
        count = self.count(most_s - extras_s, tallied, others)
        needed_s = count * self.pace.storm_s(tallied, others)
        if self._announces:
            self._announce(count, needed_s)
        return self.deadline - min(1.15 * needed_s + extras_s, max(most_s, needed_s))

    @stage(_EVALUATION)
    def simulate(
        self, candidates: Sequence[Candidate], progress: Progress, share: float = 1.0
    ) -> tuple[Sample, list[Simulated]]:
        """On as many storms as fit in this share of the time that is left."""
        tallied, seconds = sum(one.tallied for one in candidates), max(share * self.left_s(), _GRACE_S)
        # The estimate is rough, and the deadline itself stops a sample that is too large.
        count = granted(self.wanted, self.count(1.15 * seconds, tallied, len(candidates) - tallied))
        sample, alpha = self.case.source.sample("report", count), self.case.settings.risk.alpha
        deadline = time.monotonic() + seconds
        timed = [replace(one, simulator=stopping_at(one.simulator, deadline)) for one in candidates]
        try:
            runs = simulate(
                timed, sample, alpha, self.workers, progress, deadline if self.case.draws_storms else math.inf
            )
        except OutOfTime:
            self._use_linear_physics()
            return self.simulate(
                [replace(one, simulator=self.case.quick) for one in candidates], progress, share
            )
        if (done := runs[0].losses.shape[1]) < len(sample.weight):
            sample = FirstStorms(sample, first_weights(sample, done), sample.stratum[:done], sample.fresh)
        return sample, runs

    def storms(self, asked: int, possible: int, fewest: int) -> int:
        """For an analysis that can be left out: as many as there is time for, or 0 if those are too few."""
        wanted = len(self.case.source.sample("report", asked).weight)
        count = granted(wanted, possible)
        return count if count >= (min(fewest, wanted) if self.case.draws_storms else wanted) else 0

    def warnings(self, reported: int) -> tuple[str, ...]:
        fewer = (
            f"To keep the time limit, the figures rest on {reported:,} storms and not "
            f"{self.wanted:,}. Raise the limit to use them all."
        )
        return self._warnings + ((fewer,) if reported < self.wanted else ())

    def count(self, seconds: float, tallied: float, others: float) -> int:
        if not self.case.draws_storms:
            return self.wanted
        fewest = max(_FEWEST, len(getattr(self.case.source, "models", ())))
        return min(max(self.fitting(max(seconds, _GRACE_S), tallied, others), fewest), self.wanted)

    def _announce(self, count: int, needed_s: float) -> None:
        if needed_s > self.left_s() + 2 * _GRACE_S:
            _log.warning(
                "The time limit cannot be kept: even %s scenarios will take about %.0f s to report on.",
                f"{count:,}",
                needed_s,
            )
        elif count < self.wanted:
            _log.warning(
                "Only about %s of the %s storms to report on will fit in the time limit, or more if the "
                "optimiser finishes early.",
                f"{count:,}",
                f"{self.wanted:,}",
            )

    def _is_ac(self) -> bool:
        return self.case.simulator is not self.case.quick

    def _use_linear_physics(self) -> None:
        _log.warning(_LINEAR)
        self.case, self._warnings = self.case.with_linear_physics(), (_LINEAR,)
        sample = self.case.source.sample("report", self.wanted)
        self.pace = measure_pace(self.case, sample, self.workers, _GRACE_S)

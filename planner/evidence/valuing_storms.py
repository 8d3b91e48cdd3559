"""The storms on which projects are valued: as many of the reported ones as some work allows.

The reported sample is mostly tail, for the CVaR. Those storms are the slowest to simulate and count least in
a mean. So most of these are allotted for the mean, and the rest as in the reported sample.
"""

from dataclasses import replace

import numpy as np

from planner.arrays import Floats, Ints
from planner.case import Case
from planner.damage.sampling.strata import reweighted
from planner.damage.scenarios import Scenarios
from planner.investment.catalogue import Plan
from planner.simulate.work import storm_work

_EVEN_SHARE = 0.2  # of the storms
_FEWEST_A_STRATUM = 2


class ValuingStorms:
    """Work is counted and not timed, so that the figures are the same on every machine."""

    def __init__(self, case: Case, plan: Plan) -> None:
        self._whole, self._plan, self._drawn = case.source.sample("report"), plan, case.draws_storms
        stratum = self._whole.stratum
        self._held, mass = np.bincount(stratum), np.bincount(stratum, self._whole.weight)
        self.pilot = self._first(np.full(len(self._held), 2 if len(self._held) > 4 else 10))
        self.pilot_work, drawn_from = storm_work(case.quick, self.pilot, by_load=True), self.pilot.stratum
        rows, self._work = (
            np.bincount(drawn_from, each) / np.bincount(drawn_from)
            for each in (np.diff(self.pilot.first_row), self.pilot_work)
        )
        # Neyman's allocation, with a variance that grows like the damage.
        best = mass * np.sqrt((rows + 1) / self._work)
        self._share = (1 - _EVEN_SHARE) * best / best.sum() + _EVEN_SHARE / len(best)

    def fits(self, work: float, count: int) -> bool:
        """Whether one plan can meet so many storms, or else all, with this work."""
        return bool(self._held @ self._work <= work or (self._drawn and self._counts(work).sum() >= count))

    def taken_of(self, work: float) -> float:
        """The part of this work that `within` would use."""
        return float(self._counts(work) @ self._work)

    def within(self, work: float) -> Scenarios:
        """As many storms as one plan can meet with this work. A table of scenarios is used whole."""
        return self._first(self._counts(work))

    def _counts(self, work: float) -> Ints:
        if not self._drawn or self._held @ self._work <= work:
            return self._held
        wanted: Floats = self._share * max(work, 0.0) / (self._share @ self._work)
        return np.minimum(np.maximum(wanted.astype(np.int64), _FEWEST_A_STRATUM), self._held)

    def _first(self, counts: Ints) -> Scenarios:
        """The first so many of each stratum, which keeps its chance."""
        strata = self._whole.stratum
        numbers = np.concatenate([np.flatnonzero(strata == one)[:count] for one, count in enumerate(counts)])
        numbers.sort()
        weight = reweighted(strata, self._whole.weight, numbers)
        return replace(self._whole.take(numbers, self._plan), weight=weight)

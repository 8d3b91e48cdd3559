"""Storms for estimating a mean cheaply.

The reported sample is mostly tail, for the CVaR. Those storms are the slowest to simulate and count least in
a mean, so a part of it in other proportions gives intervals half as wide for the same work.
"""

from dataclasses import replace

import numpy as np

from planner.analysis.case import Case
from planner.analysis.pace import storm_work
from planner.arrays import Floats, Ints
from planner.damage.sampling.strata import reweighted
from planner.damage.scenarios import Scenarios
from planner.investment.catalogue import Plan

_EVEN_SHARE = 0.1  # of the storms, in case the pilot misleads
_FEWEST_A_STRATUM = 2


class MeanSample:
    """Work is counted and not timed, so that the figures are the same on every machine."""

    def __init__(self, case: Case, plan: Plan) -> None:
        source = case.source
        self._whole, self._plan = source.sample("report"), plan
        self.drawn = len(source.sample("report", 100).weight) != len(source.sample("report", 200).weight)
        stratum = self._whole.stratum
        self._held, mass = np.bincount(stratum), np.bincount(stratum, self._whole.weight)
        self.pilot = self._first(np.full(len(self._held), 2 if len(self._held) > 4 else 10))
        rows = np.bincount(self.pilot.stratum, np.diff(self.pilot.first_row)) / np.bincount(
            self.pilot.stratum
        )
        self._work = storm_work(case.quick, rows)
        # Neyman's allocation, with a variance that grows like the damage.
        best = mass * np.sqrt((rows + 1) / self._work)
        self._share = (1 - _EVEN_SHARE) * best / best.sum() + _EVEN_SHARE / len(best)

    def work_of(self, storms: Scenarios) -> float:
        return float(self._work[storms.stratum].sum())

    def fits(self, work: float, count: int) -> bool:
        """Whether one plan can meet so many storms, or else all, with this work."""
        return bool(self._held @ self._work <= work or (self.drawn and self._counts(work).sum() >= count))

    def taken_of(self, work: float) -> float:
        """The part of this work that `within` would use."""
        return float(self._counts(work) @ self._work)

    def within(self, work: float) -> Scenarios:
        """As many storms as one plan can meet with this work. A table of scenarios is used whole."""
        return self._first(self._counts(work))

    def _counts(self, work: float) -> Ints:
        if not self.drawn or self._held @ self._work <= work:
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

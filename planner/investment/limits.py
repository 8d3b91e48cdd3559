"""Caps and demands besides the budget, as rows over the projects."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_matrix

from planner.arrays import Bools, Floats, Ints

TOLERANCE = 1e-9  # of a limit, which is what rounding may add to a sum


@dataclass(frozen=True, eq=False)
class Limits:
    """A row for each of the study's limits, or for each place that it holds in."""

    amounts: Any  # sparse, rows by projects, and never negative
    least: Floats  # 0 without a demand
    most: Floats  # inf without a cap
    per_year: Bools
    number: Ints  # in `investment.limits`, from 1
    subject: tuple[str, ...]  # such as "length of 'underground' in km"
    place: tuple[str, ...]  # such as "feeder North", or empty

    @classmethod
    def none(cls, projects: int) -> "Limits":
        empty = np.zeros(0)
        return cls(csc_matrix((0, projects)), empty, empty, empty > 0, empty.astype(np.int64), (), ())

    def __len__(self) -> int:
        return len(self.least)

    @cached_property
    def floor(self) -> Floats:
        return self.least * (1 - TOLERANCE)

    @cached_property
    def ceiling(self) -> Floats:
        return self.most * (1 + TOLERANCE) + TOLERANCE**2

    def used(self, held: Bools | Floats) -> Floats:
        return np.asarray(self.amounts @ held.astype(np.float64))

    def broken(self, held: Bools) -> Bools:
        used = self.used(held)
        return (used < self.floor) | (used > self.ceiling)

    def only(self, rows: Bools) -> "Limits":
        """The others are lifted, and keep their places."""
        return replace(self, least=np.where(rows, self.least, 0.0), most=np.where(rows, self.most, np.inf))

    def caps(self) -> "Limits":
        return replace(self, least=np.zeros(len(self)))

    def over(self, years: int) -> "Limits":
        """What so many years must keep between them."""
        factor = np.where(self.per_year, years, 1)
        return replace(self, least=self.least * factor, most=self.most * factor)

    def words(self, row: int, places: int = 1) -> str:
        """Such as `investment.limits.2 (cost for feeder North: at least 50,000)`."""
        place = f"each of {places:,} places" if places > 1 else self.place[row]
        subject = self.subject[row] + f" for {place}" * bool(place)
        return f"investment.limits.{self.number[row]} ({subject}: {' and '.join(self._ends(row))})"

    def _ends(self, row: int) -> Iterator[str]:
        if self.least[row] > 0:
            yield f"at least {self.least[row]:,.10g}"
        if self.most[row] < np.inf or self.least[row] == 0:
            yield f"at most {self.most[row]:,.10g}"

"""Damage scenarios, stored sparsely: a row for each asset that fails under each option."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.network.grid import Table

AS_BUILT = -1
SCHEME, FROM_H, UNTIL_H = range(3)

Purpose = Literal["optimise", "select", "report"]

_BY_SCENARIO = ("weight", "stratum", "key", "event_end_h", "start_hour", "start_charge")
_BY_ROW = ("asset", "item", "fails_at_h", "repair_h")


@dataclass(frozen=True, eq=False)
class Scenarios(Table):
    """Hours count from the start of the event. A row applies where the plan gives the asset its build.

    An AS_BUILT row applies where the plan holds no item for its asset. Within a scenario, rows are in the
    order of asset and then item.
    """

    weight: Floats  # probability within the whole sample, so a batch sums to less than 1
    stratum: Ints
    key: Ints  # seeds whatever the simulator draws for the scenario, whichever batch it is in
    event_end_h: Floats  # crews start this late plus their mobilisation time
    start_hour: Floats  # hours after the profiles' first midnight at which the event starts
    start_charge: Floats  # share of each battery's usable energy at the start; NaN for the network's own
    first_row: Ints  # scenario s owns rows first_row[s]:first_row[s + 1]
    asset: Ints
    item: Ints  # the build: a catalogue item, a combination of some, or AS_BUILT
    fails_at_h: Floats
    repair_h: Floats
    # Scenarios by storms by (start, end), in order: further storms, for which crews stand down.
    later_storms_h: Floats | None = None
    # Scenarios by spells by SCHEME to UNTIL_H: when the risk calls for one of the study's islanding schemes.
    # Spells without length fill the rows up.
    risky_spells: Floats | None = None

    def take(self, indices: Ints | Sequence[int]) -> "Scenarios":
        """These scenarios in this order, with their weights unchanged."""
        chosen = np.asarray(indices, np.int64)
        first, last = self.first_row[:-1][chosen], self.first_row[1:][chosen]
        first_row = first_rows(last - first)
        rows = np.repeat(first - first_row[:-1], last - first) + np.arange(first_row[-1])
        return Scenarios(
            first_row=first_row,
            later_storms_h=None if self.later_storms_h is None else self.later_storms_h[chosen],
            risky_spells=None if self.risky_spells is None else self.risky_spells[chosen],
            **{name: getattr(self, name)[chosen] for name in _BY_SCENARIO},
            **{name: getattr(self, name)[rows] for name in _BY_ROW},
        )

    def with_items(self, items: Bools | None) -> "Scenarios":
        """Only the as-built rows and those of the flagged builds. None stands for all."""
        if items is None:
            return self
        rows = np.flatnonzero(rows_held(self.item, items))
        columns = {name: getattr(self, name)[rows] for name in _BY_ROW}
        return replace(self, first_row=np.searchsorted(rows, self.first_row), **columns)

    @staticmethod
    def join(batches: "Sequence[Scenarios]") -> "Scenarios":
        """One or more batches, end to end."""
        later = [batch.later_storms_h for batch in batches if batch.later_storms_h is not None]
        spells = [batch.risky_spells for batch in batches if batch.risky_spells is not None]
        most = max((each.shape[1] for each in spells), default=0)
        spells = [np.pad(each, ((0, 0), (0, most - each.shape[1]), (0, 0))) for each in spells]
        return Scenarios(
            risky_spells=np.concatenate(spells) if spells else None,
            later_storms_h=np.concatenate(later) if later else None,
            first_row=first_rows(np.concatenate([np.diff(batch.first_row) for batch in batches])),
            **{
                name: np.concatenate([getattr(batch, name) for batch in batches])
                for name in _BY_SCENARIO + _BY_ROW
            },
        )


def first_rows(row_count: Ints) -> Ints:
    """`Scenarios.first_row`, from the number of rows in each scenario."""
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(row_count, dtype=np.int64)])


def rows_held(item: Ints, items: Bools) -> Bools:
    """Where `item` is AS_BUILT, or is flagged in `items`."""
    return np.append(items, True)[item]  # AS_BUILT, being -1, finds the added flag


class Sample(Protocol):
    """Scenarios that are made on demand, so that a million need no more memory than a batch."""

    @property
    def weight(self) -> Floats:
        """Probabilities, summing to 1."""

    @property
    def stratum(self) -> Ints:
        """The stratum that each scenario was drawn from; all 0 where there are none."""

    @property
    def fresh(self) -> bool:
        """False where these are the scenarios that the optimiser sees."""

    def batch(self, start: int, stop: int, items: Bools | None = None) -> Scenarios:
        """Scenarios start to stop, the same however the sample is cut up.

        `items` has a flag for each catalogue item. The rows of the others are left out, which saves time and
        memory where only a few plans will be simulated. The as-built rows are always there.
        """

    def take(self, numbers: Ints, items: Bools | None = None) -> Scenarios:
        """Like `batch`, for any scenarios in any order."""


class ScenarioSource(Protocol):
    """A storm model, or a table of the user's."""

    @property
    def can_fail(self) -> Bools:
        """For each asset, whether any scenario could damage it."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, in words for the user."""

    @property
    def annual_rate(self) -> float | None:
        """Events a year, where the study or the hazard's data give it."""

    def sample(self, purpose: Purpose, count: int | None = None) -> Sample:
        """The sample for a purpose, independent of the other two. The study gives the default count."""

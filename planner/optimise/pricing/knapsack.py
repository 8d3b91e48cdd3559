"""The best way to spend a budget when each project has a fixed worth and some exclude others."""

from collections.abc import Callable

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.models.investment import Choices
from planner.optimise.purchases import ShadowPrices

_SHARP = 1e-3


class Knapsack:
    """Projects are grouped so that those of a group exclude each other, and at most one is bought.

    Rivals in different groups are treated as independent, which can only lower the least value.
    """

    def __init__(self, choices: Choices, least_price: float = 0.0) -> None:
        """`least_price` is what the slopes charge for a unit of money already."""
        self._least_price = least_price
        self._shadow = None if choices.limits is None else ShadowPrices(choices, choices.limits)
        self._last: tuple[Floats, tuple[Floats, float]] | None = None
        group = np.arange(len(choices.cost))
        free, placed = ~choices.forced & ~choices.forbidden, np.zeros(len(group), np.bool_)
        for exclusive in (*choices.required, *choices.mutually_exclusive):
            members = [project for project in exclusive if not placed[project]]
            group[members], placed[members] = members[:1], True
        projects = np.flatnonzero(free)
        projects = projects[np.argsort(group[projects], kind="stable")]
        _, first, row = np.unique(group[projects], return_index=True, return_inverse=True)
        column = np.arange(len(projects)) - first[row] + 1  # column 0 is to buy nothing
        self._table: Ints = np.full((len(first), column.max(initial=0) + 1), -1)
        self._table[row, column] = projects
        self._cost = np.append(choices.cost, 0.0)[self._table]
        self._project_cost = choices.cost
        self._absent = np.where(self._table < 0, np.inf, 0.0)
        required = np.isin(group[projects[first]], [one[0] for one in choices.required])
        self._absent[:, 0] = np.where(required, np.inf, 0.0)
        self._forced, self.room = (
            choices.forced.astype(np.float64),
            choices.budget - float(choices.cost[choices.forced].sum()),
        )

    def least(self, slope: Floats) -> tuple[float, float]:
        """A lower limit on `slope @ buy` within the budget, and the price of money that proves it."""
        slope, constant = self._within_limits(slope)
        value, rows = np.append(slope, 0.0)[self._table] + self._absent, np.arange(len(self._table))
        price = self._price(value, lambda priced, _: self._cost[rows, priced.argmin(axis=1)].sum())
        return float(
            constant
            + (slope * self._forced).sum()
            + (value + price * self._cost).min(axis=1).sum()
            - price * self.room
        ), price

    def spread(self, slope: Floats, softness: float) -> Floats:
        """Spend the budget. A project worth its priced cost to within about `softness` is bought in part."""
        return self._spread(self._within_limits(slope)[0], softness)

    def _within_limits(self, slope: Floats) -> tuple[Floats, float]:
        """The limits enter at their shadow prices."""
        if self._shadow is None:
            return slope, 0.0
        if self._last is None or self._last[0] is not slope:
            self._last = slope, self._shadow.priced(slope)
        return self._last[1]

    def _spread(self, slope: Floats, softness: float) -> Floats:
        value = np.append(slope, 0.0)[self._table] + self._absent
        scale = np.where(self._cost > 0, self._cost, np.inf).min(axis=1, keepdims=True, initial=np.inf)
        scale = np.where(np.isfinite(scale), scale, 1.0)

        def shares(priced: Floats, price: float) -> Floats:
            odds = np.exp(
                (priced.min(axis=1, keepdims=True) - priced)
                / (softness * max(price + self._least_price, 1e-30) * scale)
            )
            return np.asarray(odds / odds.sum(axis=1, keepdims=True))

        price = self._price(value, lambda priced, price: (shares(priced, price) * self._cost).sum(), 18)
        buy = np.append(self._forced, 0.0)
        buy[self._table] = shares(value + price * self._cost, price)
        return buy[:-1]

    def near(self, held: Bools, slope: Floats, moved: float) -> Floats:
        """The best purchase that moves at most so much money, found by favouring what is held."""
        low, high, limited = 0.0, 1.0, self._within_limits(slope)[0]
        # What holding a project saves before it is charged for.
        saving = (limited - self._least_price * self._project_cost) * held
        for _ in range(8):
            favour = (low + high) / 2
            change = np.abs(self._spread(limited + favour * saving, _SHARP) - held)
            low, high = (favour, high) if (change * self._project_cost).sum() > 2 * moved else (low, favour)
        return self._spread(limited + high * saving, _SHARP)

    def _price(self, value: Floats, spend: Callable[[Floats, float], float], steps: int = 36) -> float:
        """The lowest price at which the spending fits, by bisection on its logarithm."""
        worth = -value[self._cost > 0] / self._cost[self._cost > 0]
        if not (worth > 0).any():
            return 0.0
        low, high = worth.max() * 1e-13, worth.max() * 2
        for _ in range(steps):
            price = float(np.sqrt(low * high))
            low, high = (
                (price, high) if spend(value + price * self._cost, price) > self.room else (low, price)
            )
        return float(high)

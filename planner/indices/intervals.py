"""Confidence intervals for weighted, stratified samples.

Each estimate is, to first order, a weighted sum of one influence value for each scenario. Its variance is
that sum's, taken within each stratum, and a paired difference has the difference of the influences.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from planner.arrays import Floats, Ints
from planner.indices import risk

CONFIDENCE = 0.95

Interval = tuple[
    float, float | None, float | None
]  # the estimate, and ends that need two scenarios a stratum


@dataclass(frozen=True, eq=False)
class Design:
    """How a sample was drawn."""

    weight: Floats
    stratum: Ints
    alpha: float

    def margins(self, influence: Floats) -> tuple[float, float] | None:
        """How far the interval reaches below and above the estimate."""
        share = self.weight / self.weight.sum()
        count, mass = np.bincount(self.stratum), np.bincount(self.stratum, share)
        if (count == 1).any():
            return None
        centre = np.bincount(self.stratum, share * influence) / np.where(mass > 0, mass, 1.0)
        parts = share * (influence - centre[self.stratum])
        variance = np.bincount(self.stratum, np.square(parts)) * count / np.maximum(count - 1, 1)
        if variance.sum() == 0:
            return 0.0, 0.0
        freedom = 1 / (np.square(variance / variance.sum()) / np.maximum(count - 1, 1)).sum()  # Satterthwaite
        reach, error = float(stdtrit(freedom, (1 + CONFIDENCE) / 2)), float(np.sqrt(variance.sum()))
        # Losses are skewed, and a sample that missed the worst of them understates its own spread as well.
        # Johnson's correction widens the interval on that side.
        skew = float(((parts / error) ** 3).sum())
        shift = float(np.clip(skew * (2 * reach**2 + 1) / 6, -reach / 2, reach / 2))
        return error * (reach - min(shift, 0.0)), error * (reach + max(shift, 0.0))

    def mean(self, losses: Floats) -> Interval:
        return _around(risk.mean(losses, self.weight), self.margins(losses), floor=0.0)

    def cvar(self, losses: Floats) -> Interval:
        value = risk.cvar(losses, self.weight, self.alpha)
        return _around(value, self.margins(self._cvar_influence(losses)), floor=0.0)

    def var(self, losses: Floats) -> Interval:
        """Woodruff's method: the interval of the probability below the VaR, read back as quantiles."""
        value = risk.var(losses, self.weight, self.alpha)
        margins = [self.margins(below.astype(np.float64)) for below in (losses <= value, losses < value)]
        if margins[0] is None or margins[1] is None:
            return value, None, None
        margin = max(*margins[0], *margins[1])
        low, high = (
            risk.var(losses, self.weight, min(max(self.alpha + shift, 0.0), 1.0))
            for shift in (-margin, margin)
        )
        return value, low, high

    def mean_excess(self, losses: Floats, others: Floats) -> Interval:
        """How much higher the mean of `losses` is than that of `others` on the same scenarios."""
        return _around(risk.mean(losses - others, self.weight), self.margins(losses - others))

    def cvar_excess(self, losses: Floats, others: Floats) -> Interval:
        value = risk.cvar(losses, self.weight, self.alpha) - risk.cvar(others, self.weight, self.alpha)
        return _around(value, self.margins(self._cvar_influence(losses) - self._cvar_influence(others)))

    def _cvar_influence(self, losses: Floats) -> Floats:
        return np.maximum(losses - risk.var(losses, self.weight, self.alpha), 0.0) / (1 - self.alpha)


def _around(value: float, margins: tuple[float, float] | None, floor: float = -np.inf) -> Interval:
    return (
        (value, None, None)
        if margins is None
        else (value, max(value - margins[0], floor), value + margins[1])
    )

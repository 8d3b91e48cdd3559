"""Value at risk and conditional value at risk of weighted losses. Weights need not sum to 1."""

import numpy as np

from planner.arrays import Floats

# Twenty weights of 0.05 do not add up to exactly 1, and VaR would jump a whole scenario on that rounding.
ROUNDING = 1e-9


def var(losses: Floats, weights: Floats, alpha: float) -> float:
    """The smallest loss that is exceeded with a probability of at most `1 - alpha`."""
    order = np.argsort(losses)[::-1]
    at_least = np.cumsum(weights[order])
    total = at_least[-1]
    boundary = np.searchsorted(at_least, (1 - alpha) * total * (1 + ROUNDING), side="right")
    last_possible = np.searchsorted(at_least, total, side="left")
    return float(losses[order[min(boundary, last_possible)]])


def cvar(losses: Floats, weights: Floats, alpha: float) -> float:
    """The mean of the worst `1 - alpha` of probability, splitting the scenario on the boundary."""
    threshold = var(losses, weights, alpha)
    excess = np.maximum(losses - threshold, 0.0)
    return threshold + mean(excess, weights) / (1 - alpha)


def mean(losses: Floats, weights: Floats) -> float:
    """The weighted mean."""
    # Not a dot product: BLAS splits a long one by thread count, which changes the last digits.
    return float((losses * weights).sum() / weights.sum())


def tail_weights(losses: Floats, weights: Floats, alpha: float) -> Floats:
    """Each scenario's share in the CVaR, summing to 1.

    Scenarios that tie on the boundary share what is left in proportion to their weights, so the order of
    the scenarios never matters.
    """
    threshold = var(losses, weights, alpha)
    share: Floats = np.where(losses > threshold, weights, 0.0) / ((1 - alpha) * weights.sum())
    left = 1 - share.sum()
    if left > ROUNDING:
        tied = np.where(losses == threshold, weights, 0.0)
        share += tied * (left / tied.sum())
    share /= share.sum()
    return share


def effective_count(weights: Floats) -> float:
    """How many equally likely scenarios would tell as much as these (Kish's effective sample size)."""
    return float(weights.sum() ** 2 / np.square(weights).sum())


def exceedance(losses: Floats, weights: Floats, points: int = 400) -> tuple[Floats, Floats]:
    """Rising losses, and the probability of losing at least each.

    A long curve is thinned evenly along both axes, the probability on a logarithmic scale.
    """
    possible = weights > 0
    levels, level_of = np.unique(losses[possible], return_inverse=True)
    at_least = np.cumsum(np.bincount(level_of, weights[possible])[::-1], dtype=np.float64)[::-1]
    at_least /= at_least[0]
    if len(levels) <= points:
        return levels, at_least
    by_loss = np.searchsorted(levels, np.linspace(levels[0], levels[-1], points // 2))
    by_probability = np.searchsorted(-at_least, -np.geomspace(1, at_least[-1], points // 2))
    kept = np.unique(np.concatenate([by_loss, by_probability]).clip(max=len(levels) - 1))
    return levels[kept], at_least[kept]

"""Like units in series, such as the poles of a line, from two random numbers however many there are."""

import math

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled_in_place


def weakest_draw(uniform: Floats, units: Floats) -> Floats:
    """The least of `units` uniform draws. It is below a chance p with probability 1 - (1 - p)^units."""
    return np.asarray(-np.expm1(np.log(uniform) / units))


def spread(units: Floats, segments: Ints) -> tuple[Ints, Ints, Floats, Ints]:
    """For each segment of each line: the line, its place there, its units, and the first that holds the same.

    Units are kept whole. Where they are fewer than the segments, each stretches over several.
    """
    line = np.repeat(np.arange(len(units)), segments)
    segment = np.arange(len(line)) - (np.cumsum(segments) - segments)[line]
    units, count = units[line], segments[line]
    whole = np.maximum(np.rint(units), 1)  # a float, since an integer could overflow
    unit = segment * whole // count
    first, beyond = (-(-each * count // whole) for each in (unit, unit + 1))
    several = units * ((segment + 1) * whole // count - unit) / whole
    stretched = units / whole / np.maximum(beyond - first, 1)
    home = np.where(whole >= count, segment, first).astype(np.int64)
    return line, segment, np.where(whole >= count, several, stretched), home


def broken_units(chance: Floats, weakest: Floats, units: Floats, uniform: Floats) -> Floats:
    """How many units broke, given that the weakest did. It never falls as `chance` rises."""
    others = np.maximum(np.rint(units) - 1, 0)
    broken = np.empty(len(chance))
    _binomial_quantiles(others, (chance - weakest) / (1 - weakest), uniform, broken)
    return broken + 1


@compiled_in_place
def _binomial_quantiles(trials: Floats, chance: Floats, level: Floats, quantile: Floats) -> None:
    """Several times faster than scipy's, since few units break. Logarithms keep long lines from underflow."""
    for row in range(len(trials)):
        if chance[row] >= 1:
            quantile[row] = trials[row]
            continue
        odds = chance[row] / (1 - chance[row])
        log_mass = trials[row] * math.log1p(-chance[row])
        count = 0.0
        while log_mass < -600:
            log_mass += math.log(odds * (trials[row] - count) / (count + 1))
            count += 1
        mass = total = math.exp(log_mass)
        while total < level[row] and count < trials[row]:
            mass *= odds * (trials[row] - count) / (count + 1)
            total += mass
            count += 1
        quantile[row] = count

"""Bands of storm strength that put most of a sample in the tail."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats, Ints

# The bands narrow geometrically towards this share of the tail, where the largest losses lie.
_DEEPEST_SHARE_OF_TAIL = 1 / 16


@dataclass(frozen=True, eq=False)
class Strata:
    """Scenarios take the strata in turn, so that every batch costs about the same."""

    edge: Floats  # the chance of a stronger event, falling from 1 to 0; stratum k lies between k and k + 1
    stratum: Ints  # of each scenario
    weight: Floats

    def exceedance(self, numbers: Ints, uniform: Floats) -> Floats:
        """The chance of an event stronger than each of these scenarios, uniform within its stratum."""
        stratum = self.stratum[numbers]
        low, high = self.edge[stratum + 1], self.edge[stratum]
        return np.minimum(low + uniform * (high - low), np.nextafter(1.0, 0.0))


def tail_weighted_strata(count: int, strata: int, alpha: float) -> Strata:
    """Use fewer strata where one would otherwise hold a single scenario, which has no variance."""
    strata = max(min(strata, count // 2), 1)
    edge = np.append(((1 - alpha) * _DEEPEST_SHARE_OF_TAIL) ** (np.arange(strata) / strata), 0.0)
    stratum = np.arange(count, dtype=np.int64) % strata
    weight = (-np.diff(edge) / np.bincount(stratum))[stratum]
    stratum.flags.writeable = weight.flags.writeable = False
    return Strata(edge, stratum, weight)


def reweighted(stratum: Ints, weight: Floats, chosen: Ints | Bools | slice) -> Floats:
    """The weights of some scenarios as a sample of their own, in which each stratum keeps its chance."""
    mass, own = np.bincount(stratum, weight), stratum[chosen]
    return np.asarray(weight[chosen] * mass[own] / np.bincount(own, weight[chosen])[own])

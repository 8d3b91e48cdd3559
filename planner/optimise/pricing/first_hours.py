"""The steep first hours of an interruption, as parts of the load whose weight changes with the period.

A cost that rises ever more slowly is at least what its rates add up to when they are dealt out to the
periods in any order. So the steepest go to the hours in which a load is most surely dark.
"""

import numpy as np

from planner.arrays import Floats
from planner.economics.loss_function import LossFunction
from planner.optimise.pricing.failure_forest import Failures
from planner.simulate.system import System

_LOWEST = 0.1  # of its peak: a load that falls below this would let a store seem to save too much
_SHORTEST_H = 1e-6  # in a shorter period the simulator may see no interruption, so it earns nothing


class FirstHours:
    """There is one part for each damage function that costs more at first."""

    def __init__(self, system: System, loss_function: LossFunction) -> None:
        demand, shapes = system.demand, system.profiles.value
        least_mw, most_mw = (
            demand.mw * each[demand.profile] for each in (shapes.min(axis=1), shapes.max(axis=1))
        )
        counts = (most_mw > 0) & ((least_mw >= _LOWEST * most_mw) | (len(system.batteries.node) == 0))
        steep = [
            (function.hours, function.steep_cost, units * counts)
            for function, units in loss_function.by_duration(least_mw)
            if function.steep_cost[-1] > 1e-9 * function.cost[-1] and (units * counts).any()
        ]
        self._curves = [(hours, cost) for hours, cost, _ in steep]
        self.units = np.array([units for *_, units in steep]).reshape(-1, len(counts))  # by part and load
        per_mw = np.divide(self.units, least_mw, out=np.zeros(self.units.shape), where=least_mw > 0)
        # By part and load: the most that a MW of supply from a store can save of it, over a whole event.
        self.per_mw = per_mw * np.array([cost[-1] for _, cost in self._curves])[:, None]

    def __len__(self) -> int:
        return len(self._curves)

    def factors(self, edges_h: Floats, crews_start_h: float, jobs: Failures) -> Floats:
        """By part and period."""
        hours, order = np.diff(edges_h), np.argsort(-_darkness(edges_h, crews_start_h, jobs), kind="stable")
        hours[hours < _SHORTEST_H] = 0.0
        reached_h, factor = np.append(0.0, np.cumsum(hours[order])), np.empty((len(self), len(hours)))
        for part, curve in enumerate(self._curves):
            factor[part, order] = np.diff(np.interp(reached_h, *curve) * (reached_h > 0))
        return np.divide(factor, hours, out=np.zeros(factor.shape), where=hours > 0)


def _darkness(edges_h: Floats, crews_start_h: float, jobs: Failures) -> Floats:
    """By period, roughly: the share of the faults that have come, and then of the load that still waits."""
    middles_h = (edges_h[:-1] + edges_h[1:]) / 2
    come = np.bincount(np.searchsorted(middles_h, jobs.fails_at_h), jobs.chance, len(edges_h)).cumsum()
    mended = np.maximum(middles_h - crews_start_h, 0.0) / (edges_h[-1] - crews_start_h)
    return np.asarray(come[:-1] * (1 - mended) ** 2)

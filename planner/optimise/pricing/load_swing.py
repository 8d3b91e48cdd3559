"""Load that follows a shape, as the closed form can count it: a level, and a swing about that level.

All loads share the swing of the whole network's weighted demand. Each takes the level and the size of swing
that leave it most energy without ever exceeding its own profile. That is exact for a flat load, and for all
loads where those that are not flat have one shape.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.compiling import compiled
from planner.simulate.system import System

_LEAST_SHARE = 1e-3  # of the load; a smaller profile would add less to a cut than its lag takes off
_SIZES = np.linspace(0, 1.5, 31)  # of a load's swing, as shares of how far its profile falls below its mean


class Swing(NamedTuple):
    """A load is at least `level + size * shape`, in its own profile's terms."""

    shape: Floats  # by step; its mean is 0, and its least value -1 unless it is flat
    step_h: float
    level: Floats  # by profile
    size: Floats  # by profile; never more than its level
    least: float  # size over level, of any load that counts


class PeriodLoads(NamedTuple):
    """By period. In a part of one, a load's energy is at least its mean times those hours less a lag."""

    factor: Floats  # by varying part of the load, and then by period. The first is the mean of `Swing.shape`
    unlike: Floats  # the mean by which any two loads of one mean can differ, as a share of it
    head_lag_h: Floats  # for a part that begins with the period
    tail_lag_h: Floats  # for one that ends with it

    def part(self, periods: slice) -> "PeriodLoads":
        return PeriodLoads(*(each[..., periods].copy() for each in self))


def swing_of(system: System) -> Swing:
    demand, value = system.demand, system.profiles.value
    used_mw = np.bincount(demand.profile, demand.mw * demand.weight, len(value))
    total_mw, level, size = (used_mw[:, None] * value).sum(axis=0), value.min(axis=1), np.zeros(len(value))
    if (fall_mw := total_mw.mean() - total_mw.min()) <= 1e-9 * total_mw.mean():
        return Swing(np.zeros(1), system.profiles.step_h, level, size, 0.0)
    shape = (total_mw - total_mw.mean()) / fall_mw
    for profile in np.flatnonzero(used_mw >= _LEAST_SHARE * used_mw.sum()):
        sizes = _SIZES * (value[profile].mean() - level[profile])
        levels = (value[profile] - sizes[:, None] * shape).min(axis=1)
        best = np.argmax(np.where(levels >= sizes * (1 - 1e-9), levels, -np.inf))
        level[profile], size[profile] = levels[best], min(sizes[best], levels[best])
    least = (size / np.maximum(level, 1e-300))[(used_mw > 0) & (level > 0)].min(initial=1.0)
    return Swing(shape, system.profiles.step_h, level, size, float(least))


def steady(periods: int) -> PeriodLoads:
    return PeriodLoads(np.zeros((0, periods)), np.zeros(periods), np.zeros(periods), np.zeros(periods))


@compiled
def period_loads(swing: Swing, edges_h: Floats) -> PeriodLoads:
    """The edges are hours since the profiles began."""
    periods, most = len(edges_h) - 1, (swing.size / np.maximum(swing.level, 1e-300)).max()
    found = PeriodLoads(np.zeros((1, periods)), np.zeros(periods), np.zeros(periods), np.zeros(periods))
    for period in range(periods if most > 0 else 0):
        from_h, hours = edges_h[period], edges_h[period + 1] - edges_h[period]
        if hours <= 0:
            continue
        mean = _above(swing, from_h, from_h + hours, 0.0)[0] / hours
        _, lowest_h, highest_h, apart_h = _above(swing, from_h, from_h + hours, mean)
        # The load that swings most lags most. None can lag by more than the whole period.
        share = most / max(1 + most * mean, 1e-12)
        found.factor[0, period] = mean
        found.unlike[period] = (share - swing.least / max(1 + swing.least * mean, 1e-12)) * apart_h / hours
        found.head_lag_h[period] = min(-lowest_h * share, hours)
        found.tail_lag_h[period] = min(highest_h * share, hours)
    return found


@compiled
def _above(swing: Swing, from_h: float, to_h: float, base: float) -> tuple[float, float, float, float]:
    """The integral of the shape less `base`, its lowest and highest on the way, and that of its size."""
    total_h = apart_h = lowest_h = highest_h = 0.0
    for step in range(int(np.floor(from_h / swing.step_h)), int(np.floor(to_h / swing.step_h)) + 1):
        hours = min((step + 1) * swing.step_h, to_h) - max(step * swing.step_h, from_h)
        added_h = (swing.shape[step % len(swing.shape)] - base) * max(hours, 0.0)
        total_h, apart_h = total_h + added_h, apart_h + abs(added_h)
        lowest_h, highest_h = min(lowest_h, total_h), max(highest_h, total_h)
    return total_h, lowest_h, highest_h, apart_h

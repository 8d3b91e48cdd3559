"""The phases of resilience curves, from which the triangle, trapezoid and weighted sum are read."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints

_LEVEL = 1e-9  # losses this close to the deepest, or to none, count as equal to it


@dataclass(frozen=True, eq=False)
class Phases:
    """An entry for each curve. Times that a curve does not have are NaN."""

    event_start_h: Floats
    event_end_h: Floats
    depth: Floats  # the greatest loss
    rises_h: Floats  # when the curve leaves that depth for the last time
    recovered_h: Floats  # when the last loss ends
    area: Floats  # the loss, integrated over the whole curve
    recovery_area: Floats  # the same from `rises_h` on
    nominal: Floats  # for a curve that follows a profile, its mean level
    served_share: Floats  # of what was demanded between the event's start and `window_end_h`

    @property
    def window_end_h(self) -> Floats:
        """Full recovery, but no earlier than the end of the event."""
        return np.where(self.depth > 0, np.maximum(self.recovered_h, self.event_end_h), self.event_end_h)


def of_steps(
    first_point: Ints,
    time_h: Floats,
    out: Floats,
    lost: Floats,
    nominal: float,
    event_end_h: Floats,
    window_h: float | None = None,
    demanded: Callable[[Floats], Floats] | None = None,
) -> Phases:
    """Step curves, end to end, that start at hour 0 and finish without loss.

    `out` decides the phases, and `lost` the areas. They differ where load follows a profile, and then
    `demanded` integrates each curve's demand over its first so many hours.
    """
    first, owner = first_point[:-1], np.repeat(np.arange(len(event_end_h)), np.diff(first_point))
    until_h = np.append(time_h[1:], 0.0)
    until_h[first_point[1:] - 1] = time_h[first_point[1:] - 1]
    depth = np.maximum.reduceat(out, first)

    def last_end_h(where: np.ndarray) -> Floats:
        return np.where(depth > 0, np.maximum.reduceat(np.where(where, until_h, 0.0), first), np.nan)

    def integral(rate: Floats, from_h: Floats | float, to_h: Floats | float) -> Floats:
        hours = np.maximum(np.minimum(until_h, to_h) - np.maximum(time_h, from_h), 0.0)
        return np.add.reduceat(rate * hours, first)

    rises_h, recovered_h = (
        last_end_h(out >= depth[owner] * (1 - _LEVEL)),
        last_end_h(out > depth[owner] * _LEVEL),
    )
    area = integral(lost, 0.0, np.inf)
    span_h = np.fmax(recovered_h, event_end_h) if window_h is None else np.full(len(area), window_h)
    whole = nominal * span_h if demanded is None else demanded(span_h)
    served_share = 1 - integral(lost, 0.0, span_h[owner]) / np.where(whole > 0, whole, np.inf)
    recovery_area = integral(lost, np.nan_to_num(rises_h)[owner], np.inf)
    start_h, level = np.zeros(len(area)), np.full(len(area), nominal)
    return Phases(start_h, event_end_h, depth, rises_h, recovered_h, area, recovery_area, level, served_share)


def of_polyline(
    time_h: Floats,
    performance: Floats,
    nominal: float,
    start_h: float,
    end_h: float,
    window_h: float | None = None,
) -> Phases:
    """One curve that is straight between its points. Performance above nominal makes up for no loss."""
    time_h, lost = _with_crossings(time_h, nominal - performance)
    lost[lost < _LEVEL * nominal] = 0.0
    depth, rises_h, recovered_h = float(lost.max()), np.nan, np.nan
    if depth > 0:
        deepest, last = np.flatnonzero(lost >= depth * (1 - _LEVEL))[-1], np.flatnonzero(lost)[-1]
        rises_h = time_h[deepest] if deepest + 1 < len(lost) else np.nan
        recovered_h = time_h[last + 1] if last + 1 < len(lost) else np.nan

    def area_from(from_h: float) -> float:
        left_h = np.clip(from_h, time_h[:-1], time_h[1:])
        along = np.divide(
            left_h - time_h[:-1], np.diff(time_h), out=np.zeros(len(left_h)), where=np.diff(time_h) > 0
        )
        return float(((lost[:-1] + along * np.diff(lost) + lost[1:]) / 2 * (time_h[1:] - left_h)).sum())

    if window_h is None:
        window_h = float(np.maximum(recovered_h, end_h)) - start_h if depth > 0 else 0.0
    missed = area_from(start_h) - area_from(start_h + window_h)
    unseen = math.isnan(recovered_h) and depth > 0 and not start_h + window_h <= time_h[-1]
    served_share = np.nan if unseen else 1.0 if window_h == 0 else 1 - missed / (nominal * window_h)
    recovery_area = area_from(rises_h) if depth > 0 else 0.0
    values = (
        start_h,
        end_h,
        depth,
        rises_h,
        recovered_h,
        area_from(-np.inf),
        recovery_area,
        nominal,
        served_share,
    )
    return Phases(*(np.array([value], np.float64) for value in values))


def _with_crossings(time_h: Floats, lost: Floats) -> tuple[Floats, Floats]:
    """A point wherever the curve crosses its nominal level."""
    before = np.flatnonzero(lost[:-1] * lost[1:] < 0)
    crossing_h = time_h[before] + np.diff(time_h)[before] * lost[before] / (lost[before] - lost[before + 1])
    return np.insert(time_h, before + 1, crossing_h), np.insert(lost, before + 1, 0.0)

"""Readings of an outage map that cannot be true. docs/developers/outage-reader.md states the rules."""

import numpy as np
from scipy.ndimage import median_filter

from planner.arrays import Bools, Floats

_LEAST_SHARE = 0.1  # of the peak, by which a glitch departs from the readings on both sides
_AGREEMENT = 0.25  # of that departure, within which those two agree, and the glitch's own readings
_LONGEST_H = 13.0  # between those two, so that one reading in a six-hourly curve can be judged
_MOST_READINGS = 24
_CATCH_UP_SHARE = 1 / 3
_CATCH_UP_STEP_H = 3.0
_CATCH_UP_WITHIN_H = 12.0


def isolated_glitches(time_h: Floats, out: Floats, wind_h: tuple[float, float]) -> Bools:
    """Drop-outs and spikes, after which the curve carries on where it was.

    While the wind blows, a breaker's trip and the switching after it make real spikes and dips.
    So only a fall to next to nothing is a glitch then.
    """
    glitch = np.zeros(len(out), np.bool_)
    least = max(_LEAST_SHARE * float(median_filter(out, 3, mode="mirror").max()), 1.0)
    for first in map(int, np.flatnonzero(np.abs(np.diff(out)) >= least) + 1):
        if glitch[first - 1]:
            continue
        for after in range(first + 1, min(first + _MOST_READINGS + 1, len(out))):
            if time_h[after] - time_h[first - 1] > _LONGEST_H:
                break
            sides, run = (out[first - 1], out[after]), out[first:after]
            calm = time_h[first - 1] >= wind_h[1] or time_h[after] <= wind_h[0]
            # The top of a rise that was already under way is a peak.
            calm &= not (first > 1 and out[first - 2] + least <= out[first - 1] < out[first])
            if _is_drop_out(run, sides, least) or (calm and _is_excursion(run, sides, least)):
                glitch[first:after] = True
                break
    return glitch


def _is_drop_out(run: Floats, sides: tuple[float, float], least: float) -> bool:
    if min(sides) < least or run.max() > 0.05 * min(sides):
        return False
    # A longer lull is the gap between two storms, unless the curve resumes where it was.
    return len(run) == 1 or abs(sides[0] - sides[1]) <= _AGREEMENT * max(sides)


def _is_excursion(run: Floats, sides: tuple[float, float], least: float) -> bool:
    departure = max(run.min() - max(sides), min(sides) - run.max())
    unevenness = max(abs(sides[0] - sides[1]), np.ptp(run))
    return bool(len(run) <= 3 and departure >= least and unevenness <= _AGREEMENT * departure)


def lagging_readings(time_h: Floats, out: Floats, strong_h: tuple[float, float]) -> Bools:
    """The readings of a map that fell behind in the strongest wind, and caught up in one leap after it.

    By its shape alone that is a fast rise. Only the time of the wind tells the two apart.
    """
    peak = out.max()
    leaps = (np.diff(out) >= _CATCH_UP_SHARE * peak) & (np.diff(time_h) <= _CATCH_UP_STEP_H)
    leaps &= (time_h[:-1] >= strong_h[1]) & (time_h[1:] <= strong_h[1] + _CATCH_UP_WITHIN_H)
    leaps &= out[1:] >= 0.9 * peak
    # A curve that had begun to recover is meeting a second storm.
    leaps &= out[:-1] >= 0.9 * np.maximum.accumulate(out)[:-1]
    if not peak or not leaps.any():
        return np.zeros(len(out), np.bool_)
    return (time_h > strong_h[0]) & (time_h <= float(time_h[np.argmax(leaps)]))

"""Put shapes of different steps and lengths on the one clock that a grid's profiles share."""

from collections.abc import Sequence
from dataclasses import replace
from math import gcd, lcm

import numpy as np

from planner.arrays import Floats
from planner.network.grid import Grid, Profiles, Shape

SUSPICIOUS_PEAK = 5.0

_HOUR_S, _DAY_S = 3600, 86_400
_YEAR_S = 366 * _DAY_S
# The simulator stops at every step, and takes some 20 bytes for each load in each step of the cycle.
_FINEST_S, _LONGEST_FINE_CYCLE_S = 900, 31 * _DAY_S
_FINEST_SHARED_S = 300
_MOST_LOAD_STEPS = 50_000_000
_COARSE_STEPS_H = (1, 2, 3, 4, 6, 8, 12, 24)


def with_shapes(grid: Grid, shapes: Sequence[Shape]) -> Grid:
    """The profiles become the flat one and these. Each keeps its mean, and the study's keep their step."""
    profiles, outdated = _on_one_clock(shapes, len(grid.loads)), _clock_warnings(grid.profiles)
    warnings = (*(one for one in grid.warnings if one not in outdated), *_clock_warnings(profiles))
    return replace(grid, profiles=profiles, warnings=warnings)


def _on_one_clock(shapes: Sequence[Shape], loads: int) -> Profiles:
    varying = [one for one in shapes if not one.from_model or np.ptp(one.value) > 0]
    own = next((one for one in varying if not one.from_model), None)
    if any(one.from_model for one in varying):
        steps, step_h = _clock(varying, loads, own)
    else:
        steps, step_h = (len(own.value), own.step_h) if own else (1, 1.0)
    value = np.array([np.ones(steps), *(_resampled(one, steps, step_h) for one in shapes)])
    return Profiles(("flat", *(one.name for one in shapes)), value, step_h, tuple(shapes))


def without_fine_steps(shape: Shape) -> Shape:
    """A model's shape in steps no finer than its clock can have, so that a year of minutes is not kept."""
    cycle_s = len(shape.value) * shape.step_h * _HOUR_S
    steps = cycle_s / _finest_s(cycle_s)
    if not 1 <= round(steps) < len(shape.value) or abs(steps - round(steps)) > 1e-6:
        return shape
    step_h = _finest_s(cycle_s) / _HOUR_S
    return replace(shape, value=_resampled(shape, round(steps), step_h), step_h=step_h)


def _clock_warnings(profiles: Profiles) -> list[str]:
    """Steps of over an hour, or a cycle shorter than a shape, mean that the memory would not suffice."""
    step_h, cycle_h = profiles.step_h, profiles.step_h * profiles.value.shape[1]
    varying = [one for one in profiles.shapes if one.from_model and np.ptp(one.value) > 0]
    if any(len(one.value) * one.step_h >= 1.5 * cycle_h for one in varying):
        how = f"the {cycle_h:g} h of network.profiles"
    elif step_h > 1.001 and any(one.step_h < step_h for one in varying):
        how = f"steps of {step_h:.3g} h"
    else:
        return []
    return [
        f"The network's shapes are averaged into {how}, to fit in memory. Mean loads are exact, but peaks "
        "are too low, which understates the risk. Study fewer feeders at a time to keep the peaks."
    ]


def _finest_s(cycle_s: float) -> int:
    return _FINEST_S if cycle_s <= _LONGEST_FINE_CYCLE_S else _HOUR_S


def _clock(shapes: Sequence[Shape], loads: int, own: Shape | None) -> tuple[int, float]:
    """Whole days, in steps of at most an hour, since an event starts at any one step and crews keep hours."""
    cycles_s = {max(round(len(one.value) * one.step_h * _HOUR_S), 1) for one in shapes}
    cycle_s = lcm(_DAY_S, *cycles_s)
    if cycle_s > _YEAR_S:
        cycle_s = max(round(max(cycles_s) / _DAY_S), 1) * _DAY_S
    step_s = max(gcd(_HOUR_S, *(round(one.step_h * _HOUR_S) for one in shapes)), _finest_s(cycle_s))
    if own:
        own_s = round(own.step_h * _HOUR_S)
        step_s = shared_s if (shared_s := gcd(step_s, own_s)) >= _FINEST_SHARED_S else own_s
    needed_s = cycle_s * max(loads, len(shapes), 100) / _MOST_LOAD_STEPS
    if needed_s > step_s and own:  # the study's steps stay, so the cycle gives way
        cycle_s = len(own.value) * own_s if len(own.value) > 1 else _DAY_S
    elif needed_s > step_s:
        step_s = next((h * _HOUR_S for h in _COARSE_STEPS_H if h * _HOUR_S >= needed_s), round(needed_s))
    steps = max(round(cycle_s / step_s), 1)
    return steps, cycle_s / steps / _HOUR_S


def _resampled(shape: Shape, steps: int, step_h: float) -> Floats:
    """The repeating shape's mean over each step, and over the cycles that it spans. Its mean is kept."""
    value = shape.value
    if len(value) == steps and shape.step_h == step_h:
        return value
    if np.ptp(value) == 0:
        return np.full(steps, value[0])
    repeats = max(round(len(value) * shape.step_h / (steps * step_h)), 1)
    running = np.append(0.0, np.cumsum(value))
    cycles, within = np.divmod(np.arange(repeats * steps + 1) * (step_h / shape.step_h), len(value))
    total = cycles * running[-1] + np.interp(within, np.arange(len(running)), running)
    means = np.maximum(np.diff(total), 0.0).reshape(repeats, steps).mean(axis=0)
    return np.asarray(means * (value.mean() / means.mean()) if means.any() else means + value.mean())

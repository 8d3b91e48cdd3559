"""The triangle (Chan 2020), the trapezoid (Panteli et al. 2017) and the weighted sum (Dini et al.)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from planner.arrays import Floats
from planner.indices.phases import Phases

WEIGHTS = {"a": (1.0, 0.0), "b": (0.0, 1.0), "c": (0.5, 0.5), "d": (0.8, 0.2), "e": (0.2, 0.8)}


@dataclass(frozen=True)
class Index:
    key: str
    label: str
    unit: str  # in terms of {level}, the curve's unit, and {area}, that times hours
    of: Callable[[Phases], Floats]  # NaN where it is undefined


def _per(amount: Floats, hours: Floats) -> Floats:
    return amount / np.where(hours > 0, hours, np.nan)


def _recovery_h(phases: Phases) -> Floats:
    return phases.recovered_h - phases.rises_h


def _event_h(phases: Phases) -> Floats:
    return phases.event_end_h - phases.event_start_h


def _degraded_h(phases: Phases) -> Floats:
    return np.maximum(phases.rises_h - phases.event_end_h, 0.0)


def _triangle(phases: Phases) -> Floats:
    return np.where(phases.depth > 0, phases.depth * _recovery_h(phases) / 2, 0.0)


def _three_parts(phases: Phases) -> Floats:
    falling_h = np.minimum(phases.event_end_h, phases.rises_h) - phases.event_start_h
    hours = np.maximum(falling_h, 0.0) / 2 + _degraded_h(phases) + _recovery_h(phases) / 2
    return np.where(phases.depth > 0, phases.depth * hours, 0.0)


def weighted_sum(served_weight: float, speed_weight: float, phases: Phases) -> Floats:
    """The share of energy served, and the event's share of the time to full recovery. 1 is perfect."""
    speed = np.where(
        phases.depth > 0, _per(_event_h(phases), phases.window_end_h - phases.event_start_h), 1.0
    )
    return served_weight * phases.served_share + speed_weight * speed


INDICES = (
    Index("triangle.loss", "Triangle loss", "{area}", _triangle),
    Index("triangle.area", "Loss during recovery", "{area}", lambda phases: phases.recovery_area),
    Index("triangle.recovery_h", "Recovery time", "h", _recovery_h),
    Index(
        "trapezoid.phi",
        "Φ, rate of decline",
        "{level}/h",
        lambda phases: _per(-phases.depth, _event_h(phases)),
    ),
    Index("trapezoid.lambda", "Λ, depth", "{level}", lambda phases: phases.depth),
    Index("trapezoid.e_h", "E, time degraded", "h", _degraded_h),
    Index(
        "trapezoid.pi",
        "Π, rate of recovery",
        "{level}/h",
        lambda phases: _per(phases.depth, _recovery_h(phases)),
    ),
    Index("trapezoid.area", "Trapezoid area, integrated", "{area}", lambda phases: phases.area),
    Index("trapezoid.linear_area", "Trapezoid area, three straight parts", "{area}", _three_parts),
    Index("weighted_sum.value", "Weighted sum", "", partial(weighted_sum, *WEIGHTS["c"])),
    *(
        Index(
            f"weighted_sum.{name}",
            f"Weighted sum {name.upper()} {weights}",
            "",
            partial(weighted_sum, *weights),
        )
        for name, weights in WEIGHTS.items()
    ),
)

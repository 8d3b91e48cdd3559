"""Indices of a measured curve."""

import math
from pathlib import Path

import pandas as pd

from planner.errors import InputError
from planner.results.curve_indices import CurveIndices
from planner.study.sections.indices import Indices
from planner.workflows.indices import measure


def indices(
    curve: str | Path | pd.DataFrame,
    *,
    event_start_h: float,
    event_end_h: float,
    nominal: float | None = None,
    served_weight: float = 0.5,
    window_h: float | None = None,
) -> CurveIndices:
    """Compute the triangle, trapezoid and weighted-sum indices of a measured curve.

    Args:
        curve: A file or table of ``time_h, performance``, read as straight between its points. Performance
            may be in any unit, such as MW or customers served.
        event_start_h: The hour at which the event starts, on the curve's own clock.
        event_end_h: The hour at which the event ends.
        nominal: The performance from which losses are measured, in the curve's unit. The default is the
            performance as the event starts.
        served_weight: The weighted sum's weight on energy served, from 0 to 1. The rest is on speed of
            recovery.
        window_h: A fixed window for the energy served, in hours from the start of the event. By default the
            window ends with the recovery.

    Returns:
        A ``table`` with each index's ``key``, ``label``, ``unit`` and ``value``.

    Example:
        >>> import pandas as pd
        >>> from planner import api
        >>> curve = pd.DataFrame({"time_h": [0, 2, 4, 8], "performance": [10, 4, 4, 10]})
        >>> result = api.indices(curve, event_start_h=0, event_end_h=2)
        >>> result.summary()["trapezoid"]["area"]
        30.0
    """
    if not 0 <= served_weight <= 1 or not (window_h is None or 0 < window_h < math.inf):
        raise InputError("The weight on energy served must be from 0 to 1, and a window must be positive.")
    choices = Indices(weights=(served_weight, round(1 - served_weight, 12)), window_h=window_h)
    return measure(curve, event_start_h, event_end_h, nominal, choices)

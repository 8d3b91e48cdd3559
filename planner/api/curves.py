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
    """Triangle, trapezoid and weighted sum of a table of `time_h, performance`.

    Losses are measured from `nominal`, which by default is the performance as the event starts.
    The weighted sum gives `served_weight` to the energy served, within `window_h` if that is given.
    """
    if not 0 <= served_weight <= 1 or not (window_h is None or 0 < window_h < math.inf):
        raise InputError("The weight on energy served must be from 0 to 1, and a window must be positive.")
    choices = Indices(weights=(served_weight, round(1 - served_weight, 12)), window_h=window_h)
    return measure(curve, event_start_h, event_end_h, nominal, choices)

"""Indices of a measured curve."""

from pathlib import Path

import pandas as pd

from planner.workflows.measuring import measure
from planner.workflows.results import CurveIndices


def indices(
    curve: str | Path | pd.DataFrame,
    *,
    event_start_h: float,
    event_end_h: float,
    nominal: float | None = None,
) -> CurveIndices:
    """Triangle, trapezoid and weighted sum of a table of `time_h, performance`.

    Losses are measured from `nominal`, which by default is the performance as the event starts.
    """
    return measure(curve, event_start_h, event_end_h, nominal)

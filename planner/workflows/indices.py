"""The indices of a curve that somebody measured."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.errors import InputError
from planner.indices.phases import Phases, of_polyline
from planner.indices.shapes import shape_indices
from planner.results.curve_indices import CurveIndices
from planner.study.sections.indices import Indices
from planner.tables.table import read_table

_COLUMNS = ("time_h", "performance")


def measure(
    curve: str | Path | pd.DataFrame, start_h: float, end_h: float, nominal: float | None, choices: Indices
) -> CurveIndices:
    if not (math.isfinite(start_h) and math.isfinite(end_h) and start_h <= end_h):
        raise InputError(
            f"The event runs from hour {start_h:g} to {end_h:g}. Give an end no earlier than its start."
        )
    time_h, performance, warnings = _read_curve(curve)
    place = "curve" if isinstance(curve, pd.DataFrame) else Path(curve).name
    _check_span(time_h, start_h, end_h, place)
    if nominal is None:
        upto = np.searchsorted(time_h, start_h) + 1  # so that a step at the start is seen from before it
        nominal = float(np.interp(start_h, time_h[:upto], performance[:upto]))
    if not 0 < nominal < math.inf:
        raise InputError(
            f"{place}: the level before the event is {nominal:g}. Give a positive one with --nominal."
        )
    phases = of_polyline(time_h, performance, nominal, start_h, end_h, choices.window_h)
    if phases.depth[0] > 0 and math.isnan(phases.recovered_h[0]):
        warnings.append("The curve ends before it has recovered, so the indices of recovery are undefined.")
    if performance[time_h <= start_h].max(initial=nominal) > nominal * (1 + 1e-9):
        warnings.append(
            f"Losses are measured from {nominal:g}, though the curve was higher earlier. See --nominal."
        )
    return CurveIndices(nominal, _index_table(phases, choices), tuple(warnings))


def _read_curve(curve: str | Path | pd.DataFrame) -> tuple[Floats, Floats, list[str]]:
    """Its hours and performance, and the reader's warnings and notes."""
    table = read_table(curve, _COLUMNS, label="curve")
    time_h, performance = table.numbers("time_h"), table.numbers("performance")
    for row in np.flatnonzero(np.diff(time_h) < 0) + 1:
        table.problem(
            int(row), f"time_h goes back from {time_h[row - 1]:g} to {time_h[row]:g}. Sort the rows by time."
        )
    table.raise_problems()
    return time_h, performance, [*table.warnings, *table.all_notes()]


def _check_span(time_h: Floats, start_h: float, end_h: float, place: str) -> None:
    if len(time_h) < 2:
        raise InputError(f"{place}: a curve needs at least two rows. Add its points.")
    if start_h > time_h[-1] or end_h < time_h[0]:
        raise InputError(
            f"{place}: runs from hour {time_h[0]:g} to {time_h[-1]:g}, which misses the event. "
            "Check the event's hours."
        )


def _index_table(phases: Phases, choices: Indices) -> pd.DataFrame:
    rows = [
        (
            index.key,
            index.label,
            index.unit.format(level="units", area="unit-hours"),
            float(index.of(phases)[0]),
        )
        for index in shape_indices(choices.weights)
    ]
    return pd.DataFrame(rows, columns=["key", "label", "unit", "value"])

"""Find the storms in curves of customers out, by the rule that finds them in records."""

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.calibration.history.clock_times import DAY_S, HOUR_S, moment
from planner.calibration.history.curves_table import CurvesTable
from planner.calibration.history.findings import Findings
from planner.calibration.history.glitches import isolated_glitches
from planner.calibration.history.storm_search import FEWEST_DAYS, TIMES_ORDINARY, storm_spans
from planner.results.outage_history import FoundStorm

_LONGEST_GAP_S = 3 * DAY_S


def find_curve_storms(curves: CurvesTable, findings: Findings) -> tuple[FoundStorm, ...]:
    """In order of time. A table that names its storms has one for each name."""
    found = []
    for name, series in curves.series_by_storm().items():
        if len(series) > 1:
            findings.notes.append(f"{name or curves.label}: its {len(series):,} areas are added up.")
        time_s, out = _total([_without_drop_outs(*one, findings) for one in series])
        ordinary = None if name else _ordinary_peak(time_s, out)
        threshold = TIMES_ORDINARY * ordinary if ordinary else max(out.max() / TIMES_ORDINARY, 3 * out.min())
        if not name:
            basis = "set by the highest count, since the readings show no ordinary day"
            findings.notes.append(
                f"A storm is found where two readings in a row have over {threshold:,.0f} customers out. "
                f"That is {f'{TIMES_ORDINARY} times the peak of the median day' if ordinary else basis}."
            )
        high = out > (0 if name else threshold)
        stormy = high & (np.append(high[1:], False) | np.append(False, high[:-1]))
        stormy &= np.diff(out, prepend=0) > 0  # the tail of one storm is not another
        storms = [_describe(name, time_s, out, *span) for span in storm_spans(time_s, out, stormy, ordinary)]
        found += sorted(storms, key=lambda one: -one.peak_customers_out)[: 1 if name else None]
    return tuple(sorted(found, key=lambda one: one.start))


def _without_drop_outs(time_s: Floats, out: Floats, findings: Findings) -> tuple[Floats, Floats]:
    glitch = isolated_glitches(time_s / HOUR_S, out, (-np.inf, np.inf))
    findings.count(int(glitch.sum()), "drop-out or spike")
    return time_s[~glitch], out[~glitch]


def _total(series: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """A map may leave out an area that has no outage, so days without a reading count as none out."""
    closed = []
    for time_s, out in series:
        step_s = float(np.median(np.diff(time_s))) if len(time_s) > 1 else 0.0
        gaps = np.flatnonzero(np.diff(time_s) > max(_LONGEST_GAP_S, 4 * step_s))
        edges_s = np.column_stack([time_s[gaps] + step_s, time_s[gaps + 1] - step_s]).ravel()
        closed.append(
            (np.insert(time_s, np.repeat(gaps + 1, 2), edges_s), np.insert(out, np.repeat(gaps + 1, 2), 0))
        )
    every_s = np.unique(np.concatenate([time_s for time_s, _ in closed]))
    total = np.zeros(len(every_s))
    for time_s, out in closed:
        total += np.interp(every_s, time_s, out, left=0, right=0)
    return every_s, total


def _ordinary_peak(time_s: Floats, out: Floats) -> float | None:
    """None where there are few days, or most are one storm's recovery."""
    peaks = pd.Series(out).groupby(time_s // DAY_S).max().to_numpy()
    after = peaks[np.argmax(peaks) :]
    recovering = np.sum(np.minimum.accumulate(after)[1:] < 0.99 * np.minimum.accumulate(after)[:-1])
    return None if len(peaks) < FEWEST_DAYS or recovering > len(peaks) / 2 else float(np.median(peaks))


def _describe(name: str, time_s: Floats, out: Floats, first_s: float, end_s: float) -> FoundStorm:
    """It starts at the last quiet reading, as a curve without a start does."""
    own = slice(
        max(int(np.searchsorted(time_s, first_s)) - 1, 0), int(np.searchsorted(time_s, end_s, "right"))
    )
    time_s, out = time_s[own], out[own]
    return FoundStorm(
        name=name or f"{moment(time_s[0]):%Y-%m-%d}",
        start=moment(time_s[0] // 60 * 60),
        peak_time=moment(time_s[np.argmax(out)]),
        duration_h=float(end_s - time_s[0]) / HOUR_S,
        peak_customers_out=float(round(out.max())),
        customers_interrupted=None,
        customer_hours=float(np.sum(np.diff(time_s) * (out[1:] + out[:-1])) / 2 / HOUR_S),
        outages=None,
        main_cause="",
    )

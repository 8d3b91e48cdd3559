"""Find the storms in outage records.

IEEE 1366's major event days need years of ordinary days and cut a storm at midnight. A threshold on the
customers out also works on one quarter's records, or on an export of storms alone.
"""

from collections import Counter

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats
from planner.calibration.history.clock_times import DAY_S, HOUR_S, moment
from planner.calibration.history.findings import Findings
from planner.calibration.history.records_table import Records
from planner.results.outage_history import FoundStorm

TIMES_ORDINARY = 10
_FEWEST_OUTAGES = 5  # at once, which one large fault does not reach
FEWEST_DAYS = 14
_QUIET_SHARE = 0.02
_LULL_S = 12 * HOUR_S


def ordinary_peak(records: Records) -> float | None:
    """The median of each day's most customers out. None where there are too few days to tell."""
    # A few records with a mistyped year must not add years of empty days.
    first, last = np.quantile(records.start_s, [0.01, 0.99], method="nearest") // DAY_S
    if last - first + 1 < FEWEST_DAYS:
        return None
    time_s = np.concatenate([np.arange(first, last + 1) * DAY_S, records.start_s])
    peaks = pd.Series(records.customers_out(time_s)).groupby(time_s // DAY_S).max()
    return float(peaks[(peaks.index >= first) & (peaks.index <= last)].median())


def quiet_level(ordinary: float | None, peak: float) -> float:
    """The customers out at which a storm with this peak is over."""
    return max(ordinary or 0.0, _QUIET_SHARE * peak)


def find_storms(records: Records, findings: Findings) -> tuple[FoundStorm, ...]:
    """In order of time."""
    time_s = records.changes_s()
    out = records.customers_out(time_s)
    ordinary = ordinary_peak(records)
    threshold = out.max() / TIMES_ORDINARY if ordinary is None else TIMES_ORDINARY * ordinary
    basis = (
        f"a tenth of the highest count, since under {FEWEST_DAYS} days of records show no ordinary day"
        if ordinary is None
        else f"{TIMES_ORDINARY} times the peak of the median day"
    )
    size = f" and have over {threshold:,.0f} customers out. That is {basis}"
    findings.notes.append(
        f"A storm is found where {_FEWEST_OUTAGES} or more outages overlap"
        f"{size if threshold else ', since the median day has none'}."
    )
    stormy = (out > threshold) & (records.outages_in_progress(time_s) >= _FEWEST_OUTAGES)
    return tuple(
        _describe(records, *span, has_background=ordinary is not None)
        for span in storm_spans(time_s, out, stormy, ordinary)
    )


def storm_spans(
    time_s: Floats, out: Floats, stormy: Bools, ordinary: float | None
) -> list[tuple[float, float]]:
    """Around each `stormy` time, from the first count above the quiet level to the next that is not."""
    spans, stormy = [], stormy.copy()
    while stormy.any():
        peak = int(np.argmax(np.where(stormy, out, -1)))
        quiet = np.flatnonzero(out <= quiet_level(ordinary, out[peak]))
        first = int(quiet[quiet < peak].max(initial=-1)) + 1
        last = int(quiet[quiet > peak].min(initial=len(out) - 1))
        stormy[first : last + 1] = False
        spans.append((float(time_s[first]), float(time_s[last])))
    return _joined(spans)


def _joined(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for start_s, end_s in sorted(spans):
        if joined and start_s - joined[-1][1] < _LULL_S:
            joined[-1] = joined[-1][0], max(end_s, joined[-1][1])
        else:
            joined.append((start_s, end_s))
    return joined


def _describe(records: Records, start_s: float, end_s: float, *, has_background: bool) -> FoundStorm:
    start_s = start_s // 60 * 60  # so that the start, as it is printed, precedes the first outage
    within = (records.start_s >= start_s) & (records.start_s < end_s)
    out = records.customers_out(records.start_s[within])
    peak_s = records.start_s[within][out == out.max()].min()
    # Earlier outages that last into the peak are an ordinary day's, unless the peak cannot do without them.
    if not has_background or records.customers[within].sum() < out.max():
        within |= (records.start_s < start_s) & (records.end_s > peak_s)
    own = records.where(within)
    customer_hours = own.customers * (own.end_s - np.maximum(own.start_s, start_s - _LULL_S)) / HOUR_S
    causes: Counter[str] = Counter()
    for cause, hours in zip(own.cause, customer_hours, strict=True):
        causes[cause] += hours
    return FoundStorm(
        name=f"{moment(start_s):%Y-%m-%d}",
        start=moment(start_s),
        peak_time=moment(peak_s),
        duration_h=(end_s - start_s) / HOUR_S,
        peak_customers_out=float(out.max()),
        customers_interrupted=float(own.customers.sum()),
        customer_hours=float(customer_hours.sum()),
        outages=len(own),
        main_cause=next((cause for cause, _ in causes.most_common() if cause), ""),
    )

"""From one area's readings to the curve of one storm."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Bools, Floats
from planner.calibration.history.clock_times import HOUR_S, shown
from planner.calibration.history.findings import Findings, listed
from planner.calibration.history.glitches import isolated_glitches, lagging_readings
from planner.calibration.history.storms_table import StormRow
from planner.errors import InputError
from planner.phrases import count

FEWEST_READINGS = 3
OUTSIDE = "outside every storm"
_BACKGROUND_H = 48.0
_AFTERMATH_H = 48.0
_LATEST_START_H = 30 * 24.0  # after the wind
_STRAY_H, _ANOTHER_YEAR_H = 14 * 24.0, 300 * 24.0
# Maps round their counts to tens, and a count of accounts is seldom of the storm's own date.
_EXCESS_SHARE, _ROUNDING = 0.1, 10
# A cyclone's strongest wind, in hours from its closest approach.
_STRONG_H = (-6.0, 2.0)


@dataclass(frozen=True, eq=False)
class Readings:
    """A storm's customers out, at strictly rising hours from its start."""

    row: StormRow
    time_h: Floats
    out: Floats
    on_clock: bool  # whether the outages gave clock times
    background: float = 0.0
    start_inferred: bool = False

    def where(self, kept: Bools) -> "Readings":
        return replace(self, time_h=self.time_h[kept], out=self.out[kept])

    def without(self, rows: Bools, reason: str, findings: Findings) -> "Readings":
        findings.count(int(rows.sum()), reason)
        return self.where(~rows)

    def when(self, rows: Bools) -> str:
        if self.on_clock:
            return listed([shown(self.row.zero_s + hour * HOUR_S) for hour in self.time_h[rows]])
        return listed([f"hour {hour:g}" for hour in self.time_h[rows]])

    @property
    def began_late(self) -> bool:
        return bool((self.time_h[0] > 0 or self.start_inferred) and self.out[0] > 0.5 * self.out.max())

    @property
    def ended_early(self) -> bool:
        return bool(self.out[-1] > 0.1 * self.out.max())


def clean(readings: Readings, findings: Findings, *, running: bool) -> Readings:
    """A `running` series names no storms, and may go on long after this one."""
    if running:
        readings = readings.without(_beyond_storm(readings), OUTSIDE, findings)
    if (stray := stray_readings(readings.time_h)).any():
        findings.warnings.append(
            f"{readings.row.storm.label}: left out the readings of {readings.when(stray)}, which are weeks "
            "or more from all the others. Check their dates."
        )
        readings = readings.without(stray, "far in time from the storm's other readings", findings)
    if len(readings.out) >= FEWEST_READINGS:
        readings = _without_glitches(_within_customers(readings, findings), findings)
    background = _background(readings, findings) if (readings.time_h >= 0).any() else 0.0
    readings = readings.without(readings.time_h < 0, "before the storm's start", findings)
    return replace(readings, out=np.maximum(readings.out - background, 0), background=background)


def stray_readings(time_h: Floats) -> Bools:
    """The few that lie far from the main run of readings, as one with a mistyped month or year does."""
    if len(time_h) <= FEWEST_READINGS:
        return np.zeros(len(time_h), np.bool_)
    runs = np.append(0, np.cumsum(np.diff(time_h) > _STRAY_H))
    sizes = np.bincount(runs)
    main_h = time_h[runs == np.argmax(sizes)]
    distance_h = np.maximum(main_h[0] - time_h, time_h - main_h[-1])
    far = distance_h > min(max(_STRAY_H, 2 * float(np.ptp(main_h))), _ANOTHER_YEAR_H)
    stray: Bools = far & (sizes[runs] < len(main_h) / 2)
    return stray


def rise_start(out: Floats) -> int:
    """The last quiet reading before the main rise, or the first reading if there is none."""
    padded = np.pad(out, 1, mode="edge")
    # A lone drop-out is no quiet spell, and a lone spike is no storm unless there is no other.
    steady = np.median([padded[:-2], out, padded[2:]], axis=0)
    steady = steady if steady.max() > 0.1 * out.max() else out
    peak = int(np.argmax(steady))
    level = min(float(np.median(steady[: peak + 1])), float(steady[0]), 0.1 * steady[peak])
    quiet = np.flatnonzero(np.maximum(steady, out)[:peak] <= level + 0.02 * steady[peak])
    return int(quiet[-1]) if len(quiet) else 0


def _beyond_storm(readings: Readings) -> Bools:
    time_h, out, wind_end_h = readings.time_h, readings.out, readings.row.wind_h[1]
    beyond = time_h < -_BACKGROUND_H
    during = (time_h >= 0) & (time_h <= wind_end_h + _AFTERMATH_H)
    if not during.any():
        # Readings that begin days late are the storm's if they begin high and then fall.
        later = (time_h >= 0) & (time_h <= wind_end_h + _LATEST_START_H)
        if not later.any() or out[later][0] < max(0.5 * out[later].max(), 1.25 * out[later][-1]):
            return np.ones(len(out), np.bool_)
        during = later & (time_h <= time_h[later][0] + _AFTERMATH_H)
    peak = int(np.argmax(np.where(during, out, -1)))
    before = out[~beyond & (time_h < 0)]
    quiet = out <= (np.median(before) if len(before) else 0) + 0.01 * out[peak]
    recovered = quiet & np.append(quiet[1:], True) & (time_h > max(time_h[peak], wind_end_h))
    # A map that was down for a while comes back to a large count, and that is no recovery.
    for at in np.flatnonzero(recovered):
        aftermath = (time_h >= time_h[at]) & (time_h <= time_h[at] + _AFTERMATH_H)
        if np.median(out[aftermath]) <= out[at] + 0.05 * out[peak]:
            return beyond | (time_h > float(time_h[at]) + _AFTERMATH_H)
    return beyond


def _within_customers(readings: Readings, findings: Findings) -> Readings:
    storm = readings.row.storm
    if storm.customers is None:
        return readings
    impossible = readings.out > (1 + _EXCESS_SHARE) * storm.customers + _ROUNDING
    if impossible.sum() > max(1, 0.1 * np.count_nonzero(readings.out)):
        raise InputError(
            f"{storm.label}: {impossible.sum():,} readings, up to {readings.out.max():,.0f}, are well above "
            f"its {storm.customers:,.0f} customers. Give the customers that are served in the whole area."
        )
    readings = readings.without(impossible, "more customers out than are served", findings)
    if above := int(np.sum(readings.out > storm.customers)):
        findings.notes.append(
            f"{storm.label}: lowered {count(above, 'reading')} to its {storm.customers:,.0f} customers."
        )
    return replace(readings, out=np.minimum(readings.out, storm.customers))


def _without_glitches(readings: Readings, findings: Findings) -> Readings:
    row = readings.row
    if (glitch := isolated_glitches(readings.time_h, readings.out, row.wind_h)).any():
        findings.notes.append(f"{row.storm.label}: left out as a drop-out or spike: {readings.when(glitch)}.")
        if glitch.sum() > max(4, 0.15 * len(glitch)):
            findings.warn_of(
                row.storm.label,
                "many readings were left out as drop-outs or spikes. If the rows mix several places, name "
                "those in a column called area or part.",
            )
        readings = readings.without(glitch, "drop-out or spike", findings)
    if row.passage_h is not None:
        strong_h = row.passage_h + _STRONG_H[0], row.passage_h + _STRONG_H[1]
    elif row.track or readings.start_inferred:
        return readings
    else:
        strong_h = row.wind_h
    if (lagging := lagging_readings(readings.time_h, readings.out, strong_h)).any():
        findings.warnings.append(
            f"{row.storm.label}: over a third of the peak appears in one leap after the strongest wind has "
            f"passed, as when a map catches up. The readings of {readings.when(lagging)} were left out. "
            "If they are right, check the storm's start, duration and time zone."
        )
    return readings.without(lagging, "the map lagged behind the storm", findings)


def _background(readings: Readings, findings: Findings) -> float:
    time_h, out = readings.time_h, readings.out
    peak = int(np.argmax(np.where(time_h >= 0, out, -1)))
    onset_h = max(readings.row.wind_h[0], 0.0)
    before = out[(time_h < onset_h) & (time_h >= onset_h - _BACKGROUND_H)]
    if not len(before):
        # A first reading may already be the storm's, unless the curve never again falls below it.
        lasting = min(out[0], out[peak:].min())
        return float(lasting) if time_h[0] <= onset_h and out[0] <= 0.1 * out[peak] else 0.0
    if (level := float(np.median(before))) <= 0.2 * out[peak]:
        return level
    findings.warnings.append(
        f"{readings.row.storm.label}: {level:,.0f} customers were out before it began, which is too many to "
        "take off as background. Check its start and the time zone."
    )
    return 0.0


def add_areas(row: StormRow, areas: list[Readings], findings: Findings) -> Readings:
    """An area counts as 0 outside its own readings, so the sum stops where a large one is cut short."""
    time_h = np.unique(np.concatenate([area.time_h for area in areas]))
    out = np.sum([np.interp(time_h, area.time_h, area.out, left=0, right=0) for area in areas], axis=0)
    first_h = max((area.time_h[0] for area in areas if area.out[0] > 0.05 * out.max()), default=0.0)
    last_h = min((area.time_h[-1] for area in areas if area.out[-1] > 0.05 * out.max()), default=np.inf)
    total = replace(areas[0], row=row, time_h=time_h, out=out, background=sum(a.background for a in areas))
    covered = (time_h >= first_h) & (time_h <= last_h)
    if out[~covered].max(initial=0) > 1.05 * out[covered].max(initial=0):
        findings.warn_of(
            row.storm.label,
            "a large area has no readings at the peak of the others, so their sum leaves that time out. "
            "Give each area a row in the storms table, or fill in its missing readings.",
        )
    return total.where(covered)

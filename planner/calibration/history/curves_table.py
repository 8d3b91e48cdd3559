"""Outages given as curves: customers out at each of a series of times."""

from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.calibration.history.clock_times import HOUR_S, ClockTimes, shown
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.curve_cleaning import (
    OUTSIDE,
    Readings,
    add_areas,
    clean,
    rise_start,
    stray_readings,
)
from planner.calibration.history.curve_parts import Parts
from planner.calibration.history.curve_rows import read_curve_rows
from planner.calibration.history.findings import Findings
from planner.calibration.history.membership import Membership, Turns
from planner.calibration.history.row_labels import groups, name_keys
from planner.calibration.history.storms_table import StormRow
from planner.errors import InputError


class CurvesTable:
    def __init__(
        self, table: HistoryTable, clock: ClockTimes | None, storms: list[StormRow], findings: Findings
    ) -> None:
        """Without a `clock`, the table's times are hours from each storm's start."""
        self._table, self._storms, self._findings, self.label = table, storms, findings, table.label
        self._rows = rows = read_curve_rows(table, clock, [row.storm for row in storms])
        self._clock, self._time_s, self._out, self._served = rows.clock, rows.time_s, rows.out, rows.served
        self._members = Membership(table, rows.labels, storms, findings)
        self._parts = Parts(table, rows, findings)
        self._check_storms_differ()
        self._kept = np.ones(len(self), np.bool_)
        findings.leave_out(self._kept, np.isnan(self._time_s), "no time")
        findings.leave_out(self._kept, ~(self._out >= 0), "no count of customers")

    def __len__(self) -> int:
        """The readings, of which a row has several if there is a column for each area."""
        return len(self._out)

    def _check_storms_differ(self) -> None:
        several = len({row.storm.name for row in self._storms}) > 1
        dated = self._clock and not any(np.isnan(row.zero_s) for row in self._storms)
        if several and not dated and not self._members.names_storms:
            raise InputError(
                f"{self._table.label}: does not say which storm each reading is of. Add a storm column, "
                "or give clock times here and a start for each storm."
            )

    def curves(self) -> list[Readings]:
        self._members.leave_out_strangers(self._kept)
        unclaimed, turns = self._kept.copy(), Turns(self._storms)
        curves = []
        for row in self._storms:
            positions = self._members.of(row)
            positions = self._within_turn(row, positions[self._kept[positions]], turns)
            unclaimed[positions] = False
            curves.append(self._curve(row, positions))
        self._findings.count(int(unclaimed.sum()), OUTSIDE)
        return curves

    def series_by_storm(self) -> dict[str, list[tuple[Floats, Floats]]]:
        """The times and counts of each place, under the table's own names of storms or under ""."""
        names, kept = self._rows.labels.storm, self._kept.copy()
        if self._members.names_storms:
            self._findings.leave_out(kept, names == "", "no storm named")
        positions, found = np.flatnonzero(kept), {}
        for own in (positions[group] for group in groups(pd.factorize(name_keys(names[positions]))[0])):
            label = names[own[0]] or "the curve"
            found[names[own[0]]] = [self._series(label, rows) for _, rows in self._parts.of(label, own, None)]
        return found

    def _within_turn(self, row: StormRow, positions: Ints, turns: Turns) -> Ints:
        """In a running series, a storm has the readings until the next. The first has the earlier ones."""
        if self._members.names_storms or not self._clock or np.isnan(row.zero_s):
            return positions
        turn, time_s = turns.of(row), self._time_s[positions]
        return positions[(time_s >= (row.onset_s if turn.follows else -np.inf)) & (time_s < turn.next_s)]

    def _curve(self, row: StormRow, positions: Ints) -> Readings:
        on_clock, running = self._clock is not None, bool(self._clock) and not self._members.names_storms
        if not len(positions):
            return Readings(row, np.zeros(0), np.zeros(0), on_clock)
        names, areas = zip(*self._parts.of(row.storm.label, positions, row.storm.customers), strict=True)
        series = [self._series(row.storm.label, area) for area in areas]
        inferred = on_clock and np.isnan(row.zero_s)
        row = self._with_inferred_start(row, series) if inferred else row
        served = [self._served_in(area) for area in areas]
        if all(served):
            row = self._with_customers(row, [customers or 0.0 for customers in served], series)
        if self._clock and np.isnan(row.offset_s):
            row = replace(row, offset_s=float(self._clock.offset_s[positions[0]]))
        cleaned = []
        for name, customers, (time_s, out) in zip(names, served, series, strict=True):
            part = replace(row.storm, area=name, customers=customers)
            own = replace(row, storm=part) if len(areas) > 1 else row
            time_h = (time_s - (row.zero_s if on_clock else 0)) / HOUR_S
            readings = Readings(own, time_h, out, on_clock, start_inferred=bool(inferred))
            cleaned.append(clean(readings, self._findings, running=running))
        return self._total(row, cleaned)

    def _with_customers(
        self, row: StormRow, served: list[float], series: list[tuple[Floats, Floats]]
    ) -> StormRow:
        """Those of the storms table hold. The rows of an area's parts may each give the whole area's."""
        alike = bool(row.storm.area) and len(served) > 1 and len(set(served)) == 1
        once = alike and sum(out.max() for _, out in series) <= served[0]
        total = served[0] if once else sum(served)
        if row.storm.customers is None:
            if once:
                self._findings.warn_of(
                    row.storm.label,
                    "its parts all give the same customers served, taken as those of the whole area. "
                    "If each part has that many, give their sum in the storms table.",
                )
            return replace(row, storm=replace(row.storm, customers=total))
        if not any(np.isclose(one, row.storm.customers, rtol=0.2) for one in (total, sum(served))):
            self._findings.warn_of(
                row.storm.label,
                f"the customers served in {self.label} differ by over a fifth from those of the storms "
                "table, which are used. Check that both are of the same area and utilities.",
            )
        return row

    def _total(self, row: StormRow, areas: list[Readings]) -> Readings:
        filled = [area for area in areas if len(area.out)]
        if len(areas) == 1 or not filled:
            return replace(areas[0], row=row)
        if not row.storm.area:
            self._findings.notes.append(
                f"{row.storm.name}: its {len(filled)} areas are added up, each as 0 outside its own "
                "readings. To keep them apart, give each area a row in the storms table."
            )
        return add_areas(row, filled, self._findings)

    def _served_in(self, positions: Ints) -> float | None:
        """As the table gives them at the peak."""
        given = positions[self._served[positions] > 0]
        return float(max(zip(self._out[given], self._served[given], strict=True))[1]) if len(given) else None

    def _series(self, label: str, positions: Ints) -> tuple[Floats, Floats]:
        """One area's times and counts, in order. Of several readings at one time, the last row's is kept."""
        time_s, out = self._time_s[positions], self._out[positions]
        order = np.argsort(time_s)
        if np.all(np.diff(time_s[order]) > 0):
            return time_s[order], out[order]
        if self._clock:
            # When the clocks go back, the second row with a time is the later, in the table's own order.
            again = pd.Series(time_s).duplicated("first" if time_s[0] <= time_s[-1] else "last").to_numpy()
            time_s = time_s + again * self._clock.repeat_s[positions]
        frame = pd.DataFrame({"time_s": time_s, "out": out})
        repeated = frame.duplicated(keep="last")
        superseded = frame.duplicated("time_s", keep="last") & ~repeated
        if superseded.sum() > max(2, 0.3 * (~repeated).sum()):
            place = self._table.rows.place(self._rows.position[positions[np.argmax(superseded)]])
            raise self._table.refuse(
                f"{label} has different counts at the same time, in {place.rpartition(', ')[2]} and "
                f"{superseded.sum() - 1:,} more rows. If they are of different places or storms, map the "
                "column that names those as area or storm, or as part to add them up.",
                "part",
            )
        changes = (frame["out"] - frame.groupby("time_s")["out"].transform("last"))[superseded].abs()
        if (changes > 0.02 * out.max()).any():
            self._findings.warn_of(
                label,
                "some times have two different counts, and the later row's is used. If the rows are of "
                "different places, name those in a column called area or part.",
            )
        if repeated.mean() > 0.3:
            self._findings.warn_of(
                label,
                "many rows repeat the time and count of another, and are read once. If they are of different "
                "places, name those in a column called area or part.",
            )
        self._findings.count(int(repeated.sum()), "repeated row")
        self._findings.count(int(superseded.sum()), "replaced by a later row")
        frame = frame[~repeated & ~superseded].sort_values("time_s")
        return frame["time_s"].to_numpy(), frame["out"].to_numpy()

    def _with_inferred_start(self, row: StormRow, series: list[tuple[Floats, Floats]]) -> StormRow:
        time_s = np.unique(np.concatenate([times for times, _ in series]))
        time_s = time_s[~stray_readings(time_s / HOUR_S)]
        out = np.sum([np.interp(time_s, *one, left=0, right=0) for one in series], axis=0)
        start_s = float(time_s[rise_start(out)])
        self._findings.warnings.append(
            f"{row.storm.label}: has no start, so hour 0 is the reading of {shown(start_s)}, from which "
            "its outages rise. Give a start if the wind came at another time."
        )
        return replace(row, start_s=start_s)

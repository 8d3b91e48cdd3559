"""Outages given as records, one row for each outage."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats, Ints
from planner.calibration.history.clock_times import DAY_S, HOUR_S, ClockTimes
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.count_columns import record_customers
from planner.calibration.history.findings import Findings, listed
from planner.calibration.history.planned_work import leave_out_planned
from planner.calibration.history.record_updates import settle_updates
from planner.errors import InputError
from planner.network.grid import Grid
from planner.network.lookup import AssetIndex
from planner.phrases import count
from planner.tables.columns import Texts

_MOMENTARY_S = 300.0  # as IEEE 1366 has it
_LONGEST_S = 365 * DAY_S
_DOUBTED_S = 20 * DAY_S
_FAULTS = ("no start", "no count of customers", "ends before it starts")
_PEERS_S = 12 * HOUR_S
_FEWEST_PEERS = 3
OFF_NETWORK = "not on the network"
_REACH_KM = 2.0
_EARTH_KM = 6_371.0


@dataclass(frozen=True, eq=False)
class Records:
    """Unplanned outages, each once and with an end."""

    position: Ints  # among the table's rows
    start_s: Floats
    end_s: Floats
    customers: Floats
    cause: Texts

    def __len__(self) -> int:
        return len(self.position)

    def where(self, kept: Bools | Ints) -> "Records":
        return Records(*(column[kept] for column in vars(self).values()))

    def customers_out(self, time_s: Floats) -> Floats:
        """An outage counts from its start until just before its end."""
        return np.round(self._in_progress(time_s, self.customers), 6) + 0.0

    def outages_in_progress(self, time_s: Floats) -> Floats:
        return self._in_progress(time_s, np.ones(len(self)))

    def changes_s(self) -> Floats:
        return np.unique(np.concatenate([self.start_s, self.end_s]))

    def _in_progress(self, time_s: Floats, weights: Floats) -> Floats:
        def passed(edge_s: Floats) -> Floats:
            order = np.argsort(edge_s)
            return np.append(0.0, np.cumsum(weights[order]))[np.searchsorted(edge_s[order], time_s, "right")]

        return passed(self.start_s) - passed(self.end_s)


def read_records(
    table: HistoryTable, clocks: Mapping[str, ClockTimes], grid: Grid | None, findings: Findings
) -> Records:
    customers = record_customers(table)
    start_s, end_s = clocks["start"].utc_s, _ends_s(table, clocks, findings)
    table.rows.raise_problems()
    kept = np.ones(len(table), np.bool_)
    _leave_out_repeats(table, kept, findings)
    findings.leave_out(kept, np.isnan(start_s), "no start")
    findings.leave_out(kept, ~(customers >= 0), "no count of customers")
    findings.leave_out(kept, end_s < start_s, "ends before it starts")
    end_s[end_s - start_s > _LONGEST_S] = np.nan
    findings.leave_out(kept, customers == 0, "no customers out")
    customers = settle_updates(table, start_s, end_s, customers, clocks["updated"].utc_s, kept, findings)
    cause = leave_out_planned(table, kept, findings)
    findings.leave_out(kept, end_s - start_s <= _MOMENTARY_S, "momentary (5 minutes or less)")
    if grid is not None:
        leave_out_off_network(table, grid, kept, findings)
    if not kept.any():
        raise InputError(
            f"{table.label}: has no unplanned outage that can be used ({findings.tally() or 'no rows'}). "
            "Export the records of at least one storm, each with its start, end and customers."
        )
    _doubt_unusable_rows(table, findings)
    records = Records(np.arange(len(table)), start_s, end_s, customers, cause).where(kept)
    _estimate_missing_ends(records, table.label, findings)
    _doubt_long_outages(table, records, findings)
    return records


def _ends_s(table: HistoryTable, clocks: Mapping[str, ClockTimes], findings: Findings) -> Floats:
    start, end = clocks["start"], clocks["end"]
    end_s = end.utc_s + np.where(end.utc_s < start.utc_s, end.repeat_s, 0)
    if twice := int(np.sum((start.repeat_s > 0) | (end.repeat_s > 0))):
        findings.notes.append(
            f"{table.label}: the hour that repeats when the clocks go back is in {count(twice, 'record')}. "
            "It is read as the first of the two, unless an outage would then end before it starts."
        )
    if table.has("duration_h") and np.isnan(end_s).any():
        return np.where(np.isnan(end_s), start.utc_s + table.numbers("duration_h") * HOUR_S, end_s)
    return end_s


def _leave_out_repeats(table: HistoryTable, kept: Bools, findings: Findings) -> None:
    repeated = np.isin(np.arange(len(table)), [row for _, row in table.rows.repeated_rows()])
    findings.leave_out(kept, repeated, "repeated row")
    if repeated.sum() > 0.05 * len(table) and not table.has("id"):
        findings.warnings.append(
            f"{table.label}: left out {count(int(repeated.sum()), 'row')} equal to an earlier one. "
            "If those are separate outages, add an id column that tells them apart."
        )


def _doubt_unusable_rows(table: HistoryTable, findings: Findings) -> None:
    faults = {reason: findings.left_out[reason] for reason in _FAULTS if findings.left_out[reason]}
    if sum(faults.values()) > 0.05 * len(table):
        findings.warnings.append(
            f"{table.label}: {sum(faults.values()):,} of its {len(table):,} rows cannot be used "
            f"({'; '.join(f'{reason}: {rows:,}' for reason, rows in faults.items())}), so its storms may be "
            "too small. Check that the right columns were read."
        )


def _doubt_long_outages(table: HistoryTable, records: Records, findings: Findings) -> None:
    """A mistyped month or year makes one outage outweigh a storm."""
    length_s = records.end_s - records.start_s
    long = length_s > max(_DOUBTED_S, 10 * np.quantile(length_s, 0.95, method="lower"))
    if (share := np.sum((length_s * records.customers)[long]) / np.sum(length_s * records.customers)) > 0.05:
        rows = listed([str(table.rows.row_number(at)) for at in records.position[long]])
        findings.warnings.append(
            f"{table.label}: {share:.0%} of the customer-hours are in {count(int(long.sum()), 'outage')} of "
            f"up to {length_s.max() / DAY_S:.0f} days, far longer than the rest. "
            f"Check the dates in row {rows}."
        )


def _estimate_missing_ends(records: Records, label: str, findings: Findings) -> None:
    """Outages that begin together wait for the same crews, so they are the best guide to each other."""
    missing = np.isnan(records.end_s)
    if not missing.any():
        return
    if missing.mean() > 0.5:
        raise InputError(
            f"{label}: {missing.sum():,} of its {len(records):,} outages have no end, so the restoration "
            "is unknown. Export them again with the times at which supply was restored."
        )
    order = np.argsort(records.start_s[~missing])
    start_s = records.start_s[~missing][order]
    length_s = records.end_s[~missing][order] - start_s
    usual_s = np.median(length_s)
    for at in np.flatnonzero(missing):
        first = np.searchsorted(start_s, records.start_s[at] - _PEERS_S)
        peers_s = length_s[first : np.searchsorted(start_s, records.start_s[at] + _PEERS_S, "right")]
        records.end_s[at] = records.start_s[at] + (
            np.median(peers_s) if len(peers_s) >= _FEWEST_PEERS else usual_s
        )
    share = records.customers[missing].sum() / records.customers.sum()
    (findings.warnings if share > 0.05 else findings.notes).append(
        f"{label}: no end is given for {count(int(missing.sum()), 'outage')}, with {share:.1%} of the "
        "customers interrupted. Each is given the median length of those that began within 12 hours of it."
    )


def leave_out_off_network(table: HistoryTable, grid: Grid, kept: Bools, findings: Findings) -> None:
    """A record is placed by its asset if the network has it, and otherwise by its position."""
    assets = table.text("asset")
    index = AssetIndex(grid)
    known = {
        label: index.with_id(label) is not None
        or bool(index.with_name(label) or index.with_padded_name(label) or index.is_alias(label))
        for label in set(assets) - {""}
    }
    named = np.array([known.get(label, False) for label in assets], np.bool_)
    distance_km = _distances_km(table, grid, findings)
    # A fault in the middle of a line is half its length from a bus.
    on = named | (distance_km <= _REACH_KM + grid.assets.length_km.max(initial=0) / 2)
    off = kept & ~on & ((assets != "") | np.isfinite(distance_km))
    if not off.any():
        return
    if not (kept & on).any():
        findings.warnings.append(
            f"{table.label}: none of its assets or positions is on the study's network. All records are "
            "kept, and the network stands in for theirs."
        )
        return
    unknown = [f"'{label}'" for label in dict.fromkeys(assets[off]) if label]
    findings.warnings.append(
        f"{table.label}: {off.sum():,} of {kept.sum():,} outages are not on the study's network, and were "
        "left out. Any customers in the storms table must be those of the network alone."
        + (f" It has no {listed(unknown)}." if unknown else "")
    )
    findings.leave_out(kept, off, OFF_NETWORK)


def _distances_km(table: HistoryTable, grid: Grid, findings: Findings) -> Floats:
    """To the nearest bus, and NaN where that cannot be told."""
    distance_km = np.full(len(table), np.nan)
    if not (table.has("lon") and table.has("lat")):
        return distance_km
    mapped = np.isfinite(grid.buses.lon)
    if not mapped.any():
        findings.notes.append(f"{table.label}: its positions select nothing, as the network has no lon, lat.")
        return distance_km
    lon, lat = table.numbers("lon", -360, 360), table.numbers("lat", -90, 90)
    table.rows.raise_problems()
    placed = np.isfinite(lon + lat) & ((lon != 0) | (lat != 0))  # 0, 0 is how exports write no position
    buses = KDTree(_on_globe_km(grid.buses.lon[mapped], grid.buses.lat[mapped]))
    distance_km[placed] = buses.query(_on_globe_km(lon[placed], lat[placed]))[0]
    return distance_km


def _on_globe_km(lon: Floats, lat: Floats) -> Floats:
    east, north = np.deg2rad(lon), np.deg2rad(lat)
    ring = np.cos(north)
    directions: Floats = np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)])
    return _EARTH_KM * directions

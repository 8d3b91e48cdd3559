"""Whether what a layer states of its lines agrees with how they are drawn."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats
from planner.network.elements.draft import some
from planner.network.formats.gis.attributes import AttributeTable
from planner.network.formats.gis.files import Features, Geometries
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.paths import Paths
from planner.tables.columns import Texts
from planner.tables.headings import unit_only
from planner.tables.units import quantity_of

LONGEST_SPAN_M = 250.0
_LENGTHS_AGREE = 1.5  # a stated length may include sag, slack and risers
_RISERS_M = 20.0
_HIGH_KV = (52, 55, 60, 63, 66, 69, 70, 72, 77, 88, 90, 100, 110, 115, 120, 132, 138, 150, 154, 161, 187)
_EXTRA_HIGH_KV = (
    220,
    225,
    230,
    240,
    275,
    287,
    300,
    315,
    330,
    345,
    380,
    400,
    420,
    440,
    500,
    525,
    735,
    750,
    765,
)
_STRAY_M, _STRAY_STEPS = 2000.0, 10


def drawn_lengths_m(geometry: Geometries) -> Floats:
    """On the ground, for geometries in degrees."""
    parts, row = shapely.get_parts(geometry, return_index=True)
    degrees, part = shapely.get_coordinates(parts, return_index=True)
    if len(degrees) < 2:
        return np.zeros(len(geometry))
    steps_m = np.asarray(Geod(ellps="WGS84").line_lengths(*degrees.T)) * (np.diff(part) == 0)
    return np.bincount(row[part[1:]], steps_m, len(geometry)).astype(np.float64)


def checked_lines(
    lines: pd.DataFrame, table: AttributeTable, features: Features, findings: Findings
) -> pd.DataFrame:
    """Warnings are left with the table."""
    drawn_m = drawn_lengths_m(lines["geometry"].to_numpy())
    names = np.where(lines["name"] != "", lines["name"], lines["place"])
    _check_stated_lengths(lines["length_km"].to_numpy(np.float64) * 1000, drawn_m, names, table, findings)
    for heading in table.bare_lengths:
        _check_bare_length(heading, features.attributes[heading].iloc[table.positions], drawn_m, table)
    kv = lines["kv"].dropna().unique()
    if odd := [f"{one:g}" for one in kv if one > 50 and one not in (*_HIGH_KV, *_EXTRA_HIGH_KV)]:
        table.warnings.append(
            f"{table.label}: '{table.headings['kv']}' gives {some(odd)} kV, which is no usual voltage. If "
            "the column holds codes or volts, map them under `values`, or call it voltage_v."
        )
    return lines.assign(poles=_poles(lines, drawn_m, table))


def _check_stated_lengths(
    stated_m: Floats, drawn_m: Floats, names: Texts, table: AttributeTable, findings: Findings
) -> None:
    if not (both := np.isfinite(stated_m) & (drawn_m > 0)).any():
        return
    heading = table.headings["length_km"]
    table.notes.append(
        f"{table.label}: '{heading}' gives {both.sum():,} lines a length, which is used in place of the "
        "drawn one."
    )
    longer_m, shorter_m = np.maximum(stated_m, drawn_m), np.minimum(stated_m, drawn_m)
    odd = both & (longer_m > _LENGTHS_AGREE * shorter_m + _RISERS_M)
    if not _agree(stated_m[both], drawn_m[both]):  # as on short spans, each of which a riser could explain
        odd = both & (longer_m > _LENGTHS_AGREE * shorter_m)
    if found := [
        f"{names[at]} ({findings.distance(stated_m[at], ',.0f')}, drawn "
        f"{findings.distance(drawn_m[at], ',.0f')})"
        for at in np.flatnonzero(odd)
    ]:
        table.warnings.append(
            f"{table.label}: the stated lengths in '{heading}' are far from the drawn ones: {some(found)}. "
            'Check the unit, or use the drawn lengths with columns = { length_km = "" }.'
        )


def _agree(stated_m: Floats, drawn_m: Floats) -> bool:
    return bool(drawn_m.sum() / _LENGTHS_AGREE <= np.nansum(stated_m) <= drawn_m.sum() * _LENGTHS_AGREE)


def _check_bare_length(heading: str, cells: "pd.Series[Any]", drawn_m: Floats, table: AttributeTable) -> None:
    """A heading such as `CM` may be any code, so it is never read. It is named if it could be meant."""
    ours, metres = unit_only(heading, "length_km"), quantity_of("length_m")
    assert metres is not None
    stated_m = (
        pd.to_numeric(cells, errors="coerce").to_numpy(np.float64) * metres.factors[ours[len("length_") :]]
    )
    if not table.has("length_km") and _agree(stated_m, drawn_m):
        table.warnings.append(
            f"{table.label}: '{heading}' names only a unit, so the drawn lengths are used. If it is the "
            f'length, map it: columns = {{ {ours} = "{heading}" }}. If not: columns = {{ length_km = "" }}.'
        )


def _poles(lines: pd.DataFrame, drawn_m: Floats, table: AttributeTable) -> Floats:
    """A short span may have no pole of its own, but a long line or a whole layer must have some."""
    poles = lines["poles"].to_numpy(np.float64)
    none: Bools = (poles == 0) & (lines["type"] != "cs").to_numpy()
    unknown = none & (
        (drawn_m > LONGEST_SPAN_M) | (not np.nansum(poles) and drawn_m[none].sum() > LONGEST_SPAN_M)
    )
    if unknown.any():
        table.warnings.append(
            f"{table.label}: '{table.headings['poles']}' is 0 for {unknown.sum():,} overhead lines, as "
            "exports write an empty number. They get a pole every fragility.span_m. Give their counts, or "
            "clear the cells."
        )
    if table.heading_letters and (short := int((none & ~unknown).sum())):
        table.warnings.append(
            f"{table.label}: '{table.headings['poles']}' is 0 for {short:,} short overhead lines, which get "
            'no pole. If the shapefile means an empty cell by that, say so: values = { poles = { 0 = "" '
            "} }."
        )
    return np.where(unknown, np.nan, poles)


def report_stray_points(paths: Paths, names: Texts, others: Floats, findings: Findings) -> None:
    """A line's point that is far from every other, and from the `others`, which are in degrees."""
    line = paths.line_at(paths.chainage)
    steps_m = np.diff(paths.chainage)[np.diff(line) == 0]
    far_m = max(
        _STRAY_M, _STRAY_STEPS * float(np.median(steps_m[steps_m > 0.1])) if steps_m.max() > 0.1 else 0
    )
    if steps_m.max() <= far_m:
        return
    once = np.flatnonzero(np.diff(paths.chainage, prepend=-1) > 0)
    points = np.concatenate([paths.metres[once], paths.map.metres(others[np.isfinite(others).all(axis=1)])])
    apart_m = KDTree(points).query(paths.metres[once], [2])[0][:, 0]
    stray, apart_m = once[apart_m > far_m], apart_m[apart_m > far_m]
    details = [f"This point is {findings.distance(one, ',.0f')} from any other." for one in apart_m]
    findings.add("stray_points", paths.degrees[stray], names[line[stray]], details, apart_m)

"""One layer's features as a table in the product's units, in longitude and latitude."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from planner.arrays import Floats
from planner.errors import InputError
from planner.network.elements.draft import some
from planner.network.formats.gis.attributes import AttributeTable
from planner.network.formats.gis.columns import read_columns
from planner.network.formats.gis.coordinate_systems import layer_in_degrees
from planner.network.formats.gis.files import Features, Geometries, StoredLayer
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.line_checks import checked_lines
from planner.network.study_tables.row_keys import note_repeats
from planner.study.sections.gis import GisLayer, Role

_LINESTRING = 1
_CONNECTOR_KM = 0.01
_MAY_BE_DRAWN_AS_LINES = ("devices", "transformers", "regulators")
_COUNTED = ("lines", "sources", "loads", "customers")  # a repeat of one of these changes a figure


class AttributeProblems(InputError):
    """The files can be opened, so a mapping in the study may be all that is needed."""


def feature_table(
    layer: StoredLayer,
    features: Features,
    mapping: GisLayer,
    crs: str | None,
    referred: Collection[str],
    findings: Findings,
) -> pd.DataFrame:
    """`crs` is for a layer that states none, and `referred` are the study's own attributes."""
    role, geometry, system = mapping.holds, features.geometry, "a table"
    if layer.drawn:
        geometry[~np.isfinite(shapely.length(geometry) + shapely.bounds(geometry).sum(axis=1))] = None
        geometry, system, doubts = layer_in_degrees(layer, features, mapping.crs, crs)
        findings.warnings += doubts
    findings.warnings += features.warnings
    try:
        table = AttributeTable(layer, replace(features, geometry=geometry), mapping, referred)
        frame = pd.DataFrame(read_columns(role, table, referred), index=range(len(table)))
        table.raise_problems()
    except InputError as error:
        raise AttributeProblems(error.problems) from None
    rows = [f"{layer.label} row {table.row_number(row)}" for row in range(len(table))]
    frame = frame.assign(geometry=geometry[table.positions], place=np.array(rows, object))
    if role == "lines":
        frame = checked_lines(frame, table, features, findings)
    if role in _COUNTED and (layer.drawn or table.has("name")):
        note_repeats(table)
    elif layer.is_spreadsheet:
        _warn_of_repeats(table, features.attributes.iloc[table.positions])
    findings.notes += [f"{layer.label}: {len(frame):,} {role}, in {system}.", *table.notes]
    findings.warnings += table.warnings
    return _in_parts(_usable(frame, role, layer, findings), role)


def _warn_of_repeats(table: AttributeTable, rows: pd.DataFrame) -> None:
    """Equal rows may well be meant, unless a column such as an account's number tells the others apart."""
    repeats = rows.duplicated().to_numpy()
    if repeats.any() and (~repeats).sum() > 1 and any(one.is_unique for _, one in rows[~repeats].items()):
        found = some([f"row {table.row_number(row)}" for row in np.flatnonzero(repeats).tolist()])
        table.warnings.append(
            f"{table.label}: these repeat an earlier row: {found}. Each is counted, so remove any that is a "
            "slip."
        )


def no_features(role: Role) -> pd.DataFrame:
    nothing = np.zeros(0, object)
    layer = StoredLayer.absent(role)
    table = AttributeTable(
        layer, Features(nothing, pd.DataFrame({"name": nothing}), None), GisLayer(holds=role)
    )
    frame = pd.DataFrame(read_columns(role, table, ()), index=range(0))
    return frame.assign(geometry=nothing, place=nothing, feature=nothing)


def places(features: pd.DataFrame) -> Floats:
    """A point on each feature, in degrees. NaN where it has no geometry."""
    return np.asarray(shapely.bounds(shapely.point_on_surface(features["geometry"].to_numpy()))[:, :2])


def labels(features: pd.DataFrame) -> Geometries:
    """The name, or else the layer and row."""
    return np.where(features["name"] != "", features["name"], features["place"])


def _usable(frame: pd.DataFrame, role: Role, layer: StoredLayer, findings: Findings) -> pd.DataFrame:
    """A feature without a shape is kept, with no geometry, if ids or a key say where it belongs."""
    geometry = frame["geometry"].to_numpy()
    dimensions = shapely.get_dimensions(geometry)
    if role == "lines":
        fits, shape = (dimensions == 1) & (shapely.length(geometry) > 0), "line with a length"
    else:
        fits, shape = (
            (dimensions >= 0) & ((dimensions != 1) | (role in _MAY_BE_DRAWN_AS_LINES)),
            "point or polygon",
        )
    keyed = np.zeros(len(frame), bool)
    for columns in (["from_node", "to_node"], ["node"], ["key"] * (role == "customers")):
        if columns and columns[0] in frame:
            keyed |= (frame[columns] != "").all(axis=1).to_numpy()
    if len(frame) and not (fits if role == "lines" else fits | keyed).any():
        if layer.drawn or role in ("lines", "poles"):
            raise InputError(
                f"{layer.label}: cannot hold the {role}, as no feature is a {shape}. Use another layer."
            )
        key = {"customers": "key", **dict.fromkeys(_MAY_BE_DRAWN_AS_LINES, "from_node and to_node")}.get(
            role, "node"
        )
        raise AttributeProblems(f"{layer.label}: has no geometry, so its {role} need {key} to be placed.")
    live = frame["in_service"].to_numpy(bool)
    lost = ~fits & ~keyed
    if role == "lines":  # one with ids still joins them, but no storm can reach it
        lost |= ~fits & ((dimensions != 1) | (frame["length_km"] > _CONNECTOR_KM).to_numpy())
    for kind, rows, detail in (
        ("out_of_service", ~live, "is out of service"),
        ("unusable", live & lost, f"is not a {shape}" if layer.drawn else "does not say where it belongs"),
    ):
        left = frame[rows]
        findings.add(kind, places(left), labels(left), [f"{place} {detail}." for place in left["place"]])
    return frame.assign(geometry=np.where(fits, geometry, np.array(None))).iloc[
        np.flatnonzero(live & (fits | keyed))
    ]


def _in_parts(frame: pd.DataFrame, role: Role) -> pd.DataFrame:
    """A row for each run of a line, and for each point of a group of poles or devices."""
    geometry, frame = frame["geometry"].to_numpy().copy(), frame.assign(feature=frame["place"])
    if role not in ("lines", "poles", "devices"):
        return frame
    several = (shapely.get_dimensions(geometry) == 1) & (shapely.get_type_id(geometry) != _LINESTRING)
    several &= shapely.length(geometry) > 0
    geometry[several] = shapely.line_merge(geometry[several])
    parts, row = shapely.get_parts(geometry, return_index=True)
    shapeless = np.flatnonzero(shapely.is_missing(geometry))
    return frame.take(np.append(row, shapeless)).assign(geometry=np.append(parts, geometry[shapeless]))

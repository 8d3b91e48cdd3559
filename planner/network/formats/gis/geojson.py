"""A GeoJSON file, which is parsed without GDAL so that nothing it links to is followed."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely.errors import ShapelyError
from shapely.geometry import shape

from planner.errors import InputError
from planner.tables.decoding import decode, read_bytes


def read_geojson(
    path: Path, encoding: str | None
) -> tuple[NDArray[np.object_], pd.DataFrame, str | None, tuple[str, ...]]:
    """The geometries, the attributes, the coordinate system and notes."""
    text, notes = decode(read_bytes(path), path.name, encoding)
    try:
        document = json.loads(text)
        features = [document] if document["type"] == "Feature" else list(document["features"])
        properties = [dict(feature.get("properties") or {}) for feature in features]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path.name}, line {error.lineno}: is not GeoJSON ({error.msg}). Export it again."
        ) from None
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError):
        raise InputError(f"{path.name}: is not a GeoJSON collection of features. Export it again.") from None
    geometry = np.full(len(features), None, object)
    with np.errstate(invalid="ignore"):
        geometry[:] = [_geometry(feature.get("geometry")) for feature in features]
    attributes = pd.DataFrame(properties, index=range(len(features)), dtype=object)
    return shapely.force_2d(geometry), attributes, _named_crs(document.get("crs")), notes


def _geometry(written: Any) -> Any:
    try:
        if written["type"] == "GeometryCollection":
            return shapely.geometrycollections([_geometry(part) for part in written["geometries"]])
        flat = _flat(written["coordinates"])
        if written["type"] == "LineString":  # the usual case, and much quicker this way
            return shapely.linestrings(flat)
        return shape({"type": written["type"], "coordinates": flat})
    except (ShapelyError, LookupError, TypeError, AttributeError, ValueError, OverflowError, RecursionError):
        return None


def _flat(coordinates: Any) -> Any:
    """Without heights and measures, which may be null."""
    return list(map(_flat, coordinates)) if isinstance(coordinates[0], list) else coordinates[:2]


def _named_crs(member: Any) -> str | None:
    """A link to a coordinate system is not followed."""
    given = member.get("properties") if isinstance(member, dict) else None
    if not isinstance(given, dict):
        return member if isinstance(member, str) else None
    return str(given["name"]) if "name" in given else f"EPSG:{given['code']}" if "code" in given else None

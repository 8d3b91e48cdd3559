"""Layers drawn in metres on a map whose scale is true to a millionth."""

import json

import numpy as np
import pandas as pd
import pytest
from pyproj import CRS, Transformer

from planner.network.formats.gis.findings import findings_of
from planner.network.reading import read_network
from planner.study.loading import load_study
from planner.study.writing import toml_value

pyogrio = pytest.importorskip("pyogrio")
shapely = pytest.importorskip("shapely")

LOCAL = "+proj=tmerc +lat_0=27 +lon_0=-80.2 +ellps=WGS84 +units=m"
FEET = "EPSG:2236"
_DRIVERS = {".gpkg": "GPKG", ".gdb": "OpenFileGDB"}


def line(*points, **attributes):
    return shapely.LineString(points), {"kv": 11} | attributes


def point(x, y, **attributes):
    return shapely.Point(x, y), attributes


def write(folder, name, features, suffix=".geojson", crs="EPSG:4326", stated=True, **options):
    """Returns the file. GDAL writes every format."""
    folder.mkdir(parents=True, exist_ok=True)
    convert = Transformer.from_crs(LOCAL, crs, always_xy=True).transform
    shapes = shapely.transform(
        [shape for shape, _ in features], lambda xy: np.column_stack(convert(*xy.T.tolist()))
    )
    table = pd.DataFrame([attributes for _, attributes in features])
    path = folder / (f"network{suffix}" if suffix in _DRIVERS else name + suffix)
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        _fields(table),
        list(table),
        layer=name,
        geometry_type=shapes[0].geom_type if suffix in (".shp", ".gdb") else "Unknown",
        driver=_DRIVERS.get(suffix),
        crs=CRS(crs).to_wkt() if stated else None,
        **options,
    )
    return path


def _fields(table):
    return [
        table[c].to_numpy(np.int32 if table[c].dtype.kind == "i" else None)
        if table[c].dtype.kind in "fib"
        else np.array([None if pd.isna(v) else str(v) for v in table[c]], object)
        for c in table
    ]


def study(folder, more="", source="gis"):
    text = f'[hazard]\nkind = "hurricane"\n[network]\nsource = {json.dumps(source)}\n{more}'
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return load_study(folder)


def read(folder, more="", **layers):
    """A source and a load are at the origin unless they are given."""
    layers = {"sources": [point(0, 0, name="S")], "loads": [point(0, 0, name="P", p_kw=100)]} | layers
    for name, features in layers.items():
        if features:
            write(folder / "gis", name, features)
    return read_network(study(folder, more))


def found(grid):
    """The names in each kind of finding."""
    return {kind: sorted(rows["name"]) for kind, rows in findings_of(grid).table().groupby("kind")}


def branch(grid, name):
    return grid.branches.asset.tolist().index(grid.assets.name.index(name))


def lengths_m(grid):
    assets = grid.assets
    return {assets.name[at]: round(assets.length_km[at] * 1000, 1) for at in grid.branches.asset}


def load_buses(grid):
    return {
        name: grid.assets.name[grid.buses.asset[bus]]
        for name, bus in zip(grid.loads.name, grid.loads.bus, strict=True)
    }


def write_table(path, name, rows):
    """Without geometry, into a GeoPackage or a geodatabase."""
    table = pd.DataFrame(rows)
    pyogrio.raw.write(path, None, _fields(table), list(table), layer=name, driver=_DRIVERS[path.suffix])


def warned(grid, *words):
    return any(all(word in warning for word in words) for warning in grid.warnings)


def entry(**keys):
    """Of `[[network.gis.layers]]`."""
    return "[[network.gis.layers]]\n" + "".join(f"{key} = {toml_value(one)}\n" for key, one in keys.items())

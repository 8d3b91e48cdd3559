"""The layers and tables of a folder, a file or an archive, and their features as they are stored."""

import sqlite3
from collections.abc import Callable, Collection
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely
from numpy.typing import NDArray

from planner.errors import InputError
from planner.network.formats.gis import shapefiles
from planner.network.formats.gis.archives import GEODATABASE_PARTS, Unpacked
from planner.network.formats.gis.catalogue import COMPANIONS, TABLE_SUFFIXES, is_geodatabase, layer_files
from planner.network.formats.gis.domains import Domains
from planner.network.formats.gis.gdal_paths import opened
from planner.network.formats.gis.geojson import read_geojson
from planner.tables.cells import read_cells
from planner.tables.columns import as_text, clean_cell
from planner.tables.files_read import note_file, noting_files
from planner.tables.headings import Columns, squeezed

Geometries = NDArray[np.object_]


@dataclass(frozen=True)
class StoredLayer:
    path: Path
    name: str
    drawn: bool = True  # as opposed to a table without geometry
    domains: Domains | None = field(default=None, compare=False)
    archive: Unpacked | None = field(default=None, compare=False)  # which must outlive the layer

    @classmethod
    def absent(cls, name: str) -> "StoredLayer":
        return cls(Path(name), name, drawn=False)

    @property
    def suffix(self) -> str:
        return ".gdb" if self.domains else self.path.suffix.casefold()

    @property
    def label(self) -> str:
        return f"{self.path.name}, layer {self.name}" if self.suffix in (".gpkg", ".gdb") else self.path.name

    @property
    def is_spreadsheet(self) -> bool:
        return self.suffix in TABLE_SUFFIXES

    @property
    def holder(self) -> Path:
        """The user's own file or geodatabase that it lies in."""
        return self.archive.file if self.archive else self.path

    def files(self) -> list[Path]:
        """All that reading it takes. Locks and time stamps change whenever a GIS opens a geodatabase."""
        if self.archive:
            return [self.archive.file]
        if self.suffix == ".gdb":
            parts = (one for one in self.path.iterdir() if one.suffix.casefold() in GEODATABASE_PARTS)
            return sorted(parts, key=lambda one: one.name)
        if self.suffix in (".shp", ".dbf"):
            found = shapefiles.companions(self.path)
            return [self.path, *(found[suffix] for suffix in COMPANIONS if suffix in found)]
        unsaved = self.path.with_name(f"{self.path.name}-wal")  # a GeoPackage's latest edits
        return [self.path, unsaved] if unsaved.is_file() and unsaved.stat().st_size else [self.path]


@dataclass(frozen=True, eq=False)
class Features:
    geometry: Geometries  # None where a feature has none
    attributes: pd.DataFrame
    crs: str | None
    notes: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()  # the headings of the columns that were not asked for
    first_row: int = 1  # as the user's program numbers it
    separator: str = ""  # of a text file
    warnings: tuple[str, ...] = ()


def stored_layers(
    source: Path, archive: Unpacked | None = None, unopened: dict[Path, InputError] | None = None
) -> list[StoredLayer]:
    """Those of a folder, a geodatabase, an archive or one file.

    Given `unopened`, a file in the folder whose layers cannot be listed is put there, and raises nothing.
    """
    layers: list[StoredLayer] = []
    zipped: list[StoredLayer] = []
    for path in layer_files(source):
        try:
            (zipped if path.suffix.casefold() == ".zip" else layers).extend(_layers_in(path, archive))
        except InputError as error:
            if unopened is None or path == source:
                raise
            unopened[path] = error
    # An archive often stays beside what was unpacked from it.
    loose = {squeezed(layer.name) for layer in layers}
    return layers + [layer for layer in zipped if squeezed(layer.name) not in loose]


def _layers_in(path: Path, archive: Unpacked | None) -> list[StoredLayer]:
    suffix = path.suffix.casefold()
    if is_geodatabase(path):
        with opened(path, path.name) as local:
            domains, listed = Domains(local), pyogrio.list_layers(local)
        return [StoredLayer(path, name, bool(shapes), domains, archive) for name, shapes in listed]
    if suffix == ".zip":
        unpacked = Unpacked(path, inside=archive)
        return [layer for folder in unpacked.folders for layer in stored_layers(folder, unpacked)]
    if suffix == ".gpkg":
        return [StoredLayer(path, name, drawn, None, archive) for name, drawn in _package_contents(path)]
    if suffix in (".geojson", ".json", ".shp", ".dbf", *TABLE_SUFFIXES):
        return [StoredLayer(path, path.stem, suffix not in (".dbf", *TABLE_SUFFIXES), None, archive)]
    raise InputError(
        f"{path.name}: is not GeoJSON, a shapefile, a GeoPackage, a file geodatabase or a table. "
        "Export it as one."
    )


def _package_contents(path: Path) -> list[tuple[str, bool]]:
    """pyogrio refuses to list any layer if one has a type of geometry that it lacks."""
    with opened(path, path.name) as local:
        try:
            with closing(sqlite3.connect(f"{local.as_uri()}?immutable=1", uri=True)) as package:
                contents = package.execute(
                    "SELECT table_name, lower(data_type) FROM gpkg_contents"
                ).fetchall()
        except sqlite3.Error as error:
            raise ValueError(error) from None
    return [
        (name, kind == "features")
        for name, kind in contents
        if kind in ("features", "attributes", "aspatial")
    ]


def read_features(
    layer: StoredLayer,
    encoding: str | None = None,
    *,
    wanted: Callable[[str], bool] | None = None,
    named: Collection[str] = (),
    most: int | None = None,
) -> Features:
    """`encoding` is that of a file that neither states its own nor is valid UTF-8.

    A database gives only the `wanted` columns and its `most` first features. Its own row ids are a column
    only if they are `named`. Those headings also help to find a spreadsheet's header.
    """
    with noting_files():  # which keeps out the scratch copies of a zip's files
        features = _read_features(layer, encoding, wanted, named, most)
    for path in layer.files():
        note_file(path)
    return features


def _read_features(
    layer: StoredLayer,
    encoding: str | None,
    wanted: Callable[[str], bool] | None,
    named: Collection[str],
    most: int | None,
) -> Features:
    if layer.is_spreadsheet:
        return _read_spreadsheet(layer.path, encoding, named)
    if layer.suffix in (".geojson", ".json"):
        return Features(*read_geojson(layer.path, encoding))
    if layer.suffix in (".shp", ".dbf"):
        ours, encoding = shapefiles.code_page(shapefiles.companions(layer.path), encoding)
        features = _read_with_gdal(layer, most, encoding=shapefiles.BYTE_FOR_BYTE if ours else None)
        if not ours:
            return features
        attributes, notes = shapefiles.decoded(features.attributes, layer.label, encoding)
        return Features(features.geometry, attributes, features.crs, notes)
    with opened(layer.path, layer.label) as local:
        info = pyogrio.read_info(local, layer=layer.name)
    subtype = layer.domains.subtype_column(layer.name).casefold() if layer.domains else ""
    columns = [
        name for name in info["fields"] if wanted is None or wanted(name) or name.casefold() == subtype
    ]
    row_ids = info["fid_column"] if squeezed(info["fid_column"]) in map(squeezed, named) else ""
    features = _read_with_gdal(layer, most, row_ids, layer=layer.name, columns=columns)
    attributes = (
        layer.domains.described(layer.name, features.attributes) if layer.domains else features.attributes
    )
    passed_over = tuple(name for name in info["fields"] if name not in columns)
    return Features(features.geometry, attributes, features.crs, (), passed_over)


def _read_with_gdal(
    stored: StoredLayer, most: int | None, row_ids: str = "", /, **options: object
) -> Features:
    with opened(stored.path, stored.label) as local:
        meta, ids, wkb, columns = pyogrio.raw.read(
            local,
            force_2d=True,
            read_geometry=stored.drawn,
            datetime_as_string=True,
            max_features=most,
            return_fids=True,
            **options,
        )
        geometry = (
            np.full(len(ids), None, object) if wkb is None else shapely.from_wkb(wkb, on_invalid="ignore")
        )
    named = dict(zip(meta["fields"], columns, strict=True)) | ({row_ids: ids} if row_ids else {})
    return Features(geometry, pd.DataFrame(named, index=range(len(ids))), meta["crs"])


def _read_spreadsheet(path: Path, encoding: str | None, named: Collection[str]) -> Features:
    cells = read_cells(path, Columns(()).beside(list(named)), encoding)
    headings = [as_text(clean_cell(cell)) for cell in cells.frame.iloc[cells.header]]
    if twice := [one for one in headings if one and headings.count(one) > 1]:
        raise InputError(f"{path.name}: the column '{twice[0]}' appears twice. Rename or remove one.")
    body = cells.frame.iloc[cells.header + 1 :].set_axis(headings, axis=1).reset_index(drop=True)
    body = body[[heading for heading in headings if heading]]
    return Features(
        np.full(len(body), None, object),
        body,
        None,
        cells.notes,
        (),
        cells.header + 2,
        cells.separator,
        cells.warnings,
    )

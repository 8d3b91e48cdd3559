"""Which files are GIS layers, and whether the libraries that read them are installed."""

import zipfile
from importlib.util import find_spec
from pathlib import Path, PurePosixPath

from planner.errors import InputError
from planner.study.sections.gis import Gis
from planner.tables.headings import squeezed

SUFFIXES = (".geojson", ".shp", ".gpkg", ".gdb", ".zip")
TABLE_SUFFIXES = (".csv", ".xlsx", ".txt")
COMPANIONS = (".dbf", ".shx", ".prj", ".cpg")
_OWN_RESULTS = ("results.gpkg", "results.geojson", "findings.geojson")
_GEODATABASE_CATALOGUE = "a00000001.gdbtable"


def holds_layers(source: Path, settings: Gis | None = None) -> bool:
    """Whether a network's source is GIS layers. Plain tables in the same folder come first."""
    if not source.is_dir():
        return _is_layer_file(source) if source.suffix.casefold() == ".zip" else _has_layer_suffix(source)
    if is_geodatabase(source) or (settings and any(layer.holds == "lines" for layer in settings.layers)):
        return True
    entries = [path for path in _visible(source) if path.name not in _OWN_RESULTS]
    if any(squeezed(path.stem) == "buses" and path.suffix.casefold() in TABLE_SUFFIXES for path in entries):
        return False
    return any(path.suffix.casefold() in COMPANIONS or _is_layer_file(path) for path in entries)


def is_geodatabase(path: Path) -> bool:
    return path.is_dir() and (path.suffix.casefold() == ".gdb" or (path / _GEODATABASE_CATALOGUE).exists())


def layer_files(source: Path) -> list[Path]:
    """The files and geodatabases that hold layers, and then the files that may hold a table."""
    if not source.is_dir() or is_geodatabase(source):
        return [source]
    entries = _visible(source)
    shapes = {path.stem.casefold() for path in entries if path.suffix.casefold() == ".shp"}
    parts = [path for path in entries if path.stem.casefold() not in shapes]
    if orphans := [path for path in parts if path.suffix.casefold() == ".shx"]:
        raise InputError(
            f"{path.name}: is part of a shapefile, and {path.stem}.shp is missing. Copy it into the folder."
            for path in orphans
        )
    layers = list(filter(_is_layer_file, entries))
    tables = [
        path for path in parts if path.suffix.casefold() in (*TABLE_SUFFIXES, ".dbf") and path.is_file()
    ]
    return ([path for path in layers if path.name not in _OWN_RESULTS] or layers) + tables


def require_extra(label: str) -> None:
    if not (find_spec("pyogrio") and find_spec("shapely")):
        raise InputError(f'{label}: reading GIS layers needs the extra `gis`. Run: pip install ".[gis]"')


def _visible(folder: Path) -> list[Path]:
    """macOS leaves a hidden `._lines.shp` beside each file that it copies."""
    return [path for path in sorted(folder.iterdir()) if not path.name.startswith(".")]


def _has_layer_suffix(path: Path) -> bool:
    return path.suffix.casefold() in SUFFIXES


def _is_layer_file(path: Path) -> bool:
    suffix = path.suffix.casefold()
    try:
        if path.is_dir():
            return is_geodatabase(path)
        if suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                endings = {PurePosixPath(name).suffix.casefold() for name in archive.namelist()}
            return bool(endings & {".geojson", ".shp", ".gpkg", ".gdbtable"}) or endings <= {".zip", ""}
        if suffix == ".json":
            with path.open("rb") as file:
                return b'"Feature' in file.read(4096).replace(b"\0", b"")
    except (OSError, zipfile.BadZipFile, RuntimeError, ValueError):
        return False
    return _has_layer_suffix(path)

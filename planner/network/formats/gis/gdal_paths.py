"""What GDAL is allowed to open.

GDAL picks a format by content, and some formats name other files or addresses. So it is given only local
files that begin as a shapefile, a dBASE table or a GeoPackage does, and folders that hold nothing but a
geodatabase.
"""

import re
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import ShapelyError

from planner.errors import InputError
from planner.network.formats.gis.archives import GEODATABASE_PARTS
from planner.network.formats.gis.catalogue import COMPANIONS
from planner.tables.confinement import confining
from planner.tables.files_read import unreadable

_BEGINNINGS = {
    ".shp": ((b"\x00\x00\x27\x0a",), "shapefile"),
    ".dbf": ((b"\x03", b"\x83", b"\x30"), "dBASE table"),
    ".gpkg": ((b"SQLite format 3\x00",), "GeoPackage"),
}
_LEFT_BY_OTHERS = ("", ".lock", ".ini", ".db", ".cdf")
_PART_OF_AN_ADDRESS = re.compile(r"^/vsi|[;!?#]")  # pyogrio would cut the path there, or open an archive


@contextmanager
def opened(path: Path, label: str) -> Iterator[Path]:
    """The path to give to pyogrio, whose errors become the product's."""
    noun = _checked_geodatabase(path, label) if path.is_dir() else _checked_file(path, label)
    try:
        with _plainly_named(path.absolute()) as local, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about measures and versions, which are not used
            yield local
    except InputError:
        raise
    except (DataSourceError, DataLayerError, ShapelyError, ValueError, LookupError) as error:
        raise InputError(f"{label}: cannot be read as a {noun} ({error}). Export it again.") from None


def head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(100)
    except OSError as error:
        raise unreadable(path, error) from None


def _checked_file(path: Path, label: str) -> str:
    beginnings, noun = _BEGINNINGS[path.suffix.casefold()]
    # Text formats are known by words among their first bytes, up to a zero, which these always have early.
    if not (opening := head(path)).startswith(beginnings) or b"\0" not in opening[:16]:
        raise InputError(f"{label}: is not a {noun}, whatever its name says. Export it again.")
    return noun


def _checked_geodatabase(folder: Path, label: str) -> str:
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise unreadable(folder, error) from None
    if not any(one.name == "a00000001.gdbtable" for one in entries):
        raise InputError(f"{label}: is not a whole file geodatabase. Copy all its files, or export it again.")
    usual = (*GEODATABASE_PARTS, *_LEFT_BY_OTHERS)
    if foreign := [one for one in entries if one.is_dir() or one.suffix.casefold() not in usual]:
        raise InputError(f"{label}: holds {foreign[0].name}, which is no part of a geodatabase. Move it out.")
    return "file geodatabase"


@contextmanager
def _plainly_named(path: Path) -> Iterator[Path]:
    """The path itself, or a link to it under a name that cannot be misread."""
    suffix = ".gdb" if path.is_dir() else path.suffix.casefold()
    if suffix == path.suffix.casefold() and not _PART_OF_AN_ADDRESS.search(path.as_posix()):
        yield path
        return
    parts = (suffix, *COMPANIONS * (suffix != ".gpkg"))
    beside = (
        one for one in path.parent.iterdir() if one.stem == path.stem and one.suffix.casefold() in parts
    )
    with TemporaryDirectory(prefix="planner-layers-", dir=confining(path)) as scratch:
        for one in [path] if path.is_dir() else beside:
            link = Path(scratch) / f"layer{suffix if one == path else one.suffix.casefold()}"
            try:
                link.symlink_to(one, one.is_dir())
            except OSError:  # Windows lets few users make links
                (shutil.copytree if one.is_dir() else shutil.copyfile)(one, link)
        yield Path(scratch) / f"layer{suffix}"

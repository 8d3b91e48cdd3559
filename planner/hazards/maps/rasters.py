"""The values of a GeoTIFF or an ASCII grid at points on the earth."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from planner.arrays import Bools, Floats
from planner.errors import InputError
from planner.hazards.maps.projections import read_crs, reproject
from planner.tables.decoding import decode, read_bytes

if TYPE_CHECKING:
    from pyproj import CRS

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_CORNER_KEYS = ("xllcorner", "yllcorner", "xllcenter", "yllcenter")
_HEADER_KEYS = ("ncols", "nrows", *_CORNER_KEYS, "cellsize", "dx", "dy", "nodata_value")
_TILE = 512
_MOST_BLOCK_CELLS = 2**28


class Sampled(NamedTuple):
    value: Floats  # NaN outside the raster and in empty cells
    inside: Bools
    cell_km: float


def sample_raster(
    path: Path, lon: Floats, lat: Floats, crs: str | None = None, no_data: float | None = None
) -> Sampled:
    """The cell under each point. A raster that holds none of the points is refused.

    Like the file's own tag, `no_data` is a cell as it is stored, before the file's scale and offset.
    """
    try:
        import rasterio
    except ImportError:
        raise InputError("Rasters need rasterio. Run: pip install 'resilience-planner[raster]'") from None

    # From memory and with one driver, GDAL cannot follow the file, or one beside it, to other files or hosts.
    data, driver = read_bytes(path), "GTiff"
    if not data.startswith(_TIFF_MARKS):
        data, driver = _checked_ascii(data, path.name), "AAIGrid"
    try:
        with warnings.catch_warnings(), rasterio.Env(AAIGRID_DATATYPE="Float64", GDAL_PAM_ENABLED="NO"):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.MemoryFile(data) as memory, memory.open(driver=driver) as raster:
                return _sample(raster, path, lon, lat, crs, no_data)
    except InputError:
        raise
    except Exception as error:  # GDAL and PROJ fail in many ways on a damaged file
        raise InputError(f"{path.name}: is a damaged raster. Export or download it again.") from error


def _sample(
    raster: Any, path: Path, lon: Floats, lat: Floats, given_crs: str | None, no_data: float | None
) -> Sampled:
    if raster.count != 1:
        raise InputError(f"{path.name}: has {raster.count} bands. Export the one band of values by itself.")
    if raster.transform.is_identity:
        raise InputError(f"{path.name}: does not say where it lies. Export it as a GeoTIFF.")
    if np.prod(raster.block_shapes[0], dtype=float) > _MOST_BLOCK_CELLS:
        raise InputError(f"{path.name}: is stored in blocks too large to read. Export it with tiles.")
    crs = _crs(raster, path, given_crs)
    x, y = reproject("EPSG:4326", crs, lon, lat)
    left, bottom, right, top = raster.bounds
    with np.errstate(invalid="ignore"):
        if crs.is_geographic:
            x = (x - min(left, right)) % 360 + min(left, right)
        to_cells = np.reshape(~raster.transform, (3, 3))[:2]
        column, row = np.floor(to_cells @ [x, y, np.ones(len(x))])
    inside = (column >= 0) & (column < raster.width) & (row >= 0) & (row < raster.height)
    if len(x) and not inside.any():
        raise InputError(
            f"{path.name}: misses the network. In {crs.name} it spans x {left:.7g} to {right:.7g} and "
            f"y {bottom:.7g} to {top:.7g}, and the network is near {np.median(x):.7g}, {np.median(y):.7g}. "
            "Check both coordinate systems, and that x and y are not swapped."
        )
    value, points = np.full(len(x), np.nan), np.flatnonzero(inside)
    row, column = row[points].astype(np.int64), column[points].astype(np.int64)
    tile = row // _TILE * raster.width + column // _TILE
    for one in np.unique(tile):
        rows, columns = row[tile == one], column[tile == one]
        window = ((rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1))
        cells = raster.read(1, window=window, masked=True)[rows - rows.min(), columns - columns.min()]
        value[points[tile == one]] = cells.astype(float).filled(np.nan)
    if (kind := np.dtype(raster.dtypes[0])).kind == "i":
        value[value == np.iinfo(kind).min] = np.nan  # where a tag of 128 ends up in signed bytes
    value = _scaled(value, raster.scales[0], raster.offsets[0], no_data)
    unit_km = 111.2 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor / 1_000
    return Sampled(value, inside, max(raster.res) * unit_km)


def _scaled(stored: Floats, scale: float, offset: float, no_data: float | None) -> Floats:
    """A study may also give `no_data` as it shows after scaling, if it is negative or not a whole number."""
    value, empty = stored * scale + offset, ~np.isfinite(stored)
    if no_data is not None:
        empty |= np.isclose(stored, no_data, rtol=1e-6, atol=0)
        if not float(no_data).is_integer() or no_data < 0:
            empty |= np.isclose(value, no_data, rtol=1e-6, atol=0)
    return np.where(empty, np.nan, value)


def _crs(raster: Any, path: Path, given: str | None) -> "CRS":
    if given:
        return read_crs(given, "hazard.crs")
    if raster.crs:
        return read_crs(raster.crs.to_wkt(), path.name)
    if (beside := path.with_suffix(".prj")).is_file():
        return read_crs(decode(read_bytes(beside), beside.name)[0], beside.name)
    raise InputError(
        f'{path.name}: has no coordinate system. Set hazard.crs, such as "EPSG:4326" for degrees.'
    )


def _checked_ascii(data: bytes, label: str) -> bytes:
    """GDAL reads a word that is no number as 0, and shifts every later cell if one is missing."""
    try:
        words = decode(data, label)[0].casefold().split()
    except InputError:
        words = []
    header: dict[str, str] = {}
    while len(words) > 1 and words[0] in _HEADER_KEYS:
        header[words[0]] = words[1]
        del words[:2]
    if not header:
        raise InputError(f"{label}: is neither a GeoTIFF nor an ASCII grid. Export it as one of them.")
    try:
        numbers = {key: float(word) for key, word in header.items()}
        cells = np.array(words, float)
    except ValueError as error:
        raise InputError(
            f"{label}: {error}. An ASCII grid holds only numbers, with decimal points."
        ) from None
    empty = numbers.pop("nodata_value", np.nan)
    sizes = [numbers.get(key, numbers.get("cellsize", 0)) for key in ("dx", "dy")]
    corner = tuple(key for key in _CORNER_KEYS if key in numbers)
    shape = [numbers.get(key, 0.0) for key in ("ncols", "nrows")]
    usable = np.isfinite(list(numbers.values())).all() and all(one.is_integer() for one in shape)
    if not usable or min(*sizes, *shape) <= 0 or corner not in (_CORNER_KEYS[:2], _CORNER_KEYS[2:]):
        raise InputError(f"{label}: its header needs ncols, nrows, xllcorner, yllcorner and cellsize.")
    if len(cells) != shape[0] * shape[1]:
        raise InputError(
            f"{label}: has {len(cells):,} cells, not {shape[0]:g} by {shape[1]:g}. Export it again."
        )
    cells[~np.isfinite(cells) | (cells == empty)] = -1e30
    lines = [f"{key} {numbers[key]:.17g}" for key in _HEADER_KEYS if key in numbers]
    rows = (" ".join(map(repr, row.tolist())) for row in cells.reshape(int(shape[1]), -1))
    return "\n".join([*lines, "nodata_value -1e30", *rows, ""]).encode()

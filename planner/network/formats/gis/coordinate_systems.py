"""From any coordinate system to longitude and latitude, and from there to metres on a local map."""

import numpy as np
import shapely
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import ProjError

from planner.arrays import Floats
from planner.errors import InputError
from planner.network.formats.gis.files import Features, Geometries, StoredLayer
from planner.tables.confinement import refuse_files_in_crs

_DEGREES = "OGC:CRS84"
_MARGIN_DEG = 10.0  # systems are often used somewhat beyond the area that they are meant for
_USUAL_MARGIN_DEG = (4.0, 1.0)  # of longitude and latitude; one UTM zone often serves for its neighbours
_INHABITED_DEG = (-56.0, 72.0)


class MissingCrs(InputError):
    """A layer does not say where on the earth it is."""


class LocalMap:
    """Metres east and north of the middle of a network, for finding what is near what."""

    def __init__(self, degrees: Floats) -> None:
        lon, lat = degrees.T
        middle = np.rad2deg(np.angle(np.exp(1j * np.deg2rad(lon)).mean()))  # safe across the date line
        self._projection = Proj(
            proj="aeqd", lon_0=round(middle, 1), lat_0=round(lat.mean(), 1), ellps="WGS84"
        )

    def metres(self, degrees: Floats) -> Floats:
        return np.column_stack(self._projection(*degrees.T.tolist()))

    def degrees(self, metres: Floats) -> Floats:
        return np.column_stack(self._projection(metres[:, 0].tolist(), metres[:, 1].tolist(), inverse=True))

    def drawn(self, geometry: Geometries) -> Geometries:
        """Geometries in degrees, on this map."""
        return np.asarray(shapely.transform(geometry, self.metres), object)


def layer_in_degrees(
    layer: StoredLayer, features: Features, own: str | None, fallback: str | None
) -> tuple[Geometries, str, list[str]]:
    """The geometries, the name of the system they were in, and warnings. The study gives the two systems."""
    points = shapely.get_coordinates(features.geometry)
    stated = own or (features.crs if features.crs and _is_on_earth(features.crs) else None)
    if not stated and layer.suffix.endswith("json") and (np.abs(points) <= (360, 90)).all():
        stated = _DEGREES  # as the format lays down
    if not (stated := stated or fallback):
        lack = f", as {layer.path.stem}.prj is missing or unreadable" * (layer.suffix == ".shp")
        lack = ", and its coordinates are not degrees" if layer.suffix.endswith("json") else lack
        raise MissingCrs(
            f"{layer.label}: has no coordinate system{lack}. Export it with one, or state it as crs = "
            '"EPSG:2236" or the like under [network.gis]. `planner init` takes it as --crs.'
        )
    degrees = in_degrees(points, stated, layer.label)
    geometry = shapely.set_coordinates(features.geometry.copy(), degrees)
    return geometry, CRS(stated).name, doubts(degrees, stated, layer.label)


def doubts(degrees: Floats, crs: str, label: str) -> list[str]:
    """A warning if the points lie where no network would, or where their system is not meant to be used."""
    if not len(known := degrees[np.isfinite(degrees).all(axis=1)]):
        return []
    (lon, lat), system = np.quantile(known, 0.5, axis=0, method="lower"), CRS(crs)
    where = f"{label}: lies at latitude {lat:.1f} and longitude {lon:.1f}"
    if not _INHABITED_DEG[0] <= lat <= _INHABITED_DEG[1]:
        return [f"{where}, in a polar region. Check that longitude and latitude are not swapped."]
    if (area := system.area_of_use) is None:
        return []
    across, up = _USUAL_MARGIN_DEG
    width = (area.east - area.west) % 360 or 360
    if (lon - area.west + across) % 360 <= width + 2 * across and area.south - up <= lat <= area.north + up:
        return []
    return [
        f"{where}, well outside the area of {system.name}. Check the system, above all whether it is in feet "
        "or metres, and that x and y are not swapped."
    ]


def in_degrees(points: Floats, crs: str, label: str) -> Floats:
    """Points that are NaN stay so."""
    if not _is_on_earth(crs):
        raise InputError(
            f"{label}: '{crs[:60]}' is no known coordinate system. Give a code such as EPSG:2236."
        )
    system = CRS(crs).to_2d()
    try:
        degrees = np.column_stack(
            Transformer.from_crs(system, _DEGREES, always_xy=True).transform(*points.T.tolist())
        )
    except ProjError as error:
        raise InputError(
            f"{label}: {system.name} cannot be converted ({error}). Give its EPSG code."
        ) from None
    known = ~np.isnan(points).any(axis=1)
    wrong = known & ~(np.abs(degrees) <= (360, 90)).all(axis=1)
    if known.any() and not wrong.any() and not _fits(system, points[known], degrees[known]):
        wrong = known
    if wrong.any():
        x, y = points[wrong][0]
        raise InputError(
            f"{label}: the point ({x:.10g}, {y:.10g}) does not fit the coordinate system {system.name}. "
            "Correct the point, or state the right system as `crs` in the study."
        )
    return degrees


def _is_on_earth(crs: str) -> bool:
    """A GeoPackage without a system names a placeholder."""
    refuse_files_in_crs(crs)
    try:
        system = CRS(crs)
    except (ProjError, ValueError):
        return False
    return (system.is_projected or system.is_geographic) and not system.name.casefold().startswith(
        "undefined"
    )


def _fits(system: CRS, points: Floats, degrees: Floats) -> bool:
    """Degrees that are labelled as metres would shrink a town to a speck."""
    if not system.is_projected:
        return True
    if (np.abs(points) <= (180, 90)).all() and 0 < np.ptp(points, axis=0).max() < 2:
        return False
    if (area := system.area_of_use) is None:
        return True
    return bool(area.south - _MARGIN_DEG <= np.median(degrees[:, 1]) <= area.north + _MARGIN_DEG)

"""From the network's own kilometres to longitude and latitude."""

from typing import TYPE_CHECKING

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.network.conversion import convert_net
from planner.network.grid import Grid
from planner.network.study_tables.coordinates import with_coordinate_table
from planner.study.loading import StudyFile
from planner.study.sections.geography import Located
from planner.tables.confinement import refuse_files_in_crs

if TYPE_CHECKING:
    from pyproj import CRS, Proj


def local_plane(lon: Floats, lat: Floats) -> "Proj":
    """Kilometres east and north of the points' centre."""
    from pyproj import Proj

    middle = np.rad2deg(np.angle(np.exp(1j * np.deg2rad(lon)).mean()))  # safe across the date line
    return Proj(proj="aeqd", lon_0=middle, lat_0=lat.mean(), ellps="WGS84", units="km")


def read_crs(text: str, place: str) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    refuse_files_in_crs(text)
    try:
        crs = CRS.from_user_input(text)
    except CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{place}: '{text[:60]}' is no map's coordinate system. Give one like EPSG:4326.")
    return crs


def reproject(source: "CRS | str", target: "CRS | str", x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """East or longitude comes first, whatever the systems' own order. A point out of range is infinite."""
    from pyproj import Transformer

    new_x, new_y = Transformer.from_crs(source, target, always_xy=True).transform(x.tolist(), y.tolist())
    return np.array(new_x, float), np.array(new_y, float)


def degrees(
    x_km: Floats, y_km: Floats, event: Located, grid: Grid, study: StudyFile
) -> tuple[Floats, Floats]:
    """The longitude and latitude of points in the plane of `grid.buses`."""
    buses = grid.buses
    if event.network_centre:
        plane = local_plane(*np.array(event.network_centre)[:, None])
        x_km, y_km = x_km - buses.x_km.mean(), y_km - buses.y_km.mean()
    elif grid.coordinates == "geographic":
        if event.network_crs and not read_crs(event.network_crs, "hazard.network_crs").is_geographic:
            raise InputError("hazard.network_crs: the network is already in degrees. Leave the key out.")
        plane = local_plane(buses.lon, buses.lat)
    elif event.network_crs and grid.coordinates != "laid out":
        crs = read_crs(event.network_crs, "hazard.network_crs")
        lon, lat = reproject(crs, "EPSG:4326", *_as_drawn(x_km, y_km, grid, study))
        if not (np.abs(lat) <= 90).all():
            raise InputError(f"hazard.network_crs: the network lies outside {crs.name}. Check the code.")
        return lon, lat
    else:
        raise InputError(
            f"hazard: the network's coordinates are {grid.coordinates}, so its place on earth is unknown. "
            "Give lon and lat in network.coordinates, or x and y with hazard.network_crs, "
            "or put it somewhere with hazard.network_centre."
        )
    lon, lat = plane(x_km.tolist(), y_km.tolist(), inverse=True)
    return np.array(lon, float), np.array(lat, float)


def _as_drawn(x_km: Floats, y_km: Floats, grid: Grid, study: StudyFile) -> tuple[Floats, Floats]:
    """Undo the shift and the scale with which the network was placed."""
    table = study.settings.network.coordinates
    raw = with_coordinate_table(grid, study.resolve(table))[0] if table else convert_net(grid.net, "network")
    drawn, placed = raw.buses.x_km + 1j * raw.buses.y_km, grid.buses.x_km + 1j * grid.buses.y_km
    known = np.isfinite(drawn)
    if len(np.unique(drawn[known & (drawn != 0)])) > 1:
        known &= drawn != 0  # which may stand for no position
    drawn, placed = drawn[known], placed[known]
    points = drawn.mean() + (x_km + 1j * y_km - placed.mean()) * drawn.std() / placed.std()
    return points.real, points.imag

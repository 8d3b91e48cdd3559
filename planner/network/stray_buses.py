"""Coordinates that cannot be right, such as a longitude that has lost its minus sign."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from planner.arrays import Bools, Floats
from planner.network.grid import Grid

_EARTH_RADIUS_KM = 6371.0
_FAR = 10  # times the distance from the middle within which most buses lie
_LEEWAY = 5  # times the length of the lines that lead there
_MOST_LISTED = 5


def stray_warnings(grid: Grid, geographic: bool, places: Mapping[int, str]) -> list[str]:
    """For coordinates as drawn. `places` says where in the user's files each bus's coordinates stand."""
    buses, assets = grid.buses, grid.assets
    strays = np.flatnonzero(_strays(grid, geographic)).tolist()
    warnings = [
        f"{places[bus]}: {assets.name[buses.asset[bus]] or assets.id[buses.asset[bus]]} is at "
        f"({buses.x_km[bus]:.8g}, {buses.y_km[bus]:.8g}), much further from the other buses than its lines "
        "reach. That distorts the storms and the map. Check the signs, the digits and their order."
        for bus in strays[:_MOST_LISTED]
    ]
    more = len(strays) - _MOST_LISTED
    return warnings + [f"{more:,} more buses lie as far from the others."] * (more > 0)


def _strays(grid: Grid, geographic: bool) -> Bools:
    """Buses that are far from the rest, and further than the lines to them can explain."""
    drawn = np.column_stack([grid.buses.x_km, grid.buses.y_km])
    # Exports write (0, 0) for a bus that has no position.
    known: Bools = np.asarray(np.isfinite(drawn).all(axis=1) & drawn.any(axis=1))
    if known.sum() < 3:
        return np.zeros(len(drawn), bool)
    points = np.where(known[:, None], _on_the_globe_km(drawn) if geographic else drawn, np.nan)
    middle = int(np.nanargmin(np.linalg.norm(points - np.nanmedian(points, axis=0), axis=1)))
    distance = np.linalg.norm(points - points[middle], axis=1)
    usual = np.quantile(distance[known], 0.6, method="lower")
    far: Bools = distance > _FAR * usual
    if not far.any() or not usual:
        return np.zeros(len(drawn), bool)
    reach_km = _reach_km(grid, middle)
    near = known & ~far & (distance > 0) & (reach_km > 0) & np.isfinite(reach_km)
    per_km = float(np.median(distance[near] / reach_km[near])) if near.any() else float(geographic)
    # A bus on another island is given the length of all the lines.
    reach_km = np.where(np.isfinite(reach_km), reach_km, grid.assets.length_km.sum())
    return np.asarray(far & (distance > _LEEWAY * max(per_km, float(geographic)) * reach_km))


def _on_the_globe_km(degrees: Floats) -> Floats:
    lon, lat = np.deg2rad(degrees).T
    axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.asarray(_EARTH_RADIUS_KM * np.column_stack(axes))


def _reach_km(grid: Grid, start: int) -> Floats:
    branches = grid.branches
    length_km = np.maximum(grid.assets.length_km[branches.asset], 1e-9)
    ends = branches.from_bus.astype(np.int32), branches.to_bus.astype(np.int32)
    graph = coo_array((length_km, ends), shape=(len(grid.buses),) * 2).tocsr()
    return np.asarray(dijkstra(graph, directed=False, indices=start), np.float64)

"""Give every bus and asset a position in kilometres, since storms vary with distance."""

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from planner.arrays import Bools, Floats, Ints
from planner.network.grid import Grid, Routes
from planner.network.routes import midpoints, polylines, spans
from planner.network.trees import rooted_tree

Frame = Literal["geographic", "projected", "schematic", "laid out"]

_UNITS_KM = {"metres": 1e-3, "feet": 0.3048e-3}
_SHORTEST_KM = 1e-3


def place(grid: Grid, *, geographic: bool = False) -> Grid:
    """Scale the coordinates as drawn. `geographic` says that they are known to be longitude and latitude."""
    drawn = np.column_stack([grid.buses.x_km, grid.buses.y_km])
    known: Bools = np.isfinite(drawn[:, 0] + drawn[:, 1])
    at_origin = (drawn == 0).all(axis=1)
    rest = drawn[known & ~at_origin]
    if len(rest) > 1 and np.abs(rest.mean(axis=0)).max() > 20 * np.ptp(rest, axis=0).max():
        known &= ~at_origin  # exports write (0, 0) for a bus that has no position
    routes, count = grid.routes, len(drawn)
    bends = np.zeros((0, 2)) if routes is None else np.column_stack([routes.x_km, routes.y_km])
    degrees = np.full((count + len(bends), 2), np.nan)
    frame: Frame = "laid out"
    if known.sum() < (1 if geographic else 2) or not (geographic or np.ptp(drawn[known], axis=0).any()):
        points, routes = _lay_out(grid), None
        notes = ["The network has no coordinates, so it is laid out from its line lengths."]
    else:
        drawn = np.concatenate([drawn[_nearest_known(grid, known)], bends])
        points, frame, notes = _to_scale(grid, drawn, known, geographic)
        degrees = drawn if frame == "geographic" else degrees
        real = np.array([grid.assets.kind[asset] == "bus" for asset in grid.buses.asset])
        if missing := (real & ~known).sum():
            notes.append(f"{missing:,} of {real.sum():,} buses have no coordinates and sit at a neighbour's.")
    (x_km, y_km), (lon, lat) = points[:count].T.copy(), degrees[:count].T.copy()
    if routes is not None:
        routes = Routes(routes.asset, *points[count:].T.copy(), *degrees[count:].T.copy())
    grid = replace(grid, routes=routes)
    asset_x_km, asset_y_km = _asset_points(grid, points[:count], points[count:]).T.copy()
    return replace(
        grid,
        buses=replace(grid.buses, x_km=x_km, y_km=y_km, lon=lon, lat=lat),
        assets=replace(grid.assets, x_km=asset_x_km, y_km=asset_y_km),
        coordinates=frame,
        notes=(*grid.notes, *notes),
    )


def in_frame_km(grid: Grid, degrees: Floats) -> Floats:
    """Longitudes and latitudes in the frame of a geographic grid's `Buses.x_km`."""
    buses = np.column_stack([grid.buses.lon, grid.buses.lat])
    points = _project(np.concatenate([buses, degrees]), len(buses))[len(buses) :]
    return np.where(np.isfinite(points), points, np.nan)


def adjacency(grid: Grid, usable: Bools) -> csr_array:
    branches = grid.branches
    # The shortest paths of scipy 1.13 take only 32-bit indices.
    ends = (branches.from_bus[usable].astype(np.int32), branches.to_bus[usable].astype(np.int32))
    return coo_array((np.ones(usable.sum()), ends), shape=(len(grid.buses),) * 2).tocsr()


def _to_scale(grid: Grid, drawn: Floats, known: Bools, geographic: bool) -> tuple[Floats, Frame, list[str]]:
    """Line lengths tell the coordinates' unit. A line is somewhat longer than it is drawn.

    `drawn` holds the buses and then the bends of the routes.
    """
    branches, count = grid.branches, len(grid.buses)
    length_km = grid.assets.length_km[branches.asset]
    measured = (length_km > 0) & known[branches.from_bus] & known[branches.to_bus]
    real = measured & ~grid.assets.attributes["placeholder_length"].to_numpy(bool)[branches.asset]

    def km_per_unit(points: Floats, lines: Bools) -> float:
        branch, path = polylines(grid, points[:count], points[count:])
        span = np.bincount(branch, spans(branch, path), len(branches))[lines].sum()
        return float(length_km[lines].sum() / span) if span > 0 else np.nan

    could_be_degrees = bool((np.abs(drawn) <= (360, 90)).all())
    if geographic or could_be_degrees:
        projected = _project(drawn, count)
        if geographic or 0.5 < km_per_unit(projected, real) < 3:
            return projected, "geographic", []
    centred = drawn - drawn[:count].mean(axis=0)
    for unit, km in _UNITS_KM.items():
        if 0.8 < km_per_unit(drawn, real) / km < 2:
            return (
                centred * km,
                "projected",
                [f"Coordinates are read as {unit}, which fits the line lengths."],
            )
    scale = km_per_unit(drawn, real if real.any() else measured)
    if np.isnan(scale):
        scale = max(length_km.sum(), 1.0) / np.sqrt(len(drawn)) / np.ptp(drawn, axis=0).max()
    note = "Coordinates are read as a drawing and scaled to the line lengths."
    if could_be_degrees:
        note += " If they are degrees, give them as lon and lat in network.coordinates."
    return centred * scale, "schematic", [note]


def _project(degrees: Floats, buses: int) -> Floats:
    """About the middle of the buses, which come first."""
    from pyproj import Proj

    lon, lat = degrees.T
    middle = np.rad2deg(np.angle(np.exp(1j * np.deg2rad(lon[:buses])).mean()))  # safe across the date line
    projection = Proj(proj="aeqd", lon_0=middle, lat_0=lat[:buses].mean(), ellps="WGS84", units="km")
    return np.column_stack(projection(lon.tolist(), lat.tolist()))


def _nearest_known(grid: Grid, known: Bools) -> Ints:
    if known.all():
        return np.arange(len(known))
    graph = adjacency(grid, np.ones(len(grid.branches), bool))
    starts = np.flatnonzero(known)
    nearest = dijkstra(graph, False, starts, True, unweighted=True, min_only=True)[2]
    return np.asarray(np.where(nearest >= 0, nearest, starts[0]), dtype=np.int64)


def _lay_out(grid: Grid) -> Floats:
    """A tree that fans out from the sources, each line at its length and each subtree in its own sector."""
    branches, count = grid.branches, len(grid.buses)
    component = connected_components(adjacency(grid, branches.closed), directed=False)[1]
    preferred = np.concatenate([grid.sources.bus, np.arange(count)])
    roots = preferred[np.unique(component[preferred], return_index=True)[1]]
    # A parent of -1 finds the last entry of each array below, which stands for the middle of the drawing.
    order, parent, _ = rooted_tree(count, branches.from_bus, branches.to_bus, branches.closed, roots)
    reach_km = np.full(count + 1, _SHORTEST_KM)
    length_km = grid.assets.length_km[branches.asset]
    for child, other in ((branches.to_bus, branches.from_bus), (branches.from_bus, branches.to_bus)):
        feeding = branches.closed & (parent[child] == other)
        np.maximum.at(reach_km, child[feeding], length_km[feeding])
    leaves = np.zeros(count + 1)
    for bus in order[::-1]:
        leaves[bus] = max(leaves[bus], 1)
        leaves[parent[bus]] += leaves[bus]
    sweep = np.pi * (1 if leaves[count] < 8 else 2)
    next_leaf, position = np.zeros(count + 1), np.zeros(count + 1, dtype=complex)
    for bus in order:
        next_leaf[bus] = next_leaf[parent[bus]]
        next_leaf[parent[bus]] += leaves[bus]
        angle = sweep * ((next_leaf[bus] + leaves[bus] / 2) / leaves[count] - 0.5)
        position[bus] = position[parent[bus]] + reach_km[bus] * np.exp(1j * angle)
    return np.column_stack([position.real, position.imag])[:count]


def _asset_points(grid: Grid, buses: Floats, bends: Floats) -> Floats:
    points = np.zeros((len(grid.assets), 2))
    points[grid.branches.asset] = (buses[grid.branches.from_bus] + buses[grid.branches.to_bus]) / 2
    if grid.routes is not None:
        bent = np.isin(grid.branches.asset, grid.routes.asset)
        points[grid.branches.asset[bent]] = midpoints(*polylines(grid, buses, bends))[bent]
    points[grid.buses.asset] = buses
    points[grid.sources.asset] = buses[grid.sources.bus]
    points[grid.batteries.asset] = buses[grid.batteries.bus]
    return points

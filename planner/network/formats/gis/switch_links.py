"""Devices that are links of their own, between two nodes or across a gap in the lines.

Each is laid out as a very short line, so that supply, loops and islands need no second kind of branch. It has
its kind in `link`, and becomes a switch between two buses.
"""

import numpy as np
import pandas as pd
import shapely

from planner.arrays import Bools
from planner.network.formats.gis.coordinate_systems import LocalMap
from planner.network.formats.gis.features import places
from planner.network.formats.gis.line_ends import NO_NODE, end_points
from planner.network.formats.gis.names import feature_names

_LINK_DEG = 1e-7  # about a centimetre


def with_links(
    lines: pd.DataFrame, devices: pd.DataFrame, between: pd.DataFrame, snap_m: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lines and the links, each with a unique name as `asset`, and the other devices as points."""
    lines = lines.assign(asset=feature_names(lines, "line"), link="")
    devices, bridging = _as_points(devices, lines, snap_m)
    at = places(between)
    stubs = shapely.linestrings(np.stack([at, at + np.array([0, _LINK_DEG])], axis=1)) if len(at) else []
    parts = [
        between.assign(geometry=stubs, start_id=between["from_id"], end_id=between["to_id"]),
        devices[bridging].assign(start_id=NO_NODE, end_id=NO_NODE),
    ]
    if not (parts := [part for part in parts if len(part)]):
        return lines, devices
    links = pd.concat(parts, ignore_index=True)
    links = links.assign(asset=feature_names(links, "switch", lines["asset"].tolist()), link=links["kind"])
    links = links.assign(device="none", kv=np.nan, circuit="", has_impedance=True, can_fail=False)
    lines = pd.concat([lines, links[links.columns.intersection(lines.columns)]], ignore_index=True)
    return lines, devices[~bridging]


def _as_points(devices: pd.DataFrame, lines: pd.DataFrame, snap_m: float) -> tuple[pd.DataFrame, Bools]:
    """A device that is drawn as a line counts at the end nearer to a line, unless it bridges a gap."""
    geometry, bridging = devices["geometry"].to_numpy().copy(), np.zeros(len(devices), bool)
    rows = np.flatnonzero(shapely.get_dimensions(geometry) == 1)
    if not len(rows):
        return devices, bridging
    geometry[rows] = shapely.get_geometry(geometry[rows], 0)
    local = LocalMap(shapely.get_coordinates(geometry[rows]))
    ends = shapely.points(end_points(devices.assign(geometry=geometry).iloc[rows], local))
    drawn, own = local.drawn(lines["geometry"].to_numpy()), local.drawn(geometry[rows])
    tree, apart_m = shapely.STRtree(drawn), np.zeros(ends.size)
    (end, _), nearest_m = tree.query_nearest(ends.ravel(), return_distance=True, all_matches=False)
    apart_m[end] = nearest_m
    apart_m = apart_m.reshape(-1, 2)
    end, other = shapely.STRtree(own).query(ends.ravel(), "dwithin", snap_m)
    meets_another = np.isin(np.arange(ends.size), end[other != end // 2]).reshape(-1, 2)
    # Along a line, its middle is as near to the line as its ends are.
    middle = shapely.line_interpolate_point(own, 0.5, normalized=True)
    along = tree.query(middle, "dwithin", np.minimum(snap_m, shapely.length(own) / 4))[0]
    bridging[rows] = ((apart_m <= snap_m) | meets_another).all(axis=1) & ~np.isin(np.arange(len(rows)), along)
    bridging &= (shapely.length(geometry) > 0) & (devices[["at_line", "node_id"]] < 0).all(axis=1).to_numpy()
    nearer = shapely.get_point(geometry[rows], -(apart_m[:, 1] < apart_m[:, 0] - 0.001).astype(np.int32))
    geometry[rows] = np.where(bridging[rows], geometry[rows], nearer)
    return devices.assign(geometry=geometry), bridging

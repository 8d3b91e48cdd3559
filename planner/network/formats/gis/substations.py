"""Feeders that start at a substation without touching its point, and transformers between voltages."""

import numpy as np
import pandas as pd
import shapely

from planner.arrays import Floats, Ints
from planner.network.formats.gis.attachment import Attacher
from planner.network.formats.gis.features import labels, places
from planner.network.formats.gis.junctions import EXACT_M
from planner.network.formats.gis.systems import voltage_levels
from planner.network.formats.gis.topology import Topology

_AS_FAR = 2  # times the distance to the nearest line: the other feeders of a yard start about as far out


def source_places(topology: Topology, sources: pd.DataFrame, level: Floats, snap_m: float) -> Floats:
    """Each one's chainage. A yard supplies a line that ends in it, of its own voltage or else the lowest."""
    chainage = sources["chainage"].to_numpy().copy()
    yards = np.flatnonzero((shapely.get_dimensions(sources["shape"].to_numpy()) == 2) & ~sources["at_node"])
    pairs = _loose_ends(topology, sources.iloc[yards], np.full(len(yards), snap_m))
    pairs["level"] = level[topology.line[pairs["stop"]]]
    wanted = voltage_levels(sources["kv"].to_numpy(np.float64))[yards[pairs["source"]]]
    pairs = pairs[(pairs["level"] == wanted) | ~np.isin(wanted, level[level > 0])]
    best = pairs.sort_values(["level", "distance_m"], kind="stable").drop_duplicates("source")
    chainage[yards[best["source"]]] = topology.stop[best["stop"]]
    return chainage


def join_feeder_heads(
    topology: Topology,
    sources: pd.DataFrame,
    closed: Ints,
    attacher: Attacher,
    distances_m: tuple[float, float],
) -> None:
    """Join the loose ends of lines that leave a yard, and of unsupplied feeders that start beside a source.

    `distances_m` are the snapping tolerance and the reach of a source.
    """
    (snap_m, reach_m), line, level = distances_m, topology.line, attacher.lines["level"].to_numpy()
    home = topology.nearest_stop(sources["stop"].to_numpy())
    supply, shapes = topology.supply(closed, topology.node[home]), sources["shape"].to_numpy()
    pairs = _loose_ends(
        topology, sources, np.minimum(_AS_FAR * sources["distance_m"].to_numpy() + snap_m, reach_m)
    )
    stop, source = pairs["stop"].to_numpy(), pairs["source"].to_numpy()
    fits = (level[line[stop]] == level[line[home[source]]]) & ~(
        sources["at_node"] & sources["node_stated"]
    ).to_numpy(bool)[source]
    fits &= topology.node[stop] != topology.node[home[source]]
    stop, source = stop[fits], source[fits]
    node, drawn = topology.node[stop], topology.paths.geometry[line[stop]]
    first = ~pd.Series(supply.island[node]).duplicated().to_numpy()
    inside = shapely.intersects(shapes[source], shapely.points(topology.node_xy[node]))
    leaves = inside & ~shapely.covers(shapes[source], drawn)
    joined = (leaves | (first & ~supply.fed[node])) & ~pd.Series(node).duplicated().to_numpy()
    stop, source, node = stop[joined], source[joined], node[joined]
    names = attacher.lines["asset"].to_numpy()[line[stop]]
    details = [
        f"{one} is joined to the source {other}."
        for one, other in zip(names, labels(sources)[source], strict=True)
    ]
    moved_m = np.hypot(*(topology.node_xy[node] - topology.node_xy[topology.node[home[source]]]).T)
    attacher.findings.add("snaps", topology.paths.degrees_at(topology.stop[stop]), names, details, moved_m)
    topology.merge(node, topology.node[home[source]])


def link_voltages(
    topology: Topology, transformers: pd.DataFrame, attacher: Attacher, distances_m: tuple[float, float]
) -> pd.DataFrame:
    """The transformers between two nodes, and then those that stand by lines of two voltages.

    The higher voltage is first in `topology.links`.
    """
    (snap_m, reach_m), paths, level = distances_m, topology.paths, attacher.lines["level"].to_numpy()
    ends = attacher.at_nodes(transformers[["from_id", "to_id"]].to_numpy(np.int64).ravel()).reshape(-1, 2)
    by_ids = np.asarray(np.isfinite(ends).all(axis=1))
    named, ends, transformers = transformers.loc[by_ids], ends[by_ids], transformers.loc[~by_ids]
    sides = level[paths.line_at(ends)]  # a side with no line, and so no voltage, is the source's
    ends = np.where(np.diff(np.where(sides > 0, sides, 1e9)) > 0, ends[:, ::-1], ends)
    if len(np.unique(level[level > 0])) < 2:  # they are then service transformers, which join no lines
        transformers = transformers[:0]
    pairs = paths.near(paths.map.metres(np.nan_to_num(places(transformers))), reach_m)
    pairs["level"] = level[pairs["line"]]
    pairs = pairs[pairs["level"] > 0].drop_duplicates(["point", "level"]).groupby("point").head(2)
    pairs = pairs[pairs.duplicated("point", keep=False)].sort_values(
        ["point", "level"], ascending=[True, False]
    )
    stops = topology.cut(pairs["chainage"].to_numpy(), max(snap_m, EXACT_M), "a transformer")
    topology.links = np.concatenate([ends, stops.reshape(-1, 2)])
    used = np.isin(np.arange(len(transformers)), pairs["point"])
    idle = transformers[~used]
    detail = f"There are no lines of two voltages within {attacher.findings.distance(reach_m, '.4g')}."
    attacher.findings.add("unattached_transformers", places(idle), labels(idle), detail)
    return pd.concat([named, transformers[used]]) if len(named) else transformers[used]


def _loose_ends(topology: Topology, sources: pd.DataFrame, within_m: Floats) -> pd.DataFrame:
    """Each `source` and `stop` that are this close, where the line meets no other. The nearest come first."""
    loose = np.flatnonzero(topology.degree[topology.node] == 1)
    ends, shapes = shapely.points(topology.node_xy[topology.node[loose]]), sources["shape"].to_numpy()
    source, end = (
        shapely.STRtree(ends).query(shapes, "dwithin", within_m) if len(shapes) else np.zeros((2, 0), int)
    )
    distance_m = shapely.distance(shapely.centroid(shapes)[source], ends[end])
    pairs = pd.DataFrame({"source": source, "stop": loose[end], "distance_m": distance_m})
    return pairs.sort_values(["distance_m", "stop"], ignore_index=True)

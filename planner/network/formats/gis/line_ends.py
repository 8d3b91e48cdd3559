"""Which of a line's two node ids is at which of its drawn ends. Exports draw lines in either direction."""

from collections.abc import Iterator
from itertools import count as numbers_from

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from planner.arrays import Bools, Floats, Ints
from planner.network.formats.gis.coordinate_systems import LocalMap
from planner.network.formats.gis.features import places
from planner.network.formats.gis.topology import graph_of

NO_NODE = -1
_NODES_APART_M = 1e8  # on a third axis, so that a search for the nearest point stays within one node
_MOST_IN_SERIES = 200


def end_points(lines: pd.DataFrame, local: LocalMap) -> Floats:
    """By line, its start and its end, in metres."""
    geometry = lines["geometry"].to_numpy()
    ends = np.column_stack([shapely.get_point(geometry, 0), shapely.get_point(geometry, -1)])
    return local.metres(shapely.get_coordinates(ends.ravel())).reshape(-1, 2, 2)


def end_ids(
    lines: pd.DataFrame, local: LocalMap, beside: Ints, marks: pd.DataFrame, count: int, snap_m: float
) -> Ints:
    """By line, the node at its start and at its end. Joints within a run get new numbers, from `count`.

    `beside` are pairs of nodes that are at about one place, and `marks` are points that name their node.
    """
    stated, ids = lines[["from_id", "to_id"]].to_numpy(np.int64), np.full(2 * len(lines), NO_NODE)
    if not (stated >= 0).any():
        return ids.reshape(-1, 2)
    points = end_points(lines, local).reshape(-1, 2)
    terminals, is_run = np.arange(len(ids)).reshape(-1, 2), np.asarray((stated >= 0).any(axis=1))
    fresh = numbers_from(count)
    rows_at = pd.Series(stated.ravel()).groupby(stated.ravel()).indices
    for rows, one_feature in _sharing_ids(stated, lines["feature"].to_numpy()):
        ends = terminals[rows].ravel()
        drawn = local.drawn(lines["geometry"].to_numpy()[rows])
        on_part = shapely.dwithin(shapely.points(points[ends])[:, None], drawn, snap_m)
        if joints := _joints(points[ends], on_part, snap_m, np.inf if one_feature else snap_m):
            others = [
                np.setdiff1d(np.asarray(rows_at[one]) // 2, rows) if one >= 0 else rows[:0]
                for one in stated[rows[0]]
            ]
            outer = np.setdiff1d(np.arange(len(ends)), [end for joint in joints for end in joint])
            chosen = _terminals(points[ends], outer, [points.reshape(-1, 2, 2)[one] for one in others])
            # Features whose outer ends are close together run side by side.
            spans_m = np.hypot(*(points[ends[0::2]] - points[ends[1::2]]).T)
            if one_feature or np.hypot(*np.subtract(*points[ends[chosen]])) > spans_m.max() / 4:
                for joint in (one for one in joints if len(one) == 2):
                    ids[ends[joint]] = shared if (shared := ids[ends[joint]].max()) >= 0 else next(fresh)
                terminals[rows[0]], is_run[rows[1:]] = ends[chosen], False
    terminals, stated = terminals[is_run], stated[is_run]
    site = np.append(connected_components(graph_of(beside[:, 0], beside[:, 1], count), directed=False)[1], -1)
    marks = marks[(marks["node_id"] >= 0) & marks["geometry"].notna()]
    marked = np.column_stack([local.metres(places(marks)), site[marks["node_id"].to_numpy(np.int64)]])
    turned = _is_turned(points[terminals], site[stated], marked)
    ids[terminals] = np.where(turned[:, None], stated[:, ::-1], stated)
    return ids.reshape(-1, 2)


def _sharing_ids(stated: Ints, feature: np.typing.NDArray[np.object_]) -> Iterator[tuple[Ints, bool]]:
    """Each group of lines with the same two ids, and whether they are the parts of one feature."""
    low, high = np.sort(stated, axis=1).T
    table = pd.DataFrame({"low": low, "high": high, "feature": np.where(low < 0, feature, "")})[high >= 0]
    table = table[table.duplicated(keep=False)]
    for positions in table.groupby(list(table.columns)).indices.values():
        rows = table.index.to_numpy()[positions]
        if len(rows) <= _MOST_IN_SERIES:
            yield rows, len(set(feature[rows])) == 1


def _joints(ends: Floats, on_part: Bools, snap_m: float, within_m: float) -> list[list[int]]:
    """The pairs of ends that make one run of several lines, or a single end where it taps another line.

    There are none if a gap is too wide. `ends` are the start and the end of each line in turn.
    """
    apart_m, run, joints = cdist(ends, ends), np.arange(len(ends)) // 2, list[list[int]]()
    taps = np.repeat(on_part, 2, axis=1) & (apart_m > snap_m)
    while len(joints) < len(ends) // 2 - 1:
        gaps_m = np.where(run[:, None] == run, np.inf, np.where(taps, np.nextafter(snap_m, 0), apart_m))
        one, other = divmod(int(gaps_m.argmin()), len(ends))
        if gaps_m[one, other] > within_m:
            return []
        joints.append([one] if taps[one, other] else [one, other])
        run[run == run[other]] = run[one]
    return joints


def _terminals(ends: Floats, outer: Ints, neighbours: list[Floats]) -> Ints:
    """The two `outer` ends that have the run's ids, by the ends of the other lines that have those."""
    apart_m = cdist(ends[outer], ends[outer])
    first, second = (
        cdist(ends[outer], one.reshape(-1, 2)).min(axis=1) if len(one) else np.zeros(len(outer))
        for one in neighbours
    )
    cost_m = first[:, None] + second - 1e-3 * apart_m + np.diag(np.full(len(outer), np.inf))
    return outer[list(divmod(int(cost_m.argmin()), len(outer)))]


def _is_turned(ends: Floats, sites: Ints, marked: Floats) -> Bools:
    """Whether each run's first id is at its second end, by what else has its ids and is drawn nearby."""
    run, end, side = (axis.ravel() for axis in np.indices((len(ends), 2, 2)))
    points = np.column_stack([ends[run, end], sites[run, side]])
    every = np.concatenate([points, marked]) * (1, 1, _NODES_APART_M)
    apart_m, found = KDTree(every).query(every[: len(points)], 8, distance_upper_bound=_NODES_APART_M / 2)
    owner = np.append(run, np.full(len(marked) + 1, -1))
    apart_m = np.where(owner[found] == run[:, None], np.inf, apart_m)
    # Two lines from one node may share their poles to the far end, so the others there have a vote.
    apart_m = apart_m.min(axis=1) - 0.1 * (apart_m < 1).sum(axis=1)
    cost_m = np.where(np.isfinite(apart_m) & (points[:, 2] >= 0), apart_m, 0).reshape(-1, 2, 2)
    return np.asarray(cost_m[:, 0, 1] + cost_m[:, 1, 0] < cost_m[:, 0, 0] + cost_m[:, 1, 1] - 0.001)


def node_places(ids: Ints, ends: Floats, beside: Ints, count: int) -> tuple[Floats, Floats]:
    """Where each node is, and how far each line's ends are from their nodes.

    A node without a line is where the nearest is that it lies `beside`, or else at NaN.
    """
    place = pd.DataFrame(ends[ids >= 0]).groupby(ids[ids >= 0]).median().reindex(range(count + 1)).to_numpy()
    apart_m = np.linalg.norm(ends - place[ids], axis=2)
    if len(beside):
        drawn = np.flatnonzero(np.isfinite(place[:, 0]))
        graph = graph_of(beside[:, 0], beside[:, 1], count)
        nearest = dijkstra(graph, False, drawn, True, unweighted=True, min_only=True)[2]
        return place[np.maximum(nearest, NO_NODE)], apart_m
    return place[:-1], apart_m

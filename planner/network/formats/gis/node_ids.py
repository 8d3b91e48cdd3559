"""What the node ids of the layers say: which features meet, and which devices stand between two nodes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats, Ints
from planner.network.formats.gis.coordinate_systems import LocalMap
from planner.network.formats.gis.features import labels, places
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.line_ends import NO_NODE, end_ids, end_points, node_places
from planner.network.formats.gis.node_numbers import ENDS, with_node_numbers
from planner.network.formats.gis.source_nodes import behind_breakers, on_busbars
from planner.study.sections.gis import Gis, Role
from planner.tables.columns import Texts

_AT_A_NODE: tuple[Role, ...] = ("sources", "loads", "buses", "devices")
_ENDS_APART_M = 100.0
_PLACE_APART_M = 1000.0  # a customer may be well away from the node that serves it


@dataclass(frozen=True, eq=False)
class Numbered:
    """Lines have `start_id` and `end_id`, as they are drawn. Devices have `at_line`, or NO_NODE."""

    features: dict[Role, pd.DataFrame]
    between: pd.DataFrame  # the devices that stand between two nodes, each at a point
    numbers: "pd.Series[int]"  # of the nodes, by their ids


def numbered(features: dict[Role, pd.DataFrame], settings: Gis, findings: Findings) -> Numbered:
    features, number, names = with_node_numbers(features, findings)
    lines, transformers = features["lines"], features["transformers"]
    local = LocalMap(shapely.get_coordinates(lines["geometry"].to_numpy()))
    devices, is_between = _on_lines(features["devices"], lines)
    between, devices = devices[is_between], devices[~is_between]
    joints = (between, transformers, features["regulators"])
    marked = (features["sources"], features["loads"], *(one.assign(node_id=one["from_id"]) for one in joints))
    marks = pd.concat([one[["node_id", "geometry"]] for one in marked])
    beside = np.concatenate([one[ENDS].to_numpy() for one in (between, transformers)])
    beside = beside[(beside >= 0).all(axis=1)]
    ids = end_ids(lines, local, beside, marks, len(names), settings.snap_m)
    lines, ends = lines.assign(start_id=ids[:, 0], end_id=ids[:, 1]), end_points(lines, local)
    every_name = np.append(names, np.full(max(ids.max() + 1 - len(names), 0), "", object))
    place, apart_m = node_places(ids, ends, beside, len(every_name))
    far = apart_m > _ENDS_APART_M
    details = [f"Its end at node {every_name[at]} is far from the others there." for at in ids[far]]
    findings.add(
        "distant_nodes", local.degrees(ends[far]), labels(lines)[far.nonzero()[0]], details, apart_m[far]
    )

    nodes = _Nodes(ids, ends, place, every_name, local, findings)
    devices, between = nodes.with_bridges(devices, between, settings.snap_m)
    sources = behind_breakers(features["sources"], between, np.append(ids, _served_nodes(features)))
    sources, between = on_busbars(sources, between, ids.ravel(), local, settings.attach_source_m)
    features |= {"lines": lines, "sources": sources}
    between, by_place = nodes.in_use(between, _served_nodes(features), labels(lines), settings)
    features["devices"] = pd.concat([devices, by_place]).sort_index() if len(by_place) else devices
    known = np.isin(np.arange(len(every_name)), np.append(ids, between[ENDS]))
    features |= {role: nodes.placed(features[role], known) for role in _AT_A_NODE}
    for end in ENDS:
        between = nodes.placed(between.assign(node_id=between[end]), known)
    return Numbered(features, between, pd.Series(number, names))


def _on_lines(devices: pd.DataFrame, lines: pd.DataFrame) -> tuple[pd.DataFrame, Bools]:
    """A device with the two ids of a line is on that line. Returns too which others are between two nodes."""

    def pairs(frame: pd.DataFrame, name: str) -> pd.DataFrame:
        low, high = np.sort(frame[ENDS].to_numpy(np.int64), axis=1).T
        table = pd.DataFrame({"low": low, "high": high, name: np.arange(len(frame))})
        return table.iloc[np.flatnonzero((low >= 0) & (low != high))]

    both = pairs(devices, "device").merge(pairs(lines, "line"))
    shapes = devices["geometry"].to_numpy()[both["device"]], lines["geometry"].to_numpy()[both["line"]]
    both = both.iloc[np.argsort(shapely.distance(*shapes), kind="stable")].drop_duplicates("device")
    at_line = np.full(len(devices), NO_NODE)
    at_line[both["device"]] = both["line"]
    # One that is not drawn stands at its first node.
    node = devices["node_id"].mask((at_line >= 0) & devices["geometry"].isna(), devices["from_id"])
    return devices.assign(at_line=at_line, node_id=node), (devices["from_id"] >= 0).to_numpy() & (at_line < 0)


def _served_nodes(features: dict[Role, pd.DataFrame]) -> Ints:
    ids = [features[role]["node_id"] for role in ("sources", "loads", "buses")]
    return np.concatenate([*ids, features["transformers"][ENDS].to_numpy().ravel()]).astype(np.int64)


@dataclass(frozen=True, eq=False)
class _Nodes:
    ids: Ints  # by line, at its start and its end
    ends: Floats  # the same, in metres
    place: Floats  # by node; NaN unless a line leads there
    names: Texts
    local: LocalMap
    findings: Findings

    def placed(self, features: pd.DataFrame, known: Bools) -> pd.DataFrame:
        """Each at its own place, or else at its node's. An id that is not `known` is dropped."""
        node, geometry = features["node_id"].to_numpy(np.int64), features["geometry"].to_numpy().copy()
        if not (node >= 0).any():
            return features
        lost, found = (node >= 0) & ~known[node], np.flatnonzero((node >= 0) & known[node])
        details = [f"No line leads to its node {self.names[at]}." for at in node[lost]]
        self.findings.add("unknown_nodes", places(features[lost]), labels(features[lost]), details)
        own = places(features.iloc[found])
        apart_m = np.hypot(*(self.local.metres(own) - self.place[node[found]]).T)
        far = np.isfinite(own[:, 0]) & (apart_m > _PLACE_APART_M)
        details = [f"It is drawn far from its node {self.names[at]}." for at in node[found[far]]]
        self.findings.add("distant_nodes", own[far], labels(features)[found[far]], details, apart_m[far])
        bare = found[np.isnan(own[:, 0])]
        geometry[bare] = shapely.points(self.local.degrees(self.place[node[bare]]))
        return features.assign(node_id=np.where(lost, NO_NODE, node), geometry=geometry)

    def with_bridges(
        self, devices: pd.DataFrame, between: pd.DataFrame, snap_m: float
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A device without ids is between two nodes if it stands where they touch, and they lead no further.

        For an open one it is enough that one of them leads no further, as where a tie meets a main.
        """
        bare = (devices[["node_id", "at_line", "from_id"]] < 0).all(axis=1) & (devices["line"] == "")
        rows, named = np.flatnonzero(bare & (shapely.get_dimensions(devices["geometry"]) == 0)), self.ids >= 0
        if not (len(rows) and named.any()):
            return devices, between
        uses, ids = np.bincount(np.append(self.ids[named], between[ENDS])), self.ids[named]
        near = KDTree(self.ends[named]).query_ball_point(
            self.local.metres(places(devices.iloc[rows])), snap_m
        )
        pairs = {}
        for row, ends, closed in zip(rows.tolist(), near, devices["closed"].to_numpy()[rows], strict=True):
            if len(nodes := np.unique(ids[ends])) == 2 and (uses[nodes] == 1).sum() >= 1 + closed:
                pairs[row] = nodes
        if not pairs:
            return devices, between
        bridges = devices.iloc[list(pairs)].assign(
            **dict(zip(ENDS, np.transpose(list(pairs.values())), strict=True))
        )
        return devices.drop(bridges.index), pd.concat([between, bridges]) if len(between) else bridges

    def in_use(
        self, between: pd.DataFrame, served: Ints, line_names: Texts, settings: Gis
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The devices that switch something between two nodes, and those that go by their place instead."""
        pairs, closed = between[ENDS].to_numpy(np.int64).copy(), between["closed"].to_numpy(bool)
        if not len(pairs):
            return between, between
        own, names = places(between), labels(between)
        unknown = np.isnan(self.place[pairs[:, 0], 0])
        details = [
            f"No line leads to its nodes {self.names[a]} and {self.names[b]}." for a, b in pairs[unknown]
        ]
        self.findings.add("unknown_nodes", own[unknown], names[unknown], details)
        degree = np.bincount(np.concatenate([self.ids.ravel(), served]) + 1, minlength=len(self.names) + 1)[
            1:
        ]
        live = _without_dead_ends(pairs, ~unknown & (pairs[:, 0] != pairs[:, 1]), degree)
        dead_end = ~live & ~unknown & (pairs[:, 0] != pairs[:, 1])
        points = self.local.metres(own)
        by_place = (unknown & closed & np.isfinite(own[:, 0])) | (
            dead_end & (self._nearest_end(points, self.ids < 0, settings.snap_m) >= 0)
        )
        used = np.bincount(pairs[live].ravel(), minlength=len(degree)) > 0
        loose = (self.ids >= 0) & (np.bincount(self.ids.ravel() + 1)[self.ids + 1] == 1) & ~used[self.ids]
        rows = np.flatnonzero(dead_end & ~closed & ~by_place & ((degree > 0) | used)[pairs].any(axis=1))
        side = ((degree > 0) | used)[pairs[rows]].argmin(axis=1)
        end = self._nearest_end(points[rows], loose, settings.snap_m, but=pairs[rows, 1 - side])
        rows, side, end = rows[end >= 0], side[end >= 0], end[end >= 0]
        details = [f"It stands at the loose end of {name}." for name in line_names[end // 2]]
        self.findings.add(
            "ties_by_place" if settings.ties_by_place else "possible_ties", own[rows], names[rows], details
        )
        idle = ~live & ~unknown & ~by_place & ~np.isin(np.arange(len(pairs)), rows)
        # On a through line, a slip in one id would look the same as a capacitor's switch.
        passed = (
            idle
            & dead_end
            & (np.bincount(self.ids.ravel() + 1, minlength=len(degree) + 1)[pairs + 1] > 1).any(axis=1)
        )
        for kind, chosen in (("idle_devices", idle & ~passed), ("dead_end_devices", passed)):
            self.findings.add(kind, own[chosen], names[chosen], "By its node ids, it switches no line.")
        if settings.ties_by_place:
            pairs[rows, side], live[rows] = self.ids.ravel()[end], True
        return between.assign(from_id=pairs[:, 0], to_id=pairs[:, 1])[live], between[by_place]

    def _nearest_end(self, points: Floats, among: Bools, within_m: float, but: Ints | None = None) -> Ints:
        """For each point, the nearest of these line ends that is not at the node `but`, or NO_NODE."""
        ends, drawn = np.append(np.flatnonzero(among), NO_NODE), np.isfinite(points).all(axis=1)
        found = np.full((len(points), 2), NO_NODE)
        if among.any():
            found[drawn] = ends[
                KDTree(self.ends[among]).query(points[drawn], 2, distance_upper_bound=within_m)[1]
            ]
        return found[:, 0] if but is None else np.where(self.ids.ravel()[found[:, 0]] == but, *found.T[::-1])


def _without_dead_ends(pairs: Ints, live: Bools, degree: Ints) -> Bools:
    """`degree` is by node, without the devices."""
    while True:
        uses = degree + np.bincount(pairs[live].ravel(), minlength=len(degree))
        if not (dead := live & (uses[pairs] == 1).any(axis=1)).any():
            return live
        live = live & ~dead

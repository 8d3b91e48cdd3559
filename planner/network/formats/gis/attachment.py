"""The line that each point belongs to, and the bus on it that serves each load."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from planner.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.network.elements.draft import some
from planner.network.formats.gis.features import labels, places
from planner.network.formats.gis.files import Geometries
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.junctions import EXACT_M
from planner.network.formats.gis.paths import Paths
from planner.network.formats.gis.systems import voltage_levels
from planner.network.formats.gis.topology import Topology

_FEW = 20  # lines of one name, which are quicker to measure than to index


@dataclass(frozen=True, eq=False)
class Attacher:
    paths: Paths
    lines: pd.DataFrame  # with `level`
    findings: Findings

    def at_nodes(self, ids: Ints) -> Floats:
        """The chainage of a line's end at each of these nodes, or NaN."""
        ends = pd.Series(self.paths.end_chainages, self.lines[["start_id", "end_id"]].to_numpy().ravel())
        return np.array(ends[(ends.index >= 0) & ~ends.index.duplicated()].reindex(ids), np.float64)

    def attach(self, features: pd.DataFrame, role: str, within_m: float) -> pd.DataFrame:
        """The features with their `chainage`, which is NaN for those that are too far from any line.

        Those that name their node are `at_node`, wherever they are drawn.
        """
        shapes = self.paths.map.drawn(features["geometry"].to_numpy())
        chainage = self.at_nodes(features["node_id"].to_numpy(np.int64))
        at_node, distance_m = np.isfinite(chainage), np.zeros(len(features))
        rows = np.flatnonzero(~at_node)
        line, distance_m[rows] = self._nearest(features.iloc[rows], shapes[rows])
        chainage[rows] = self.paths.locate(line, shapely.centroid(shapes[rows]))
        far = distance_m > within_m
        nearest = self.lines["asset"].to_numpy()[line[far[rows]]]
        details = [
            f"It is {self.findings.distance(apart_m)} from {name}."
            if apart_m < np.inf
            else "It is not drawn."
            for name, apart_m in zip(nearest, distance_m[far], strict=True)
        ]
        self.findings.add(
            f"unattached_{role}", places(features[far]), labels(features[far]), details, distance_m[far]
        )
        if (near := ~far & ~at_node).any():
            self.findings.notes.append(
                f"{near.sum():,} {role} are attached, "
                f"up to {self.findings.distance(distance_m[near].max())} from a line."
            )
        if at_node.any():
            self.findings.notes.append(f"{at_node.sum():,} {role} are at the nodes that they name.")
        chainage[far] = np.nan
        return features.assign(chainage=chainage, distance_m=distance_m, shape=shapes, at_node=at_node)

    def _nearest(self, features: pd.DataFrame, shapes: Geometries) -> tuple[Ints, Floats]:
        """Among the lines that a feature's ids or `line` name, or else those of its circuit or voltage."""
        lines = self.lines[self.lines["link"] == ""]
        stated = features.reindex(columns=["line", "circuit"], fill_value="").astype(object)
        self._refuse_unknown_lines(features.assign(line=stated["line"]), lines)
        at_line = features["at_line"] if "at_line" in features else np.full(len(features), -1)
        line, distance_m = np.zeros(len(shapes), np.int64), np.full(len(shapes), np.inf)
        left = ~shapely.is_missing(shapes)
        for own, theirs, unstated in (
            (at_line, lines.index, -1),
            (stated["line"].str.casefold(), lines["name"].str.casefold(), ""),
            (stated["circuit"].str.casefold(), lines["circuit"], ""),
            (voltage_levels(features["kv"].to_numpy(np.float64)), lines["level"], 0),
            (np.zeros(len(shapes)), np.zeros(len(lines)), 1),
        ):
            wanted, offered = pd.Series(np.asarray(own)), pd.Series(np.asarray(theirs), lines.index)
            if len(rows := np.flatnonzero(left & (wanted != unstated) & wanted.isin(offered))):
                wanted = wanted[rows].reset_index(drop=True)
                line[rows], distance_m[rows] = self._nearest_alike(shapes[rows], wanted, offered)
                left[rows] = False
        return line, distance_m

    def _nearest_alike(
        self, shapes: Geometries, wanted: "pd.Series[Any]", offered: "pd.Series[Any]"
    ) -> tuple[Ints, Floats]:
        """Each shape's nearest line with the same key. `offered` has the lines' keys, by line."""
        line, distance_m = np.zeros(len(shapes), np.int64), np.zeros(len(shapes))
        is_common = offered.map(offered.value_counts()) > _FEW
        common, rows_of = offered[is_common], wanted.groupby(wanted).indices
        for key, at in common.groupby(common).indices.items():
            if (rows := rows_of.get(key)) is not None:
                line[rows], distance_m[rows] = self.paths.nearest(shapes[rows], common.index.to_numpy()[at])
        pairs = wanted.rename_axis("row").reset_index(name="key")
        pairs = pairs.merge(offered[~is_common].rename_axis("at").reset_index(name="key"))
        pairs["distance_m"] = shapely.distance(shapes[pairs["row"]], self.paths.geometry[pairs["at"]])
        best = pairs.sort_values(["distance_m", "at"]).drop_duplicates("row")
        line[best["row"]], distance_m[best["row"]] = best["at"], best["distance_m"]
        return line, distance_m

    def _refuse_unknown_lines(self, features: pd.DataFrame, lines: pd.DataFrame) -> None:
        wanted = features["line"].str.casefold()
        if len(unknown := features[(wanted != "") & ~wanted.isin(lines["name"].str.casefold())]):
            found = [
                f"'{name}' ({place})" for name, place in zip(unknown["line"], unknown["place"], strict=True)
            ]
            raise InputError(
                f"No line in service is called {some(found)}. Correct the column `line`, or clear it."
            )


def service_stops(
    topology: Topology,
    chainage: Floats,
    devices: pd.DataFrame,
    is_open: Bools,
    distances_m: tuple[float, float],
) -> Floats:
    """The stop for each load: the nearest that is not across a device, with lines cut at even distances.

    `is_open` is by line, and `distances_m` are the snapping tolerance and the spacing of the cuts.
    """
    (snap_m, spacing_m), paths = distances_m, topology.paths
    piece, line = topology.piece_at(chainage), paths.line_at(chainage)
    start, end, origin = topology.stop[piece], topology.stop[piece + 1], paths.start[line]
    first, last = (_device_places(topology, devices, side)[piece] for side in (1, -1))
    lowest, highest = np.ceil((start - origin) / spacing_m + 0.5), np.floor((end - origin) / spacing_m - 0.5)
    station = origin + spacing_m * np.clip(np.round((chainage - origin) / spacing_m), lowest, highest)
    choices = np.column_stack([start, end, station, (start + end) / 2])
    cost_m = np.abs(choices - chainage[:, None])
    cost_m[:, 3] = 1e12  # only between two devices, on a piece that is too short for a station
    cost_m[lowest > highest, 2] = np.inf
    cost_m[chainage > first + snap_m, 0] = np.inf
    cost_m[chainage < last - snap_m, 1] = np.inf
    choice = np.select(
        [is_open[line], chainage <= np.minimum(first + snap_m, (first + end) / 2), chainage >= last - snap_m],
        [end - chainage < chainage - start, 0, 1],
        cost_m.argmin(axis=1),
    )
    return topology.cut(choices[np.arange(len(choice)), choice], EXACT_M, "loads")


def _device_places(topology: Topology, devices: pd.DataFrame, side: int) -> Floats:
    """By piece, where the device at its start (side 1) or at its end (side -1) really is, or NaN."""
    these = devices[devices["side"] == side]
    result = np.full(len(topology.stop), np.nan)
    piece = topology.nearest_stop(these["stop"].to_numpy()) - (side < 0)
    (np.fmax if side > 0 else np.fmin).at(result, piece, these["chainage"].to_numpy())
    return result

"""Lines as they are drawn, and what lies nearest to them.

A place on the lines is one number, its chainage: the metres on the ground along all the lines in turn.
"""

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats, Ints
from planner.network.formats.gis.coordinate_systems import LocalMap
from planner.network.formats.gis.files import Geometries
from planner.network.routes import spans

MOST_NEIGHBOURS = 16
_BETWEEN_M = 1.0  # keeps the end of one line apart from the start of the next


class Paths:
    def __init__(self, line: Ints, degrees: Floats, hidden: Bools | None = None) -> None:
        """The points of every line in turn. Nothing is ever found to be near the lines that are `hidden`."""
        self.map = LocalMap(degrees)
        self.degrees, self.metres = degrees, self.map.metres(degrees)
        first = np.diff(line, prepend=-1) != 0
        steps_m = Geod(ellps="WGS84").line_lengths(*degrees.T)
        # In whole 1/65,536 m, sums are exact, and a line's length does not depend on the lines before it.
        self.chainage = np.cumsum(
            np.where(first, _BETWEEN_M, np.round(np.append(0, steps_m) * 2**16) / 2**16)
        )
        self._on_map = np.cumsum(spans(line, self.metres) + first)
        self._first = np.flatnonzero(first)
        self.start, self.end = self.chainage[first], self.chainage[np.roll(first, -1)]
        self.geometry: Geometries = shapely.linestrings(self.metres, indices=line)
        self._shown = self.geometry if hidden is None else np.where(hidden, None, self.geometry)
        self.tree = shapely.STRtree(self._shown)

    def __len__(self) -> int:
        return len(self.start)

    @property
    def end_chainages(self) -> Floats:
        """Of the start and then the end of each line."""
        return np.column_stack([self.start, self.end]).ravel()

    @property
    def ends(self) -> Floats:
        return self.point_at(self.end_chainages)

    def line_at(self, chainage: Floats) -> Ints:
        return np.searchsorted(self.start, chainage, "right") - 1

    def point_at(self, chainage: Floats) -> Floats:
        return np.column_stack([np.interp(chainage, self.chainage, axis) for axis in self.metres.T])

    def degrees_at(self, chainage: Floats) -> Floats:
        return self.map.degrees(self.point_at(chainage))

    def locate(self, line: Ints, points: Geometries) -> Floats:
        """The chainage of the place on each line that is nearest to its point."""
        on_map = shapely.line_locate_point(self.geometry[line], points) + self._on_map[self._first[line]]
        chainage: Floats = np.interp(on_map, self._on_map, self.chainage)
        return chainage.clip(self.start[line], self.end[line])

    def nearest(self, shapes: Geometries, among: Ints | None = None) -> tuple[Ints, Floats]:
        """Each shape's nearest line, the first of any that are equally near, and the distance to it."""
        lines = np.arange(len(self)) if among is None else among
        line, distance_m = np.full(len(shapes), len(self)), np.full(len(shapes), np.inf)
        if len(lines) and len(shapes):
            tree = self.tree if len(lines) == len(self) else shapely.STRtree(self._shown[lines])
            (shape, found), apart_m = tree.query_nearest(shapes, return_distance=True)
            np.minimum.at(line, shape, lines[found])
            distance_m[shape] = apart_m
        return line % len(self), distance_m

    def near(self, points: Floats, within_m: float | Floats) -> pd.DataFrame:
        """Each `point` and `line` that are this close, with their `distance_m` and `chainage`."""
        shapes = shapely.points(points)
        point, line = self.tree.query(shapes, "dwithin", within_m)
        distance_m = shapely.distance(shapes[point], self.geometry[line])
        pairs = {
            "point": point,
            "line": line,
            "distance_m": distance_m,
            "chainage": self.locate(line, shapes[point]),
        }
        return pd.DataFrame(pairs).sort_values(["distance_m", "point", "line"], ignore_index=True)

    def near_ends(self, ends: Ints, within_m: float) -> pd.DataFrame:
        """The same for these ends. In a crowd an end reaches only its nearest, so the work stays linear."""
        points = self.ends[ends]
        spots = np.unique(points, axis=0)
        crowd_m = KDTree(spots).query(points, [MOST_NEIGHBOURS + 1], distance_upper_bound=within_m)[0][:, 0]
        pairs = self.near(points, np.minimum(crowd_m, within_m))
        return pairs.assign(point=ends[pairs["point"]])

"""Lines cut into pieces, and the nodes at which the pieces meet.

A stop is a place where a line ends or is cut. A piece runs from one stop to the next,
and has the first's number.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from planner.arrays import Bools, Floats, Ints
from planner.network.formats.gis.paths import Paths


class Supply(NamedTuple):
    """By node, as the network is normally run."""

    island: Ints
    fed: Bools
    depth: Floats  # in pieces from the source, or from some node of an island without one
    parent: Ints  # negative where there is none


class Topology:
    def __init__(self, paths: Paths, end_node: Ints, node_xy: Floats) -> None:
        """`end_node` has the start and then the end of each line."""
        self.paths, self.node_xy = paths, node_xy
        self.stop: Floats = paths.end_chainages  # chainages, rising
        self.node = end_node  # by stop
        self.cuts: list[tuple[Floats, str]] = []  # the stops that were added, and what for
        self.links = np.zeros((0, 2))  # the chainages of the stops that each transformer joins

    @property
    def line(self) -> Ints:
        """By stop."""
        return self.paths.line_at(self.stop)

    @property
    def pieces(self) -> Ints:
        return np.flatnonzero(np.diff(self.line) == 0)

    @property
    def degree(self) -> Ints:
        """By node."""
        pieces = self.pieces
        return np.bincount(self.node[np.append(pieces, pieces + 1)], minlength=len(self.node_xy))

    def piece_at(self, chainage: Floats) -> Ints:
        last = np.searchsorted(self.stop, self.paths.end[self.paths.line_at(chainage)]) - 1
        return np.asarray(np.minimum(np.searchsorted(self.stop, chainage, "right") - 1, last))

    def nearest_stop(self, chainage: Floats) -> Ints:
        piece = self.piece_at(chainage)
        return np.asarray(piece + (self.stop[piece + 1] - chainage < chainage - self.stop[piece]))

    def node_at(self, chainage: Floats) -> Ints:
        return self.node[self.nearest_stop(chainage)]

    def cut(self, chainage: Floats, within_m: float, purpose: str) -> Floats:
        """The chainage of a stop at each place. One that is within this distance serves for it."""
        result = self.stop[self.nearest_stop(chainage)]
        rows = np.flatnonzero(np.abs(result - chainage) > within_m)
        added: list[float] = []
        for row in rows[np.argsort(chainage[rows])].tolist():
            # Places on two lines cannot pass for one, since both are further than this from their ends.
            if not added or chainage[row] - added[-1] > within_m:
                added.append(float(chainage[row]))
            result[row] = added[-1]
        new = np.array(added)
        at = np.searchsorted(self.stop, new)
        self.stop = np.insert(self.stop, at, new)
        self.node = np.insert(self.node, at, len(self.node_xy) + np.arange(len(new)))
        self.node_xy = np.concatenate([self.node_xy, self.paths.point_at(new)])
        self.cuts.append((new, purpose))
        return result

    def merge(self, moved: Ints, kept: Ints) -> None:
        """Make one node of each pair, at the place of the second. Nodes are numbered anew."""
        count, group = connected_components(graph_of(moved, kept, len(self.node_xy)), directed=False)
        xy = np.zeros((count, 2))
        xy[group] = self.node_xy
        xy[group[kept]] = self.node_xy[kept]
        self.node, self.node_xy = group[self.node].astype(np.int64), xy

    def supply(self, closed: Ints, sources: Ints) -> Supply:
        """Through these pieces and the transformers, from these nodes."""
        one, other = (
            np.append(self.node[closed + side], self.node_at(self.links[:, side])) for side in (0, 1)
        )
        graph = graph_of(one, other, len(self.node_xy))
        island = connected_components(graph, directed=False)[1].astype(np.int64)
        fed = np.isin(island, island[sources])
        first = self.node[np.unique(island[self.node], return_index=True)[1]]
        roots = np.union1d(sources, first[~fed[first]])
        depth, parent, _ = dijkstra(graph, False, roots, True, unweighted=True, min_only=True)
        return Supply(island, fed, depth, parent.astype(np.int64))


def graph_of(one: Ints, other: Ints, count: int) -> "coo_array":
    # The shortest paths of scipy 1.13 take only 32-bit indices.
    return coo_array(
        (np.ones(len(one)), (one.astype(np.int32), other.astype(np.int32))), (count, count)
    ).tocsr()

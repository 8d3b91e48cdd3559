"""One scenario's failures as a forest: each place where supply can be cut, under the nearest one upstream."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled
from planner.simulate.system import NONE

NEVER_H = 1e9  # the repair time of a tie that is not built


class SupplyTree(NamedTuple):
    """By node of the simulator's graph, but for `order` and `cut_at`."""

    order: Ints  # the nodes that the grid reaches, parents first
    parent: Ints
    behind_mw: Floats  # weighted as the objective weights it
    cut_at: Ints  # by asset: the node whose whole subtree its failure darkens, or NONE


class Failures(NamedTuple):
    """A row for each way in which an asset fails: as built, or under an option.

    An asset's rows are together.
    """

    asset: Ints
    chance: Floats  # the linking variable: 1 where the plan lets it happen, and a share for a plan in part
    fails_at_h: Floats
    repair_h: Floats


class Rings(NamedTuple):
    """The places that have more than one way to the grid, or that lie between those and the grid.

    They are numbered first, nearest first, and have no parent. A place can be fed over the arcs from
    `first[place]` up to `first[place + 1]`.
    """

    first: Ints
    tail: Ints  # by arc: the neighbour that it comes from, or NONE for the grid


class Reaches(NamedTuple):
    """The other places that a fault at a place takes out, unless a device is bought on the way.

    Those of a place go from `first[place]` up to `first[place + 1]`.
    """

    first: Ints
    place: Ints
    parted: Floats  # how much the point buys of the devices on the way, added up
    coupling: Ints  # the last one on the way
    before: Ints  # the reach that this one extends, or NONE


class Forest(NamedTuple):
    """Places are numbered parents first."""

    place: Ints  # by failure, or NONE where it cuts nothing off for sure
    parent: Ints  # by place
    behind_mw: Floats
    varying_mw: (
        Floats  # by place and part of the load: in a period, these times its factors are behind it too
    )
    rings: Rings
    reaches: Reaches


@compiled
def forest_of(tree: SupplyTree, asset: Ints) -> Forest:
    nearest, place = np.full(len(tree.parent), NONE), np.full(len(asset), NONE)
    parent, behind_mw, count = np.empty(len(asset), np.int64), np.empty(len(asset)), 0
    for failed in asset:
        if tree.cut_at[failed] != NONE:
            nearest[tree.cut_at[failed]] = 0
    for node in tree.order:
        above = NONE if tree.parent[node] < 0 else nearest[tree.parent[node]]
        if nearest[node] == NONE:
            nearest[node] = above
        else:
            nearest[node], parent[count], behind_mw[count] = count, above, tree.behind_mw[node]
            count += 1
    for row, failed in enumerate(asset):
        if tree.cut_at[failed] != NONE:
            place[row] = nearest[tree.cut_at[failed]]
    none = np.zeros(0, np.int64)
    return Forest(
        place,
        parent[:count],
        behind_mw[:count],
        np.zeros((count, 0)),
        Rings(np.zeros(1, np.int64), none),
        Reaches(np.zeros(count + 1, np.int64), none, np.zeros(0), none, none),
    )

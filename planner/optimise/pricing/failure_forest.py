"""One scenario's failures as a forest: each place where supply can be cut, under the nearest one upstream."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled
from planner.simulate.system import NONE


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


class Forest(NamedTuple):
    """Places are numbered parents first."""

    place: Ints  # by failure, or NONE where it cuts nothing off for sure
    parent: Ints  # by place
    behind_mw: Floats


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
            nearest[node], parent[count], behind_mw[count], count = (
                count,
                above,
                tree.behind_mw[node],
                count + 1,
            )
    for row, failed in enumerate(asset):
        if tree.cut_at[failed] != NONE:
            place[row] = nearest[tree.cut_at[failed]]
    return Forest(place, parent[:count], behind_mw[:count])


@compiled
def add_waiting_losses(forest: Forest, failures: Failures, edges_h: Floats, slope: Floats) -> None:
    """Add to each failure's slope the loss that is charged to it between these hours, when nothing is mended.

    In each period a load is charged to the asset on its path that is most likely to have failed by then.
    """
    places, rows = len(forest.parent), len(failures.asset)
    own_mw, charged_mw = forest.behind_mw.copy(), np.empty(rows)
    for place, parent in enumerate(forest.parent):
        if parent != NONE:
            own_mw[parent] -= forest.behind_mw[place]
    worst, most_h = np.empty(places, np.int64), np.empty(places)
    for period in range(len(edges_h) - 1):
        from_h, to_h = edges_h[period], edges_h[period + 1]
        _likeliest_assets(forest, failures, from_h, to_h, worst, most_h)
        charged_mw[:] = 0.0
        for place, parent in enumerate(forest.parent):
            if parent != NONE and most_h[parent] >= most_h[place]:
                worst[place], most_h[place] = worst[parent], most_h[parent]
            charged_mw[worst[place]] += own_mw[place]
        first = 0
        for row in range(rows):
            first = first if failures.asset[row] == failures.asset[first] else row
            slope[row] += charged_mw[first] * max(to_h - max(failures.fails_at_h[row], from_h), 0.0)


@compiled
def _likeliest_assets(
    forest: Forest, failures: Failures, from_h: float, to_h: float, worst: Ints, most_h: Floats
) -> None:
    """At each place, the first row of the asset that is expected to be broken longest, and for how long."""
    most_h[:] = -1.0
    first, broken_h = 0, 0.0
    for row, place in enumerate(forest.place):
        if failures.asset[row] != failures.asset[first]:
            first, broken_h = row, 0.0
        broken_h += failures.chance[row] * max(to_h - max(failures.fails_at_h[row], from_h), 0.0)
        if place != NONE and broken_h > most_h[place]:
            worst[place], most_h[place] = first, broken_h

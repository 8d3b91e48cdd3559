"""One scenario's failures as a forest: each place where supply can be cut, under the nearest one upstream."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled
from planner.optimise.pricing.load_swing import PeriodLoads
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
    swing_mw: Floats  # in a period, this times `PeriodLoads.shape` is behind it too
    chords: Ints  # pairs of a place and the first row of an asset that must also be broken to cut it off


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
    return Forest(place, parent[:count], behind_mw[:count], np.zeros(count), np.empty((0, 2), np.int64))


@compiled
def add_waiting_losses(
    forest: Forest, failures: Failures, edges_h: Floats, loads: PeriodLoads, slope: Floats
) -> float:
    """Add to each failure's slope the loss that is charged to it between these hours, when nothing is mended.

    In each period a load is charged to the place on its path that is most likely to be cut off by then.
    Each chord round that place bears the charge again, and the sum of those is returned, to be taken off.
    """
    places, rows, again_mwh = len(forest.parent), len(failures.asset), 0.0
    own_mw, swing_mw = forest.behind_mw.copy(), forest.swing_mw.copy()
    charged_mw, at_place_mw = np.empty(rows), np.empty(places)
    for place, parent in enumerate(forest.parent):
        if parent != NONE:
            own_mw[parent] -= forest.behind_mw[place]
            swing_mw[parent] -= forest.swing_mw[place]
    worst, most_h, chosen = np.empty(places, np.int64), np.empty(places), np.empty(places, np.int64)
    for period in range(len(edges_h) - 1):
        from_h, to_h = edges_h[period], edges_h[period + 1]
        _likeliest_assets(forest, failures, from_h, to_h, worst, most_h)
        charged_mw[:], at_place_mw[:] = 0.0, 0.0
        for place, parent in enumerate(forest.parent):
            chosen[place] = place
            if parent != NONE and most_h[parent] >= most_h[place]:
                chosen[place], most_h[place] = chosen[parent], most_h[parent]
            if most_h[place] >= 0:
                mw = own_mw[place] + swing_mw[place] * loads.shape[period]
                at_place_mw[chosen[place]] += mw
                charged_mw[worst[chosen[place]]] += mw
        for pair in forest.chords:
            charged_mw[pair[1]] += at_place_mw[pair[0]]
            again_mwh += at_place_mw[pair[0]] * (to_h - from_h)
        first = 0
        for row in range(rows):
            first = first if failures.asset[row] == failures.asset[first] else row
            fails_at_h = failures.fails_at_h[row]
            dark_from_h = from_h if fails_at_h <= from_h else fails_at_h + loads.tail_lag_h[period]
            slope[row] += charged_mw[first] * max(to_h - dark_from_h, 0.0)
    return again_mwh


@compiled
def _likeliest_assets(
    forest: Forest, failures: Failures, from_h: float, to_h: float, worst: Ints, most_h: Floats
) -> None:
    """By place: the first row of the asset that is broken longest, and the hours surely cut off."""
    most_h[:] = -1.0
    first, broken_h = 0, np.zeros(len(failures.asset))
    for row, place in enumerate(forest.place):
        first = first if failures.asset[row] == failures.asset[first] else row
        broken_h[first] += failures.chance[row] * max(to_h - max(failures.fails_at_h[row], from_h), 0.0)
        if place != NONE and broken_h[first] > most_h[place]:
            worst[place], most_h[place] = first, broken_h[first]
    for pair in forest.chords:
        most_h[pair[0]] -= max(to_h - from_h - broken_h[pair[1]], 0.0)

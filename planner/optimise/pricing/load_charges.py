"""Charge the load of each period to the failures on its path, as far as mending them would cost more.

A failure that carries a charge is either left, which darkens that load, or mended, which costs its crew-hours
at their price: its cap. So it adds the lesser of the two to the bound, times its chance. The charges within a
subtree add up to at most the load behind it, and under such nested limits taking the steepest first is best.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled, in_place
from planner.optimise.pricing.failure_forest import Failures, Forest
from planner.simulate.system import NONE

_LEVELS = 1024  # slopes that differ by less are taken in any order, which keeps the cut valid


class Pieces(NamedTuple):
    """The straight pieces of each asset's term, steepest first. A piece ends at the cap of its `row`."""

    row: Ints
    below: Ints  # the row at whose cap it starts, or NONE
    first: Ints  # the asset's first row
    slope: Floats


@compiled
def pieces_of(forest: Forest, failures: Failures) -> Pieces:
    rows, asset, repair_h = len(failures.asset), failures.asset, failures.repair_h
    below, first, slope = np.full(rows, NONE), np.empty(rows, np.int64), np.zeros(rows)
    start, free, bypass = 0, np.zeros(_LEVELS + 2, np.int64), _chance_of_a_bypass(forest, failures)
    for row in range(rows):
        first[row] = other = start = start if asset[row] == asset[start] else row
        while other < rows and asset[other] == asset[row]:
            if (repair_h[other], other) >= (repair_h[row], row):
                slope[row] += failures.chance[other]
            elif below[row] == NONE or repair_h[other] >= repair_h[below[row]]:
                below[row] = other
            other += 1
        slope[row] = max(slope[row] - bypass[forest.place[row]], 0.0)
        free[_level(slope[row]) + 1] += forest.place[row] != NONE
    for level in range(_LEVELS + 1):
        free[level + 1] += free[level]
    count = free[_LEVELS]  # the flattest level is left out
    pieces = Pieces(
        np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    )
    for row in range(rows):
        level = _level(slope[row])
        if forest.place[row] != NONE and level < _LEVELS:
            at, free[level] = free[level], free[level] + 1
            pieces.row[at], pieces.below[at], pieces.first[at], pieces.slope[at] = (
                row,
                below[row],
                first[row],
                slope[row],
            )
    return pieces


@compiled
def _chance_of_a_bypass(forest: Forest, failures: Failures) -> Floats:
    """By place, and one more: the chances that its chords are sound, added up."""
    bypass = np.zeros(len(forest.parent) + 1)
    for pair in forest.chords:
        row = pair[1]
        bypass[pair[0]] += 1.0
        while row < len(failures.asset) and failures.asset[row] == failures.asset[pair[1]]:
            bypass[pair[0]] -= failures.chance[row]
            row += 1
    return bypass


@compiled
def heed_chords(forest: Forest, failures: Failures, cap_mw: Floats) -> None:
    """Lower the caps to what the chords can bear, sharing a chord's cap among the places that may use it."""
    if len(forest.chords) == 0:
        return
    rows, usable = len(failures.asset), _chance_of_a_bypass(forest, failures) < 0.75
    users, most_mw = np.zeros(rows), np.full((len(forest.parent), cap_mw.shape[1]), np.inf)
    for pair in forest.chords:
        users[pair[1]] += 1.0 if usable[pair[0]] else 0.0
    for pair in forest.chords:
        likeliest = row = pair[1]
        while row < rows and failures.asset[row] == failures.asset[pair[1]]:
            likeliest = row if failures.chance[row] > failures.chance[likeliest] else likeliest
            row += 1
        for period in range(cap_mw.shape[1]):
            share_mw = cap_mw[likeliest, period] / max(users[pair[1]], 1.0)
            most_mw[pair[0], period] = min(most_mw[pair[0], period], share_mw)
    for row, place in enumerate(forest.place):
        for period in range(cap_mw.shape[1] if place != NONE else 0):
            cap_mw[row, period] = min(cap_mw[row, period], most_mw[place, period])


@in_place
def _level(slope: float) -> int:
    return _LEVELS - int(_LEVELS * min(slope, 1.0) + 0.5)


@compiled
def charge_loads(forest: Forest, pieces: Pieces, cap_mw: Floats, shape: Floats) -> Floats:
    """What each piece is given in each period. `cap_mw` is by failure and period, and `shape` by period."""
    periods = cap_mw.shape[1]
    given_mw, left_mw = np.zeros((len(pieces.row), periods)), np.empty((len(forest.parent), periods))
    for place, mw in enumerate(forest.behind_mw):
        for period in range(periods):
            left_mw[place, period] = max(mw + forest.swing_mw[place] * shape[period], 0.0)
    for piece, row in enumerate(pieces.row):
        mw, below = given_mw[piece], pieces.below[piece]
        for period in range(periods):
            mw[period] = max(cap_mw[row, period] - (0.0 if below == NONE else cap_mw[below, period]), 0.0)
        _take_along_path(forest.parent, forest.place[row], left_mw, mw)
    return given_mw


@in_place
def _take_along_path(parent: Ints, start: int, left_mw: Floats, mw: Floats) -> None:
    """Cut what a piece wants down to what every place above it has left, and take that from them all."""
    place = start
    while place != NONE:
        for period in range(len(mw)):
            mw[period] = mw[period] if mw[period] < left_mw[place, period] else left_mw[place, period]
        place = parent[place]
    place = start
    while place != NONE:
        for period in range(len(mw)):
            left_mw[place, period] -= mw[period]
        place = parent[place]

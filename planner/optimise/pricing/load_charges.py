"""Charge the load of each period to the failures that cut it off, as far as mending them would cost more.

A failure that carries a charge is either left, which darkens that load, or mended, which costs its crew-hours
at their price: its cap. So it adds the lesser of the two to the bound, times its chance. The charges within a
subtree add up to at most the load behind it, and under such nested limits taking the steepest first is best.
The rings take their turn whenever the slope has fallen by a step.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled, in_place
from planner.optimise.pricing.failure_forest import Failures, Forest
from planner.optimise.pricing.load_swing import PeriodLoads
from planner.optimise.pricing.ring_charges import Claims, charge_rings, new_ring_state, settle_rings
from planner.simulate.system import NONE

_LEVELS = 1024  # slopes that differ by less are taken in any order, which keeps the cut valid
_RING_SLOPES = (0.95, 0.85, 0.7, 0.55, 0.4, 0.25, 0.1, 0.01)


class Pieces(NamedTuple):
    """The straight pieces of each asset's term. A piece ends at the cap of its `row`."""

    row: Ints
    below: Ints  # the row at whose cap it starts, or NONE
    first: Ints  # the asset's first row
    slope: Floats


class Charges(NamedTuple):
    claims: Claims
    given_mw: Floats  # by claim and period
    again_mw: Floats  # by period: what the rings bear more than once, which the cut takes off


@compiled
def pieces_of(forest: Forest, failures: Failures) -> Pieces:
    """Those with hardly any slope are left out. Of rows that take as long, the first stands for all."""
    rows, asset, repair_h = len(failures.asset), failures.asset, failures.repair_h
    own, lower, first = np.empty(rows, np.int64), np.empty(rows, np.int64), np.empty(rows, np.int64)
    slopes, start, count = np.empty(rows), 0, 0
    for row in range(rows):
        other = start = start if asset[row] == asset[start] else row
        below, slope = NONE, 0.0
        while other < rows and asset[other] == asset[row]:
            if repair_h[other] == repair_h[row] and other < row:
                slope = 0.0
                break
            if repair_h[other] >= repair_h[row]:
                slope += failures.chance[other]
            elif below == NONE or repair_h[other] > repair_h[below]:
                below = other
            other += 1
        if forest.place[row] != NONE and _level(slope) < _LEVELS:
            own[count], lower[count], first[count], slopes[count], count = row, below, start, slope, count + 1
    return Pieces(own[:count], lower[:count], first[:count], slopes[:count])


@compiled
def room_of(pieces: Pieces, cap_mw: Floats) -> Floats:
    """By piece and period: the charge that it can take. `cap_mw` is by failure and period."""
    room_mw = np.empty((len(pieces.row), cap_mw.shape[1]))
    for piece, row in enumerate(pieces.row):
        below = pieces.below[piece]
        for period in range(cap_mw.shape[1]):
            room_mw[piece, period] = max(
                cap_mw[row, period] - (0.0 if below == NONE else cap_mw[below, period]), 0.0
            )
    return room_mw


@in_place
def _level(slope: float) -> int:
    return _LEVELS - int(_LEVELS * min(slope, 1.0) + 0.5)


@compiled
def _claims(forest: Forest, pieces: Pieces) -> Claims:
    """A piece claims load at its own place, and just after that at each place that its fault may reach."""
    reaches, free = forest.reaches, np.zeros(_LEVELS + 2, np.int64)
    none = np.zeros(0, np.int64)
    claims = Claims(none, none, none, np.zeros(0))
    for placing in (False, True):
        for piece, row in enumerate(pieces.row):
            own = forest.place[row]
            for reach in range(reaches.first[own] - 1, reaches.first[own + 1]):
                near = reach < reaches.first[own]
                place = own if near else reaches.place[reach]
                slope = pieces.slope[piece] - (0.0 if near else reaches.parted[reach] + 2 / _LEVELS)
                if near or (slope > 0 and place != NONE):
                    at = free[_level(slope)]
                    free[_level(slope)] += 1
                    if placing:
                        claims.piece[at], claims.place[at], claims.slope[at] = piece, place, slope
                        claims.reach[at] = NONE if near else reach
        if not placing:
            count = 0
            for level in range(_LEVELS + 1):
                free[level], count = count, count + free[level]
            claims = Claims(
                np.empty(count, np.int64),
                np.empty(count, np.int64),
                np.empty(count, np.int64),
                np.empty(count),
            )
    return claims


@compiled
def charge_loads(forest: Forest, pieces: Pieces, room_mw: Floats, loads: PeriodLoads, since: int) -> Charges:
    """`room_mw` is by piece and period, and is used up. Its periods are those of `loads` from `since` on."""
    claims, periods = _claims(forest, pieces), room_mw.shape[1]
    given_mw, left_mw = np.zeros((len(claims.piece), periods)), np.empty((len(forest.parent), periods))
    for place, mw in enumerate(forest.behind_mw):
        for period in range(periods):
            left_mw[place, period] = mw
        for part in range(forest.varying_mw.shape[1]):
            for period in range(periods):
                left_mw[place, period] += forest.varying_mw[place, part] * loads.factor[part, since + period]
    state, claim = new_ring_state(forest.rings, claims, left_mw), 0
    for step in range(len(_RING_SLOPES) + 1):
        least = _RING_SLOPES[step] if step < len(_RING_SLOPES) else -np.inf
        claim = _charge_trees(forest, claims, claim, least, left_mw, room_mw, given_mw)
        if least > 0:
            charge_rings(forest.rings, claims, state, 1 - least, left_mw, room_mw, given_mw)
    return Charges(claims, given_mw, settle_rings(forest.rings, state, loads.unlike[since:]))


@in_place
def _charge_trees(
    forest: Forest,
    claims: Claims,
    claim: int,
    least: float,
    left_mw: Floats,
    room_mw: Floats,
    given_mw: Floats,
) -> int:
    """Meet the claims off the rings, from this one down to the `least` slope. Returns the next."""
    while claim < len(claims.piece) and claims.slope[claim] >= least:
        place, piece = claims.place[claim], claims.piece[claim]
        if place >= len(forest.rings.first) - 1:
            _take_along_path(forest.parent, place, left_mw, room_mw[piece], given_mw[claim])
        claim += 1
    return claim


@in_place
def _take_along_path(parent: Ints, start: int, left_mw: Floats, room_mw: Floats, mw: Floats) -> None:
    """Cut a piece's room down to what every place from here up has left, and take that from them all."""
    place, most_mw = start, 0.0
    for period in range(len(mw)):
        mw[period] = room_mw[period]
    while place != NONE and (len(mw) > 1 or mw[0] > 0):
        for period in range(len(mw)):
            mw[period] = mw[period] if mw[period] < left_mw[place, period] else left_mw[place, period]
        place = parent[place]
    for period in range(len(mw)):
        mw[period] = mw[period] if mw[period] > 0 else 0.0
        room_mw[period] -= mw[period]
        most_mw += mw[period]
    place = start if most_mw > 0 else NONE
    while place != NONE:
        for period in range(len(mw)):
            left_mw[place, period] -= mw[period]
        place = parent[place]


@in_place
def book_charges(
    forest: Forest, pieces: Pieces, charges: Charges, edges_h: Floats, charge_mw: Floats, spared_mwh: Floats
) -> float:
    """Add to `charge_mw`, which is by an asset's first row and period, and return what is charged again.

    `spared_mwh` is by coupling, and gains the charges that a device there would lift.
    """
    claims, reaches, again_mwh = charges.claims, forest.reaches, 0.0
    for claim, piece in enumerate(claims.piece):
        first, reach, mwh = pieces.first[piece], claims.reach[claim], 0.0
        for period in range(len(edges_h) - 1):
            charge_mw[first, period] += charges.given_mw[claim, period]
        for period in range(0 if reach == NONE else len(edges_h) - 1):
            mwh += charges.given_mw[claim, period] * (edges_h[period + 1] - edges_h[period])
        while reach != NONE:
            spared_mwh[reaches.coupling[reach]] += mwh
            reach = reaches.before[reach]
    for period, mw in enumerate(charges.again_mw):
        again_mwh += mw * (edges_h[period + 1] - edges_h[period])
    return again_mwh

"""Charge the load on rings, by the dual ascent of Wong (1984) for Steiner trees in a directed graph.

A load is dark unless supply enters every set of places that holds it. So its charge is laid on all the arcs
into one such set. A place is fed over one arc at most, and so bears only the greatest of its arcs' charges.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled, in_place
from planner.optimise.pricing.failure_forest import Rings
from planner.simulate.system import NONE

_NOTHING = 1e-10  # of the largest load


class Claims(NamedTuple):
    """The ways in which a place's charge can be borne, steepest first."""

    piece: Ints
    place: Ints
    reach: Ints  # NONE where the piece is of an asset at the place itself
    slope: Floats  # how surely the place is out on that account


class RingState(NamedTuple):
    nothing_mw: float
    arc_mw: Floats  # by period and arc
    place_mw: Floats  # by period and place: the greatest of its arcs'
    charged_mw: Floats  # by period: the load, counted once
    claim: Ints  # by period and place: the steepest that may have room, or NONE
    next_claim: Ints  # by claim: the next at its place, or NONE
    leak: Floats  # by period and place: the least chance of supply that any set round it was seen to have
    border: Ints  # the places of the present set that have an arc from outside it
    held_by: Ints  # by place, and one more: the set that last held it. The last entry counts the sets


@compiled
def new_ring_state(rings: Rings, claims: Claims, load_mw: Floats) -> RingState:
    """`load_mw` is by place and period."""
    places, periods, most_mw = len(rings.first) - 1, load_mw.shape[1], 0.0
    steepest, next_claim = np.full(places, NONE), np.empty(len(claims.place), np.int64)
    for claim in range(len(claims.place) - 1, -1, -1):
        if claims.place[claim] < places:
            next_claim[claim], steepest[claims.place[claim]] = steepest[claims.place[claim]], claim
    by_period = np.empty((periods, places), np.int64)
    for period in range(periods):
        for place in range(places):
            by_period[period, place], most_mw = steepest[place], max(most_mw, load_mw[place, period])
    return RingState(
        _NOTHING * most_mw,
        np.zeros((periods, len(rings.tail))),
        np.zeros((periods, places)),
        np.zeros(periods),
        by_period,
        next_claim,
        np.zeros((periods, places)),
        np.empty(places, np.int64),
        np.zeros(places + 1, np.int64),
    )


@in_place
def charge_rings(
    rings: Rings,
    claims: Claims,
    state: RingState,
    most_leak: float,
    left_mw: Floats,
    room_mw: Floats,
    given_mw: Floats,
) -> None:
    """Charge each load to sets round it whose borders are sound with a chance of at most `most_leak` in all.

    Loads near the grid go first, since the others have more sets to choose from.
    """
    for period in range(len(state.charged_mw)):
        for load in range(len(state.border)):
            if left_mw[load, period] <= state.nothing_mw or state.leak[period, load] > most_leak:
                continue
            state.held_by[-1] += 1
            state.held_by[load], state.border[0], size, least = state.held_by[-1], load, 1, np.inf
            while left_mw[load, period] > state.nothing_mw:
                size, leak, from_grid, weakest, mw = _survey(rings, claims, state, period, size, room_mw)
                if leak <= most_leak:
                    mw = min(mw, left_mw[load, period])
                    left_mw[load, period] -= mw
                    _raise(rings, claims, state, period, size, mw, room_mw, given_mw)
                    continue
                least = min(least, leak)
                if weakest == NONE or from_grid >= min(least, 1.0):
                    break
                size = _widen(rings, state, period, size, weakest)
            state.leak[period, load] = least


@in_place
def _outside(state: RingState, tail: int) -> bool:
    return bool(tail == NONE or state.held_by[tail] != state.held_by[-1])


@in_place
def _survey(
    rings: Rings, claims: Claims, state: RingState, period: int, size: int, room_mw: Floats
) -> tuple[int, float, float, int, float]:
    """The border's new size, its leak, the part of that at the grid, its weakest other place, and its room.

    An arc that carries less than its place does can take more for nothing, so it does not leak.
    """
    kept, leak, from_grid, weakest, most, most_mw = 0, 0.0, 0.0, NONE, -1.0, np.inf
    for position in range(size):
        place, open_, full, at_grid = state.border[position], False, False, False
        for arc in range(rings.first[place], rings.first[place + 1]):
            if _outside(state, rings.tail[arc]):
                open_, spare_mw = True, state.place_mw[period, place] - state.arc_mw[period, arc]
                if spare_mw > state.nothing_mw:
                    most_mw = min(most_mw, spare_mw)
                else:
                    full, at_grid = True, at_grid or rings.tail[arc] == NONE
        if open_:
            state.border[kept], kept = place, kept + 1
        if full:
            claim = state.claim[period, place]
            while claim != NONE and room_mw[claims.piece[claim], period] <= state.nothing_mw:
                claim = state.next_claim[claim]
            state.claim[period, place], sound = claim, 1.0
            if claim != NONE:
                sound, most_mw = 1 - claims.slope[claim], min(most_mw, room_mw[claims.piece[claim], period])
            leak += sound
            if at_grid:
                from_grid += sound
            elif sound > most:
                weakest, most = place, sound
    return kept, leak, from_grid, weakest, most_mw


@in_place
def _raise(
    rings: Rings,
    claims: Claims,
    state: RingState,
    period: int,
    size: int,
    mw: float,
    room_mw: Floats,
    given_mw: Floats,
) -> None:
    state.charged_mw[period] += mw
    for position in range(size):
        place = state.border[position]
        before_mw = most_mw = state.place_mw[period, place]
        for arc in range(rings.first[place], rings.first[place + 1]):
            if _outside(state, rings.tail[arc]):
                state.arc_mw[period, arc] += mw
                most_mw = max(most_mw, state.arc_mw[period, arc])
        state.place_mw[period, place], claim = most_mw, state.claim[period, place]
        if claim != NONE:
            room_mw[claims.piece[claim], period] -= most_mw - before_mw
            given_mw[claim, period] += most_mw - before_mw


@in_place
def _widen(rings: Rings, state: RingState, period: int, size: int, place: int) -> int:
    """Take in the neighbours whose arcs into this place are full."""
    for arc in range(rings.first[place], rings.first[place + 1]):
        tail, spare_mw = rings.tail[arc], state.place_mw[period, place] - state.arc_mw[period, arc]
        if tail != NONE and _outside(state, tail) and spare_mw <= state.nothing_mw:
            state.held_by[tail], state.border[size], size = state.held_by[-1], tail, size + 1
    return size


@compiled
def settle_rings(rings: Rings, state: RingState, unlike: Floats) -> Floats:
    """By period: what the places bear beyond the load.

    The greatest charge is chosen by its mean, so within a period the second may overtake it by `unlike`.
    """
    again_mw = np.empty(len(state.charged_mw))
    for period, charged_mw in enumerate(state.charged_mw):
        total_mw = -charged_mw
        for place in range(len(state.border)):
            most_mw = second_mw = 0.0
            for arc in range(rings.first[place], rings.first[place + 1]):
                mw = state.arc_mw[period, arc]
                most_mw, second_mw = max(most_mw, mw), max(second_mw, min(most_mw, mw))
            total_mw += most_mw + second_mw * unlike[period]
        again_mw[period] = total_mw
    return again_mw

"""Ratings and voltage limits: which is broken worst, and how it moves with what each node draws."""

import math

import numpy as np

from planner.arrays import Floats
from planner.compiling import in_place
from planner.simulate.power.flow import (
    GAIN,
    IDLE_MW,
    IDLE_V2,
    RATING,
    Flow,
    P,
    Q,
    R,
    X,
    clear_draws,
    sensitivity,
)
from planner.simulate.power.loops import CHORDS
from planner.simulate.system import NONE, Physics
from planner.simulate.topology.connections import Connections
from planner.simulate.topology.islands import LIVE, Islands

_TOLERANCE = 1e-7
TREE_RATING, CHORD_RATING, _TOO_LOW, _TOO_HIGH = range(4)


@in_place
def worst_limit(physics: Physics, connections: Connections, islands: Islands, flow: Flow) -> tuple[int, int]:
    """The kind of limit that is most broken and its node or chord, which is NONE if all hold."""
    kind, where, most, feed = TREE_RATING, NONE, _TOLERANCE, flow.feed
    for node in islands.order[: islands.size[LIVE]]:
        squared, rating = _squared(flow.into[P, node], flow.into[Q, node]), feed[node, RATING]
        if squared > rating * rating:
            over = (math.sqrt(squared) - max(rating, feed[node, IDLE_MW])) / max(rating, 0.1)
            kind, where, most = (TREE_RATING, node, over) if over > most else (kind, where, most)
        voltage = flow.voltage[node]
        if physics.feeder and not physics.min_v2[node] <= voltage <= physics.max_v2[node]:
            low = min(physics.min_v2[node], feed[node, IDLE_V2]) - voltage
            high = voltage - max(physics.max_v2[node], feed[node, IDLE_V2])
            if max(low, high) > most:
                kind, where, most = _TOO_LOW if low > high else _TOO_HIGH, node, max(low, high)
    for loop, edge in enumerate(flow.loops.chords[: flow.loops.size[CHORDS]]):
        branch = connections.graph.branch[edge]
        limit = np.inf if branch == NONE else max(physics.rating_mva[branch], flow.through[2, loop])
        over = math.sqrt(_squared(flow.through[P, loop], flow.through[Q, loop])) - limit
        if over > most * max(limit, 0.1):
            kind, where, most = CHORD_RATING, loop, over / max(limit, 0.1)
    return kind, where


@in_place
def linearise(
    physics: Physics,
    connections: Connections,
    islands: Islands,
    flow: Flow,
    kind: int,
    where: int,
    weight: Floats,
    by_chord: Floats,
) -> tuple[float, float, float]:
    """The limited value and its two limits.

    `weight` gets its slope; a rating's is the tangent to its circle.
    """
    clear_draws(islands, weight)
    feed, low, high, chord, p, q = flow.feed, -np.inf, np.inf, NONE, 0.0, 0.0
    if kind == TREE_RATING:
        value, p, q = _direction(flow.into[P, where], flow.into[Q, where])
        weight[P, where], weight[Q, where], high = p, q, max(feed[where, RATING], feed[where, IDLE_MW])
    elif kind == CHORD_RATING:
        value, p, q = _direction(flow.through[P, where], flow.through[Q, where])
        rating_mva = physics.rating_mva[connections.graph.branch[flow.loops.chords[where]]]
        chord, high = where, max(rating_mva, flow.through[2, where])
    else:
        value, node, factor = flow.voltage[where], where, -2.0
        low = min(physics.min_v2[where], feed[where, IDLE_V2]) if kind == _TOO_LOW else low
        high = max(physics.max_v2[where], feed[where, IDLE_V2]) if kind == _TOO_HIGH else high
        while factor != 0:
            weight[P, node], weight[Q, node] = factor * feed[node, R], factor * feed[node, X]
            node, factor = islands.parent[node], factor * feed[node, GAIN]
    for part in range(2 if physics.feeder else 1):
        sensitivity(connections, islands, flow, weight[part], by_chord, chord, q if part else p)
    return value, low if physics.feeder else -high, high


@in_place
def _squared(p: float, q: float) -> float:
    return p * p + q * q


@in_place
def _direction(p: float, q: float) -> tuple[float, float, float]:
    size = math.hypot(p, q)
    return (size, p / size, q / size) if size > 0 else (0.0, 1.0, 0.0)

"""The most valuable sections that fit a supply, where each can be had only with its parent.

Dynamic programming over the sections in depth-first order. Choices of about the same MW share a slot, but
each keeps its exact MW, so nothing that is returned exceeds the supply.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiling import in_place
from planner.simulate.system import NONE

_SLOTS = 64
_SIZE, _NEXT_FREE, _AT_PLACE = range(3)


class Knapsack(NamedTuple):
    """By item, parents first, with one root."""

    parent: Ints
    mw: Floats
    worth: Floats
    taken: Bools
    order: Ints  # scratch, with the rows _SIZE to _AT_PLACE
    best: Floats  # by place and slot: the worth and the MW of the best choice among the earlier places
    came_from: Ints  # by place and slot: the place and slot before, and whether its item was taken


def new_knapsack(items: int) -> Knapsack:
    by_item = np.empty(items, np.int64), np.empty(items), np.empty(items), np.empty(items, np.bool_)
    by_slot = np.empty((items + 1, _SLOTS + 1, 2)), np.empty((items + 1, _SLOTS + 1, 3), np.int64)
    return Knapsack(*by_item, np.empty((3, items), np.int64), *by_slot)


@in_place
def best_subtrees(knapsack: Knapsack, count: int, supply_mw: float) -> None:
    """Fill in `taken`."""
    _order_depth_first(knapsack, count)
    best, most_mw = knapsack.best, supply_mw * (1 + 1e-9) + 1e-12
    for place in range(count + 1):
        for slot in range(_SLOTS + 1):
            best[place, slot, 0] = -1.0
    best[0, 0, 0] = best[0, 0, 1] = 0.0
    for place in range(count):
        item = knapsack.order[_AT_PLACE, place]
        knapsack.taken[item] = False
        for slot in range(_SLOTS + 1):
            worth, mw = best[place, slot, 0], best[place, slot, 1]
            if worth >= 0:
                _offer(knapsack, place, slot, 0, place + knapsack.order[_SIZE, item], worth, mw, most_mw)
                # The trifle keeps a section without load, which may lead to a source.
                worth, mw = worth + knapsack.worth[item] + 1e-12, mw + knapsack.mw[item]
                _offer(knapsack, place, slot, 1, place + 1, worth, mw, most_mw)
    place, slot = count, 0
    for other in range(_SLOTS + 1):
        slot = other if best[count, other, 0] > best[count, slot, 0] else slot
    while place > 0:
        came_from = knapsack.came_from[place, slot]
        place, slot = came_from[0], came_from[1]
        knapsack.taken[knapsack.order[_AT_PLACE, place]] = came_from[2] == 1


@in_place
def _offer(
    knapsack: Knapsack,
    place: int,
    slot: int,
    taken: int,
    to_place: int,
    worth: float,
    mw: float,
    most_mw: float,
) -> None:
    if mw <= most_mw:
        to_slot = int(_SLOTS * mw / most_mw)
        if worth > knapsack.best[to_place, to_slot, 0]:
            knapsack.best[to_place, to_slot, 0], knapsack.best[to_place, to_slot, 1] = worth, mw
            came_from = knapsack.came_from[to_place, to_slot]
            came_from[0], came_from[1], came_from[2] = place, slot, taken


@in_place
def _order_depth_first(knapsack: Knapsack, count: int) -> None:
    """So that all behind an item directly follows it, and can be passed over in one step."""
    order, parent = knapsack.order, knapsack.parent
    for item in range(count):
        order[_SIZE, item] = 1
    for item in range(count - 1, 0, -1):
        order[_SIZE, parent[item]] += order[_SIZE, item]
    for item in range(count):
        place = 0 if parent[item] == NONE else order[_NEXT_FREE, parent[item]]
        if parent[item] != NONE:
            order[_NEXT_FREE, parent[item]] += order[_SIZE, item]
        order[_NEXT_FREE, item], order[_AT_PLACE, place] = place + 1, item

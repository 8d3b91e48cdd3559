"""What each failure adds to the bound before the crews start, when nothing is mended."""

import numpy as np

from planner.arrays import Floats
from planner.compiling import compiled
from planner.optimise.pricing.failure_forest import Failures, Forest
from planner.optimise.pricing.load_charges import Pieces, book_charges, charge_loads
from planner.optimise.pricing.load_swing import PeriodLoads
from planner.simulate.system import NONE

NO_CAP = 1e30


@compiled
def add_waiting_losses(
    before: Forest,
    after: Forest,
    failures: Failures,
    edges_h: Floats,
    loads: PeriodLoads,
    slope: Floats,
    spared_mwh: Floats,
) -> float:
    """Add to each failure's slope. Returns what is charged more than once, which the cut takes off.

    The last period comes after the first switching, and the others before it.
    """
    rows, again_mwh = len(failures.asset), 0.0
    for period in range(len(edges_h) - 1):
        from_h, to_h, forest = (
            edges_h[period],
            edges_h[period + 1],
            before if period + 2 < len(edges_h) else after,
        )
        if to_h <= from_h:
            continue
        pieces, charge_mw, first = _likeliest(forest, failures, from_h, to_h), np.zeros((rows, 1)), 0
        charges = charge_loads(forest, pieces, np.full((len(pieces.row), 1), NO_CAP), loads, period)
        again_mwh += book_charges(
            forest, pieces, charges, edges_h[period : period + 2], charge_mw, spared_mwh
        )
        for row in range(rows):
            first = first if failures.asset[row] == failures.asset[first] else row
            fails_at_h = failures.fails_at_h[row]
            dark_from_h = from_h if fails_at_h <= from_h else fails_at_h + loads.tail_lag_h[period]
            slope[row] += charge_mw[first, 0] * max(to_h - dark_from_h, 0.0)
    return again_mwh


@compiled
def _likeliest(forest: Forest, failures: Failures, from_h: float, to_h: float) -> Pieces:
    """A piece for each place: the asset that is broken for the greatest share of these hours."""
    worst, most = np.full(len(forest.parent), NONE), np.full(len(forest.parent), -1.0)
    first, share, count = 0, 0.0, 0
    for row, place in enumerate(forest.place):
        if failures.asset[row] != failures.asset[first]:
            first, share = row, 0.0
        share += (
            failures.chance[row] * max(to_h - max(failures.fails_at_h[row], from_h), 0.0) / (to_h - from_h)
        )
        if place != NONE and share > most[place]:
            worst[place], most[place] = first, share
    for place, row in enumerate(worst):
        if row != NONE:
            worst[count], most[count], count = row, most[place], count + 1
    return Pieces(worst[:count], np.full(count, NONE), worst[:count], most[:count])

"""What buying or dropping each project alone would do to a plan's loss, with crew-hours at fixed prices.

In each period a place is either left dark, which loses all behind it, or mended at its cap, which leaves the
places below to decide. A project changes some caps, and so only the sums on their way to the source.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Floats, Ints
from planner.compiling import compiled, in_place
from planner.optimise.pricing.failure_forest import Forest
from planner.optimise.pricing.repair_losses import Prices, caps_mw
from planner.optimise.pricing.storm_parts import StormPart
from planner.simulate.system import NONE


class _Changes(NamedTuple):
    """A row for each failure that a project would add or remove. A project's rows are together."""

    project: Ints
    failure: Ints
    sign: Floats


def add_single_changes(
    part: StormPart, signs: csr_matrix, waiting_h: Floats, prices: Prices, change_mwh: Floats
) -> None:
    """`signs` is by failure and project: 1 where the change would add the failure, and -1 to remove it."""
    before, after, failures, entries = part.forests[0], part.forests[-1], part.failures, signs.tocoo()
    order = np.argsort(entries.col, kind="stable")
    changes = _Changes(
        entries.col[order].astype(np.int64), entries.row[order].astype(np.int64), entries.data[order]
    )
    _add_changes(
        after, caps_mw(failures, prices), np.diff(prices.edges_h), failures.chance, changes, change_mwh
    )
    for forest, edges_h in ((before, waiting_h[:-1]), (after, waiting_h[-2:])):
        cap_mw = np.where(failures.fails_at_h[:, None] <= (edges_h[:-1] + edges_h[1:]) / 2, np.inf, 0.0)
        _add_changes(forest, cap_mw, np.diff(edges_h), failures.chance, changes, change_mwh)


@compiled
def _add_changes(
    forest: Forest, cap_mw: Floats, hours: Floats, chance: Floats, changes: _Changes, change_mwh: Floats
) -> None:
    """Add to `change_mwh`, which is by project. `cap_mw` is by failure and period."""
    parent, behind_mw, places = forest.parent, forest.behind_mw, len(forest.parent)
    mended_mw, step_mw = np.zeros((places, len(hours))), np.zeros((places, len(hours)))
    for failure, place in enumerate(forest.place):
        if place != NONE:
            _add_cap(mended_mw[place], chance[failure], cap_mw[failure], behind_mw[place])
    for place in range(places - 1, -1, -1):
        if parent[place] != NONE:
            _add_cap(mended_mw[parent[place]], 1.0, mended_mw[place], behind_mw[place])
    marked, on_the_way, count = np.zeros(places, np.bool_), np.empty(places, np.int64), 0
    for row, project in enumerate(changes.project):
        place = forest.place[changes.failure[row]]
        if place != NONE:
            _add_cap(step_mw[place], changes.sign[row], cap_mw[changes.failure[row]], behind_mw[place])
        first = count
        while place != NONE and not marked[place]:
            marked[place], on_the_way[count], count, place = True, place, count + 1, parent[place]
        for offset in range((count - first) // 2):  # so that every place comes after its parent
            one, other = first + offset, count - 1 - offset
            on_the_way[one], on_the_way[other] = on_the_way[other], on_the_way[one]
        if row + 1 == len(changes.project) or changes.project[row + 1] != project:
            while count:
                count -= 1
                place, marked[on_the_way[count]] = on_the_way[count], False
                change_mwh[project] += _pass_up(
                    parent[place], place, behind_mw[place], mended_mw, step_mw, hours
                )


@in_place
def _add_cap(total_mw: Floats, times: float, cap_mw: Floats, most_mw: float) -> None:
    for period in range(len(total_mw)):
        total_mw[period] += times * min(cap_mw[period], most_mw)


@in_place
def _pass_up(
    parent: int, place: int, behind_mw: float, mended_mw: Floats, step_mw: Floats, hours: Floats
) -> float:
    """Hand a place's change to its parent. At the top, it is the change in MWh."""
    change_mwh = 0.0
    for period in range(len(hours)):
        before_mw = mended_mw[place, period]
        mw = min(before_mw + step_mw[place, period], behind_mw) - min(before_mw, behind_mw)
        step_mw[place, period] = 0.0
        if parent == NONE:
            change_mwh += mw * hours[period]
        else:
            step_mw[parent, period] += mw
    return change_mwh

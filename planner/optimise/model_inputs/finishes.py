"""The times at which each repair can finish, as the few corners of a hull that holds them all.

Between two knots, the work that a repair has taken by each period is a parabola in its finish. A parabola
lies in the triangle of its ends and its Bézier control point (docs/concepts/optimisation.md).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_matrix

from planner.arrays import Bools, Floats, Ints
from planner.models.event import Finishes
from planner.optimise.model_inputs.periods import Weighting
from planner.optimise.model_inputs.work_clocks import CrewClass, WorkClock

_SLIVER = 1e-9


class RepairWindows(NamedTuple):
    """What could be mended, by repair."""

    kind: Ints  # of the asset
    repair_h: Floats
    fails_at_h: Floats
    ends_from_h: Floats  # the finish lies between these two
    ends_by_h: Floats


@dataclass(frozen=True, eq=False)
class _Corners:
    repair: Ints
    at_h: Floats  # the finish on the clock
    mended: Floats  # by period
    worked_h: Floats  # by period

    def only(self, rows: Ints) -> "_Corners":
        return _Corners(self.repair[rows], self.at_h[rows], self.mended[rows], self.worked_h[rows])


def finishes_of(
    repairs: RepairWindows,
    crews: list[tuple[CrewClass, WorkClock]],
    weighting: Weighting,
    aid_present: Callable[[Floats], Floats],
) -> Finishes:
    corners = [_corners(repairs, each, clock, weighting) for each, clock in crews]
    repair = np.concatenate([each.repair for each in corners])
    mended = np.concatenate([each.mended for each in corners])
    mended -= weighting.after(repairs.ends_by_h)[repair]  # when the asset fails again
    readings_h = [clock.reading_h(weighting.edges_h) for _, clock in crews]
    one_crew_h = np.concatenate([np.diff((each[:-1] + each[1:]) / 2, prepend=0.0) for each in readings_h])
    own, extra = np.repeat([(each.own, each.extra) for each, _ in crews], len(weighting.mass), axis=0).T
    work_h = block_diag([_steps(each.worked_h) for each in corners], format="csr")
    aid_h = np.concatenate(
        [np.diff(clock.worked_h(weighting.edges_h, aid_present), prepend=0.0) for _, clock in crews]
    )
    return Finishes(repair, _steps(mended), work_h, own * one_crew_h, extra * one_crew_h, extra * aid_h)


def _steps(by_period: Floats) -> csr_matrix:
    """The change from each period to the next, which is nearly always none."""
    change = np.diff(by_period, axis=1, prepend=0.0)
    return csr_matrix(np.where(np.abs(change) < _SLIVER, 0.0, change))


def _corners(repairs: RepairWindows, crews: CrewClass, clock: WorkClock, weighting: Weighting) -> _Corners:
    lasts_h, edges_h = repairs.repair_h / crews.pace, clock.reading_h(weighting.edges_h)
    repair, knot_h = _knots(repairs, crews, clock, edges_h)
    left = np.flatnonzero(repair[:-1] == repair[1:])
    soonest_h, latest_h = repairs.ends_from_h[repair], repairs.ends_by_h[repair]
    mended = weighting.after(np.clip(clock.first_at_h(knot_h), soonest_h, latest_h))
    worked_h = _worked_h(knot_h, lasts_h[repair], edges_h)
    halfway_h = _worked_h((knot_h[left] + knot_h[left + 1]) / 2, lasts_h[repair[left]], edges_h)
    control_h = 2 * halfway_h - (worked_h[left] + worked_h[left + 1]) / 2
    control = _mended_at_control(clock, knot_h[left], knot_h[left + 1], weighting)
    order = np.argsort(np.append(np.arange(len(repair)), left + 0.5))
    corners = _Corners(
        np.append(repair, repair[left]),
        np.append(knot_h, (knot_h[left] + knot_h[left + 1]) / 2),
        np.concatenate([mended, control]),
        np.concatenate([worked_h, control_h]),
    ).only(order)
    corners = _without_mixes(corners, order < len(repair))
    for parity in (0, 1):
        corners = _without_mixes(corners, np.arange(len(corners.repair)) % 2 == parity)
    return corners


def _without_mixes(corners: _Corners, tried: Bools) -> _Corners:
    """Drop each of those tried if a mix of its two neighbours works the same and restores no less.

    The corners are in order, and no two neighbours within a repair are both tried.
    """
    repair, at_h = corners.repair, corners.at_h
    inner = 1 + np.flatnonzero(tried[1:-1] & (repair[:-2] == repair[2:]))
    along = ((at_h[inner] - at_h[inner - 1]) / (at_h[inner + 1] - at_h[inner - 1]))[:, None]
    more_mended, more_h = (
        each[inner] - (1 - along) * each[inner - 1] - along * each[inner + 1]
        for each in (corners.mended, corners.worked_h)
    )
    mixed = (more_mended.max(axis=1) <= _SLIVER) & (np.abs(more_h).max(axis=1) <= _SLIVER)
    return corners.only(np.delete(np.arange(len(repair)), inner[mixed]))


def _knots(
    repairs: RepairWindows, crews: CrewClass, clock: WorkClock, edges_h: Floats
) -> tuple[Ints, Floats]:
    """Each repair's finishes, on the clock, at which it starts or ends at an edge, or ends with a spell."""
    lasts_h = repairs.repair_h / crews.pace
    low_h = np.maximum(clock.reading_h(repairs.fails_at_h) + lasts_h, clock.reading_h(repairs.ends_from_h))
    high_h = clock.reading_h(np.minimum(repairs.ends_by_h, clock.spells_h[-1, 1]))
    able = np.flatnonzero((crews.kinds >> repairs.kind & 1 > 0) & (low_h <= high_h + 1e-7))
    common_h = np.tile(np.union1d(edges_h, clock.readings_h), (len(able), 1))
    knot_h = np.sort(np.concatenate([common_h, np.unique(edges_h) + lasts_h[able, None]], axis=1), axis=1)
    knot_h = np.clip(knot_h, np.minimum(low_h, high_h)[able, None], high_h[able, None])
    row, column = np.nonzero(np.diff(knot_h, axis=1, prepend=-np.inf) > _SLIVER)
    return able[row], knot_h[row, column]


def _worked_h(finish_h: Floats, lasts_h: Floats, edges_h: Floats) -> Floats:
    """Finishes by periods: the hours worked so far, as a mean over the period on the crew's clock."""
    low_h, high_h = edges_h[:-1], edges_h[1:]

    def since_h(from_h: Floats) -> Floats:
        inside_h = np.clip(from_h[:, None], low_h, high_h)
        share = np.divide(high_h - inside_h, high_h - low_h, out=np.ones_like(inside_h), where=high_h > low_h)
        return np.asarray(share * np.maximum((inside_h + high_h) / 2 - from_h[:, None], 0.0))

    return since_h(finish_h - lasts_h) - since_h(finish_h)


def _mended_at_control(clock: WorkClock, low_h: Floats, high_h: Floats, weighting: Weighting) -> Floats:
    """The mean of the two ends, raised until the Bézier curve clears each kink of the demand."""
    to_h = clock.first_at_h(high_h)
    from_h = np.minimum(clock.last_at_h(low_h + _SLIVER), to_h)
    first = np.searchsorted(weighting.cuts_h, from_h + 1e-6)
    kinks = np.maximum(np.searchsorted(weighting.cuts_h, to_h - 1e-6) - first, 0)
    span = np.repeat(np.arange(len(first)), kinks)
    kink_h = weighting.cuts_h[first[span] + np.arange(len(span)) - (np.cumsum(kinks) - kinks)[span]]
    along = (kink_h - from_h[span]) / (to_h - from_h)[span]
    before, after = weighting.mass_until(from_h), weighting.mass_until(to_h)
    shortfall = (1 - along) * before[span] + along * after[span] - weighting.mass_until(kink_h)
    raised = np.zeros(len(first))
    np.maximum.at(raised, span, shortfall / (2 * along * (1 - along)))
    period = np.searchsorted(weighting.edges_h[1:-1], (from_h + to_h) / 2)
    control = (weighting.after(from_h) + weighting.after(to_h)) / 2
    control[np.arange(len(period)), period] += raised / weighting.mass[period]
    return control

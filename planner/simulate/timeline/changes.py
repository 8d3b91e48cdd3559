"""Failures, isolations and repairs as one list in the order of time."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.simulate.records import ASSET, CREW, FAILS_AT, FINISH, ISOLATED_AT, LINE, ROW
from planner.simulate.system import NONE, AssetTable, Damage


class Changes(NamedTuple):
    """Each adds its step to the count of reasons why an element is down."""

    first: Ints  # row s owns changes first[s]:first[s + 1]
    event_end_h: Floats  # by row
    end_h: Floats
    start_hour: Floats
    start_charge: Floats
    time_h: Floats  # by change
    element: Ints
    step: Ints
    isolated_at_h: Floats  # when switching by hand catches up with its fault
    counts: Floats  # what it adds to the assets, lines and MW of generation that are out
    tripped_by: Ints  # the section of the fault, where this takes down a zone; otherwise NONE
    undone_by: Ints  # the change that ends its spell


def changes_of(assets: AssetTable, jobs: Floats, damage: Damage, scenarios: Ints, remote_h: float) -> Changes:
    """`jobs` has the JOB_COLUMNS, and its ROW is a position in `scenarios`."""
    jobs = jobs[jobs[:, CREW] != NONE]
    row, asset = jobs[:, ROW].astype(np.int64), jobs[:, ASSET].astype(np.int64)
    fails_at_h, isolated_at_h, finish_h = jobs[:, FAILS_AT], jobs[:, ISOLATED_AT], jobs[:, FINISH]
    element = np.concatenate([assets.element[asset], assets.zone[asset], assets.trip_zone[asset]])
    by_hand_h = np.minimum(finish_h, isolated_at_h)
    until_h = np.concatenate([finish_h, by_hand_h, np.minimum(by_hand_h, fails_at_h + remote_h)])
    spell = np.tile(np.flatnonzero(element != NONE), 2)
    step, job = np.repeat([1, -1], len(spell) // 2), spell % max(len(row), 1)
    time_h = np.where(step > 0, fails_at_h[job], until_h[spell])
    order = np.lexsort((time_h, row[job]))
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    undone_by = np.roll(place, len(order) // 2)[order]
    spell, step, job, end_h = spell[order], step[order], job[order], damage.event_end_h[scenarios]
    np.maximum.at(end_h, row, finish_h)
    own = step * (spell < len(row))
    counts = [own, own * (assets.kind[asset] == LINE)[job], own * assets.generation_mw[asset][job]]
    return Changes(
        np.searchsorted(row[job], np.arange(len(scenarios) + 1)),
        damage.event_end_h[scenarios],
        end_h,
        damage.start_hour[scenarios],
        damage.start_charge[scenarios],
        time_h[order],
        element[spell],
        step,
        isolated_at_h[job],
        np.stack(counts, axis=1),
        np.where(step > own.clip(0), assets.element[asset][job], NONE),
        undone_by,
    )


def calm(start_hour: Floats) -> Changes:
    """A moment without damage at each of these hours."""
    count, none, never = len(start_hour), np.zeros(0, np.int64), np.zeros(0)
    moment_h, charge = np.full(count, 1e-6), np.full(count, np.nan)
    first = np.zeros(count + 1, np.int64)
    return Changes(
        first, moment_h, moment_h, start_hour, charge, never, none, none, never, np.zeros((0, 3)), none, none
    )

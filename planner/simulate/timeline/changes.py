"""Failures, isolations and repairs as one list in the order of time."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.simulate.records import LINE
from planner.simulate.system import NONE, AssetTable, Damage

JOB_COLUMNS = 5  # the scenario's row, the asset, and the hours of failure, isolation and finish


class Changes(NamedTuple):
    """Each adds its step to the count of reasons why an element is down.

    One element past the last counts the faults that the switching has not yet caught up with.
    """

    first: Ints  # row s owns changes first[s]:first[s + 1]
    event_end_h: Floats  # by row
    end_h: Floats
    start_hour: Floats
    start_charge: Floats
    time_h: Floats  # by change
    element: Ints
    step: Ints
    counts: Floats  # what it adds to the assets, lines and MW of generation that are out


def changes_of(asset_table: AssetTable, jobs: Floats, damage: Damage, scenarios: Ints) -> Changes:
    row, asset = jobs[:, :2].astype(np.int64).T
    fails_at_h, isolated_at_h, finish_h = jobs[:, 2:].T
    element = np.concatenate(
        [asset_table.element[asset], asset_table.zone[asset], np.full(len(row), asset_table.elements)]
    )
    until_h = np.concatenate([finish_h, np.minimum(finish_h, isolated_at_h), isolated_at_h])
    counts = np.zeros((len(element), 3))
    counts[: len(row)] = np.stack(
        [np.ones(len(row)), asset_table.kind[asset] == LINE, asset_table.generation_mw[asset]], axis=1
    )
    spell = np.tile(np.flatnonzero(element != NONE), 2)
    step = np.repeat([1, -1], len(spell) // 2)
    job = spell % max(len(row), 1)
    time_h = np.where(step > 0, fails_at_h[job], until_h[spell])
    order = np.lexsort((time_h, row[job]))
    spell, step, end_h = spell[order], step[order], damage.event_end_h[scenarios]
    np.maximum.at(end_h, row, finish_h)
    return Changes(
        np.searchsorted(row[job][order], np.arange(len(scenarios) + 1)),
        damage.event_end_h[scenarios],
        end_h,
        damage.start_hour[scenarios],
        damage.start_charge[scenarios],
        time_h[order],
        element[spell],
        step,
        counts[spell] * step[:, None],
    )


def calm(start_hour: Floats) -> Changes:
    """A moment without damage at each of these hours."""
    count, none = len(start_hour), np.zeros(0, np.int64)
    moment_h, charge = np.full(count, 1e-6), np.full(count, np.nan)
    first = np.zeros(count + 1, np.int64)
    return Changes(first, moment_h, moment_h, start_hour, charge, np.zeros(0), none, none, np.zeros((0, 3)))

"""Where ties carry only part of the load, improve the order of a few repairs on the full simulation.

The usual order only estimates what a tie restores. With few repairs that estimate decides much of the loss,
and trying every swap of two jobs is affordable.
"""

from dataclasses import replace

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled, in_place
from planner.simulate import records as column
from planner.simulate.crews.assignment import (
    JobSites,
    assign_jobs,
    copy_positions,
    sites_of,
    starting_positions,
)
from planner.simulate.crews.jobs import ascending, crews_starts_h, jobs_of
from planner.simulate.records import new_records
from planner.simulate.restoration import Restoration
from planner.simulate.system import AssetTable, Crews, Damage, Rules, Schedule
from planner.simulate.topology.blocks import OPTIMISED

FEW_REPAIRS, _ROUNDS = 8, 3
_UNHELD = np.iinfo(np.int64).max  # an item that no plan holds
_MIXER = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19])  # tells schedules apart by one number


def searches_orders(rules: Rules) -> bool:
    return rules.tie_credit < 1 and rules.repair_policy == OPTIMISED


def rehearse_swaps(restoration: Restoration) -> None:
    """Call the search's kernel with no scenarios, which shows what must be compiled."""
    none = np.zeros(0, np.int64)
    _swaps(restoration, np.zeros((0, column.JOB_COLUMNS)), none, np.zeros(1, np.int64), none)


def improve_orders(restoration: Restoration, jobs: Floats, scenarios: Ints) -> Floats:
    """The same table of jobs, with the best schedule found for each scenario.

    A failure after the crews set out is not known in advance. So the order is chosen without it, and is kept
    until it happens.
    """
    first, row = _firsts(jobs, scenarios), jobs[:, column.ROW].astype(np.int64)
    sets_out_h = crews_starts_h(restoration.damage, scenarios, restoration.timeline.rules)
    late = jobs[:, column.FAILS_AT] > sets_out_h[row]
    known, unknown = (np.bincount(row, each, len(scenarios)) for each in (~late, late))
    own_crews = len(restoration.crews.pace) - restoration.timeline.rules.most_aid
    few = (known > own_crews) & (known <= FEW_REPAIRS)
    few &= np.bincount(row, ~late & (jobs[:, column.CREW] < 0), len(scenarios)) == 0  # none failed twice
    jobs = _searched(restoration, jobs, scenarios, np.flatnonzero(few & (unknown == 0)))
    if len(rows := np.flatnonzero(few & (unknown > 0))):
        places, own = _spans(first, rows), scenarios[rows]
        foreseen = _without_late_failures(restoration, own, sets_out_h[rows])
        early = foreseen.schedule(own, new_records(len(rows), 0, detail=False))
        early, keys = _searched(foreseen, early, own, np.arange(len(rows))), np.zeros(len(places))
        keys[~late[places]] = early[:, column.LEAVE] + 1e-9 * early[:, column.CREW]
        again = restoration.schedule(own, new_records(len(rows), 0, detail=False), keys)
        jobs[places, column.CREW :] = again[:, column.CREW :]
    return jobs


def _firsts(jobs: Floats, scenarios: Ints) -> Ints:
    return np.searchsorted(jobs[:, column.ROW], np.arange(len(scenarios) + 1))


def _without_late_failures(restoration: Restoration, scenarios: Ints, until_h: Floats) -> Restoration:
    damage, item = restoration.damage, restoration.damage.item.copy()
    rows = _spans(damage.first_row, scenarios)
    item[rows[damage.fails_at_h[rows] > np.repeat(until_h, np.diff(damage.first_row)[scenarios])]] = _UNHELD
    item.flags.writeable = False  # like the other columns, or the kernels would be compiled anew
    return replace(restoration, damage=damage._replace(item=item))


def _searched(restoration: Restoration, jobs: Floats, scenarios: Ints, rows: Ints) -> Floats:
    """With the best schedule that swaps lead to, for the scenarios in `rows`."""
    first, jobs = _firsts(jobs, scenarios), jobs.copy()
    least_mwh, tried = np.full(len(scenarios), np.inf), np.zeros(0, np.complex128)
    for _ in range(_ROUNDS if len(rows) else 0):
        trials, owner, start = _swaps(restoration, jobs, scenarios, first, rows)
        marks = owner + 1j * np.add.reduceat(trials[:, column.FINISH] * _MIXER[_places(start)], start[:-1])
        new = np.sort(np.unique(marks, return_index=True)[1])
        new, tried = new[~np.isin(marks[new], tried)], np.append(tried, marks)
        loss_mwh = restoration.objective_mwh(_pick(trials, start, new), scenarios[owner[new]])
        # The first trial of a scenario is its own schedule, which stays unless another is clearly better.
        ranked = np.lexsort((loss_mwh * (1 + 1e-9 * (np.diff(owner[new], prepend=-1) == 0)), owner[new]))
        best = ranked[np.unique(owner[new][ranked], return_index=True)[1]]
        best = best[loss_mwh[best] < least_mwh[owner[new[best]]] * (1 - 1e-9)]
        least_mwh[owner[new[best]]], winners = loss_mwh[best], new[best]
        places = _spans(first, owner[winners])
        jobs[places, column.CREW :] = trials[_spans(start, winners), column.CREW :]
        rows = owner[winners[np.diff(owner, prepend=-1)[winners] == 0]]
        if len(rows) == 0:
            break
    return jobs


def _swaps(
    restoration: Restoration, jobs: Floats, scenarios: Ints, first: Ints, rows: Ints
) -> tuple[Floats, Ints, Ints]:
    """Each scenario's schedule and all its swaps: their jobs, their scenarios, and where each starts."""
    count = np.diff(first)[rows]
    owner = np.repeat(rows, count * (count - 1) // 2 + 1)
    trials, start = jobs[_spans(first, owner)], np.append(0, np.cumsum(np.diff(first)[owner]))
    system, rules = restoration.timeline.system, restoration.timeline.rules
    swapped_schedules(
        restoration.damage,
        restoration.chosen,
        system.assets,
        restoration.crews,
        rules,
        scenarios[rows],
        trials,
    )
    return trials, owner, start


def _places(start: Ints) -> Ints:
    """Each line's position within its own span."""
    return np.arange(start[-1]) - np.repeat(start[:-1], np.diff(start))


def _spans(start: Ints, chosen: Ints) -> Ints:
    """The lines of these spans, one span after another."""
    count = np.diff(start)[chosen]
    return np.repeat(start[chosen], count) + _places(np.append(0, np.cumsum(count)))


def _pick(trials: Floats, start: Ints, chosen: Ints) -> Floats:
    picked = trials[_spans(start, chosen)]
    picked[:, column.ROW] = np.repeat(np.arange(len(chosen)), np.diff(start)[chosen])
    return picked


@compiled
def swapped_schedules(
    damage: Damage,
    chosen: Ints,
    assets: AssetTable,
    crews: Crews,
    rules: Rules,
    scenarios: Ints,
    trials: Floats,
) -> None:
    """`trials` holds each scenario's jobs, and then a copy to reschedule for each pair of them."""
    line = 0
    for scenario in scenarios:
        jobs = jobs_of(damage, scenario, chosen, assets, rules)[0]
        count, sites, starts = len(jobs.asset), sites_of(jobs, assets), starting_positions(jobs, crews, rules)
        positions = np.empty((len(starts), 3))
        schedule = Schedule(np.empty(count, np.int64), np.empty(count), np.empty(count), np.empty(count))
        for job in range(count):
            schedule.leave_h[job] = trials[line + job, column.LEAVE] + 1e-9 * trials[line + job, column.CREW]
        order = ascending(schedule.leave_h)
        for one in range(count):
            for other in range(one + 1, count):
                order[one], order[other], line = order[other], order[one], line + count
                _reschedule(order, sites, crews, starts, positions, schedule, trials[line : line + count])
                order[one], order[other] = order[other], order[one]
        line += count


@in_place
def _reschedule(
    order: Ints,
    sites: JobSites,
    crews: Crews,
    starts: Floats,
    positions: Floats,
    schedule: Schedule,
    lines: Floats,
) -> None:
    copy_positions(starts, positions)
    assign_jobs(order, sites, crews, positions, schedule)
    for job in order:
        lines[job, column.CREW], lines[job, column.LEAVE] = schedule.crew[job], schedule.leave_h[job]
        lines[job, column.START], lines[job, column.FINISH] = schedule.start_h[job], schedule.finish_h[job]

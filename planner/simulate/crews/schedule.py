"""Schedule the crews, knowing only the damage that has already happened."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiling import compiled, in_place
from planner.simulate.crews.assignment import (
    FREE_H,
    X_KM,
    Y_KM,
    JobSites,
    assign_jobs,
    copy_positions,
    finish_in_turn,
    sites_of,
    starting_positions,
)
from planner.simulate.crews.repair_order import (
    by_rank,
    in_order,
    rank_by_horn,
    rank_by_worth_behind,
    repair_tree,
    shuffled,
)
from planner.simulate.system import NONE, AssetTable, Crews, Jobs, Rules, Schedule
from planner.simulate.topology.blocks import OPTIMISED, RANDOM, SHORTEST_FIRST, Blocks, restored_at

_FEW_CREWS = 16  # beyond which keeping them sorted costs more than it saves


class _Scheduler(NamedTuple):
    """What trying out an order needs, with room to work in."""

    blocks: Blocks
    jobs: Jobs
    sites: JobSites
    crews: Crews
    tie_credit: float
    schedule: Schedule  # a job that has not yet failed finishes at 0, as if sound
    positions: Floats
    trial_positions: Floats
    free_h: Floats
    element_h: Floats
    edge_h: Floats
    node_h: Floats


@compiled
def schedule_repairs(
    blocks: Blocks, jobs: Jobs, asset_table: AssetTable, crews: Crews, rules: Rules, first_key: Floats
) -> Schedule:
    """Plan all known jobs, keep the part that is under way when the next asset fails, and plan again.

    `first_key` is empty, or gives the order of the first plan.
    """
    count = len(jobs.asset)
    schedule = Schedule(np.full(count, NONE), np.zeros(count), np.zeros(count), np.zeros(count))
    positions = starting_positions(jobs, crews, rules)
    trial_positions = np.empty((len(positions), 3))
    sites = sites_of(jobs, asset_table)
    element_h, edge_h, node_h = (
        np.empty(jobs.elements),
        np.empty(len(blocks.graph.tail)),
        np.empty(blocks.graph.nodes),
    )
    scheduler = _Scheduler(
        blocks,
        jobs,
        sites,
        crews,
        rules.tie_credit,
        schedule,
        positions,
        trial_positions,
        np.empty(len(positions)),
        element_h,
        edge_h,
        node_h,
    )
    waiting = np.zeros(count, np.bool_)
    latest = np.full(len(asset_table.kind), NONE)
    known, given = 0, len(first_key) > 0
    while known < count:
        now_h = max(jobs.fails_at_h[known], jobs.crews_start_h)
        while known < count and jobs.fails_at_h[known] <= now_h:
            earlier = latest[jobs.asset[known]]
            if earlier != NONE and (waiting[earlier] or schedule.finish_h[earlier] > jobs.fails_at_h[known]):
                schedule.finish_h[known] = jobs.fails_at_h[known]
            else:
                waiting[known], latest[jobs.asset[known]] = True, known
            known += 1
        for crew in range(len(positions)):
            positions[crew, FREE_H] = max(positions[crew, FREE_H], now_h)
        order = in_order(waiting, first_key) if given else _order(scheduler, waiting, rules)
        given = False
        copy_positions(positions, trial_positions)
        assign_jobs(order, sites, crews, trial_positions, schedule)
        for job in order:
            if known == count or schedule.leave_h[job] < jobs.fails_at_h[known]:
                crew, waiting[job] = schedule.crew[job], False
                positions[crew, FREE_H] = schedule.finish_h[job]
                positions[crew, X_KM], positions[crew, Y_KM] = sites.x_km[job], sites.y_km[job]
    return schedule


@compiled
def _order(scheduler: _Scheduler, waiting: Bools, rules: Rules) -> Ints:
    jobs, blocks = scheduler.jobs, scheduler.blocks
    if rules.repair_policy == RANDOM:
        return shuffled(jobs, waiting)
    if rules.repair_policy == SHORTEST_FIRST:
        return in_order(waiting, jobs.repair_h)
    work_h = np.zeros(jobs.elements)
    for job in range(len(waiting)):
        if waiting[job]:
            work_h[jobs.element[job]] += jobs.repair_h[job]
    graph, worth = blocks.graph, blocks.worth
    normal = repair_tree(graph, blocks.roots, work_h, False, 1.0)
    rank = np.full(jobs.elements, np.inf)
    if rules.repair_policy != OPTIMISED:
        rank_by_worth_behind(graph, normal, worth, rank)
        return by_rank(jobs, waiting, rank)
    rank_by_horn(graph, normal, worth, work_h, rank, float(graph.nodes))
    order = by_rank(jobs, waiting, rank)
    trials, one_crew = (
        rules.effort // (len(order) + 1),
        scheduler.crews.alike and len(scheduler.positions) == 1,
    )
    if len(order) < 2 or (blocks.radial and (one_crew or trials == 0)):
        return order
    loss = _loss(scheduler, order)
    if not blocks.radial:
        for memory in (0.0, 1.0):
            sooner = rank.copy()
            rank_by_horn(
                graph, repair_tree(graph, blocks.roots, work_h, True, memory), worth, work_h, sooner, 0.0
            )
            other = by_rank(jobs, waiting, sooner)
            other_loss = _loss(scheduler, other)
            if other_loss < loss:
                order, loss = other, other_loss
    _improve(scheduler, order, loss, trials)
    return order


@in_place
def _loss(scheduler: _Scheduler, order: Ints) -> float:
    """Worth times restoration time over all blocks: the loss, but for storage, profiles and limits."""
    blocks, jobs, node_h = scheduler.blocks, scheduler.jobs, scheduler.node_h
    if scheduler.crews.alike and len(jobs.pauses_h) == 0 and len(scheduler.positions) <= _FEW_CREWS:
        finish_in_turn(
            order, jobs.repair_h, scheduler.positions, scheduler.free_h, scheduler.schedule.finish_h
        )
    else:
        copy_positions(scheduler.positions, scheduler.trial_positions)
        assign_jobs(order, scheduler.sites, scheduler.crews, scheduler.trial_positions, scheduler.schedule)
    total = 0.0
    for share, ties_h in ((scheduler.tie_credit, jobs.isolated_at_h[0]), (1 - scheduler.tie_credit, np.inf)):
        if share > 0:
            restored_at(
                blocks,
                jobs,
                scheduler.schedule.finish_h,
                ties_h,
                scheduler.element_h,
                scheduler.edge_h,
                node_h,
            )
            for node in range(len(node_h)):
                if node_h[node] < np.inf:
                    total += share * blocks.worth[node] * node_h[node]
    return total


@in_place
def _move(order: Ints, source: int, target: int) -> None:
    job, step = order[source], 1 if target > source else -1
    for position in range(source, target, step):
        order[position] = order[position + step]
    order[target] = job


@in_place
def _improve(scheduler: _Scheduler, order: Ints, loss: float, trials: int) -> None:
    """Move single jobs, by short distances first, until no move helps or the trials are spent."""
    distance = 1
    while distance < len(order):
        improved = False
        for low in range(len(order) - distance):
            for direction in range(1 if distance == 1 else 2):
                if trials <= 0:
                    return
                trials -= 1
                source, target = (low, low + distance) if direction else (low + distance, low)
                _move(order, source, target)
                trial_loss = _loss(scheduler, order)
                if trial_loss < loss * (1 - 1e-12):
                    loss, improved = trial_loss, True
                else:
                    _move(order, target, source)
        distance = 1 if improved else distance + 1

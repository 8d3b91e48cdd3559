"""Schedule the crews, knowing only the damage that has already happened."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiling import compiled, in_place
from planner.simulate.blocks import OPTIMISED, RANDOM, SHORTEST_FIRST, Blocks, restored_at
from planner.simulate.crews import FREE_H, X_KM, Y_KM, Sites, copy_stands, finish_in_turn, hand_out, sites_of
from planner.simulate.layout import NONE, Crews, Jobs, Parts, Rules, Schedule
from planner.simulate.ordering import (
    by_rank,
    in_order,
    rank_by_horn,
    rank_by_worth_behind,
    repair_tree,
    shuffled,
)

_FEW_CREWS = 16  # beyond which keeping them sorted costs more than it saves


class _Desk(NamedTuple):
    """What trying out an order needs, with room to work in."""

    blocks: Blocks
    jobs: Jobs
    sites: Sites
    crews: Crews
    tie_credit: float
    schedule: Schedule  # a job that has not yet failed finishes at 0, as if sound
    stands: Floats
    trial_stands: Floats
    free_h: Floats
    element_h: Floats
    edge_h: Floats
    node_h: Floats


@compiled
def schedule_repairs(blocks: Blocks, jobs: Jobs, parts: Parts, crews: Crews, rules: Rules) -> Schedule:
    """Plan all known jobs, keep the part that is under way when the next asset fails, and plan again."""
    count = len(jobs.asset)
    schedule = Schedule(np.full(count, NONE), np.zeros(count), np.zeros(count), np.zeros(count))
    stands, trial_stands = np.zeros((len(crews.pace), 3)), np.empty((len(crews.pace), 3))
    for crew in range(len(stands)):
        stands[crew, X_KM], stands[crew, Y_KM] = crews.x_km[crew], crews.y_km[crew]
    sites = sites_of(jobs, parts)
    element_h, edge_h, node_h = (
        np.empty(jobs.elements),
        np.empty(len(blocks.graph.tail)),
        np.empty(blocks.graph.nodes),
    )
    desk = _Desk(
        blocks,
        jobs,
        sites,
        crews,
        rules.tie_credit,
        schedule,
        stands,
        trial_stands,
        np.empty(len(stands)),
        element_h,
        edge_h,
        node_h,
    )
    waiting = np.zeros(count, np.bool_)
    latest = np.full(len(parts.kind), NONE)
    known = 0
    while known < count:
        now_h = max(jobs.fails_at_h[known], jobs.event_end_h + rules.mobilisation_h)
        while known < count and jobs.fails_at_h[known] <= now_h:
            earlier = latest[jobs.asset[known]]
            if earlier != NONE and (waiting[earlier] or schedule.finish_h[earlier] > jobs.fails_at_h[known]):
                schedule.finish_h[known] = jobs.fails_at_h[known]
            else:
                waiting[known], latest[jobs.asset[known]] = True, known
            known += 1
        for crew in range(len(stands)):
            stands[crew, FREE_H] = max(stands[crew, FREE_H], now_h)
        order = _order(desk, waiting, rules)
        copy_stands(stands, trial_stands)
        hand_out(order, sites, crews, trial_stands, schedule)
        for job in order:
            if known == count or schedule.leave_h[job] < jobs.fails_at_h[known]:
                crew, waiting[job] = schedule.crew[job], False
                stands[crew, FREE_H] = schedule.finish_h[job]
                stands[crew, X_KM], stands[crew, Y_KM] = sites.x_km[job], sites.y_km[job]
    return schedule


@compiled
def _order(desk: _Desk, waiting: Bools, rules: Rules) -> Ints:
    jobs, blocks = desk.jobs, desk.blocks
    if rules.repair_policy == RANDOM:
        return shuffled(jobs, waiting)
    if rules.repair_policy == SHORTEST_FIRST:
        return in_order(waiting, jobs.repair_h)
    work_h = np.zeros(jobs.elements)
    for job in range(len(waiting)):
        if waiting[job]:
            work_h[jobs.element[job]] += jobs.repair_h[job]
    graph, worth = blocks.graph, blocks.worth
    ties = not blocks.radial  # a variable, since numba compiles a function anew for each literal
    normal = repair_tree(graph, blocks.roots, work_h, ties and blocks.radial, 1.0)
    rank = np.full(jobs.elements, np.inf)
    if rules.repair_policy != OPTIMISED:
        rank_by_worth_behind(graph, normal, worth, rank)
        return by_rank(jobs, waiting, rank)
    rank_by_horn(graph, normal, worth, work_h, rank, float(graph.nodes))
    order = by_rank(jobs, waiting, rank)
    if len(order) < 2 or (blocks.radial and desk.crews.alike and len(desk.stands) == 1):
        return order
    loss = _loss(desk, order)
    if not blocks.radial:
        for memory in (0.0, 1.0):
            sooner = rank.copy()
            rank_by_horn(
                graph, repair_tree(graph, blocks.roots, work_h, ties, memory), worth, work_h, sooner, 0.0
            )
            other = by_rank(jobs, waiting, sooner)
            other_loss = _loss(desk, other)
            if other_loss < loss:
                order, loss = other, other_loss
    _improve(desk, order, loss, rules.effort // (len(order) + 1))
    return order


@in_place
def _loss(desk: _Desk, order: Ints) -> float:
    """Worth times restoration time over all blocks: the loss, but for storage, profiles and limits."""
    blocks, jobs, node_h = desk.blocks, desk.jobs, desk.node_h
    if desk.crews.alike and len(jobs.pauses_h) == 0 and len(desk.stands) <= _FEW_CREWS:
        finish_in_turn(order, jobs.repair_h, desk.stands, desk.free_h, desk.schedule.finish_h)
    else:
        copy_stands(desk.stands, desk.trial_stands)
        hand_out(order, desk.sites, desk.crews, desk.trial_stands, desk.schedule)
    total = 0.0
    for share, ties_h in ((desk.tie_credit, jobs.isolated_at_h[0]), (1 - desk.tie_credit, np.inf)):
        if share > 0:
            restored_at(blocks, jobs, desk.schedule.finish_h, ties_h, desk.element_h, desk.edge_h, node_h)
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
def _improve(desk: _Desk, order: Ints, loss: float, trials: int) -> None:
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
                trial_loss = _loss(desk, order)
                if trial_loss < loss * (1 - 1e-12):
                    loss, improved = trial_loss, True
                else:
                    _move(order, target, source)
        distance = 1 if improved else distance + 1

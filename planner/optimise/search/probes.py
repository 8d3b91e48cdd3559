"""What changes of a plan would take off its objective, from some of the storms that make that up."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from planner.arrays import Floats, Ints
from planner.damage.scenarios import Scenarios
from planner.execution.time_limit import Clock
from planner.optimise.problem import Problem
from planner.optimise.projects import Selection
from planner.optimise.search.plan_scorer import STAGE_WORK, PlanScorer, ScoredPlan
from planner.simulate.feeder_parts import Reach, side_by_side
from planner.simulate.plan_changes import Change, PlanChanges
from planner.simulate.work import storm_work, timed_work_s

Move = tuple[int, ...]  # projects that are each bought if the plan lacks them, and otherwise dropped
_FEWEST_STORMS, _STORMS_ALONE, _MOST_STORMS, _SWEEP_WORK = 8, 16, 4_000, 2 * STAGE_WORK


class Probes:
    """The storms' weights add up to 1. With `sharing`, moves on different feeders share a simulation."""

    def __init__(self, scorer: PlanScorer, storms: Scenarios, sharing: bool = True) -> None:
        self._problem, self._scorer, self._storms, self._sharing = scorer.problem, scorer, storms, sharing
        self._baseline: tuple[Selection, PlanChanges] | None = None

    def reaches(self, selection: Selection, moves: Iterable[Move]) -> list[Reach]:
        projects = self._problem.projects
        items = (np.concatenate([projects.items[one] for one in move]) for move in moves)
        return self._problem.simulator.feeder_parts.reaches(projects.plan(selection), items)

    def gains(self, selection: Selection, moves: Sequence[Move], clock: Clock) -> Floats:
        """What each move alone takes off the storms' mean loss. NaN where time ran out."""
        gain, unit = np.full(len(moves), np.nan), self._problem.simulator.loss_function.per_mwh
        if not moves or clock.over():
            return gain
        changes = self._changes_of(selection)
        reaches = self.reaches(selection, moves) if self._sharing else [Reach()] * len(moves)
        batches = side_by_side(reaches) if self._sharing else [[number] for number in range(len(moves))]

        def probe(places: list[int]) -> Iterable[Floats | None]:
            tasks = (
                ([Change(self._flips(selection, moves[one]), reaches[one]) for one in batches[place]], clock)
                for place in places
            )
            if (cluster := self._scorer.cluster) is not None:
                return cluster.map(_added, changes, tasks)
            return self._scorer.pool.map(partial(_added, changes), tasks)

        for batch, added in zip(batches, clock.finished(len(batches), probe), strict=True):
            if added is not None:
                gain[batch] = -(added * self._storms.weight).sum(axis=1) / unit
                if self._problem.other_costs is not None:
                    gain[batch] -= self._charged(
                        selection, [moves[one] for one in batch], [reaches[one] for one in batch]
                    )
        return gain

    def _charged(self, selection: Selection, moves: Sequence[Move], reaches: Sequence[Reach]) -> Floats:
        """What each move of a batch adds in present cost and ordinary faults."""
        projects, costs = self._problem.projects, self._problem.other_costs
        assert costs is not None
        changed = projects.changed(selection, [one for move in moves for one in move])
        before, after = (costs.ordinary_by_part(projects.plan(one)) for one in (selection, changed))
        return np.array(
            [
                (after - before)[sorted(reach) if moves[1:] else slice(None)].sum()
                + (costs.present * (1.0 * projects.changed(selection, move) - selection)).sum()
                for move, reach in zip(moves, reaches, strict=True)
            ]
        )

    def _flips(self, selection: Selection, move: Move) -> Ints:
        projects = self._problem.projects
        flipped = np.flatnonzero(projects.changed(selection, move) != selection)
        return np.concatenate([projects.items[one] for one in flipped.tolist()])

    def _changes_of(self, selection: Selection) -> PlanChanges:
        if self._baseline is None or not np.array_equal(self._baseline[0], selection):
            self._baseline = selection, _changes(self._problem, selection, self._sharing, self._storms)
        return self._baseline[1]


def _added(changes: PlanChanges, task: tuple[list[Change], Clock]) -> Floats | None:
    """Changes by storms, or None if time ran out."""
    return None if task[1].over() else changes.added(task[0])[0][:, 0]


def _changes(problem: Problem, selection: Selection, sharing: bool, storms: Scenarios) -> PlanChanges:
    simulator = problem.simulator
    return PlanChanges(
        simulator, storms, problem.projects.plan(selection), [simulator.loss_function], sharing
    )


def probes_for(
    scorer: PlanScorer, plan: ScoredPlan, moves: Sequence[Move], effort: float, clock: Clock
) -> Probes:
    """On as many of the storms that make up the plan's objective as the effort allows, and the time."""
    problem = scorer.problem
    few = representative_tail_scenarios(problem, plan, _FEWEST_STORMS)
    batches = max(len(side_by_side(Probes(scorer, few).reaches(plan.selection, moves))), 1)
    work = storm_work(problem.simulator, few, by_load=True)
    work_s = timed_work_s(partial(_changes, problem, plan.selection, True), few, work, 0.1 * clock.left_s())
    each = float(work.mean()) * batches
    wanted = int(np.clip(effort * _SWEEP_WORK / each, _FEWEST_STORMS, _MOST_STORMS))
    wanted = min(wanted, int(np.count_nonzero(problem.objective_weights(plan.losses))))
    count = clock.granted(wanted, max(clock.left_s() / work_s / each, _FEWEST_STORMS))
    return Probes(scorer, representative_tail_scenarios(problem, plan, count))


def probed_slopes(scorer: PlanScorer, plan: ScoredPlan, probed: Ints, clock: Clock) -> Floats:
    """By project: what having it adds to the objective. NaN where not probed, and 0 where time ran out."""
    problem, slope = scorer.problem, np.full(len(plan.selection), np.nan)
    probes = Probes(scorer, representative_tail_scenarios(problem, plan, _STORMS_ALONE), False)
    gain = probes.gains(plan.selection, [(one,) for one in probed.tolist()], clock)
    slope[probed] = np.nan_to_num(gain) * np.where(plan.selection[probed], 1, -1)
    return slope


def representative_tail_scenarios(problem: Problem, plan: ScoredPlan, count: int) -> Scenarios:
    """At most so many storms, weighted so that their mean loss is about the plan's objective.

    They are spaced evenly through the objective's weight, in order of loss.
    """
    share = problem.objective_weights(plan.losses)
    if len(rows := np.flatnonzero(share)) <= count:
        return replace(problem.scenarios.take(rows), weight=share[rows])
    order = np.argsort(plan.losses, kind="stable")
    spaced = order[np.searchsorted(np.cumsum(share[order]), (np.arange(count) + 0.5) / count)]
    rows, times = np.unique(spaced, return_counts=True)
    return replace(problem.scenarios.take(rows), weight=times / count)

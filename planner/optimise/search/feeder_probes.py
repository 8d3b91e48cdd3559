"""What many changes of a plan are each worth, from few simulations: those on different feeders share one.

Feeders meet through the crews, so a feeder is charged for their time as well as for its own loss.
"""

import copy
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.damage.scenarios import Scenarios
from planner.execution.time_limit import Clock
from planner.investment.catalogue import TIE
from planner.network.feeders import NO_FEEDER, find_feeders
from planner.optimise.problem import Problem, Selection
from planner.simulate import records as column
from planner.simulate.job_delays import JobRun, run_with_jobs
from planner.simulate.system import NONE
from planner.simulate.topology.zones import components

Move = tuple[int, ...]  # projects that are each bought if the plan lacks them, and otherwise dropped


class _Baseline(NamedTuple):
    selection: Selection
    prices: list[tuple[Floats, Floats]]  # by storm: times, and what a crew-hour is worth from each
    own_mwh: Floats  # by part
    charged_mwh: Floats


class FeederProbes:
    """A part is a feeder, or several that a fault darkens together. The storms' weights add up to 1."""

    def __init__(self, problem: Problem, storms: Scenarios, pool: Executor) -> None:
        self._problem, self._storms, self._pool = problem, storms, pool
        grid, feeders = problem.grid, find_feeders(problem.grid)
        entry, branches = feeders.of_asset(grid), grid.branches
        ends = feeders.of_bus[np.stack([branches.from_bus, branches.to_bus])]
        on_feeder, zone = feeders.head != NO_FEEDER, problem.simulator.system.assets.zone
        meshed = ends[:, branches.closed & on_feeder[ends].all(axis=0)]
        zoned = np.setdiff1d(np.flatnonzero(zone != NONE), branches.asset[~branches.closed])
        tail, head = np.append(meshed[0], entry[zoned]), np.append(meshed[1], len(on_feeder) + zone[zoned])
        part = components(max(len(on_feeder), head.max(initial=0) + 1), tail, head)[: len(on_feeder)]
        self._parts, self._ends = int(part.max()) + 1, part[ends]
        self.of_asset, self.of_load = part[entry], part[feeders.of_bus[grid.loads.bus]]
        self._upstream = ~on_feeder[entry]  # of the feeders, so that a change there may reach them all
        self._branch = np.full(len(grid.assets), NONE)
        self._branch[branches.asset] = np.arange(len(branches))
        self._items: list[list[int]] = [[] for _ in range(len(problem.projects))]
        for item, project in enumerate(problem.projects.of_item.tolist()):
            self._items[project].append(item)
        self._baseline: _Baseline | None = None

    def on(self, storms: Scenarios) -> "FeederProbes":
        other = copy.copy(self)
        other._storms, other._baseline = storms, None
        return other

    def reaches(self, selection: Selection, moves: Iterable[Move]) -> list[frozenset[int]]:
        """The parts whose loss each move can change: its own, and those tied to them."""
        grid, catalogue = self._problem.grid, self._problem.catalogue
        tied = ~grid.branches.closed & grid.built & self._problem.settings.restoration.ties
        tied[
            self._branch[catalogue.target[self._problem.projects.plan(selection) & (catalogue.kind == TIE)]]
        ] = True
        near = [{part} for part in range(self._parts)]
        for one, other in self._ends[:, tied].T.tolist():
            near[one].add(other)
            near[other].add(one)
        return [frozenset().union(*(near[part] for part in self._own_parts(move))) for move in moves]

    def gains_mwh(self, selection: Selection, moves: Sequence[Move], clock: Clock) -> Floats:
        """What each move alone takes off the storms' mean loss. NaN where time ran out."""
        gain_mwh, reaches = np.full(len(moves), np.nan), self.reaches(selection, moves)
        if not moves or clock.over():
            return gain_mwh
        base, batches = self._baseline_of(selection), side_by_side(reaches)

        def probe(place: int) -> bool | None:
            if clock.over():
                return None
            batch = batches[place]
            changed = self._problem.projects.changed(
                selection, [one for number in batch for one in moves[number]]
            )
            own_mwh, charged_mwh = self._by_part(self._simulated(changed), base.prices)
            saved_mwh = base.own_mwh - own_mwh + base.charged_mwh - charged_mwh
            for number in batch:
                whole = len(reaches[number]) == self._parts or len(batch) == 1
                gain_mwh[number] = (
                    base.own_mwh - own_mwh if whole else saved_mwh[list(reaches[number])]
                ).sum()
            return True

        clock.finished(len(batches), partial(self._pool.map, probe))
        return gain_mwh

    def _own_parts(self, move: Move) -> Iterable[int]:
        assets = self._problem.catalogue.target[[item for project in move for item in self._items[project]]]
        if self._upstream[assets].any():
            return range(self._parts)
        branch = self._branch[assets]
        ties = branch[(branch != NONE) & ~self._problem.grid.branches.closed[branch]]
        return {*self.of_asset[assets].tolist(), *self._ends[:, ties].ravel().tolist()}

    def _baseline_of(self, selection: Selection) -> _Baseline:
        if self._baseline is None or not np.array_equal(self._baseline.selection, selection):
            run = self._simulated(selection)
            prices = [
                (curve[:, column.TIME], curve[:, column.LOST] * run.delay_h(storm))
                for storm, curve in enumerate(run.curves)
            ]
            self._baseline = _Baseline(selection, prices, *self._by_part(run, prices))
        return self._baseline

    def _simulated(self, selection: Selection) -> JobRun:
        return run_with_jobs(self._problem.simulator, self._storms, self._problem.projects.plan(selection))

    def _by_part(self, run: JobRun, prices: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        """Means over the storms: each part's own loss, and the price of its repairs' crew-hours."""
        jobs, weight, measure = np.concatenate(run.jobs), self._storms.weight, self._problem.simulator.measure
        chance, work_h = weight[jobs[:, column.ROW].astype(np.int64)], jobs[:, column.REPAIR]
        part = self.of_asset[jobs[:, column.ASSET].astype(np.int64)]
        price_mw = [
            np.interp(own[:, column.FINISH], *price) for own, price in zip(run.jobs, prices, strict=True)
        ]
        own_mwh = np.bincount(
            self.of_load, (weight[:, None] * measure.by_load(*run.loads)).sum(axis=0), self._parts
        )
        repairs_mwh = np.bincount(part, chance * measure.of_repairs(1.0, work_h), self._parts)
        charged_mwh = np.bincount(part, chance * np.concatenate(price_mw) * work_h, self._parts)
        return (own_mwh + repairs_mwh).astype(np.float64), charged_mwh.astype(np.float64)


def side_by_side(reaches: Sequence[frozenset[int]]) -> list[list[int]]:
    """Batches of positions, in none of which two reaches overlap. Earlier positions get earlier batches."""
    batches: list[list[int]] = []
    taken: dict[int, set[int]] = {}  # by part: the batches that hold it
    for number, reach in enumerate(reaches):
        full = set().union(*(taken.setdefault(part, set()) for part in reach))
        batch = next(one for one in range(len(batches) + 1) if one not in full)
        batches += [[]] * (batch == len(batches))
        batches[batch].append(number)
        for part in reach:
            taken[part].add(batch)
    return batches

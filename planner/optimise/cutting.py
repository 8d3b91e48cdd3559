"""The subproblems of the scenarios that form the tail, and all the cuts that they have given."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from planner.arrays import Floats
from planner.optimise.clock import Clock
from planner.optimise.events import Events, Storm
from planner.optimise.problem import Problem
from planner.optimise.subproblem import Cut, Subproblem

_TAIL_MARGIN = 1.25  # the relaxed losses rank a little differently from the simulated ones
_PERIODS = (6, 12, 24, 48)
_PROBES = 8
_WORTH_REFINING = (
    0.015  # the share that doubling the periods must add to the bound, since it doubles the time
)


def graded_periods(count: int, storm: Storm) -> Floats:
    """Periods that lengthen with time, since most load returns early and the last repairs matter little."""
    span_h = storm.horizon_h - storm.crews_start_h
    repairs_h = storm.crews_start_h + span_h * (np.arange(1, count) / count) ** 1.7
    during = 1 + count // 24
    return np.concatenate([repairs_h, storm.last_failure_h * np.arange(1, during + 1) / during])


class Cutter:
    """Cuts hold for every budget, so one cutter serves a whole sweep."""

    def __init__(self, problem: Problem, pool: Executor) -> None:
        self._problem, self._pool = problem, pool
        self._events = Events(problem, problem.scenarios)
        self._subproblems: dict[int, Subproblem | None] = {}
        self._level = 0
        self.tail: set[int] = set()
        self.cuts: list[tuple[int, Cut]] = []

    def cover(self, losses_mwh: Floats) -> bool:
        """Take in the scenarios that these losses put in the tail. True if any is new."""
        risk, weight = self._problem.settings.risk, self._problem.scenarios.weight
        order = np.argsort(-losses_mwh, kind="stable")
        reach = np.inf if risk.mean_weight > 0 else _TAIL_MARGIN * (1 - risk.alpha)
        inside = (np.cumsum(weight[order]) - weight[order] < reach) & (losses_mwh[order] * weight[order] > 0)
        new = set(order[inside].tolist()) - self.tail
        self.tail |= new
        return bool(new)

    def refine(self, buy: Floats, clock: Clock) -> bool:
        """Double the periods if, tried at this point on a few scenarios, that raises their losses enough."""
        if self._level + 1 == len(_PERIODS):
            return False
        probes = sorted(self.tail)[:: len(self.tail) // _PROBES + 1]

        def total_mwh() -> float:
            cuts = self._pool.map(partial(self._cut, buy, clock), probes)
            return sum(cut.value_mwh for cut in cuts if cut is not None)

        before_mwh, coarse = total_mwh(), self._subproblems
        self._level, self._subproblems = self._level + 1, {}
        if total_mwh() > before_mwh * (1 + _WORTH_REFINING) and not clock.over():
            return True
        self._level, self._subproblems = self._level - 1, coarse
        return False

    def cut_at(self, buy: Floats, clock: Clock) -> tuple[list[tuple[int, Cut]], float]:
        """A cut for each scenario, and the relaxed objective at the point: inf if time ran out first."""
        tail = sorted(self.tail)
        answers = list(self._pool.map(partial(self._cut, buy, clock), tail))
        cuts = [(scenario, cut) for scenario, cut in zip(tail, answers, strict=True) if cut is not None]
        self.cuts += cuts
        losses_mwh = np.zeros(len(self._problem.scenarios))
        for scenario, cut in cuts:
            losses_mwh[scenario] = max(cut.value_mwh, 0.0)
        return cuts, np.inf if clock.over() else self._problem.objective(
            losses_mwh, self._problem.scenarios.weight
        )

    def _cut(self, buy: Floats, clock: Clock, scenario: int) -> Cut | None:
        if clock.over():
            return None
        if scenario not in self._subproblems:
            storm, timing = self._events.storm(scenario), partial(graded_periods, _PERIODS[self._level])
            self._subproblems[scenario] = (
                None if storm is None else Subproblem(self._events.linked(storm, timing))
            )
        subproblem = self._subproblems[scenario]
        return None if subproblem is None else subproblem.cut(buy, clock)

"""The subproblems of the scenarios that form the tail, and all the cuts that they have given."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from planner.arrays import Floats
from planner.execution.checkpoints import Arrays
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.optimise.decomposition.scenario_cut import Cut, Subproblem
from planner.optimise.model_inputs.events import Events, ScenarioFailures
from planner.optimise.problem import Problem

_TAIL_MARGIN = 1.25  # the relaxed losses rank a little differently from the simulated ones
_PERIODS = (6, 12, 24, 48)
_PROBES = 8
_WORTH_REFINING = 0.03  # what doubling the periods must add to the bound, since it doubles the time
_SHARE_OF_GAP = 0.2  # and what it must close of the gap, which may have other causes

_Task = tuple[int, int, Subproblem | None, Floats, Clock]


def graded_periods(count: int, storm: ScenarioFailures) -> Floats:
    """Periods that lengthen with time, since most load returns early and the last repairs matter little."""
    span_h = storm.horizon_h - storm.crews_start_h
    repairs_h = storm.crews_start_h + span_h * (np.arange(1, count) / count) ** 1.7
    during = 1 + count // 24
    return np.concatenate([repairs_h, storm.last_failure_h * np.arange(1, during + 1) / during])


def _cut(events: Events, task: _Task) -> tuple[Subproblem | None, Cut | None]:
    """The subproblem travels with its task and comes back warm, so it matters not which worker takes it."""
    scenario, periods, subproblem, buy, clock = task
    if clock.over():
        return subproblem, None
    if subproblem is None and (storm := events.storm(scenario)) is not None:
        subproblem = Subproblem(events.linked(storm, partial(graded_periods, periods)))
    return subproblem, None if subproblem is None else subproblem.cut(buy, clock)


class CutPool:
    """Cuts hold for every budget, so one cutter serves a whole sweep."""

    def __init__(self, problem: Problem, workers: Workers) -> None:
        self._problem, self._workers = problem, workers
        self._events = Events(problem.simulator, problem.projects, problem.scenarios)
        self._subproblems: dict[int, Subproblem | None] = {}
        self._level, self._fine_enough = 0, False
        self.tail: set[int] = set()
        self.cuts: list[tuple[int, Cut]] = []
        if (saved := workers.checkpoints.load("cuts")) is not None:
            self._restore(saved)

    def cover(self, losses_mwh: Floats) -> bool:
        """Take in the scenarios that these losses put in the tail. True if any is new."""
        risk, weight = self._problem.settings.risk, self._problem.scenarios.weight
        order = np.argsort(-losses_mwh, kind="stable")
        reach = np.inf if risk.mean_weight > 0 else _TAIL_MARGIN * (1 - risk.alpha)
        inside = (np.cumsum(weight[order]) - weight[order] < reach) & (losses_mwh[order] * weight[order] > 0)
        new = set(order[inside].tolist()) - self.tail
        self.tail |= new
        return bool(new)

    def refine(self, buy: Floats, gap: float, clock: Clock) -> bool:
        """Double the periods if, tried at this point on a few scenarios, that raises their losses enough."""
        if self._fine_enough or self._level + 1 == len(_PERIODS):
            return False
        probes = sorted(self.tail)[:: len(self.tail) // _PROBES + 1]

        def total_mwh() -> float:
            return sum(cut.value_mwh for _, cut in self._cuts(probes, buy, clock))

        before_mwh, coarse = total_mwh(), self._subproblems
        self._level, self._subproblems = self._level + 1, {}
        if total_mwh() > before_mwh * (1 + max(_WORTH_REFINING, _SHARE_OF_GAP * gap)) and not clock.over():
            return True
        self._level, self._subproblems, self._fine_enough = self._level - 1, coarse, True
        return False

    def cut_at(self, buy: Floats, clock: Clock) -> tuple[list[tuple[int, Cut]], float]:
        """A cut for each scenario, and the relaxed objective at the point: inf if time ran out first."""
        weight = self._problem.scenarios.weight
        cuts = self._cuts(sorted(self.tail, key=lambda scenario: (-weight[scenario], scenario)), buy, clock)
        self.cuts += cuts
        self._workers.checkpoints.save("cuts", self._arrays, now=True)
        losses_mwh = np.zeros(len(weight))
        for scenario, cut in cuts:
            losses_mwh[scenario] = max(cut.value_mwh, 0.0)
        return cuts, np.inf if clock.over() else self._problem.objective(losses_mwh, weight)

    def _cuts(self, scenarios: Sequence[int], buy: Floats, clock: Clock) -> list[tuple[int, Cut]]:
        periods, cuts = _PERIODS[self._level], []
        tasks = (
            (one, periods, self._subproblems.get(one), buy, clock) for one in scenarios if not clock.over()
        )
        for scenario, (subproblem, cut) in zip(
            scenarios, self._workers.map(_cut, self._events, tasks), strict=False
        ):
            self._subproblems[scenario] = subproblem
            cuts += [] if cut is None else [(scenario, cut)]
        return cuts

    def _arrays(self) -> Arrays:
        cuts = [cut for _, cut in self.cuts]
        return {
            "level": self._level,
            "heads": np.array(
                [(s, cut.value_mwh, cut.constant, len(cut.slope)) for s, cut in self.cuts]
            ).reshape(-1, 4),
            "projects": np.concatenate([np.zeros(0, np.int64), *(cut.projects for cut in cuts)]),
            "slope": np.concatenate([np.zeros(0), *(cut.slope for cut in cuts)]),
        }

    def _restore(self, saved: Arrays) -> None:
        self._level, start = int(saved["level"]), 0
        for scenario, value_mwh, constant, length in saved["heads"].tolist():
            span = slice(start, start := start + int(length))
            self.cuts.append(
                (int(scenario), Cut(value_mwh, constant, saved["projects"][span], saved["slope"][span]))
            )
            self.tail.add(int(scenario))

"""Plans as the simulator scores them on one sample."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Floats, Ints
from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.execution.time_limit import Clock
from planner.indices import risk
from planner.investment.catalogue import HARDENING
from planner.optimise.problem import Problem, Selection

_TIE_BREAK = 1e-7  # CVaR is blind outside the tail, so the mean decides between equals


@dataclass(frozen=True, eq=False)
class ScoredPlan:
    selection: Selection
    losses_mwh: Floats
    objective_mwh: float
    score: float  # the objective, with the mean to break ties
    cost: float

    def beats(self, other: "ScoredPlan") -> bool:
        margin = 1e-13 * other.score
        return self.score < other.score - margin or (
            self.score <= other.score + margin and self.cost < other.cost
        )


class PlanScorer:
    """Simulates a change of plan only in the scenarios that it touches."""

    def __init__(self, problem: Problem, scenarios: Scenarios, pool: Executor) -> None:
        self.problem, self.scenarios, self._pool = problem, scenarios, pool
        self._touches = _touches(problem, scenarios)
        self._size = (np.diff(scenarios.first_row) + 10) * problem.simulator.burden
        self.work = (
            0  # damage rows simulated: a measure of effort that, unlike time, is the same on every run
        )

    def score(self, losses_mwh: Floats) -> float:
        weight = self.scenarios.weight
        return self.problem.objective(losses_mwh, weight) + _TIE_BREAK * risk.mean(losses_mwh, weight)

    def trial(self, selection: Selection, near: ScoredPlan | None = None) -> ScoredPlan:
        rows = self._rows(selection, near)
        self.work += int(self._size[rows].sum())
        return self._simulate(selection, near, rows)

    def trials(self, selections: Iterable[Selection], near: ScoredPlan, clock: Clock) -> list[ScoredPlan]:
        """In the order given. Where time ran out, `near` stands in."""

        def run(selection: Selection) -> tuple[ScoredPlan, int]:
            if clock.over():
                return near, 0
            rows = self._rows(selection, near)
            return self._simulate(selection, near, rows), int(self._size[rows].sum())

        done = list(self._pool.map(run, selections))
        self.work += sum(work for _, work in done)
        return [trial for trial, _ in done]

    def _rows(self, selection: Selection, near: ScoredPlan | None) -> Ints:
        if near is None:
            return np.arange(len(self.scenarios))
        touched = np.zeros(len(self.scenarios), np.bool_)
        for project in np.flatnonzero(selection != near.selection):
            touched[
                self._touches.indices[self._touches.indptr[project] : self._touches.indptr[project + 1]]
            ] = True
        return np.flatnonzero(touched)

    def _simulate(self, selection: Selection, near: ScoredPlan | None, rows: Ints) -> ScoredPlan:
        problem, weight = self.problem, self.scenarios.weight
        losses_mwh = np.zeros(len(weight)) if near is None else near.losses_mwh.copy()
        losses_mwh[rows] = problem.simulator.losses(self.scenarios, problem.projects.plan(selection), rows)
        objective_mwh = problem.objective(losses_mwh, weight)
        score = objective_mwh + _TIE_BREAK * risk.mean(losses_mwh, weight)
        return ScoredPlan(
            selection, losses_mwh, objective_mwh, score, float(problem.projects.cost[selection].sum())
        )


def _touches(problem: Problem, scenarios: Scenarios) -> csr_matrix:
    """Projects by scenarios: whether buying the project can change what happens."""
    catalogue, shape = problem.catalogue, (len(problem.projects), len(scenarios))
    scenario = np.repeat(np.arange(len(scenarios)), np.diff(scenarios.first_row))
    built, hardening = scenarios.item == AS_BUILT, catalogue.kind == HARDENING

    def marks(rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_matrix:
        return csr_matrix((np.ones(len(rows)), (rows, columns)), shape=shape)

    assets = len(problem.grid.assets)
    covers = marks(catalogue.project[hardening], catalogue.target[hardening], (shape[0], assets))
    as_built = covers @ marks(scenarios.asset[built], scenario[built], (assets, shape[1]))
    upgraded = marks(catalogue.project[scenarios.item[~built]], scenario[~built], shape)
    general, every = np.meshgrid(catalogue.project[~hardening], np.arange(len(scenarios)))
    return (as_built + upgraded + marks(general.ravel(), every.ravel(), shape)).tocsr()

"""The master problem: investments and CVaR, with each scenario's loss held up by cuts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Floats
from planner.execution.time_limit import Clock
from planner.models.investment import Aversion, Choices, build_master
from planner.optimise import highs
from planner.optimise.decomposition.scenario_cut import Cut

_ENTRIES_A_SECOND = 20_000  # that HiGHS gets through before it first looks at the clock in a branching


class _Row(NamedTuple):
    """The column `loss` is at least the cut plus the columns `parts`."""

    cut: Cut
    loss: int
    parts: range = range(0)


class Master:
    def __init__(self, choices: Choices, aversion: Aversion) -> None:
        model = build_master(choices, aversion)
        form = highs.matrices_of(model, [*model.buy.values(), *model.loss.values()])
        self._solver = highs.load(form)
        for heuristic in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):  # the search does better
            self._solver.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
        self._solver.setOptionValue("mip_allow_restart", False)
        self._solver.setOptionValue("mip_pscost_minreliable", 0)
        self._projects, self._own_rows = len(choices.cost), len(form.row_low)
        self._first_part: dict[tuple[int, bytes], int] = {}  # the column, by scenario and prices
        self._idle_for = np.zeros(
            0
        )  # for each cut, the linear solves since it was last binding; -inf to keep it

    def add(self, cuts: Sequence[tuple[int, Cut]]) -> None:
        """(M5) to (M7), each cut with its scenario."""
        rows = [row for scenario, cut in cuts for row in self._rows(scenario, cut)]
        if not rows:
            return
        columns = np.concatenate([np.append(row.cut.projects, [row.loss, *row.parts]) for row in rows])
        values = np.concatenate([np.append(-row.cut.slope, [1.0] + [-1.0] * len(row.parts)) for row in rows])
        starts = np.cumsum([0, *(len(row.cut.slope) + 1 + len(row.parts) for row in rows)])
        matrix = csr_matrix((values, columns, starts), shape=(len(rows), self._solver.getNumCol()))
        constants = np.array([row.cut.constant for row in rows])
        highs.add_rows(self._solver, matrix, constants, np.full(len(rows), np.inf))
        self._idle_for = np.append(self._idle_for, [-np.inf if row.parts else 0.0 for row in rows])

    def _rows(self, scenario: int, cut: Cut) -> Iterator[_Row]:
        loss, key = self._projects + scenario, (scenario, cut.prices)
        if not cut.parts:
            yield _Row(cut, loss)
        elif key not in self._first_part:
            first = self._first_part[key] = self._solver.getNumCol()
            self._solver.addVars(len(cut.parts), np.zeros(len(cut.parts)), np.full(len(cut.parts), np.inf))
            yield _Row(cut, loss, range(first, first + len(cut.parts)))
        for number, part in enumerate(cut.parts):
            yield _Row(part, self._first_part[key] + number)

    def solve_relaxed(self, clock: Clock) -> highs.Answer | None:
        """With projects that can be bought in part. The values are those of the projects."""
        basis = self._solver.getBasis()
        if not highs.solve_linear(self._solver, clock):
            self._solver.clearSolver()  # how far it got depends on the clock, so it must leave no trace
            if basis.valid:
                self._solver.setBasis(basis)
            return None
        solution, objective = self._solver.getSolution(), self._solver.getObjectiveValue()
        binding = np.array(solution.row_dual)[self._own_rows :] != 0
        self._idle_for = np.where(binding, np.minimum(self._idle_for, 0), self._idle_for + 1)
        return highs.Answer(self._bought(np.array(solution.col_value)), objective, objective, True)

    def forget(self, idle_for: int) -> None:
        """Drop the cuts that have not bound for so many linear solves. That never makes a bound wrong."""
        stale = np.flatnonzero(self._idle_for >= idle_for)
        self._solver.deleteRows(len(stale), (self._own_rows + stale).astype(np.int32))
        self._idle_for = np.delete(self._idle_for, stale)

    def solve_whole(self, clock: Clock, gap: float, nodes: int) -> highs.Answer:
        if not clock.allows(self._solver.getNumNz() / _ENTRIES_A_SECOND):
            return highs.Answer(None, np.inf, -np.inf, False)
        projects = np.arange(self._projects)
        highs.set_integer(self._solver, projects, True)
        answer = highs.solve_integer(self._solver, clock, gap, nodes)
        highs.set_integer(self._solver, projects, False)
        bought = None if answer.values is None else self._bought(answer.values).round()
        return highs.Answer(bought, answer.objective, answer.bound, answer.optimal)

    def _bought(self, values: Floats) -> Floats:
        return np.clip(values[: self._projects], 0.0, 1.0)

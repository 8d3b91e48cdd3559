"""The master problem: investments and CVaR, with each scenario's loss held up by cuts."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Floats
from planner.execution.time_limit import Clock
from planner.models.investment import Aversion, Choices, build_master
from planner.optimise import highs
from planner.optimise.decomposition.scenario_cut import Cut


class Master:
    def __init__(self, choices: Choices, aversion: Aversion) -> None:
        model = build_master(choices, aversion)
        form = highs.matrices_of(model, [*model.buy.values(), *model.loss.values()])
        self._solver = highs.load(form)
        for heuristic in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):  # the search does better
            self._solver.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
        self._solver.setOptionValue("mip_allow_restart", False)
        self._solver.setOptionValue("mip_pscost_minreliable", 0)
        self._projects, self._scenarios = len(choices.cost), len(aversion.weight)
        self._own_rows, self._columns = len(form.row_low), len(form.cost)
        self._idle_for = np.zeros(0, np.int64)  # for each cut, the linear solves since it was last binding

    def add(self, cuts: Sequence[tuple[int, Cut]]) -> None:
        """(M5), each cut with its scenario."""
        if not cuts:
            return
        columns = np.concatenate(
            [np.append(cut.projects, self._projects + scenario) for scenario, cut in cuts]
        )
        values = np.concatenate([np.append(-cut.slope, 1.0) for _, cut in cuts])
        starts = np.cumsum([0, *(len(cut.slope) + 1 for _, cut in cuts)])
        rows = csr_matrix((values, columns, starts), shape=(len(cuts), self._columns))
        highs.add_rows(
            self._solver, rows, np.array([cut.constant for _, cut in cuts]), np.full(len(cuts), np.inf)
        )
        self._idle_for = np.append(self._idle_for, np.zeros(len(cuts), np.int64))

    def solve_relaxed(self, clock: Clock) -> highs.Answer | None:
        """With projects that can be bought in part. The values are those of the projects."""
        if not highs.solve_linear(self._solver, clock):
            return None
        solution, objective = self._solver.getSolution(), self._solver.getObjectiveValue()
        binding = np.array(solution.row_dual)[self._own_rows :] != 0
        self._idle_for = np.where(binding, 0, self._idle_for + 1)
        return highs.Answer(self._bought(np.array(solution.col_value)), objective, objective, True)

    def forget(self, idle_for: int) -> None:
        """Drop the cuts that have not bound for so many linear solves. That never makes a bound wrong."""
        stale = np.flatnonzero(self._idle_for >= idle_for)
        self._solver.deleteRows(len(stale), (self._own_rows + stale).astype(np.int32))
        self._idle_for = np.delete(self._idle_for, stale)

    def solve_whole(self, clock: Clock, gap: float, nodes: int) -> highs.Answer:
        projects = np.arange(self._projects)
        highs.set_integer(self._solver, projects, True)
        answer = highs.solve_integer(self._solver, clock, gap, nodes)
        highs.set_integer(self._solver, projects, False)
        bought = None if answer.values is None else self._bought(answer.values).round()
        return highs.Answer(bought, answer.objective, answer.bound, answer.optimal)

    def _bought(self, values: Floats) -> Floats:
        return np.clip(values[: self._projects], 0.0, 1.0)

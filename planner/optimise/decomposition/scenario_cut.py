"""A scenario's linear programme, kept warm, as a convex function of the projects bought."""

import threading
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from planner.arrays import Floats, Ints
from planner.execution.time_limit import Clock
from planner.models.event import Event
from planner.models.investment import Linked
from planner.models.restoration import build_subproblem
from planner.optimise import highs

BUILDING = threading.RLock()  # Pyomo is not safe across threads, though HiGHS is


@dataclass(frozen=True, eq=False)
class Cut:
    """Under any plan the scenario loses at least `constant + slope @ buy[projects]`, plus its parts' cuts."""

    value: float  # at the point where it was made
    constant: float
    projects: Ints
    slope: Floats
    work_h: Floats = field(default_factory=lambda: np.zeros(0))  # by slot, at that point
    parts: tuple["Cut", ...] = ()  # where the scenario is split; each includes its priced work
    prices: bytes = b""  # cuts of one part are comparable only at the same prices

    @cached_property
    def summed(self) -> "Cut":
        """The same as one inequality."""
        if not self.parts:
            return replace(self)
        each = (self, *self.parts)
        projects, position = np.unique(np.concatenate([cut.projects for cut in each]), return_inverse=True)
        slope = np.bincount(position, np.concatenate([cut.slope for cut in each]), len(projects))
        return Cut(self.value, sum(cut.constant for cut in each), projects, slope.astype(np.float64))


def sparse_cut(value: float, constant: float, slope: Floats) -> Cut:
    """`slope` is by project. HiGHS would drop the slightest, so the constant takes their worst case."""
    slight = np.abs(slope) < 1e-7
    constant += float(np.minimum(slope[slight], 0.0).sum())
    return Cut(value, constant, np.flatnonzero(~slight), slope[~slight])


def _matrices_of(event: Event) -> highs.Matrices:
    model = build_subproblem(event)
    return highs.matrices_of(model, [*model.linking.values(), *model.work_h.values()])


class Subproblem:
    """Linking variables move to the right-hand side, and a row that caps one variable becomes its bound."""

    def __init__(self, linked: Linked) -> None:
        # The model is garbage before collection resumes, which spares a pass over the whole heap.
        with BUILDING, PauseGC():
            whole = _matrices_of(linked.event)
        linking_count = linked.event.linking_count
        self._slots = np.arange(len(linked.event.finishes.capacity_h), dtype=np.int32)
        self._constant, self._matrix = linked.constant, linked.matrix
        self._own_cost = whole.cost[:linking_count]
        rows, pull = whole.rows[:, linking_count:].tocsr(), whole.rows[:, :linking_count].tocsr()
        single = np.flatnonzero((np.diff(rows.indptr) == 1) & np.isinf(whole.row_low))
        column, factor = rows.indices[rows.indptr[single]], rows.data[rows.indptr[single]]
        usable = np.flatnonzero((factor == 1) & np.isinf(whole.high[linking_count:][column]))
        self._capped, first = np.unique(column[usable], return_index=True)
        caps = single[usable[first]]
        self._cap, self._cap_pull, self._floor = (
            whole.row_high[caps],
            pull[caps],
            whole.low[linking_count:][self._capped],
        )
        kept = np.setdiff1d(np.arange(rows.shape[0]), caps)
        self._moving = np.flatnonzero(np.diff(pull[kept].indptr)).astype(np.int32)
        moving = kept[self._moving]
        self._low, self._high, self._pull = whole.row_low[moving], whole.row_high[moving], pull[moving]
        columns = slice(linking_count, None)
        self._form = highs.Matrices(
            whole.cost[columns],
            whole.offset,
            whole.low[columns],
            whole.high[columns],
            whole.integer[columns],
            rows[kept],
            whole.row_low[kept],
            whole.row_high[kept],
        )
        self._basis: Any = None

    def __copy__(self) -> "Subproblem":
        """Without the slow round trip of the basis that pickling needs."""
        twin = object.__new__(Subproblem)
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        basis = self._basis
        statuses = (
            None
            if basis is None
            else [bytes(map(int, each)) for each in (basis.col_status, basis.row_status)]
        )
        return vars(self) | {"_basis": statuses}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._basis is not None:
            self._basis = highs.basis_of(*self._basis)

    def cut(self, buy: Floats, clock: Clock, prices_mw: Floats | None = None) -> Cut | None:
        """The tangent at a point that may be fractional, or None if time ran out. Prices are by slot."""
        if self._basis is None and ((buy > 0) & (buy < 1)).any():
            # At a whole plan presolve removes most of the programme, and its basis halves the time here.
            self.cut((buy > 0.6).astype(np.float64), clock, prices_mw)
        if clock.over():
            return None
        linking = np.maximum(self._constant + self._matrix @ buy, 0.0)
        # Only the basis is kept between calls: a live solver for every scenario would take gigabytes.
        solver, shift = highs.load(self._form), self._pull @ linking
        solver.changeRowsBounds(len(shift), self._moving, self._low - shift, self._high - shift)
        cap = np.maximum(self._cap - self._cap_pull @ linking, self._floor)
        solver.changeColsBounds(len(cap), self._capped.astype(np.int32), self._floor, cap)
        if prices_mw is not None:
            solver.changeColsCost(len(self._slots), self._slots, prices_mw)
        solver.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        solver.setOptionValue("simplex_strategy", 0)  # primal where only the prices have changed, else dual
        if self._basis is not None:
            solver.setBasis(self._basis)
        if not highs.solve_linear(solver, clock):
            return None
        self._basis = solver.getBasis()
        solution, value = (
            solver.getSolution(),
            solver.getObjectiveValue() + float((self._own_cost * linking).sum()),
        )
        by_linking = self._own_cost - (np.array(solution.row_dual)[self._moving] @ self._pull)
        by_linking -= np.minimum(np.array(solution.col_dual)[self._capped], 0.0) @ self._cap_pull
        slope = by_linking @ self._matrix
        constant = value + float(by_linking @ (self._constant - linking))
        work_h = np.array(solution.col_value[: len(self._slots)])
        return replace(sparse_cut(value, constant, slope), work_h=work_h)

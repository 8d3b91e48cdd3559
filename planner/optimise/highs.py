"""Hand Pyomo models to HiGHS as matrices, so that solving one again costs no Python."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import highspy
import numpy as np
from pyomo.environ import Constraint, Objective, Var

from planner.arrays import Bools, Floats, Ints
from planner.errors import SolverError
from planner.execution.cut_short import turn
from planner.execution.time_limit import Clock
from planner.optimise.linear_rows import LinearRows

Status = highspy.HighsModelStatus
_GRACE_S = 0.5  # in which to reach a point at which it asks whether to stop
_BRIEF_NODES = 1_000
_STOPPED = (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)


@dataclass(frozen=True, eq=False)
class Matrices:
    """Minimise `offset + cost @ x` with `low <= x <= high` and `row_low <= rows @ x <= row_high`."""

    cost: Floats
    offset: float
    low: Floats
    high: Floats
    integer: Bools
    rows: Any  # sparse
    row_low: Floats
    row_high: Floats


@dataclass(frozen=True, eq=False)
class Answer:
    values: Floats | None  # the best solution found, if any
    objective: float  # inf without a solution
    bound: float  # -inf where none is proven
    optimal: bool


def matrices_of(model: Any, leading: Sequence[Any]) -> Matrices:
    """The model's standard form, with the `leading` variables as its first columns, used or not."""
    every = [*leading, *(one for own in model.component_objects(Var) for one in own.values())]
    variables = list({id(variable): variable for variable in every}.values())
    read = LinearRows(variables)
    (objective,) = model.component_data_objects(Objective, active=True)
    offset = read.add_expression(objective.expr)
    for family in model.component_objects(Constraint, active=True):
        for constraint in family.values():
            read.add_constraint(constraint)
    rows, row_low, row_high = read.matrix(), np.array(read.low), np.array(read.high)
    used = np.arange(len(variables)) < len(leading)
    used[rows.indices] = True
    low, high, integer = _domains(list(compress(variables, used)))
    # A row without variables stays only if it cannot hold, so that the solver finds no solution.
    kept = 1 + np.flatnonzero(((np.diff(rows.indptr) > 0) | (row_low > 0) | (row_high < 0))[1:])
    return Matrices(
        rows[0].toarray()[0, used],
        offset,
        low,
        high,
        integer,
        rows[kept][:, used],
        row_low[kept],
        row_high[kept],
    )


def _domains(variables: list[Any]) -> tuple[Floats, Floats, Bools]:
    """Bounds, and which variables are integer. Asking Pyomo for each one's would take a fifth of a build."""
    known: dict[tuple[int, Any, Any], int] = {}
    alike = [known.setdefault((id(one.domain), one._lb, one._ub), at) for at, one in enumerate(variables)]
    traits = np.zeros((len(variables), 3))
    for at in known.values():
        traits[at] = np.array([*variables[at].bounds, not variables[at].is_continuous()], np.float64)
    low, high, integer = traits[alike].T
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high), integer > 0


def load(matrices: Matrices) -> Any:
    """A quiet solver on one thread that holds the model, with every variable continuous."""
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    no_entries = np.zeros(0, np.int32)
    solver.addCols(
        len(matrices.cost), matrices.cost, matrices.low, matrices.high, 0, no_entries, no_entries, np.zeros(0)
    )
    add_rows(solver, matrices.rows, matrices.row_low, matrices.row_high)
    solver.changeObjectiveOffset(matrices.offset)
    return solver


def add_rows(solver: Any, rows: Any, low: Floats, high: Floats) -> None:
    starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
    if (
        solver.addRows(len(low), low, high, rows.nnz, starts, columns, rows.data)
        == highspy.HighsStatus.kError
    ):
        raise SolverError("HiGHS refused the model. Check the study for extreme values.")


def basis_of(columns: bytes, rows: bytes) -> Any:
    basis, status = (
        highspy.HighsBasis(),
        {int(one): one for one in highspy.HighsBasisStatus.__members__.values()},
    )
    basis.col_status, basis.row_status = [status[code] for code in columns], [status[code] for code in rows]
    basis.valid, basis.alien = True, False
    return basis


def set_integer(solver: Any, columns: Ints, integer: bool) -> None:
    solver.changeColsIntegrality(
        len(columns), columns.astype(np.int32), np.full(len(columns), integer, np.uint8)
    )


def _run(solver: Any) -> None:
    """HiGHS keeps a pool for each calling thread, and will not run a model that asks for another size.

    The caller may use HiGHS too, so a pool of theirs is cleared first and ours is not left behind.
    """
    highspy.Highs.resetThreadScheduler(True)
    try:
        solver.run()
    finally:
        highspy.Highs.resetThreadScheduler(True)


def solve_linear(solver: Any, clock: Clock) -> bool:
    """Solve to optimality. False if time ran out, since an unfinished objective is no bound."""
    return bool(clock.whole_answer(lambda: _solved_linear(solver, clock) or None))


def _solved_linear(solver: Any, clock: Clock) -> bool:
    for afresh in (False, True):
        if clock.over():
            return False
        if afresh:
            solver.clearSolver()
        solver.setOptionValue("time_limit", solver.getRunTime() + clock.left_s())  # HiGHS counts across runs
        _run(solver)
        status = solver.getModelStatus()
        if status == Status.kOptimal:
            return True
        if status in _STOPPED:
            return False
    raise SolverError(f"HiGHS failed on a linear programme: {solver.modelStatusToString(status)}.")


def _branch(solver: Any, clock: Clock) -> None:
    """HiGHS asks whether to stop at the same points on every run, so their count says how far it got."""
    asked = 0
    with turn() as stopped_at:

        def interrupt(event: Any) -> None:
            nonlocal asked
            asked += 1
            if not stopped_at and clock.left_s() == 0:
                stopped_at.append(asked)
            event.interrupt(bool(stopped_at) and asked >= stopped_at[0])

        solver.setOptionValue("time_limit", clock.left_s() + _GRACE_S)
        solver.cbMipInterrupt.subscribe(interrupt)
        try:
            _run(solver)
        finally:
            solver.cbMipInterrupt.unsubscribe(interrupt)
        if solver.getModelStatus() == Status.kTimeLimit and not stopped_at:
            stopped_at.append(asked + 1)
    if stopped_at:
        clock.fall_short()


def solve_integer(solver: Any, clock: Clock, gap: float, nodes: int | None = None) -> Answer:
    """Branch until the gap, the node count or the clock says stop."""
    if clock.over():
        return Answer(None, np.inf, -np.inf, False)
    solver.setOptionValue("mip_rel_gap", gap)
    solver.setOptionValue("mip_max_nodes", 2**31 - 1 if nodes is None else nodes)
    _branch(solver, clock)
    status, info = solver.getModelStatus(), solver.getInfo()
    if status != Status.kOptimal and status not in _STOPPED:
        raise SolverError(f"HiGHS failed on an integer programme: {solver.modelStatusToString(status)}.")
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Answer(None, np.inf, -np.inf if info.mip_node_count < 0 else info.mip_dual_bound, False)
    objective, optimal = info.objective_function_value, status == Status.kOptimal
    linear = info.mip_node_count < 0  # no variable was integer
    bound = (objective if optimal else -np.inf) if linear else info.mip_dual_bound
    return Answer(np.array(solver.getSolution().col_value), objective, bound, optimal)


def solve_briefly(solver: Any) -> tuple[Floats | None, bool]:
    """For a model of purchases alone: the best solution found, and whether there surely is none.

    It stops at a count of nodes and never by the clock, so its answer is the same on every machine.
    """
    solver.setOptionValue("mip_rel_gap", 1e-3)
    solver.setOptionValue("mip_max_nodes", _BRIEF_NODES)
    _run(solver)
    found = solver.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return np.array(
        solver.getSolution().col_value
    ) if found else None, solver.getModelStatus() == Status.kInfeasible

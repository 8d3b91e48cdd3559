"""The rows of the master problem that concern purchases alone, as matrices that are quick to solve often."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix, diags, vstack

from planner.arrays import Bools, Floats
from planner.models.investment import Choices, Rows
from planner.optimise import highs

_CORE = 200  # columns
_MARGIN = 1e-6  # of the budget, which is kept back if the solver's tolerance took a plan over it


def group_rows(groups: Sequence[Sequence[int]], projects: int) -> csr_matrix:
    starts, members = np.cumsum([0, *map(len, groups)]), [project for group in groups for project in group]
    return csr_matrix((np.ones(len(members)), members, starts), shape=(len(groups), projects))


def scaled(rows: Rows) -> Rows:
    return Rows(diags(1 / rows.unit) @ rows.amounts, rows.least / rows.unit, rows.most / rows.unit)


def stacked(parts: Sequence[Rows], low: Bools, high: Bools, cost: Floats) -> highs.Matrices:
    least, most = (np.concatenate([getattr(one, end) for one in parts]) for end in ("least", "most"))
    rows = vstack([one.amounts for one in parts], format="csr")
    bounds = low.astype(np.float64), high.astype(np.float64)
    return highs.Matrices(
        cost, 0.0, *bounds, np.ones(len(cost), np.bool_), rows, np.where(least > 0, least, -np.inf), most
    )


def _form(choices: Choices, cost: Floats) -> highs.Matrices:
    """(M9), (M1) and (M2), in that order."""
    count, groups = len(choices.cost), (*choices.required, *choices.mutually_exclusive)
    money = Rows(csr_matrix(choices.cost * ~choices.forbidden), np.zeros(1), np.array([choices.budget]))
    one_of = Rows(
        group_rows(groups, count),
        np.where(np.arange(len(groups)) < len(choices.required), 1.0, 0.0),
        np.ones(len(groups)),
    )
    parts = [scaled(one) for one in (choices.limits, money) if one is not None]
    return stacked([*parts, one_of], choices.forced, ~choices.forbidden, cost)


def solved(form: highs.Matrices) -> tuple[Bools | None, bool]:
    """The best whole purchase found, and whether there surely is none."""
    if len(form.cost) == 0:
        return (None, True) if (form.row_low > 0).any() else (np.zeros(0, np.bool_), False)
    if len(form.cost) > 2 * _CORE and (found := _whole(_core_of(form))[0]) is not None:
        return found, False
    return _whole(form)


def _core_of(form: highs.Matrices) -> highs.Matrices:
    """With all but the columns that the LP relaxation leaves in most doubt fixed at their values in it."""
    solver = highs.load(form)
    if (values := highs.solve_briefly(solver)[0]) is None:
        return form
    settled = np.abs(values - values.round()) < 1e-9
    certainty = np.where(form.low < form.high, np.abs(solver.getSolution().col_dual) * settled, np.inf)
    settled[np.argsort(certainty, kind="stable")[: _CORE + 5 * np.count_nonzero(~settled)]] = False
    low, high = (np.where(settled, values.round(), end) for end in (form.low, form.high))
    return replace(form, low=low, high=high)


def _whole(form: highs.Matrices) -> tuple[Bools | None, bool]:
    solver = highs.load(form)
    highs.set_integer(solver, np.arange(len(form.cost)), True)
    values, impossible = highs.solve_briefly(solver)
    return None if values is None else values > 0.5, impossible


def best_purchase(choices: Choices, worth: Floats) -> tuple[Bools | None, bool]:
    """The same for the most worth within the budget and the limits."""
    cost = -worth / max(float(np.abs(worth).max(initial=0.0)), 1e-300)
    found, impossible = solved(_form(choices, cost))
    if found is not None and choices.cost[found].sum() > choices.budget * (1 + 1e-12):
        return solved(_form(replace(choices, budget=choices.budget * (1 - _MARGIN)), cost))
    return found, impossible


class ShadowPrices:
    """The prices of the limits in the LP relaxation of spending the budget on projects of known worth."""

    def __init__(self, choices: Choices, limits: Rows) -> None:
        self._limits, self._solver = limits, highs.load(_form(choices, np.zeros(len(choices.cost))))

    def priced(self, slope: Floats) -> tuple[Floats, float]:
        """A slope and a constant that, within the limits, come to at most `slope @ buy`. Any prices would."""
        limits, scale = self._limits, max(float(np.abs(slope).max(initial=0.0)), 1e-300) / 1000
        self._solver.changeColsCost(len(slope), np.arange(len(slope), dtype=np.int32), slope / scale)
        if highs.solve_briefly(self._solver)[0] is None:
            return slope, 0.0
        price = np.array(self._solver.getSolution().row_dual[: len(limits.least)]) * scale / limits.unit
        price[(price < 0) & np.isinf(limits.most)] = 0.0
        return slope - price @ limits.amounts, float(
            (price * np.where(price < 0, limits.most, limits.least)).sum()
        )

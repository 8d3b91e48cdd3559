"""A dual simplex for small dense programmes whose constraints arrive one at a time.

A run sheds load in millions of states, and each has a handful of binding limits. A call to HiGHS costs a
hundred times what the pivots do, so this stands in for it, and the tests hold the two together.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import in_place
from planner.simulate.system import NONE

_PIVOT, _FEASIBLE = 1e-9, 1e-10


class Tableau(NamedTuple):
    """Maximise `worth @ value` within bounds. The variables come first, then one for each row."""

    low: Floats
    high: Floats
    value: Floats
    worth: Floats  # by column: the reduced worth of its variable
    in_column: Ints  # the variables that sit at a bound
    in_row: Ints  # the variables that follow from those
    slope: Floats  # rows by columns
    rows: Ints  # how many are in use, as its only entry


def new_tableau(variables: int, rows: int) -> Tableau:
    size = variables + rows
    columns, basis, used = np.empty(variables, np.int64), np.empty(rows, np.int64), np.zeros(1, np.int64)
    slope = np.empty((rows, variables))
    return Tableau(
        np.empty(size), np.empty(size), np.empty(size), np.empty(variables), columns, basis, slope, used
    )


@in_place
def start(tableau: Tableau) -> None:
    """Without any row, each variable goes to the bound that it likes. Bounds and worth must be set."""
    tableau.rows[0] = 0
    for variable in range(len(tableau.worth)):
        tableau.in_column[variable] = variable
        tableau.value[variable] = (
            tableau.high[variable] if tableau.worth[variable] > 0 else tableau.low[variable]
        )


@in_place
def add_row(tableau: Tableau, coefficient: Floats, value: float, low: float, high: float) -> bool:
    """Hold something within limits that now has this value, and moves with the variables. False if full."""
    variables, rows, slope = len(tableau.worth), tableau.rows[0], tableau.slope
    if rows == len(slope):
        return False
    for column, variable in enumerate(tableau.in_column):
        slope[rows, column] = coefficient[variable] if variable < variables else 0.0
    for row in range(rows):
        variable = tableau.in_row[row]
        if variable < variables and coefficient[variable] != 0:
            for column in range(variables):
                slope[rows, column] += coefficient[variable] * slope[row, column]
    new = variables + rows
    tableau.in_row[rows], tableau.value[new], tableau.low[new], tableau.high[new] = new, value, low, high
    tableau.rows[0] += 1
    return True


@in_place
def restore(tableau: Tableau) -> bool:
    """Pivot until everything is within its limits again. False if that cannot be done."""
    value, low, high = tableau.value, tableau.low, tableau.high
    for _ in range(100 + 20 * tableau.rows[0]):
        worst, furthest = NONE, _FEASIBLE
        for row in range(tableau.rows[0]):
            variable = tableau.in_row[row]
            outside = max(low[variable] - value[variable], value[variable] - high[variable])
            if outside > furthest:
                worst, furthest = row, outside
        if worst == NONE:
            return True
        if not _bring_within(tableau, worst):
            return False
    return False


@in_place
def _bring_within(tableau: Tableau, row: int) -> bool:
    """Move the variables that cost least for what they help, each to its other bound, until one is enough."""
    value, low, high, slope = tableau.value, tableau.low, tableau.high, tableau.slope
    leaving = tableau.in_row[row]
    target = low[leaving] if value[leaving] < low[leaving] else high[leaving]
    sense = 1.0 if value[leaving] < target else -1.0
    while True:
        best, least = NONE, np.inf
        for column, variable in enumerate(tableau.in_column):
            helps = sense * slope[row, column]
            can = value[variable] < high[variable] if helps > 0 else value[variable] > low[variable]
            if can and abs(helps) > _PIVOT and abs(tableau.worth[column]) < least * abs(helps):
                best, least = column, abs(tableau.worth[column] / helps)
        if best == NONE:
            return False
        entering, step = tableau.in_column[best], (target - value[leaving]) / slope[row, best]
        bound = high[entering] if sense * slope[row, best] > 0 else low[entering]
        enough = (abs(step) - abs(bound - value[entering])) * abs(slope[row, best]) <= _FEASIBLE
        step = step if enough else bound - value[entering]
        for other in range(tableau.rows[0]):
            value[tableau.in_row[other]] += slope[other, best] * step
        if enough:
            value[entering], value[leaving] = (
                min(max(value[entering] + step, low[entering]), high[entering]),
                target,
            )
            _pivot(tableau, row, best)
            return True
        value[entering] = bound


@in_place
def _pivot(tableau: Tableau, row: int, column: int) -> None:
    slope, worth = tableau.slope, tableau.worth
    scale = -1 / slope[row, column]
    slope[row, column] = -1.0
    for other in range(len(worth)):
        slope[row, other] *= scale
    for changed in range(tableau.rows[0] + 1):
        values = worth if changed == tableau.rows[0] else slope[changed]
        factor = values[column]
        if changed != row and factor != 0:
            values[column] = 0.0
            for other in range(len(worth)):
                values[other] += factor * slope[row, other]
    tableau.in_row[row], tableau.in_column[column] = tableau.in_column[column], tableau.in_row[row]

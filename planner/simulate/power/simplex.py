"""A dual simplex for small dense programmes whose constraints arrive one at a time.

A run sheds load in millions of states, and each has a handful of binding limits. A call to HiGHS costs a
hundred times what the pivots do, so this stands in for it, and the tests hold the two together.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import in_place
from planner.simulate.system import NONE

_PIVOT, _SAFE_PIVOT, _FEASIBLE = 1e-9, 1e-4, 1e-10


ROWS, COLUMNS = range(2)
_MOST_CELLS = 50_000_000


class Tableau(NamedTuple):
    """Maximise `worth @ value` within bounds. The variables come first, then one for each row."""

    size: Ints  # the ROWS and COLUMNS in use
    low: Floats
    high: Floats
    value: Floats
    worth: Floats  # by column: the reduced worth of its variable
    in_column: Ints  # the variables that sit at a bound
    in_row: Ints  # the variables that follow from those
    slope: Floats  # row after row
    price: Floats  # scratch: what each candidate costs for what it helps
    candidates: Ints  # scratch: columns


def new_tableau(variables: int, rows: int) -> Tableau:
    """With room for so many."""
    bounds = [np.empty(variables + rows) for _ in range(3)]
    places = np.empty(variables, np.int64), np.empty(rows, np.int64)
    scratch = np.empty(variables), np.empty(variables, np.int64)
    slope = np.empty(min(rows * variables, _MOST_CELLS))
    return Tableau(np.zeros(2, np.int64), *bounds, np.empty(variables), *places, slope, *scratch)  # type: ignore[arg-type,call-arg]


@in_place
def start(tableau: Tableau) -> None:
    """Without any row, each variable goes to the bound that it likes.

    Columns, bounds and worth must be set.
    """
    tableau.size[ROWS] = 0
    for variable in range(tableau.size[COLUMNS]):
        tableau.in_column[variable] = variable
        tableau.value[variable] = (
            tableau.high[variable] if tableau.worth[variable] > 0 else tableau.low[variable]
        )


@in_place
def add_row(tableau: Tableau, coefficient: Floats, value: float, low: float, high: float) -> bool:
    """Hold something within limits that now has this value, and moves with the variables. False if full."""
    rows, columns = tableau.size[ROWS], tableau.size[COLUMNS]
    if rows == len(tableau.in_row) or (rows + 1) * columns > len(tableau.slope):
        return False
    added = tableau.slope[rows * columns : (rows + 1) * columns]
    for column, variable in enumerate(tableau.in_column[:columns]):
        added[column] = coefficient[variable] if variable < columns else 0.0
    for row, variable in enumerate(tableau.in_row[:rows]):
        if variable < columns and coefficient[variable] != 0:
            _add_multiple(added, coefficient[variable], tableau.slope[row * columns : (row + 1) * columns])
    new = columns + rows
    tableau.in_row[rows], tableau.value[new], tableau.low[new], tableau.high[new] = new, value, low, high
    tableau.size[ROWS] += 1
    return True


@in_place
def restore(tableau: Tableau) -> bool:
    """Pivot until everything is within its limits again. False if that cannot be done."""
    value, low, high = tableau.value, tableau.low, tableau.high
    for _ in range(100 + 20 * tableau.size[ROWS]):
        worst, furthest = NONE, _FEASIBLE
        for row, variable in enumerate(tableau.in_row[: tableau.size[ROWS]]):
            outside = max(low[variable] - value[variable], value[variable] - high[variable])
            if outside > furthest:
                worst, furthest = row, outside
        if worst == NONE:
            return True
        if not _bring_within(tableau, worst):
            return False
    return False


@in_place
def make_basic(tableau: Tableau, variable: int) -> None:
    """Let a variable that is still in its own column follow from the row that depends on it most."""
    columns, best, most = tableau.size[COLUMNS], NONE, _SAFE_PIVOT
    for row in range(tableau.size[ROWS]):
        slope = abs(tableau.slope[row * columns + variable])
        if tableau.in_row[row] >= columns and slope > most:
            best, most = row, slope
    if best != NONE:
        _pivot(tableau, best, variable)


@in_place
def settle_columns(tableau: Tableau) -> None:
    """Move each column's variable to the bound that it likes. Every bound must be finite."""
    columns, value = tableau.size[COLUMNS], tableau.value
    for column, variable in enumerate(tableau.in_column[:columns]):
        bound = tableau.high[variable] if tableau.worth[column] > 0 else tableau.low[variable]
        if bound != value[variable]:
            _move(tableau, column, bound - value[variable])
            value[variable] = bound


@in_place
def _move(tableau: Tableau, column: int, step: float) -> None:
    for row in range(tableau.size[ROWS]):
        tableau.value[tableau.in_row[row]] += tableau.slope[row * tableau.size[COLUMNS] + column] * step


@in_place
def _list_candidates(tableau: Tableau, slopes: Floats, sense: float) -> int:
    """The columns whose variable can move so as to help."""
    count, value = 0, tableau.value
    for column, slope in enumerate(slopes):
        variable = tableau.in_column[column]
        can = (
            value[variable] < tableau.high[variable]
            if sense * slope > 0
            else value[variable] > tableau.low[variable]
        )
        if can and abs(slope) > _PIVOT:
            tableau.candidates[count], tableau.price[count] = column, abs(tableau.worth[column] / slope)
            count += 1
    return count


@in_place
def _take_cheapest(tableau: Tableau, count: int) -> int:
    best, least = 0, np.inf
    for position, price in enumerate(tableau.price[:count]):
        best, least = (position, price) if price < least else (best, least)
    column = tableau.candidates[best]
    tableau.candidates[best], tableau.price[best] = tableau.candidates[count - 1], tableau.price[count - 1]
    return int(column)


@in_place
def _bring_within(tableau: Tableau, row: int) -> bool:
    """Move the variables that cost least for what they help, each to its other bound, until one is enough."""
    value, low, high, columns = tableau.value, tableau.low, tableau.high, tableau.size[COLUMNS]
    leaving, slopes = tableau.in_row[row], tableau.slope[row * columns : (row + 1) * columns]
    target = low[leaving] if value[leaving] < low[leaving] else high[leaving]
    sense = 1.0 if value[leaving] < target else -1.0
    for count in range(_list_candidates(tableau, slopes, sense), 0, -1):
        best = _take_cheapest(tableau, count)
        entering, step = tableau.in_column[best], (target - value[leaving]) / slopes[best]
        bound = high[entering] if sense * slopes[best] > 0 else low[entering]
        enough = (abs(step) - abs(bound - value[entering])) * abs(slopes[best]) <= _FEASIBLE
        step = step if enough else bound - value[entering]
        _move(tableau, best, step)
        if enough:
            value[entering], value[leaving] = (
                min(max(value[entering] + step, low[entering]), high[entering]),
                target,
            )
            _pivot(tableau, row, best)
            return True
        value[entering] = bound
    return False


@in_place
def _pivot(tableau: Tableau, row: int, column: int) -> None:
    rows, columns = tableau.size[ROWS], tableau.size[COLUMNS]
    slopes = tableau.slope[row * columns : (row + 1) * columns]
    scale, slopes[column] = -1 / slopes[column], -1.0
    for other in range(columns):
        slopes[other] *= scale
    for changed in range(rows + 1):
        values = (
            tableau.worth[:columns]
            if changed == rows
            else tableau.slope[changed * columns : (changed + 1) * columns]
        )
        factor = values[column]
        if changed != row and factor != 0:
            values[column] = 0.0
            _add_multiple(values, factor, slopes)
    tableau.in_row[row], tableau.in_column[column] = tableau.in_column[column], tableau.in_row[row]


@in_place
def _add_multiple(values: Floats, factor: float, others: Floats) -> None:
    for position in range(len(values)):
        values[position] += factor * others[position]

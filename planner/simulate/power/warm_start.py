"""On a meshed grid, start each state's programme from the limits and the basis of the one before.

One line more or less seldom changes which of them bind, so this saves most of the power flows and pivots.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Ints
from planner.compiling import in_place
from planner.simulate.power.simplex import COLUMNS, ROWS, Tableau, make_basic, settle_columns
from planner.simulate.system import NONE


class Memory(NamedTuple):
    binding: Bools  # by edge: whether its rating bound when it was last in a programme
    basic: Bools  # by the key of a variable
    key: Ints  # by variable
    edge: Ints  # by row: the edge whose rating it is, or NONE


def new_memory(edges: int, keys: int, tableau: Tableau) -> Memory:
    flags = np.zeros(edges, np.bool_), np.zeros(keys, np.bool_)
    return Memory(*flags, np.empty(len(tableau.worth), np.int64), np.empty(len(tableau.in_row), np.int64))


@in_place
def forget(memory: Memory) -> None:
    """So that no scenario's result depends on which came before it."""
    for flags in (memory.binding, memory.basic):
        for position in range(len(flags)):
            flags[position] = False


@in_place
def recall_basis(memory: Memory, tableau: Tableau) -> None:
    for variable in range(tableau.size[COLUMNS]):
        if memory.basic[memory.key[variable]]:
            make_basic(tableau, variable)
    settle_columns(tableau)


@in_place
def remember(memory: Memory, tableau: Tableau) -> None:
    rows, columns = tableau.size[ROWS], tableau.size[COLUMNS]
    for variables, basic in ((tableau.in_column[:columns], False), (tableau.in_row[:rows], True)):
        for variable in variables:
            if variable < columns:
                memory.basic[memory.key[variable]] = basic
            elif memory.edge[variable - columns] != NONE:
                memory.binding[memory.edge[variable - columns]] = not basic

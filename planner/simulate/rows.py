"""Pick rows out of the kernels' named tuples."""

from typing import Any, TypeVar

import numpy as np

from planner.arrays import Ints
from planner.simulate.system import Crews, Storage

Columns = TypeVar("Columns", Crews, Storage)


def only(columns: Columns, rows: Ints) -> Columns:
    picked: list[Any] = [column[rows] if isinstance(column, np.ndarray) else column for column in columns]
    return type(columns)(*picked)

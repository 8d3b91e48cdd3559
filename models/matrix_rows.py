"""Families of constraints that are stated as sparse matrices times variables."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core.expr import EqualityExpression, InequalityExpression, LinearExpression, MonomialTermExpression
from pyomo.environ import Constraint
from scipy.sparse import csr_matrix, hstack

from planner.models.event import Term


def sums(*products: tuple[Any, Sequence[Term]]) -> list[Term]:
    """By row: the sum of each matrix times its variables. Pyomo's operators take several times as long."""
    rows = hstack([matrix for matrix, _ in products], format="csr")
    variables = [variable for _, own in products for variable in own]
    columns = map(variables.__getitem__, rows.indices.tolist())
    terms = list(map(MonomialTermExpression, zip(rows.data.tolist(), columns, strict=True)))
    return [LinearExpression(terms[low:high]) for low, high in pairwise(rows.indptr.tolist())]


def at_most(bodies: list[Term], limit: float) -> Constraint:
    return family([InequalityExpression((body, limit), False) for body in bodies])


def equal_to(bodies: list[Term], values: Any) -> Constraint:
    return family(list(map(EqualityExpression, zip(bodies, np.asarray(values, float).tolist(), strict=True))))


def family(rows: list[Any]) -> Constraint:
    """Made at once, which takes half as long as adding each row to a list of constraints."""
    return Constraint(range(len(rows)), rule=lambda _, row: rows[row])


def ones_at(row: Any, rows: int) -> Any:
    """The matrix that adds each variable to its row."""
    return csr_matrix((np.ones(len(row)), (row, np.arange(len(row)))), shape=(rows, len(row)))

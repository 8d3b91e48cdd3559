"""Whole families of variables and constraints, which Pyomo makes far faster than one at a time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core.expr import EqualityExpression, InequalityExpression, LinearExpression, MonomialTermExpression
from pyomo.environ import Block, Constraint, Var
from scipy.sparse import csr_matrix, hstack

from planner.models.event import Term


def variables(model: Block, name: str, count: int, domain: Any) -> Iterator[Term]:
    """Add so many to the model, to be taken one by one. Those that are left over appear in no row."""
    model.add_component(name, own := Var(range(count), domain=domain))
    return iter(list(own.values()))


def sums(*products: tuple[Any, Sequence[Term]]) -> list[Term]:
    """By row: the sum of each matrix times its variables. Pyomo's operators take several times as long."""
    rows = hstack([matrix for matrix, _ in products], format="csr")
    every = [variable for _, own in products for variable in own]
    columns = map(every.__getitem__, rows.indices.tolist())
    terms = list(map(MonomialTermExpression, zip(rows.data.tolist(), columns, strict=True)))
    return [LinearExpression(terms[low:high]) for low, high in pairwise(rows.indptr.tolist())]


def at_most(bodies: list[Term], limit: float) -> Constraint:
    return family([InequalityExpression((body, limit), False) for body in bodies])


def equal_to(bodies: list[Term], values: Any) -> Constraint:
    return family(list(map(EqualityExpression, zip(bodies, np.asarray(values, float).tolist(), strict=True))))


def family(rows: list[Any]) -> Constraint:
    return Constraint(range(len(rows)), rule=lambda _, row: rows[row])


def ones_at(row: Any, rows: int) -> Any:
    """The matrix that adds each variable to its row."""
    return csr_matrix((np.ones(len(row)), (row, np.arange(len(row)))), shape=(rows, len(row)))

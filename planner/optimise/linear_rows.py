"""Read Pyomo's linear expressions as rows of a matrix, several times as fast as its own compiler does."""

from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    EqualityExpression,
    InequalityExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
)
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_matrix


class LinearRows:
    """Each row is `low <= terms <= high`. The models fix no variables."""

    def __init__(self, variables: list[Any]) -> None:
        self._column = {id(variable): column for column, variable in enumerate(variables)}
        self._variables: list[Any] = []
        self._factors: list[float] = []
        self._ends = [0]
        self.low: list[float] = []
        self.high: list[float] = []

    def add_constraint(self, constraint: Any) -> None:
        relation = constraint.expr
        if (equal := type(relation) is EqualityExpression) or type(relation) is InequalityExpression:
            left, right = relation.args
            high = -self._add(left, 1.0) - self._add(right, -1.0)
            self._end_row(high if equal else -np.inf, high)
        else:
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            constant = self._add(body, 1.0)
            self._end_row(
                -np.inf if low is None else low - constant, np.inf if high is None else high - constant
            )

    def add_expression(self, expression: Any) -> float:
        """As a row without limits. Returns its constant."""
        constant = self._add(expression, 1.0)
        self._end_row(-np.inf, np.inf)
        return constant

    def matrix(self) -> Any:
        columns = np.fromiter(map(self._column.__getitem__, map(id, self._variables)), np.int32)
        entries = np.array(self._factors, np.float64), columns, np.array(self._ends, np.int32)
        rows = csr_matrix(entries, shape=(len(self.low), len(self._column)))
        rows.sum_duplicates()
        rows.eliminate_zeros()
        return rows

    def _end_row(self, low: float, high: float) -> None:
        self._ends.append(len(self._factors))
        self.low.append(low)
        self.high.append(high)

    def _add(self, term: Any, scale: float) -> float:
        """Add its multiples of variables to the open row, and return its constant."""
        kind, variables, factors = type(term), self._variables, self._factors
        constant = 0.0
        for part in term.args if kind is LinearExpression or kind is SumExpression else (term,):
            kind = type(part)
            if kind is MonomialTermExpression:
                factor, variable = part.args
                variables.append(variable)
                factors.append(scale * factor)
            elif kind is VarData:
                variables.append(part)
                factors.append(scale)
            elif kind in native_numeric_types:
                constant += scale * part
            else:
                constant += self._add_nested(part, scale)
        return constant

    def _add_nested(self, term: Any, scale: float) -> float:
        kind = type(term)
        if kind is LinearExpression or kind is SumExpression:
            return self._add(term, scale)
        if kind is NegationExpression:
            return self._add(term.args[0], -scale)
        if kind is ProductExpression and type(term.args[0]) in native_numeric_types:
            return self._add(term.args[1], scale * term.args[0])
        form = generate_standard_repn(term, quadratic=False)
        if not form.is_linear():
            raise TypeError(f"A model holds a term that is not linear: {term}")
        self._variables += form.linear_vars
        self._factors += [scale * factor for factor in form.linear_coefs]
        return float(scale * form.constant)

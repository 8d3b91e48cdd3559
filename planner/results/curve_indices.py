"""The result of `indices`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from planner.results.strict_json import strict_json


@dataclass(frozen=True, eq=False)
class CurveIndices:
    """The indices of one measured curve."""

    nominal: float  # the performance from which losses are measured
    table: pd.DataFrame
    """key (`trapezoid.phi`), label, unit, value."""
    warnings: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/reference/commands.md lists the keys."""
        families: dict[str, Any] = {}
        for key, value in zip(self.table["key"], self.table["value"], strict=True):
            family, name = key.split(".")
            families.setdefault(family, {})[name] = value
        return strict_json(families | {"nominal": self.nominal, "warnings": self.warnings})

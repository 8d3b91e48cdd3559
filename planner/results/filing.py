"""The result of `filing`: what a regulator asks of each project, and every assumption behind it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from planner.execution.cut_short import Record
from planner.results.provenance import Provenance
from planner.results.strict_json import strict_json


@dataclass(frozen=True, eq=False)
class Filing:
    """A figure that cannot be known is NaN, and its row's `remarks` say why."""

    provenance: Provenance
    totals: pd.DataFrame
    """Of the whole plan: key, label, value, low, high, unit and remarks."""
    projects: pd.DataFrame = field(repr=False)
    """A row for each project, with the columns that docs/guides/programme-and-filing.md lists."""
    assets: pd.DataFrame = field(repr=False)
    """A row for each line or other item of each project."""
    assumptions: pd.DataFrame = field(repr=False)
    """group, item, value, unit, source and meaning."""
    years: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # as in `Programme`, if it is one
    scope: tuple[str, ...] = field(default=(), repr=False)  # likewise
    method: tuple[str, ...] = field(default=(), repr=False)  # how the projects' figures were found
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    cut_short: Record = field(default_factory=dict, repr=False)
    """Where time cut the run short, by stage. Empty if it did not, and in results of earlier releases."""

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/guides/programme-and-filing.md lists the keys."""
        return strict_json(
            {
                **self.provenance.measure.summary(),
                "totals": self.totals.set_index("key").to_dict("index"),
                "projects": self.projects.to_dict("records"),
                "years": self.years.to_dict("records"),
                "assumptions": self.assumptions.to_dict("records"),
                "method": self.method,
                "notes": self.notes,
                "warnings": self.warnings,
                "provenance": self.provenance.summary(),
            }
        )

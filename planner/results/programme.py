"""The result of `programme`."""

from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from planner.economics.measures import RiskMeasure
from planner.execution.cut_short import Record
from planner.results.evaluation import Evaluation
from planner.results.filing import Filing
from planner.results.optimisation import InSample, spend_by_firmness
from planner.results.provenance import Provenance
from planner.results.strict_json import strict_json

_LISTED = ["asset", "option", "cost", "first_cost", "year"]


def span_of(years: pd.DataFrame) -> range:
    return range(int(years["year"].iloc[1]), int(years["year"].iloc[-1]) + 1)


@dataclass(frozen=True, eq=False)
class Programme:
    """What to build in which year, with every year's network on the same scenarios."""

    budget: float  # of all the years
    stop: str
    elapsed_s: float
    in_sample: InSample  # of the final plan, which is all that the gap covers
    schedule: pd.DataFrame = field(repr=False)
    """The final plan's table with the year of each row and, where it was measured, its firmness."""
    evaluation: Evaluation = field(repr=False)  # of the final plan
    as_built: Evaluation = field(repr=False)
    filing: Filing = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    comparison: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """The final plan beside the rules of thumb for the total, as in `Optimisation.comparison`."""
    cut_short: Record = field(default_factory=dict, repr=False)
    """Where time cut the run short, by stage. Empty if it did not, and in results of earlier releases."""
    limits: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """As `Optimisation.limits`, and year. A yearly limit has a row for each, with the cost of them all."""

    @property
    def years(self) -> pd.DataFrame:
        """First the network as built, without a year. Then year, budget, available, spend, carried_over,
        projects, and the risk once the year's projects stand: X, X_low and X_high in the study's measure for
        X in mean, cvar and gain (the fall in CVaR from the row before, paired), and X_mwh, X_low_mwh and
        X_high_mwh of energy for mean and cvar. Where the budgets count the life cycle, also first_cost."""
        return self.filing.years

    @property
    def scope(self) -> tuple[str, ...]:
        """What is optimised, and what is only ordered."""
        return self.filing.scope

    @property
    def projects(self) -> pd.DataFrame:
        return self.filing.projects

    @property
    def investments(self) -> pd.DataFrame:
        return self.evaluation.investments

    @property
    def measure(self) -> RiskMeasure:
        return self.evaluation.measure

    @property
    def cost(self) -> float:
        return self.evaluation.cost

    @property
    def provenance(self) -> Provenance:
        return self.evaluation.provenance

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/guides/programme-and-filing.md lists the keys."""
        (before, *years), filing = self.years.to_dict("records"), self.filing.summary()
        return self.evaluation.summary() | strict_json(
            {
                "investments": self.schedule.filter(_LISTED).to_dict("records"),
                "budget": self.budget,
                "comparison": self.comparison.to_dict("records"),
                "years": [
                    row | {"year": int(row["year"]), "projects": int(row["projects"])} for row in years
                ],
                "as_built": {
                    key: each for key, each in before.items() if str(key).startswith(("mean", "cvar"))
                },
                "limits": self.limits.to_dict("records"),
                "scope": self.scope,
                "in_sample": asdict(self.in_sample),
                "stop": self.stop,
                "elapsed_s": self.elapsed_s,
                "firmness": spend_by_firmness(self.schedule).to_dict("records"),
                **{key: filing[key] for key in ("projects", "totals", "method")},
                "notes": self.notes,
                "warnings": self.warnings,
            }
        )

"""What the first page is about, whichever command made it, and the words that its parts share."""

from dataclasses import dataclass, field

import pandas as pd

from planner.report.wording import rounded, rounded_cost
from planner.results.evaluation import Evaluation
from planner.results.optimisation import InSample, Optimisation
from planner.results.programme import Programme

_STORMS = ("hurricane", "category", "wind", "windstorm", "ice", "cyclone", "terrain-windstorm")


@dataclass(frozen=True, eq=False)
class Proposal:
    after: Evaluation
    before: Evaluation | None = None  # a plan that was only evaluated has none
    budget: float | None = None
    in_sample: InSample | None = None
    stop: str = ""
    projects: pd.DataFrame = field(default_factory=pd.DataFrame)  # with their firmness, if it was measured
    comparison: pd.DataFrame = field(default_factory=pd.DataFrame)
    years: pd.DataFrame = field(default_factory=pd.DataFrame)
    goals: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of(cls, result: Optimisation | Programme | Evaluation) -> "Proposal":
        if isinstance(result, Evaluation):
            return cls(result)
        shared = result.evaluation, result.as_built, result.budget, result.in_sample, result.stop
        if isinstance(result, Programme):
            return cls(*shared, result.schedule, result.comparison, years=result.years.iloc[1:])
        return cls(*shared, result.projects, result.comparison, goals=result.goals)

    @property
    def builds(self) -> bool:
        return not self.after.investments.empty

    @property
    def event(self) -> str:
        """A flood or an earthquake is no storm."""
        hazard = self.after.provenance.settings.get("hazard", {})
        kinds = [each.get("kind") for each in hazard.get("events") or [hazard]]
        return "storm" if all(kind in _STORMS for kind in kinds) else "event"

    @property
    def loss(self) -> str:
        """The study's measure, in plain words."""
        return self.after.measure.plain_loss

    @property
    def counts_customers(self) -> bool:
        """Without numbers of customers, the study holds one for each load."""
        loads = self.after.loads
        return "customers" in loads and bool((loads["customers"] != 1).any() and loads["customers"].any())

    @property
    def events_per_year(self) -> float | None:
        found, stated = self.after.economics, self.after.provenance.settings.get("economics", {})
        return (found.events_per_year if found else None) or stated.get("events_per_year")

    @property
    def rarity(self) -> str:
        """How often a bad event comes, or nothing where that is unknown or about yearly."""
        rate, alpha = self.events_per_year, self.after.alpha
        years = 1 / (rate * (1 - alpha)) if rate and alpha else 0.0
        return f"about once in {rounded(round(years))} years" if years >= 1.5 else ""

    def money(self, amount: float, digits: int | None = None) -> str:
        """A cost, or with `digits` an estimate."""
        figure = rounded_cost(amount) if digits is None else rounded(amount, digits)
        return self.after.provenance.units.with_currency(figure)

    def in_measure(self, amount: float, digits: int = 2) -> str:
        measure = self.after.measure
        return self.money(amount, digits) if measure.is_money else f"{rounded(amount, digits)} {measure.unit}"


def whole_percent(share: float) -> str:
    """Never rounds a part to all or nothing."""
    if 0.995 <= share < 1 - 1e-9:
        return "over 99%"
    return "under 1%" if 1e-9 < share < 0.005 else f"{share:.0%}"

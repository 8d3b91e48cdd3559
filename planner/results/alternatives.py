"""Results that set several plans or assumptions side by side. Like the others, they are plain data."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from planner.economics.measures import ENERGY, RiskMeasure
from planner.execution.cut_short import Record
from planner.results.appraisal import Appraisal
from planner.results.estimates import RiskFigures
from planner.results.evaluation import Evaluation, spending
from planner.results.optimisation import InSample
from planner.results.provenance import Provenance
from planner.results.risk_columns import complete_columns
from planner.results.strict_json import strict_json

FIXED, REOPTIMISED = "Fixed plan", "Re-optimised"

# The column of `Evaluation.losses` behind each ranking, its label and unit, and whether more is better.
RANKINGS = {
    "cvar": ("ens_mwh", "CVaR", "MWh", False),
    "triangle": ("triangle_mwh", "Triangle", "MWh", False),
    "trapezoid": ("trapezoid_mwh", "Trapezoid", "MWh", False),
    "weighted_sum": ("weighted_sum", "Weighted sum", "0 to 1", True),
}


def rankings(measure: RiskMeasure) -> dict[str, tuple[str, str, str, bool]]:
    """CVaR is of the study's measure. The indices are always of energy."""
    return RANKINGS if measure == ENERGY else RANKINGS | {"cvar": ("loss", "CVaR", measure.unit, False)}


@dataclass(frozen=True, eq=False)
class Point:
    """One plan's main figures."""

    budget: float | None
    cost: float
    ens_mwh: RiskFigures
    critical_ens_mwh: RiskFigures
    investments: pd.DataFrame = field(repr=False)
    economics: Appraisal | None = field(default=None, repr=False)
    in_sample: InSample | None = None  # of a plan that was optimised
    stop: str | None = None
    measured: RiskFigures | None = field(default=None, repr=False)  # read it as `risk`

    @property
    def risk(self) -> RiskFigures:
        """In the measure of the result that holds the point."""
        return self.measured or self.ens_mwh

    def summary(self) -> dict[str, Any]:
        return strict_json(
            {
                "budget": self.budget,
                **spending(self.investments, self.cost),
                "risk": self.risk.values(),
                "risk_interval": self.risk.intervals(),
                "ens_mwh": self.ens_mwh.values(),
                "ens_interval_mwh": self.ens_mwh.intervals(),
                "critical_ens_mwh": self.critical_ens_mwh.values(),
                "critical_ens_interval_mwh": self.critical_ens_mwh.intervals(),
                "economics": self.economics and self.economics.summary(),
                "in_sample": self.in_sample and asdict(self.in_sample),
                "stop": self.stop,
            }
        )


@dataclass(frozen=True, eq=False)
class Target:
    """The cheapest plan found that meets a target in sample, or else the best at any price."""

    target_mwh: float | None  # None unless the measure is energy
    met: bool
    point: Point
    target: float = math.nan  # in the study's measure

    def __post_init__(self) -> None:
        if self.target_mwh is not None:
            object.__setattr__(self, "target", self.target_mwh)

    def summary(self) -> dict[str, Any]:
        return {"target": self.target, "target_mwh": self.target_mwh, "met": self.met, **self.point.summary()}


@dataclass(frozen=True, eq=False)
class Frontier:
    """Risk against spend, with every plan on the same scenarios."""

    points: tuple[Point, ...] = field(repr=False)  # in rising order of budget
    table: pd.DataFrame
    """A row for each point: budget, cost, projects, X_mwh, X_low_mwh and X_high_mwh for X in mean, cvar and
    gain (the fall in CVaR from the row before, paired), gain_mwh_per_million of further cost,
    critical_cvar_mwh, objective_mwh, bound_mwh, gap and, with prices and an event rate, net_present_value
    and benefit_cost_ratio. All but critical_cvar_mwh have a twin without _mwh, in the study's measure."""
    membership: pd.DataFrame = field(repr=False)
    """asset, option, name, cost, plans (how many hold it), stays_from (the budget from which all do, or NaN)
    and always (whether every plan that buys anything holds it)."""
    knee_budget: float | None  # beyond which returns diminish
    evaluation: Evaluation = field(repr=False)  # of the target's plan, else the knee's, else the largest
    as_built: Evaluation = field(repr=False)
    projects: pd.DataFrame = field(repr=False)  # of that plan, as in `Optimisation`
    nested: bool = False
    target: Target | None = None
    elapsed_s: float = 0.0
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    cut_short: Record = field(default_factory=dict, repr=False)
    """Where time cut the run short, by stage. Empty if it did not, and in results of earlier releases."""

    def __post_init__(self) -> None:
        complete_columns(self, self.provenance.measure, "table", "projects")

    @property
    def provenance(self) -> Provenance:
        return self.evaluation.provenance

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/guides/budget-studies.md lists the keys."""
        return _about(self.as_built, self.notes, self.warnings) | strict_json(
            {
                "points": [point.summary() for point in self.points],
                "table": self.table.to_dict("records"),
                "membership": self.membership.to_dict("records"),
                "knee_budget": self.knee_budget,
                "nested": self.nested,
                "target": self.target and self.target.summary(),
                "as_built": {"risk": self.as_built.risk.values(), "ens_mwh": self.as_built.ens_mwh.values()},
                "elapsed_s": self.elapsed_s,
            }
        )


@dataclass(frozen=True, eq=False)
class Variant:
    """The study with one value of the key that is varied."""

    value: str  # as it was typed
    alpha: float
    scenarios: int
    as_built: Point
    fixed: Point | None = None
    reoptimised: Point | None = None

    def summary(self) -> dict[str, Any]:
        return {key: each.summary() if isinstance(each, Point) else each for key, each in vars(self).items()}


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """How the risk, and the best plan, change with one key of the study."""

    key: str
    points: tuple[Variant, ...] = field(repr=False)
    table: pd.DataFrame
    """A row for each value and plan (As built, Fixed plan, Re-optimised): value, plan, cost, projects, X_mwh,
    X_low_mwh and X_high_mwh for X in mean, cvar and gain (the fixed plan's CVaR less the re-optimised one's,
    paired), projects_kept of the fixed plan and, as in `Frontier`, the economics."""
    evaluation: Evaluation = field(repr=False)  # of the fixed plan, in the study as written
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        complete_columns(self, self.provenance.measure, "table")

    @property
    def provenance(self) -> Provenance:
        return self.evaluation.provenance

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/guides/budget-studies.md lists the keys."""
        points = [point.summary() for point in self.points]
        figures = {"key": self.key, "points": points, "table": self.table.to_dict("records")}
        return _about(self.evaluation, self.notes, self.warnings) | strict_json(figures)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Plans side by side on the same scenarios."""

    plans: dict[str, Evaluation] = field(repr=False)
    table: pd.DataFrame
    """plan, cost, projects, then X, X_low, X_high and X_rank for X in RANKINGS. CVaR is in the study's
    measure."""
    differences: pd.DataFrame = field(repr=False)
    """For each index and pair of plans: index, plan, other, difference (plan less other), low, high, and a
    verdict on `plan`: better, worse, the same, within noise or too few scenarios to tell."""
    disagreements: pd.DataFrame = field(repr=False)
    """Pairs that the indices put in opposite orders: plan, other, for_plan and for_other (the indices that
    favour each) and beyond_noise (whether each has one that does so beyond noise)."""
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()

    @property
    def provenance(self) -> Provenance:
        return next(iter(self.plans.values())).provenance

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/guides/budget-studies.md lists the keys."""
        plans, shared = [], _about(next(iter(self.plans.values())), self.notes, self.warnings)
        for row in self.table.to_dict("records"):
            own = {key: each for key, each in self.plans[row["plan"]].summary().items() if key not in shared}
            plans.append({"name": row["plan"], "ranks": {key: row[f"{key}_rank"] for key in RANKINGS}} | own)
        tables = {"table": self.table, "differences": self.differences, "disagreements": self.disagreements}
        return shared | strict_json(
            {"plans": plans} | {key: t.to_dict("records") for key, t in tables.items()}
        )


def _about(evaluation: Evaluation, notes: tuple[str, ...], warnings: tuple[str, ...]) -> dict[str, Any]:
    whole = evaluation.summary()
    shared = {key: whole[key] for key in ("basis", "alpha", "sample", "scenarios", "provenance")}
    return evaluation.measure.summary() | shared | {"notes": list(notes), "warnings": list(warnings)}

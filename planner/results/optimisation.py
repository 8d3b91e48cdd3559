"""The result of `optimise`."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import pandas as pd

from planner.economics.measures import ENERGY, RiskMeasure
from planner.execution.cut_short import Record
from planner.optimise.solution import Solution
from planner.results.appraisal import Appraisal
from planner.results.estimates import RiskFigures
from planner.results.evaluation import Evaluation
from planner.results.provenance import Provenance
from planner.results.risk_columns import complete_columns
from planner.results.strict_json import strict_json
from planner.study.sections.objective import LEAST_RISK, NET_BENEFIT

# Each class of project, with the least share of independent samples that choose it.
FIRMNESS = {"core": 0.8, "likely": 0.6, "toss-up": 0.0}
Level = tuple[float, float]
EQUIPMENT_STEP = "Devices and ties"  # of the contributions


def firmness_class(share: float) -> str:
    return next((name for name, least in FIRMNESS.items() if share >= least - 1e-9), "")


def spend_by_firmness(projects: pd.DataFrame) -> pd.DataFrame:
    """A row for each of FIRMNESS: class, projects, cost and share_of_cost. Empty if it was not measured."""
    if "firmness" not in projects or projects.empty:
        return pd.DataFrame()
    classes, total = projects["firmness"].map(firmness_class), projects["cost"].sum()
    parts = {name: projects[classes == name] for name in FIRMNESS}
    rows = [(name, part["project"].nunique(), part["cost"].sum()) for name, part in parts.items()]
    table = pd.DataFrame(rows, columns=["class", "projects", "cost"])
    return table.assign(share_of_cost=table["cost"] / (total or float("nan")))


@dataclass(frozen=True)
class InSample:
    """The plan on the scenarios that it was optimised on."""

    scenarios: int
    mean_mwh: float
    cvar_mwh: float
    objective_mwh: float  # CVaR, or its blend with the mean
    bound_mwh: float  # no plan within the budget has a lower objective on these scenarios
    gap: float  # the share of the objective that lies above the bound
    # The rest are in this measure. So are `objective_mwh` and `bound_mwh`, despite their names.
    measure: str = ENERGY.name
    unit: str = ENERGY.unit
    mean: float = math.nan
    cvar: float = math.nan
    objective: float = math.nan
    bound: float = math.nan
    # For net benefit, the objective and its bound are present values of all costs and losses. The gap is
    # then the share of `net_benefit_bound` that the plan may miss.
    goal: str = LEAST_RISK
    net_benefit: float | None = None
    net_benefit_bound: float | None = None  # no plan within the budget gains more on these scenarios

    @classmethod
    def of(
        cls, solution: Solution, measure: RiskMeasure, scenarios: int, ens_mwh: Level, measured: Level
    ) -> Self:
        """Each level is a mean and a CVaR."""
        proof = solution.objective, solution.bound, solution.gap
        found = cls(scenarios, *ens_mwh, *proof, measure.name, measure.base_unit, *measured)
        if solution.unplanned is None:
            return found
        gain, most = solution.unplanned - solution.objective, solution.unplanned - solution.bound
        return replace(found, goal=NET_BENEFIT, net_benefit=gain, net_benefit_bound=most)

    def __post_init__(self) -> None:
        for name in ("objective", "bound", *["mean", "cvar"] * (self.measure == ENERGY.name)):
            object.__setattr__(self, name, getattr(self, f"{name}_mwh"))


@dataclass(frozen=True)
class AcCheck:
    """States from the plan's tail, solved by AC power flow."""

    states: int
    not_converged: int
    voltage_violations: int  # states more than 0.01 pu outside a limit
    overloads: int  # states more than 3% over a rating
    lowest_vm_pu: float | None
    highest_loading: float | None


@dataclass(frozen=True, eq=False)
class Optimisation:
    """The chosen plan, beside the network as built and the rules of thumb on the same scenarios.

    In its tables, each column of risk named `X_mwh` has a twin `X` in the study's measure.
    """

    budget: float
    stop: str  # gap reached, converged, time limit or interrupted
    elapsed_s: float
    in_sample: InSample
    evaluation: Evaluation  # of the chosen plan
    as_built: Evaluation = field(repr=False)
    comparison: pd.DataFrame = field(repr=False)
    """Rows OPTIMISED, AS_BUILT, then the rules of thumb. Columns plan, cost, then X_mwh, X_low_mwh and
    X_high_mwh for X in mean, var, cvar, mean_excess and cvar_excess. An excess is that plan's figure less
    the optimised plan's, with a paired interval. For the goal of net benefit, also net_benefit and shortfall,
    which is the optimised plan's net benefit less that plan's, each with _low and _high."""
    history: pd.DataFrame = field(repr=False)
    """elapsed_s, objective, bound."""
    notes: tuple[str, ...] = field(default=(), repr=False)  # those of `evaluation` included
    warnings: tuple[str, ...] = ()  # likewise
    projects: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """`investments`, then project (rows that share one are dropped together), scenarios, and X_returns_mwh,
    X_returns_low_mwh and X_returns_high_mwh for X in cvar and mean: the risk that returns without it.
    Where it was measured, also firmness: the share of independent samples whose own plan holds the row."""
    contributions: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """step, scenarios, mean_mwh, cvar_mwh, and the CVaR that the step saves: saved_mwh with its ends."""
    ac_check: AcCheck | None = None
    cut_short: Record = field(default_factory=dict, repr=False)
    """Where time cut the run short, by stage. Empty if it did not, and in results of earlier releases."""
    goals: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """With prices and an event rate, the plan of the study's goal and then that of the other: goal, cost,
    present_cost, projects, benefit_cost_ratio, and X, X_low and X_high for X in mean, cvar,
    net_present_value, cvar_excess and net_present_value_excess. An excess is over the first plan, paired."""
    other_plan: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """Like `investments`, for the second row of `goals`."""
    limits: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """A row for each limit and place: limit (its number in the study), of, place, least, most, used, binds
    and cost. The cost is what lifting the whole limit was found to take off `in_sample.objective`."""

    def __post_init__(self) -> None:
        complete_columns(self, self.measure, "comparison", "history", "projects", "contributions")

    @property
    def measure(self) -> RiskMeasure:
        return self.evaluation.measure

    @property
    def risk(self) -> RiskFigures:
        return self.evaluation.risk

    @property
    def investments(self) -> pd.DataFrame:
        return self.evaluation.investments

    @property
    def feeders(self) -> pd.DataFrame:
        return self.evaluation.feeders

    @property
    def substations(self) -> pd.DataFrame:
        return self.evaluation.substations

    @property
    def cost(self) -> float:
        return self.evaluation.cost

    @property
    def ens_mwh(self) -> RiskFigures:
        return self.evaluation.ens_mwh

    @property
    def economics(self) -> Appraisal | None:
        return self.evaluation.economics

    @property
    def provenance(self) -> Provenance:
        return self.evaluation.provenance

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/reference/commands.md lists the keys."""
        before = self.as_built.summary()
        kept = ("ens_mwh", "ens_interval_mwh", "critical_ens_mwh", "critical_ens_interval_mwh", "indices")
        return self.evaluation.summary() | strict_json(
            {
                "budget": self.budget,
                "stop": self.stop,
                "elapsed_s": self.elapsed_s,
                "in_sample": asdict(self.in_sample),
                "as_built": {key: before[key] for key in ("risk", "risk_interval", *kept)},
                "contributions": self.contributions.to_dict("records"),
                "ac_check": self.ac_check and asdict(self.ac_check),
                "comparison": self.comparison.to_dict("records"),
                "projects": self.projects.to_dict("records"),
                "goals": self.goals.to_dict("records"),
                "other_plan": self.other_plan.filter(["asset", "option", "cost"]).to_dict("records"),
                "limits": self.limits.to_dict("records"),
                "firmness": spend_by_firmness(self.projects).to_dict("records"),
                "notes": self.notes,
                "warnings": self.warnings,
            }
        )

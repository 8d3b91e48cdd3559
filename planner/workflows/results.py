"""What the workflows return: plain data only, so that a result can be saved and reported without solving.

Risk figures are per event, and intervals have 95% confidence. In tables an undefined value is NaN.
"Tail" means the mean over the scenarios that make up the CVaR of that same plan.
"""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

FORMAT_VERSION = 1

OPTIMISED, AS_BUILT = "Optimised", "As built"


@dataclass(frozen=True)
class Estimate:
    """A figure and its confidence interval, whose ends are None where the scenarios are too few."""

    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class RiskFigures:
    """The mean, value at risk and conditional value at risk of one loss."""

    mean: Estimate
    var: Estimate
    cvar: Estimate

    def values(self) -> dict[str, float]:
        return {name: figure.value for name, figure in vars(self).items()}

    def intervals(self) -> dict[str, list[float | None]]:
        return {name: [figure.low, figure.high] for name, figure in vars(self).items()}


@dataclass(frozen=True)
class Provenance:
    """What is needed to repeat a run."""

    study: str  # the study's name
    format_version: int
    product_version: str
    seed: int
    input_hash: str
    settings: dict[str, Any] = field(repr=False)  # the whole study, with defaults and overrides, as JSON


@dataclass(frozen=True, eq=False)
class Drawing:
    """The network, for a map."""

    coordinates: str  # geographic, projected, schematic or laid out
    buses: pd.DataFrame
    """bus (`bus:17`), name, x_km, y_km, lon, lat, load_mw, and the flags critical, source and battery."""
    branches: pd.DataFrame
    """asset, name, kind, from_bus, to_bus, from_x_km, from_y_km, to_x_km, to_y_km, length_km, overhead,
    closed."""


@dataclass(frozen=True, eq=False)
class Appraisal:
    """What a plan avoids. Annual figures need an event rate, and those in money need prices too."""

    per_event: pd.DataFrame
    """key, label, unit, then means over all events: as_built, with_plan, avoided, avoided_low and
    avoided_high. With an event rate, also avoided_per_year."""
    events_per_year: float | None = None
    life_years: float | None = None
    discount_rate: float | None = None
    present_cost: float | None = None  # renewals included
    avoided_annual_loss: Estimate | None = None
    net_present_value: Estimate | None = None
    benefit_cost_ratio: Estimate | None = None

    def summary(self) -> dict[str, Any]:
        """Figures that the study cannot give are left out."""
        figures = {key: value for key, value in asdict(self).items() if value is not None}
        return strict_json(figures | {"per_event": self.per_event.set_index("key").to_dict("index")})


def count_projects(investments: pd.DataFrame) -> int:
    """The lines of a lateral or a zone have a row each, and are one project."""
    return int(investments["project"].nunique()) if "project" in investments else len(investments)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """One plan, simulated on one sample of scenarios."""

    provenance: Provenance
    alpha: float
    scenarios: int
    fresh: bool  # False where the figures are in-sample
    tail_scenarios: float  # the effective number of scenarios behind the CVaR
    cost: float
    ens_mwh: RiskFigures
    critical_ens_mwh: RiskFigures
    investments: pd.DataFrame = field(repr=False)
    """The plan: asset, option, cost, and further columns for the reader."""
    indices: pd.DataFrame = field(repr=False)
    """indicator (`load`), key (`trapezoid.phi`), label, unit, mean, tail, undefined (a count of scenarios,
    which the means leave out) and, for some, median."""
    curves: pd.DataFrame = field(repr=False)
    """time_h, then mean_X and tail_X for X in lost_mw, served_share, critical_lost_mw, customers_out and
    lines_out."""
    exceedance: pd.DataFrame = field(repr=False)
    """ens_mwh, rising, and the probability of losing at least that much."""
    loads: pd.DataFrame = field(repr=False)
    """load, name, bus, load_mw, critical, customers, mean_ens_mwh, tail_ens_mwh, mean_outage_h,
    tail_outage_h."""
    buses: pd.DataFrame = field(repr=False)
    """The rows of `network.buses`: bus, name, load_mw and the last four columns of `loads`. Hours are
    averaged over the bus's loads by their size, and are NaN without load. Then the means of
    apns_mw, esr and assai, and of the same and ens_mwh with critical_ before them."""
    losses: pd.DataFrame = field(repr=False)
    """A row for each scenario: weight, stratum, ens_mwh, critical_ens_mwh, objective_mwh, customer_outage_h,
    repairs, repair_work_h, lost_load_cost, event_end_h, triangle_mwh, trapezoid_mwh, weighted_sum."""
    network: Drawing = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)  # what was assumed
    warnings: tuple[str, ...] = ()  # why a figure may mislead
    convergence: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """scenarios, then X_mwh, X_low_mwh and X_high_mwh for X in mean and cvar; empty unless they are fresh."""
    level_risk_mwh: dict[str, float] | None = (
        None  # var and cvar, where `indices.risk_by_level` asks for them
    )
    economics: Appraisal | None = field(default=None, repr=False)  # against the network as built

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/commands.md lists the keys."""
        indices: dict[str, Any] = {}
        for row in self.indices.to_dict("records"):
            family, name = row["key"].split(".")
            figures = {key: row.get(key) for key in ("mean", "tail", "median", "undefined", "unit")}
            indices.setdefault(row["indicator"], {}).setdefault(family, {})[name] = figures
        return strict_json(
            {
                "investments": self.investments[["asset", "option", "cost"]].to_dict("records"),
                "cost": self.cost,
                "ens_mwh": self.ens_mwh.values(),
                "ens_interval_mwh": self.ens_mwh.intervals(),
                "critical_ens_mwh": self.critical_ens_mwh.values(),
                "critical_ens_interval_mwh": self.critical_ens_mwh.intervals(),
                "basis": "per event",
                "alpha": self.alpha,
                "sample": "fresh" if self.fresh else "in-sample",
                "scenarios": self.scenarios,
                "tail_scenarios": self.tail_scenarios,
                "indices": indices,
                "level_risk_mwh": self.level_risk_mwh,
                "economics": self.economics and self.economics.summary(),
                "notes": self.notes,
                "warnings": self.warnings,
                "provenance": asdict(self.provenance),
            }
        )


@dataclass(frozen=True)
class InSample:
    """The plan on the scenarios that it was optimised on."""

    scenarios: int
    mean_mwh: float
    cvar_mwh: float
    objective_mwh: float  # CVaR, or its blend with the mean
    bound_mwh: float  # no plan within the budget has a lower objective on these scenarios
    gap: float  # the share of the objective that lies above the bound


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
    """The chosen plan, beside the network as built and the rules of thumb on the same scenarios."""

    budget: float
    stop: str  # gap reached, converged, time limit or interrupted
    elapsed_s: float
    in_sample: InSample
    evaluation: Evaluation  # of the chosen plan
    as_built: Evaluation = field(repr=False)
    comparison: pd.DataFrame = field(repr=False)
    """Rows OPTIMISED, AS_BUILT, then the rules of thumb. Columns plan, cost, then X_mwh, X_low_mwh and
    X_high_mwh for X in mean, var, cvar, mean_excess and cvar_excess. An excess is that plan's figure less
    the optimised plan's, with a paired interval."""
    history: pd.DataFrame = field(repr=False)
    """elapsed_s, objective_mwh, bound_mwh."""
    notes: tuple[str, ...] = field(default=(), repr=False)  # those of `evaluation` included
    warnings: tuple[str, ...] = ()  # likewise
    projects: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """`investments`, then project (rows that share one are dropped together), scenarios, and X_returns_mwh,
    X_returns_low_mwh and X_returns_high_mwh for X in cvar and mean: the risk that returns without it."""
    contributions: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """step, scenarios, mean_mwh, cvar_mwh, and the CVaR that the step saves: saved_mwh with its ends."""
    ac_check: AcCheck | None = None

    @property
    def investments(self) -> pd.DataFrame:
        return self.evaluation.investments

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
        """The figures as strict JSON; docs/commands.md lists the keys."""
        before = self.as_built.summary()
        kept = ("ens_mwh", "ens_interval_mwh", "critical_ens_mwh", "critical_ens_interval_mwh", "indices")
        return self.evaluation.summary() | strict_json(
            {
                "budget": self.budget,
                "stop": self.stop,
                "elapsed_s": self.elapsed_s,
                "in_sample": asdict(self.in_sample),
                "as_built": {key: before[key] for key in kept},
                "contributions": self.contributions.to_dict("records"),
                "ac_check": self.ac_check and asdict(self.ac_check),
                "comparison": self.comparison.to_dict("records"),
                "projects": self.projects.to_dict("records"),
                "notes": self.notes,
                "warnings": self.warnings,
            }
        )


@dataclass(frozen=True, eq=False)
class Dispatch:
    """One event's restoration, as the simulator replayed it. Hours count from the damage."""

    provenance: Provenance
    total_ens_mwh: float
    objective_mwh: float  # the same, unless the study weights by priority
    simulator_mwh: float  # the objective with the study's own policies
    bound_mwh: float
    gap: float
    stop: str
    elapsed_s: float
    repairs: pd.DataFrame = field(repr=False)
    """asset, name, crew (from 1), crew_name, leave_h, start_h, finish_h, repair_h."""
    switching: pd.DataFrame = field(repr=False)
    """time_h, action (open or close), asset, name."""
    batteries: pd.DataFrame = field(repr=False)
    """battery, name, time_h, discharge_mw (until the battery's next row), stored_mwh."""
    buses: pd.DataFrame = field(repr=False)
    """bus, name, load_mw, restored_h (NaN for one that is never fed), ens_mwh."""
    supply: pd.DataFrame = field(repr=False)
    """time_h, demand_mw, served_mw."""
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/commands.md lists the keys."""
        plain = {
            key: one.to_dict("records") if isinstance(one, pd.DataFrame) else one
            for key, one in vars(self).items()
        }
        return strict_json(plain | {"provenance": asdict(self.provenance)})


@dataclass(frozen=True, eq=False)
class CurveIndices:
    """The indices of one measured curve."""

    nominal: float  # the performance from which losses are measured
    table: pd.DataFrame
    """key (`trapezoid.phi`), label, unit, value."""
    warnings: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/commands.md lists the keys."""
        families: dict[str, Any] = {}
        for key, value in zip(self.table["key"], self.table["value"], strict=True):
            family, name = key.split(".")
            families.setdefault(family, {})[name] = value
        return strict_json(families | {"nominal": self.nominal, "warnings": self.warnings})


@dataclass(frozen=True, eq=False)
class StudyCheck:
    """What was read from a study, and what was assumed."""

    provenance: Provenance
    buses: int
    lines: int  # normally open ties included
    ties: int
    line_km: float
    loads: int
    load_mw: float
    critical_load_mw: float
    sources: int
    batteries: int
    assets_at_risk: int
    options: int
    budget: float | None
    optimise_scenarios: int
    report_scenarios: int
    fresh: bool  # whether the plan would be reported on other scenarios than it is optimised on
    network: Drawing = field(repr=False)
    other_load_mw: float = 0.0  # motors, wards and the like, which are simulated as load too
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    overhead_km: float = 0.0  # the part of `line_km` that is overhead
    customers: int = 0
    unreachable_mw: float = 0.0  # load that the intact network does not supply

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/commands.md lists the keys."""
        figures = {key: value for key, value in vars(self).items() if key not in ("network", "provenance")}
        return strict_json(figures | {"provenance": asdict(self.provenance)})


def strict_json(values: dict[str, Any]) -> dict[str, Any]:
    """The same with Python's own types throughout, and None for what is not finite."""
    return {key: _plain(value) for key, value in values.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return strict_json(value)
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None  # adding 0 turns -0.0 into 0.0
    return _plain(value.item()) if hasattr(value, "item") else value

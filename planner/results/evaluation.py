"""What the workflows return: plain data only, so that a result can be saved and reported without solving.

Risk figures are per event, and intervals have 95% confidence. In tables an undefined value is NaN.
"Tail" means the mean over the scenarios that make up that same plan's CVaR of energy not supplied.
`risk_columns.py` says which figures are in the study's measure.
"""

from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from planner.economics.measures import ENERGY, RiskMeasure
from planner.indices.risk import exceedance
from planner.results.appraisal import Appraisal
from planner.results.calibration_status import CalibrationStatus, plan_holds
from planner.results.estimates import RiskFigures
from planner.results.provenance import Provenance
from planner.results.risk_columns import complete_columns
from planner.results.strict_json import strict_json

OPTIMISED, AS_BUILT = "Optimised", "As built"
# In place of a feeder's name: what lies in a substation itself, and what lies under none, such as crews.
AT_SUBSTATION, ELSEWHERE = "(at the substation)", "(elsewhere)"
NO_GROUP = "(no group)"
NEW_TIE, GENERATOR = "new tie", "backup generator"
_PLANE = ("x_km", "y_km")


@dataclass(frozen=True, eq=False)
class Drawing:
    """The network, for a map."""

    coordinates: str  # geographic, projected, schematic or laid out
    buses: pd.DataFrame
    """bus (`bus:17`), name, x_km, y_km, lon, lat, load_mw, the flags critical, source and battery, and
    fed_from, the row of the bus before it on its way from a source, or -1."""
    branches: pd.DataFrame
    """asset, name, kind, from_bus, to_bus, from_x_km, from_y_km, to_x_km, to_y_km, length_km, overhead,
    closed, new (a tie on offer), feeds (the row of the bus that it supplies, or -1), and x_km and y_km half
    way along. A plan's drawing has only the new ties that it builds."""
    equipment: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A plan's devices, ties and generators: asset, option, equipment (the kind of device, NEW_TIE or
    GENERATOR), x_km, y_km, lon and lat."""
    routes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The points at which lines bend, in order from `from_bus`: branch (its row), x_km, y_km, lon and lat."""

    def paths(self, branches: pd.DataFrame) -> pd.DataFrame:
        """Some of `branches`, which keep their index, from end to end: branch, x_km, y_km, lon and lat."""
        degrees = self.buses.drop_duplicates("bus").set_index("bus")[["lon", "lat"]]
        start, end = (
            degrees.reindex(branches[f"{side}_bus"]).assign(
                branch=branches.index, **{axis: branches[f"{side}_{axis}"].to_numpy() for axis in _PLANE}
            )
            for side in ("from", "to")
        )
        bends = [self.routes[self.routes["branch"].isin(branches.index)]] if len(self.routes) else []
        points = pd.concat([start, *bends, end], ignore_index=True)[["branch", *_PLANE, "lon", "lat"]]
        return points.sort_values("branch", kind="stable", ignore_index=True)

    def middles(self) -> pd.DataFrame:
        """`branches` with x_km and y_km, which older results lack."""
        branches = self.branches
        if "x_km" in branches:
            return branches
        return branches.assign(**{at: (branches[f"from_{at}"] + branches[f"to_{at}"]) / 2 for at in _PLANE})


def count_projects(investments: pd.DataFrame) -> int:
    """The lines of a lateral or a zone have a row each, and are one project."""
    return int(investments["project"].nunique()) if "project" in investments else len(investments)


def first_cost(investments: pd.DataFrame) -> float | None:
    """None unless the budget counts something else: the cost over the life cycle."""
    return float(investments["first_cost"].sum()) if "first_cost" in investments else None


def spending(investments: pd.DataFrame, cost: float) -> dict[str, Any]:
    """A plan's keys in JSON."""
    first = first_cost(investments)
    rows = investments.filter(["asset", "option", "cost", "first_cost"]).to_dict("records")
    return {"investments": rows, "cost": cost, "first_cost": cost if first is None else first}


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
    repairs, repair_work_h, lost_load_cost, event_end_h, loss (in the study's measure), triangle_mwh,
    trapezoid_mwh, weighted_sum."""
    network: Drawing = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)  # what was assumed
    warnings: tuple[str, ...] = ()  # why a figure may mislead
    convergence: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """scenarios, then X_mwh, X_low_mwh and X_high_mwh for X in mean and cvar; empty unless they are fresh."""
    level_risk_mwh: dict[str, float] | None = (
        None  # var and cvar, where `indices.risk_by_level` asks for them
    )
    economics: Appraisal | None = field(default=None, repr=False)  # against the network as built
    feeders: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """The worst first: feeder, asset (its first branch; empty for AT_SUBSTATION and ELSEWHERE), substation,
    bus, cost, customers, load_mw, mean_ens_mwh and tail_ens_mwh, which add up to the mean and the CVaR. Where
    the network as built was simulated beside a plan, also those two with as_built_ before them."""
    substations: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """substation, bus, feeders (a count), and the sums of the figures of `feeders`."""
    measured: RiskFigures | None = field(default=None, repr=False)  # read it as `risk`
    across_fit: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """For a calibrated study, the CVaR in its measure under other likely fits: fit, scenarios, as_built,
    with_plan, then X, X_low and X_high for X in saved and lead, which is over the best rule of thumb."""
    groups: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """Where loads have groups: group, weight, customers, load_mw, mean_ens_mwh, tail_ens_mwh, and the average
    customer's mean_outage_h and tail_outage_h. With fault rates also saidi_h. Where the network as built was
    simulated beside a plan, also each figure with as_built_ before it."""

    def __post_init__(self) -> None:
        complete_columns(self, self.measure, "convergence")
        object.__setattr__(self, "losses", self.losses.rename(columns={"objective": "objective_mwh"}))

    @property
    def measure(self) -> RiskMeasure:
        return self.provenance.measure

    @property
    def risk(self) -> RiskFigures:
        """In the study's measure."""
        return self.measured or self.ens_mwh

    @property
    def risk_exceedance(self) -> pd.DataFrame:
        """`exceedance` in the study's measure: loss, probability."""
        if self.measure == ENERGY:
            return self.exceedance.rename(columns={"ens_mwh": "loss"})
        loss, probability = exceedance(self.losses["loss"].to_numpy(), self.losses["weight"].to_numpy())
        return pd.DataFrame({"loss": loss, "probability": probability})

    def _calibration(self) -> dict[str, Any]:
        status = CalibrationStatus.of(self.provenance.settings)
        tried = {"plan_holds": plan_holds(self.across_fit), "across_fit": self.across_fit.to_dict("records")}
        return {"calibrated": bool(status.storms), **asdict(status), **tried}

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/reference/commands.md lists the keys."""
        indices: dict[str, Any] = {}
        for row in self.indices.to_dict("records"):
            family, name = row["key"].split(".")
            figures = {key: row.get(key) for key in ("mean", "tail", "median", "undefined", "unit")}
            indices.setdefault(row["indicator"], {}).setdefault(family, {})[name] = figures
        return strict_json(
            {
                **spending(self.investments, self.cost),
                **self.measure.summary(),
                "risk": self.risk.values(),
                "risk_interval": self.risk.intervals(),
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
                "feeders": self.feeders.to_dict("records"),
                "substations": self.substations.to_dict("records"),
                "groups": self.groups.to_dict("records"),
                "level_risk_mwh": self.level_risk_mwh,
                "economics": self.economics and self.economics.summary(),
                "calibration": self._calibration(),
                "notes": self.notes,
                "warnings": self.warnings,
                "provenance": self.provenance.summary(),
            }
        )

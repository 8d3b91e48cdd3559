"""The result of `check`."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from planner.arrays import Bools
from planner.network.formats.gis.findings import KINDS
from planner.results.evaluation import Drawing
from planner.results.provenance import Provenance
from planner.results.strict_json import strict_json


@dataclass(frozen=True, eq=False)
class GisCheck:
    """What was joined, split, left apart or left out in reading GIS layers."""

    findings: pd.DataFrame = field(repr=False)  # kind, name, detail, distance_m, lon, lat, x_km and y_km
    missing: tuple[str, ...]  # what the layers lack, each with its remedy
    cut_off: Bools = field(repr=False)  # by branch: whether it is closed and has no path to a source
    cut_off_km: float

    def counts(self) -> dict[str, int]:
        return {kind: int((self.findings["kind"] == kind).sum()) for kind in KINDS}

    def summary(self) -> dict[str, Any]:
        return self.counts() | {"cut_off_km": self.cut_off_km, "missing": self.missing}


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
    options_by_kind: dict[str, int] = field(default_factory=dict)
    budget_basis: str = "first cost"
    runnable: bool = True  # GIS layers without loads or sources can be checked, but not run
    gis: GisCheck | None = None
    mean_load_mw: float = 0.0  # `load_mw`, averaged over the profiles

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/reference/commands.md lists the keys."""
        figures = {key: value for key, value in vars(self).items() if key not in ("network", "provenance")}
        figures["gis"] = self.gis and self.gis.summary()
        return strict_json(
            figures | self.provenance.measure.summary() | {"provenance": self.provenance.summary()}
        )

"""The result of `calibrate`."""

from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from planner.economics.measures import RiskMeasure
from planner.execution.cut_short import Record
from planner.results.estimates import Estimate
from planner.results.provenance import Provenance
from planner.results.strict_json import strict_json

FORECASTS = ("fitted", "held_out", "naive", "uncalibrated")


@dataclass(frozen=True, eq=False)
class Calibration:
    """A study fitted to past storms, and the evidence for it. Peaks and errors are shares of customers."""

    provenance: Provenance  # the fitted study's settings, with the fit's seed and the given study's hash
    stop: str
    elapsed_s: float
    fitted: dict[str, Any]
    """The study keys that the fit set, with their values."""
    cvar: Estimate
    """Of the fitted study as built, in its own storms. The interval holds the uncertainty of the fit."""
    uncalibrated_cvar: float
    held_out: str
    """What was left out to test the fit: `each storm`, `areas`, `named` or `nothing`."""
    noise: dict[str, float]
    """The most likely chance, gust_error, work_error and shape_error."""
    parameters: pd.DataFrame = field(repr=False)
    """parameter, title, key, before, value, low, high, fitted and remark. Without a key, it is a factor."""
    errors: pd.DataFrame = field(repr=False)
    """For each forecast: curves, curve_error (root mean square), and the mean absolute peak_error and
    restored_error_h."""
    curves: pd.DataFrame = field(repr=False)
    """storm, area, customers, gust_m_s, arrival_h, readings, began_late and in_fit. Then X_peak and
    X_restored_h for X in observed and FORECASTS, and X_error for the latter. The hours run from the wind's
    arrival until 90% of the peak is restored."""
    readings: pd.DataFrame = field(repr=False)
    """storm, area, time_h from the storm's start, observed, each of FORECASTS, and a band's low and high."""
    study_toml: str = field(repr=False)
    """The fitted study, with full paths. `save` writes it as study.toml, with paths from that folder."""
    source_study: str = field(repr=False)  # the path of the study that was given, which is never overwritten
    left_out: dict[str, int] = field(default_factory=dict, repr=False)  # rows of the outages, by reason
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    cut_short: Record = field(default_factory=dict, repr=False)
    """Where time cut the run short, by stage. Empty if it did not, and in results of earlier releases."""

    @property
    def measure(self) -> RiskMeasure:
        return self.provenance.measure

    def error_of(self, forecast: str) -> float | None:
        """The root mean square error of one of FORECASTS, or None where it was not made."""
        found = self.errors.loc[self.errors["forecast"] == forecast, "curve_error"]
        return float(found.iloc[0]) if len(found) else None

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/guides/calibration.md lists the keys."""
        return strict_json(
            {
                "fitted": self.fitted,
                "not_fitted": self.parameters.loc[~self.parameters["fitted"], "parameter"].tolist(),
                "parameters": self.parameters.to_dict("records"),
                **self.measure.summary(),
                "cvar": asdict(self.cvar),
                "uncalibrated_cvar": self.uncalibrated_cvar,
                **{f"{forecast}_error": self.error_of(forecast) for forecast in FORECASTS},
                "held_out": self.held_out,
                "errors": self.errors.to_dict("records"),
                "curves": self.curves.to_dict("records"),
                "noise": self.noise,
                "left_out": self.left_out,
                "stop": self.stop,
                "elapsed_s": self.elapsed_s,
                "notes": self.notes,
                "warnings": self.warnings,
                "provenance": self.provenance.summary(),
            }
        )

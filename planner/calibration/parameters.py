"""What a calibration may change, and the study keys that each choice of values sets.

A point has one coordinate for each parameter: the logarithm of its ratio to the study's own value.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.study.loading import StudyFile
from planner.study.schema import Study
from planner.study.sections.curves import (
    AnyCurve,
    LognormalCurve,
    NormalCurve,
    RampCurve,
    TableCurve,
    WeibullCurve,
)

SHIFT, REPAIR = 0, 1  # the coordinates that every calibration has
AID = "restoration.mutual_aid"
_REACH = 4.0  # prior standard deviations
_CALIBRATED = "calibrated from "
_NEW_AID = {"work_h_per_crew": 100.0, "first_arrival_h": 12.0, "last_arrival_h": 96.0}
TREES, CABLE = "fragility.trees", "fragility.cable"
_TREE_WORDS = ("tree", "veget")


@dataclass(frozen=True)
class Parameter:
    name: str
    title: str  # as it stands within a sentence
    key: str  # the study key that holds it; empty for a factor on several keys
    default: float
    prior_sd: float
    least: float = 1e-3
    most: float = 1e3
    offset: float = 0.0  # added before the logarithm is taken, so that a delay can be 0
    whole: bool = False
    added: bool = False  # the study had no value, so there is none to leave it at

    def value(self, x: float) -> float:
        if x == 0:
            return self.default
        value = max((self.default + self.offset) * math.exp(x) - self.offset, 0.0)
        return max(round(value), 1) if self.whole else float(f"{value:.4g}") * (value > 1e-6)

    def coordinate(self, value: float) -> float:
        return math.log((value + self.offset) / (self.default + self.offset))

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = (min(self.coordinate(self.least), 0.0), max(self.coordinate(self.most), 0.0))
        return max(low, -_REACH * self.prior_sd), min(high, _REACH * self.prior_sd)


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """Where the data cannot tell two parameters apart, the earlier one is fitted."""

    study: StudyFile  # with every wind curve written out, so that a dotted key can change one number of it
    parameters: tuple[Parameter, ...]
    trees: tuple[str, ...]  # the keys of their curves

    def __len__(self) -> int:
        return len(self.parameters)

    @cached_property
    def prior_sd(self) -> Floats:
        return np.array([one.prior_sd for one in self.parameters])

    @cached_property
    def bounds(self) -> Floats:
        """Two rows, the lowest and the highest."""
        return np.array([one.bounds for one in self.parameters]).T

    def feasible(self, point: Floats) -> Floats:
        """The nearest point within the bounds that has whole crews."""
        pairs = zip(self.parameters, np.clip(point, *self.bounds).tolist(), strict=True)
        return np.array([one.coordinate(one.value(x)) if one.whole else x for one, x in pairs])

    def overrides(self, point: Floats, base: Floats | None = None) -> dict[str, Any]:
        """The keys that differ from the study's, or from those at `base`."""
        added = {one.key for one in self.parameters if one.added}
        was = self._keys(np.zeros(len(self)) if base is None else base)
        return {key: value for key, value in self._keys(point).items() if value != was[key] or key in added}

    def _keys(self, point: Floats) -> dict[str, Any]:
        settings = self.study.settings
        values = [(one, one.value(x)) for one, x in zip(self.parameters, point.tolist(), strict=True)]
        keys: dict[str, Any] = {one.key: value for one, value in values if one.key}
        factors = {one.name: value for one, value in values if not one.key}
        for key, curve in wind_curves(settings).items():
            strength = factors.get("shift", 1.0) * (factors.get("trees", 1.0) if key in self.trees else 1.0)
            spread = 1.0 if key == CABLE else factors.get("spread", 1.0)
            keys |= {f"{key}.{name}": value for name, value in scaled_keys(curve, strength, spread).items()}
        if "crews" in factors:
            keys |= _team_sizes(settings, int(factors["crews"]))
        return keys

    def sources(self, fitted: dict[str, Any]) -> dict[str, str]:
        """Overrides by which a published curve that the fit has changed says so."""
        return {
            f"{key}.source": f"{_CALIBRATED}{curve.source.removeprefix(_CALIBRATED)}"
            for key, curve in wind_curves(self.study.settings).items()
            if curve.source and any(name.startswith(f"{key}.") for name in fitted)
        }

    def study_at(self, point: Floats) -> StudyFile:
        return self.study.with_overrides(self.overrides(point))

    def with_mutual_aid(self) -> "ParameterSpace":
        """For a study that has none. The earlier parameters keep their coordinates."""
        most = int(np.clip(20 * _crews(self.study.settings), 1_000, 50_000))
        study = self.study.with_overrides({AID: _NEW_AID | {"most": most}})
        new = (replace(one, added=True) for one in _aid_parameters(study.settings))
        return ParameterSpace(study, (*self.parameters, *new), self.trees)


def parameter_space(study: StudyFile, causes: set[str], only_wind: bool) -> ParameterSpace:
    """`causes` names the parts that can break. Robustness acts in every hazard, so it needs `only_wind`."""
    settings = study.settings
    restoration, trees = settings.restoration, tree_keys(settings, causes)
    robustness = ("fragility.robustness", settings.fragility.robustness) if only_wind else ("", 1.0)
    crews = _crews(settings)
    crews_key, teams = "" if restoration.teams else "restoration.crews", max(len(restoration.teams), 1)
    delay_h = restoration.mobilisation_h
    parameters = [
        Parameter("shift", "the strength against wind", *robustness, 0.3),
        Parameter("repair", "the repair time", "repair.factor", settings.repair.factor, 0.7, most=100),
        Parameter("delay", "the delay before repairs", "restoration.mobilisation_h", delay_h, 1.0, 0, 336, 3),
    ]
    if crews:
        parameters.append(
            Parameter("crews", "the number of crews", crews_key, crews, 0.7, teams, 10_000, whole=True)
        )
    if trees and len(causes - {"cable"}) > 1:
        parameters.append(Parameter("trees", "the strength against trees", "", 1.0, 0.2))
    parameters.append(Parameter("spread", "the spread of the fragility curves", "", 1.0, 0.25))
    parameters += [*_aid_parameters(settings), *_pace_parameters(settings)]
    written = study.with_overrides(written_out(wind_curves(settings)))
    return ParameterSpace(written, tuple(parameters), tuple(trees))


def written_out(curves: dict[str, AnyCurve]) -> dict[str, Any]:
    """Overrides that give these curves as tables, where the study may have only a name or a default."""
    return {
        key: {"kind": curve.kind} | curve.model_dump(mode="json", exclude_defaults=True)
        for key, curve in curves.items()
    }


def _crews(settings: Study) -> int:
    return sum(team.crews for team in settings.restoration.teams) or settings.restoration.crews


def _aid_parameters(settings: Study) -> list[Parameter]:
    if (aid := settings.restoration.mutual_aid) is None:
        return []
    work = "the work that calls for one crew of mutual aid", f"{AID}.work_h_per_crew", aid.work_h_per_crew
    arrival = "the arrival of the last mutual aid", f"{AID}.last_arrival_h", aid.last_arrival_h
    first_h = aid.first_arrival_h
    return [
        Parameter("aid", *work, 0.9, 1, 10_000),
        Parameter("aid_arrival", *arrival, 0.7, first_h * 1.001, max(first_h * 2, 720), 3),
    ]


def _pace_parameters(settings: Study) -> list[Parameter]:
    if (assessment := settings.restoration.assessment) is None:
        return []
    about = "the time for damage assessment", "restoration.assessment.hours", assessment.hours
    return [Parameter("assessment", *about, 0.7, 0.01, 336, 3)]


def _team_sizes(settings: Study, crews: int) -> dict[str, int]:
    """The teams keep their proportions as nearly as whole crews allow, and each has at least one."""
    was = np.array([team.crews for team in settings.restoration.teams])
    sizes = np.maximum(was * crews // was.sum(), 1)
    while sizes.sum() < crews:
        sizes[np.argmin(sizes / was)] += 1
    return {f"restoration.teams.{number}.crews": size for number, size in enumerate(sizes.tolist(), 1)}


def wind_curves(settings: Study) -> dict[str, AnyCurve]:
    """By dotted key, which cannot reach a class of pole that has a dot in its name."""
    fragility, curves = settings.fragility, dict[str, AnyCurve]()
    if fragility.default_parts:
        curves = {f"fragility.poles.{name}": one for name, one in fragility.poles.items() if "." not in name}
        curves |= {TREES: fragility.trees, CABLE: fragility.cable}
    for number, part in enumerate(fragility.parts, 1):
        if part.curve.measure == "gust":
            curves[f"fragility.parts.{number}.curve"] = part.curve
    return curves


def tree_keys(settings: Study, causes: set[str]) -> list[str]:
    """The curves that stand for trees, given the names of the parts that the network has."""
    own = [
        f"fragility.parts.{number}.curve"
        for number, part in enumerate(settings.fragility.parts, 1)
        if part.name in causes
        and part.curve.measure == "gust"
        and any(word in part.name.casefold() for word in _TREE_WORDS)
    ]
    return own + [TREES] * ("trees" in causes and settings.fragility.default_parts)


def scaled_keys(curve: AnyCurve, strength: float, spread: float) -> dict[str, Any]:
    """The keys that multiply the curve's intensities by `strength`, and its width by `spread`."""
    critical, collapse = strength * curve.critical, strength * (curve.collapse or 0.0)
    keys: dict[str, Any] = {}
    match curve:
        case LognormalCurve():
            keys = {"median": strength * curve.median, "log_sd": min(spread * curve.log_sd, 5.0)}
        case NormalCurve():
            keys = {"mean": strength * curve.mean, "sd": strength * spread * curve.sd}
        case WeibullCurve():
            keys = {"scale": strength * curve.scale, "shape": min(curve.shape / spread, 100.0)}
        case RampCurve():
            middle = (critical + collapse) / 2
            critical, collapse = (middle * (end / middle) ** spread for end in (critical, collapse))
        case TableCurve():
            levels, chances = np.array(curve.points).T
            middle = float(np.interp(chances[-1] / 2, chances, levels)) or float(levels[-1])
            moved = strength * middle * (levels / middle) ** spread
            keys = {"points": np.column_stack([moved, chances]).tolist()}
    keys |= {name: end for name, end in (("critical", critical), ("collapse", collapse)) if end}
    return {name: _rounded(value) for name, value in keys.items()}


def _rounded(value: Any) -> Any:
    return [_rounded(one) for one in value] if isinstance(value, list) else float(f"{value:.6g}")

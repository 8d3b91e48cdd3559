"""Fragility curves: the chance that one unit fails at an intensity, and the inverse."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from planner.arrays import Floats
from planner.hazards.units import base_per_unit
from planner.study.sections.curves import (
    AnyCurve,
    LognormalCurve,
    NormalCurve,
    RampCurve,
    TableCurve,
    WeibullCurve,
)

_FAINTEST = 1e-300  # stands for an intensity just above 0


@dataclass(frozen=True)
class Curve:
    """Intensities are in the hazards' own units, `planner.hazards.units.BASE_UNIT`."""

    settings: AnyCurve

    def chance(self, intensity: Floats) -> Floats:
        """Nothing fails where the hazard does not reach."""
        curve = self.settings
        level = np.maximum(intensity, _FAINTEST) / base_per_unit(curve.unit, curve.averaging)
        chance = _distribution(curve, level)
        if curve.critical or curve.floor:
            chance = np.where(level < curve.critical, curve.floor, np.maximum(chance, curve.floor))
        if curve.collapse is not None:
            chance = np.where(level >= curve.collapse, 1.0, chance)
        return np.where(intensity > 0, chance, 0.0)

    def capacity(self, draw: Floats) -> Floats:
        """The least intensity at which the chance reaches `draw`."""
        curve = self.settings
        level = np.clip(_quantile(curve, draw), curve.critical, curve.collapse or np.inf)
        level = np.where(draw <= curve.floor, 0.0, level)
        return np.maximum(level * base_per_unit(curve.unit, curve.averaging), _FAINTEST)


def _distribution(curve: AnyCurve, level: Floats) -> Floats:
    match curve:
        case LognormalCurve():
            chance = ndtr(np.log(level / curve.median) / curve.log_sd)
        case NormalCurve():
            chance = ndtr((level - curve.mean) / curve.sd)
        case WeibullCurve():
            chance = -np.expm1(-((np.maximum(level - curve.critical, 0) / curve.scale) ** curve.shape))
        case RampCurve():
            chance = np.interp(level, [curve.critical, curve.collapse], [curve.floor, 1.0])
        case TableCurve():
            levels, chances = np.array(curve.points).T
            chance = np.interp(level, levels, chances, left=0.0)
    return np.asarray(chance)


def _quantile(curve: AnyCurve, draw: Floats) -> Floats:
    match curve:
        case LognormalCurve():
            level = curve.median * np.exp(curve.log_sd * ndtri(draw))
        case NormalCurve():
            level = curve.mean + curve.sd * ndtri(draw)
        case WeibullCurve():
            level = curve.critical + curve.scale * (-np.log1p(-draw)) ** (1 / curve.shape)
        case RampCurve():
            level = np.interp(draw, [curve.floor, 1.0], [curve.critical, curve.collapse])
        case TableCurve():
            levels, chances = np.array(curve.points).T
            level = np.interp(draw, chances, levels, right=np.inf)
    return np.asarray(level)

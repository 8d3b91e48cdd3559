"""How repair times vary about their means."""

import numpy as np
from scipy.special import ndtr, ndtri

from planner.arrays import Floats
from planner.hazards.units import base_per_unit
from planner.study.sections.repair import Repair, Slower

_NORMAL_CUT = 0.95  # of the mean, on both sides: times stay positive, and the mean stays as given


def repair_factors(repair: Repair, draw: Floats) -> Floats:
    """What multiplies a mean repair time, for uniform draws. Its own mean is `repair.factor`."""
    if repair.distribution == "lognormal":
        luck = np.exp(repair.log_sd * ndtri(draw) - repair.log_sd**2 / 2)
    elif repair.distribution == "exponential":
        luck = -np.log1p(-draw)
    elif repair.distribution == "normal" and repair.sd_share:
        cut = ndtr(-_NORMAL_CUT / repair.sd_share)
        luck = 1 + repair.sd_share * ndtri(cut + draw * (1 - 2 * cut))
    else:
        luck = np.ones(len(draw))
    return np.asarray(repair.factor * luck)


def slowing(slower: Slower, intensity: Floats) -> Floats:
    """What multiplies the repair time of an asset that saw this peak."""
    levels, factors = np.array(slower.points).T
    return np.asarray(np.interp(intensity / base_per_unit(slower.unit, slower.averaging), levels, factors))

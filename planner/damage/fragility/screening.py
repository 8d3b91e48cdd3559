"""A cheap test that rules out most parts before their curves are worked out, and never one that breaks."""

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiling import compiled_in_place
from planner.damage.fragility.curves import Curve

# A positive float's leading bits rise with it, so they number bands of intensity without a logarithm.
_DROPPED_BITS = 44  # leaves 256 bands to each doubling
_FIRST_BAND, _LAST_BAND = (np.array([2.0**-10, 2.0**12]).view(np.int64) >> _DROPPED_BITS).tolist()
_MARGIN = 1 + 1e-6  # far above any rounding in the exact test
_ROWS_AT_ONCE = 512  # stay in the cache while each scenario meets them


def chance_ceilings(curve: Curve) -> Floats:
    """For each band of intensity, a chance that the curve does not pass there. The last has no upper end."""
    upper_ends = (np.arange(_FIRST_BAND + 1, _LAST_BAND + 1) << _DROPPED_BITS).view(np.float64)
    with np.errstate(over="ignore"):
        chance = np.append(curve.chance(upper_ends), 1.0)
    return np.asarray(_MARGIN * np.maximum.accumulate(chance))


@compiled_in_place
def flag_at_risk(
    peak: Floats,
    draw: Floats,
    trials: Floats,
    ceilings: Floats,
    wanted: Bools,
    site: Ints,
    units: Floats,
    strength: Floats,
    kept_off: Floats,
    chance_factor: Floats,
    at_risk: Bools,
) -> None:
    """Fill `at_risk`, scenarios by rows, from `peak` and `draw`, scenarios by sites.

    A unit meets the curve's chance p at most `trials` times in a scenario. One of n units then breaks only if
    -log(draw) < -n trials log(1 - p). The left side is at least 2 (1 - draw) / (1 + draw), and -log(1 - p)
    is at most p / (1 - p).
    """
    for first in range(0, len(site), _ROWS_AT_ONCE):
        for scenario in range(len(trials)):
            for row in range(first, min(first + _ROWS_AT_ONCE, len(site))):
                if not wanted[row]:
                    continue
                felt = (peak[scenario, site[row]] - kept_off[row]) / strength[row]
                band = (np.float64(felt).view(np.int64) >> _DROPPED_BITS) - _FIRST_BAND
                chance = chance_factor[row] * ceilings[min(max(band, 0), len(ceilings) - 1)]
                own, tries = draw[scenario, site[row]], units[row] * trials[scenario]
                at_risk[scenario, row] = 2 * (1 - own) * (1 - chance) < tries * chance * (1 + own)

"""The curves that a study can give by name. Wind speeds are all taken as 3-second gusts."""

import math
from statistics import NormalDist

from planner.study.sections.curves import AnyCurve, LognormalCurve, RampCurve, TableCurve

_CHAN = "Chan 2020, Table 3.3"  # which gives the mean of the logarithm
_PANTELI = "fitted to Panteli et al. 2017, as digitised by temoatools"
_SALMAN = "fitted to Salman et al. 2015, as digitised by temoatools"
_LOPEZ = "Lopez et al. 2009, as digitised by temoatools"


def _hazus(median_g: float, log_sd: float) -> LognormalCurve:
    return LognormalCurve(median=median_g, log_sd=log_sd, unit="g", source="Hazus 5.1, extensive damage")


def _hazus_circuit(*states: tuple[float, float]) -> TableCurve:
    """In Hazus's four damage states 4%, 12%, 50% and 80% of circuits fail. This is their expected share."""
    added = (0.04, 0.08, 0.38, 0.30)

    def chance(g: float) -> float:
        reached = (NormalDist(math.log(median_g), log_sd).cdf(math.log(g)) for median_g, log_sd in states)
        return round(sum(share * each for share, each in zip(added, reached, strict=True)), 6)

    points = tuple((step / 50, chance(step / 50)) for step in range(4, 91))
    return TableCurve(kind="table", unit="g", points=points, source="Hazus 5.1, all four damage states")


BUILT_IN_CURVES: dict[str, AnyCurve] = {
    "nesc-class-2": LognormalCurve(median=math.exp(5.05), log_sd=0.135, unit="mph", source=_CHAN),
    "nesc-class-3": LognormalCurve(median=math.exp(4.94), log_sd=0.140, unit="mph", source=_CHAN),
    "nesc-class-5": LognormalCurve(median=math.exp(4.76), log_sd=0.137, unit="mph", source=_CHAN),
    "wood-pole-20-years": LognormalCurve(median=65.2, log_sd=0.11, unit="m/s", source=_SALMAN),
    "wood-pole-40-years": LognormalCurve(median=62.9, log_sd=0.137, unit="m/s", source=_SALMAN),
    "wood-pole-60-years": LognormalCurve(median=57.0, log_sd=0.195, unit="m/s", source=_SALMAN),
    "uk-tower": LognormalCurve(median=81.0, log_sd=0.25, unit="m/s", source=_PANTELI),
    "uk-tower-robust": LognormalCurve(median=94.3, log_sd=0.25, unit="m/s", source=_PANTELI),
    "substation-wind": TableCurve(
        kind="table",
        unit="km/h",
        points=((40, 0), (120, 0.04), (180, 0.13), (200, 0.21), (240, 0.65), (260, 0.8), (300, 0.94)),
        source=_LOPEZ,
    ),
    "flooded-equipment": RampCurve(kind="ramp", critical=0.3, collapse=1.5, unit="m", source="assumed"),
    "hazus-substation-low": _hazus(0.34, 0.4),
    "hazus-substation-medium": _hazus(0.3, 0.4),
    "hazus-substation-high": _hazus(0.17, 0.35),
    "hazus-circuit": _hazus_circuit((0.24, 0.25), (0.33, 0.2), (0.58, 0.15), (0.89, 0.15)),
    "hazus-small-plant": _hazus(0.42, 0.5),
    "hazus-substation-low-anchored": _hazus(0.45, 0.45),
    "hazus-substation-medium-anchored": _hazus(0.35, 0.4),
    "hazus-substation-high-anchored": _hazus(0.2, 0.35),
    "hazus-circuit-anchored": _hazus_circuit((0.28, 0.3), (0.4, 0.2), (0.72, 0.15), (1.1, 0.15)),
    "hazus-small-plant-anchored": _hazus(0.48, 0.5),
    "hazus-large-plant-anchored": _hazus(0.52, 0.55),
}

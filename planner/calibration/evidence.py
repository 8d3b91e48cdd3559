"""Choose the curves that a fit can use, and say what more is needed where they are too few."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.calibration.history.past_storms import OutageCurve
from planner.calibration.observations import Observation
from planner.calibration.past_winds import PastWinds
from planner.case import Case
from planner.errors import InputError
from planner.hazards.cyclone.land import is_land
from planner.hazards.exposure import Sites

_FEWEST_READINGS, _FEWEST_WITH_OUTAGES = 3, 4
_FEWEST_STORMS = 3
_LONG_GAP_H = 24.0
_ROUNDING = 1.01
_NEEDED = (
    "Give at least one storm's readings from its start until most customers are back, every few hours. "
    "Three to five storms of different strengths are better."
)


@dataclass(frozen=True, eq=False)
class Evidence:
    used: tuple[Observation, ...]
    held_out: tuple[Observation, ...]  # by name
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def curves(self) -> tuple[Observation, ...]:
        return self.used + self.held_out

    @property
    def storms(self) -> list[str]:
        return list(dict.fromkeys(one.storm.name for one in self.used))


def gather(case: Case, sites: Sites, curves: Sequence[OutageCurve], hold_out: Sequence[str]) -> Evidence:
    own = float(case.grid.loads.customers.sum())
    _refuse_unknown_customers(curves, own)
    named = _named(curves, hold_out)
    winds, usable, problems = PastWinds(case.study, case.grid, sites), list[Observation](), list[str]()
    for curve in curves:
        try:
            usable.append(_observation(curve, winds, own))
        except InputError as error:
            problems += [f"{curve.storm.label} is left out. {problem}" for problem in error.problems]
    used = tuple(one for one in usable if one.storm.label not in named)
    if lack := _lack(used, bool(named)):
        raise InputError(
            [f"outages: there are too few data to calibrate, since {lack}. {_NEEDED}", *problems[:10]]
        )
    held_out = tuple(one for one in usable if one.storm.label in named)
    return Evidence(
        used, held_out, (*_stand_in_notes(usable, own), *_gap_notes(usable)), (*problems, *_warnings(used))
    )


def _observation(curve: OutageCurve, winds: PastWinds, own_customers: float) -> Observation:
    if len(curve.time_h) < _FEWEST_READINGS:
        raise InputError(f"It needs {_FEWEST_READINGS} readings or more, and has {len(curve.time_h)}.")
    wind = winds.of(curve.storm)
    if curve.time_h[-1] <= wind.arrival_h:
        raise InputError("Its readings end before the wind arrives. Check its start and the time zone.")
    return Observation.of(curve, wind, curve.storm.customers or own_customers)


def _refuse_unknown_customers(curves: Sequence[OutageCurve], own: float) -> None:
    if not own > 0:
        raise InputError("network.loads: the network has no customers. Give each load's customers.")
    problems, areas = [], {curve.storm.area for curve in curves}
    for curve in (one for one in curves if one.storm.customers is None):
        if curve.storm.area and len(areas) > 1:
            problems.append(
                f"storms: {curve.storm.label} has no customers, so its share out is unknown. "
                "Give the customers served in each area."
            )
        elif (peak := curve.customers_out.max(initial=0)) > _ROUNDING * own:
            problems.append(
                f"outages: {curve.storm.label} has {peak:,.0f} customers out, and the network has only "
                f"{own:,.0f}. Give each load's customers in the loads table or, if the network stands in for "
                "a larger area, give that area's customers in the storms table."
            )
    if problems:
        raise InputError(problems[:10])


def _named(curves: Sequence[OutageCurve], names: Sequence[str]) -> set[str]:
    """The labels of the curves that these storms, areas or labels name."""
    labels: dict[str, set[str]] = {}
    for storm in (curve.storm for curve in curves):
        for name in filter(None, (storm.name, storm.area, storm.label)):
            labels.setdefault(name.casefold(), set()).add(storm.label)
    named = set()
    for name in names:
        key = name.strip().casefold()
        parts = [key] if key in labels else [part.strip() for part in key.split(",")]
        for part in parts:
            if part not in labels:
                near = difflib.get_close_matches(part, labels, 1) or list(labels)
                raise InputError(f"hold out: no storm or area is called '{part}'. Did you mean '{near[0]}'?")
            named |= labels[part]
    return named


def _lack(used: Sequence[Observation], some_held_out: bool) -> str:
    if not used:
        return "every curve is held out or unusable" if some_held_out else "no curve is usable"
    if (out := sum(int(np.count_nonzero(one.share)) for one in used)) < _FEWEST_WITH_OUTAGES:
        return f"only {out} of the readings have any customers out" if out else "no customer is ever out"
    return ""


def _gap_notes(curves: Sequence[Observation]) -> list[str]:
    longest_h = [np.diff(one.time_h[: one.readings])[one.share[:-1] > 0].max(initial=0) for one in curves]
    if not (gaps := sum(hours > _LONG_GAP_H for hours in longest_h)):
        return []
    return [
        f"In {gaps} of the {len(curves)} curves, up to {max(longest_h):.0f} h pass without a reading while "
        "customers are out. A time to 90% restored that falls in such a gap is interpolated."
    ]


def _stand_in_notes(curves: Sequence[Observation], own: float) -> tuple[str, ...]:
    others = [one for one in curves if abs(one.customers / own - 1) > 0.1 or one.storm.lon is not None]
    if not others:
        return ()
    placed = [one.storm for one in others if one.storm.track and one.storm.lon is not None]
    on_land = is_land(
        np.array([one.lon for one in placed], float), np.array([one.lat for one in placed], float)
    )
    at_sea = [one.label for one, dry in zip(placed, on_land, strict=True) if not dry]
    return (
        f"The study's network, with {own:,.0f} customers, is a stand-in for the area of {len(others)} of "
        f"the {len(curves)} curves, which are compared as shares of customers. The fitted values make the "
        "stand-in behave like those areas, and are not those of their real poles and crews.",
        *[
            f"The built-in map puts the lon and lat of {', '.join(at_sea)} at sea, where a track's wind is "
            "not slowed unless hazard.terrain says so. Give a point inland."
        ]
        * bool(at_sea),
    )


def _warnings(used: Sequence[Observation]) -> list[str]:
    storms, warnings = len({one.storm.name for one in used}), []
    if storms < _FEWEST_STORMS:
        warnings.append(
            f"The fit rests on {'one storm' if storms == 1 else 'two storms'}, so an error in a storm's wind "
            "passes into the fitted strength, and other storms may differ. Add storms of other strengths."
        )
    if all(one.share[-1] > one.share.max() / 2 for one in used):
        warnings.append(
            "No curve goes on until half of its customers are back, so the data say little about repairs. "
            "Add later readings."
        )
    return warnings

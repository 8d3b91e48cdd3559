"""Numbers that are each within their limits, but absurd together."""

import math
from collections.abc import Iterator

from planner.study.sections.curves import AnyCurve
from planner.study.sections.indices import Indices
from planner.study.sections.restoration import Restoration
from planner.study.sections.storms import Mix, StormSections

_LONGEST_JOB_H = 1e6
_LONGEST_WINDOW_H = 1e7
_MOST_WEAR_STEPS = 100_000

Term = tuple[str, float]  # a key and its value


def absurd_combinations(
    study: StormSections, restoration: Restoration, indices: Indices
) -> Iterator[tuple[str, str]]:
    """Each problem, after the section that it is reported under."""
    yield from (("repair", problem) for problem in _endless_job(study, restoration))
    yield from (("fragility", problem) for problem in _endless_wear(study))
    # Not a limit of the key itself, since a measured curve is never laid out in steps.
    if (indices.window_h or 0) > _LONGEST_WINDOW_H:
        yield "indices", f"indices.window_h ({indices.window_h:g}) is over a thousand years. Shorten it."


def _endless_job(study: StormSections, restoration: Restoration) -> Iterator[str]:
    repair = study.repair
    hours = [(f"repair.{key}", getattr(repair, key)) for key in ("setup_h", "pole_h", "span_h", "cable_h")]
    hours += [
        (f"fragility.parts.{n}.repair_h", one.repair_h) for n, one in enumerate(study.fragility.parts, 1)
    ]
    if repair.recovery_failures:
        hours.append(("repair.recovery_failures.repair_h", repair.recovery_failures.repair_h))
    options = [(f"options.{name}.repair_factor", one.repair_factor) for name, one in study.options.items()]
    slower = [("repair.slower.points", factor) for _, factor in repair.slower.points] if repair.slower else []
    paces = [
        (f"1 / restoration.teams.{n}.pace", 1 / team.pace) for n, team in enumerate(restoration.teams, 1)
    ]
    terms = [
        _largest(group)
        for group in (hours, [("repair.factor", repair.factor)], options, slower, paces)
        if group
    ]
    if (job_h := math.prod(value for _, value in terms)) > _LONGEST_JOB_H:
        product = " times ".join(f"{key} ({value:g})" for key, value in terms if value != 1)
        yield f"{product} makes one job take {job_h:.3g} hours, or over a century. Correct one of them."


def _endless_wear(study: StormSections) -> Iterator[str]:
    if not any(curve.per == "hour" for curve in _curves(study)):
        return
    hazard, step_h = study.hazard, study.fragility.step_h
    events = hazard.events if isinstance(hazard, Mix) else (hazard,)
    for number, event in enumerate(events, 1):
        if (duration_h := getattr(event, "duration_h", 0.0)) / step_h > _MOST_WEAR_STEPS:
            key = "hazard" if event is hazard else f"hazard.events.{number}"
            yield (
                f"{key}.duration_h ({duration_h:g}) over fragility.step_h ({step_h:g}) is more than "
                f"{_MOST_WEAR_STEPS:,} steps. Take longer steps."
            )


def _curves(study: StormSections) -> list[AnyCurve]:
    fragility = study.fragility
    curves = [*fragility.poles.values(), fragility.trees, fragility.cable]
    curves += [part.curve for part in fragility.parts]
    return curves + [curve for option in study.options.values() for curve in option.curves.values()]


def _largest(terms: list[Term]) -> Term:
    return max(terms, key=lambda term: term[1])

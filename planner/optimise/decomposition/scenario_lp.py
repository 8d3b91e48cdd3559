"""A scenario's programme: whole, or one for each group of feeders with the crews' hours priced."""

import copy
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from planner.arrays import Floats, Ints
from planner.execution.time_limit import Clock
from planner.optimise.decomposition.scenario_cut import BUILDING, Cut, Subproblem
from planner.optimise.model_inputs.events import Events, ScenarioFailures
from planner.optimise.model_inputs.feeder_groups import independent_parts
from planner.optimise.model_inputs.mutual_aid import AidCrews
from planner.optimise.model_inputs.periods import distinct
from planner.optimise.pricing.radial_cuts import RadialCuts

_MOST_WHOLE, _MOST_IN_A_PART = 500, 120  # failures; solving takes about the square of their number
_BUILD_S = 6e-5  # for a failure in a period, on a slow core
_PRICE_STEPS, _BALANCED = 2, 0.002
_CLOSED_FORMS: WeakKeyDictionary[Events, RadialCuts] = WeakKeyDictionary()


def graded_periods(count: int, storm: ScenarioFailures) -> Floats:
    """Periods that lengthen with time, since most load returns early and the last repairs matter little.

    They also end where crews stop or resume, and where an asset fails during the recovery.
    """
    start_h, span_h = storm.crews_start_h, storm.likely_end_h - storm.crews_start_h
    first_h = min(float(storm.repair_h.min()), span_h / 2)
    repairs_h = start_h + first_h + (span_h - first_h) * np.linspace(0, 1, max(count - 2, 2)) ** 1.6
    failures_h = np.append(storm.fails_at_h, storm.again_at_h[storm.again_at_h < np.inf])
    late_h = distinct(failures_h[failures_h > start_h])
    during = 1 + count // 24
    during_h = min(storm.last_failure_h, float(failures_h[failures_h <= start_h].max(initial=0.0)))
    return np.concatenate(
        [
            during_h * np.arange(1, during + 1) / during,
            repairs_h,
            [start_h + 1.6 * span_h],
            storm.pauses_h.ravel(),
            storm.breaks_h[storm.breaks_h < start_h + 1.6 * span_h][:count],
            late_h[:: 2 * len(late_h) // count + 1],
        ]
    )


def parts_of(events: Events, storm: ScenarioFailures) -> list[Ints]:
    if len(storm.asset) <= _MOST_WHOLE:
        return [np.arange(len(storm.asset))]
    return independent_parts(events.system, storm.asset, _MOST_IN_A_PART, events.equipment.couplings)


@dataclass(frozen=True, eq=False)
class CrewHours:
    """What the crews of a scenario that is split can do, by slot."""

    capacity_h: Floats
    extra_capacity_h: Floats
    extra_crews: Floats  # by project
    aid_capacity_h: Floats
    aid: AidCrews
    classes: int

    def available_h(self, buy: Floats) -> Floats:
        return np.asarray(
            self.capacity_h
            + self.extra_capacity_h * (self.extra_crews @ buy)
            + self.aid_capacity_h * self.aid.at(buy)
        )


class ScenarioLP:
    """Any prices give a valid cut. They are set at the first point and then kept, so that cuts add up."""

    def __init__(self, parts: list[Subproblem], hours: CrewHours, prices_mw: Floats) -> None:
        self._parts, self._hours, self._prices_mw = parts, hours, prices_mw
        self._priced = False

    def copy(self) -> "ScenarioLP":
        """It shares the matrices, and keeps its own bases and prices."""
        twin = copy.copy(self)
        twin._parts = [copy.copy(part) for part in self._parts]
        return twin

    def cut(self, buy: Floats, clock: Clock) -> Cut | None:
        """None if time ran out."""
        if len(self._parts) == 1:
            return self._parts[0].cut(buy, clock)
        best = self._cut_at(self._prices_mw, buy, clock)
        if best is not None and not self._priced:
            best, self._priced = self._set_prices(best, buy, clock), True
        return best

    def _set_prices(self, best: Cut, buy: Floats, clock: Clock) -> Cut:
        """Raise the price of the hours that the parts together overdraw, and lower that of the rest."""
        by_class, reach = (self._hours.classes, -1), 1.0
        available_h = self._hours.available_h(buy).reshape(by_class).cumsum(axis=1)
        for _ in range(_PRICE_STEPS):
            taken_h = np.sum([part.work_h for part in best.parts], axis=0).reshape(by_class).cumsum(axis=1)
            # The fall of the price from one slot to the next is the price of the work done by then.
            falls_mw = -np.diff(self._prices_mw.reshape(by_class), axis=1, append=0.0)
            if np.sum(falls_mw * np.abs(taken_h - available_h)) <= _BALANCED * best.value:
                break
            falls_mw *= np.clip((taken_h + 1e-6) / (available_h + 1e-6), 0.5, 2.0) ** reach
            prices_mw = falls_mw[:, ::-1].cumsum(axis=1)[:, ::-1].ravel()
            twin = self.copy()  # so that the bases suit the prices that are kept
            if (trial := twin._cut_at(prices_mw, buy, clock)) is None:
                break
            if trial.value > best.value:
                best, self._prices_mw, self._parts = trial, prices_mw, twin._parts
            else:
                reach /= 3
        return best

    def _cut_at(self, prices_mw: Floats, buy: Floats, clock: Clock) -> Cut | None:
        parts = []
        for part in self._parts:
            if (cut := part.cut(buy, clock, prices_mw)) is None:
                return None
            parts.append(cut)
        hours, aid_mwh = self._hours, float(prices_mw @ self._hours.aid_capacity_h)
        slope = -float(prices_mw @ hours.extra_capacity_h) * hours.extra_crews - aid_mwh * hours.aid.slope
        projects = np.flatnonzero((hours.extra_crews != 0) | (slope != 0))
        return Cut(
            sum(cut.value for cut in parts) - float(prices_mw @ hours.available_h(buy)),
            -float(prices_mw @ hours.capacity_h) - aid_mwh * hours.aid.constant,
            projects,
            slope[projects],
            parts=tuple(parts),
            prices=prices_mw.tobytes(),
        )


def build_lp(events: Events, scenario: int, periods: int, near: Floats, clock: Clock) -> ScenarioLP | None:
    """None where nothing can fail, or time is too short."""
    if (storm := events.storm(scenario, near)) is None:
        return None
    cuts_h, parts = graded_periods(periods, storm), []
    for rows in parts_of(events, storm):
        with BUILDING:  # building cannot be interrupted, so it begins only if it can end in time
            if not clock.allows(_BUILD_S * len(rows) * len(cuts_h)):
                return None
            linked = events.linked(storm.only(rows), lambda _: cuts_h, near)
            parts.append(Subproblem(linked))
    finishes, classes = linked.event.finishes, len(events.crew_classes)
    hours = CrewHours(
        finishes.capacity_h,
        finishes.extra_capacity_h,
        events.extra_crews,
        finishes.aid_capacity_h,
        storm.aid,
        classes,
    )
    if len(parts) == 1:
        return ScenarioLP(parts, hours, np.zeros(0))
    since_h = linked.event.periods.edges_h[:-1] - storm.crews_start_h
    return ScenarioLP(parts, hours, _first_prices_mw(events, scenario, near, since_h))


def _first_prices_mw(events: Events, scenario: int, near: Floats, since_h: Floats) -> Floats:
    """By slot: what an hour of a crew is worth in the closed form, so long after the crews start."""
    with BUILDING:
        if (closed_form := _CLOSED_FORMS.get(events)) is None:
            closed_form = _CLOSED_FORMS[events] = RadialCuts(events.simulator)
    prices = closed_form.prices(events.scenarios, scenario, closed_form.point(near), proving=False).crews
    work_mw = np.interp(since_h, prices.edges_h, prices.later)
    return np.concatenate([crews.pace * work_mw for crews in events.crew_classes])

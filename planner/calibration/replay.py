"""Simulate the past storms under given values, with common random numbers."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.calibration.observations import Observation
from planner.calibration.past_winds import wind_event
from planner.case import Case
from planner.damage.fragility.asset_parts import damage_model
from planner.damage.fragility.damage_model import DamageModel, Event
from planner.damage.sampling.start_conditions import Starts
from planner.damage.scenarios import Scenarios
from planner.execution.time_limit import Clock, OutOfTime, all_or_nothing
from planner.execution.workers import Workers
from planner.hazards.random_streams import numbered_keys
from planner.investment.combinations import NO_COMBINATIONS
from planner.simulate.outcomes import Curves
from planner.simulate.simulator import Simulator
from planner.study.loading import StudyFile
from planner.study.schema import Study

_CELLS_AT_ONCE = (
    150_000  # events times sites, which bounds the memory and the time between looks at the clock
)


def as_built_damage(case: Case, settings: Study) -> DamageModel:
    """Nothing is bought in a past storm, so no item counts as hardening."""
    catalogue = replace(case.catalogue, hardening=case.as_built, combinations=NO_COMBINATIONS)
    return damage_model(settings, wind_event(settings), case.grid, catalogue)[0]


class _World(NamedTuple):
    damage: DamageModel
    simulator: Simulator


@dataclass(eq=False)
class Replay:
    case: Case
    workers: Workers
    seed: int
    clock: Clock
    setup_s: float = 0.0  # lately, for one study
    event_s: float = 0.0  # lately, for one event

    def shares(self, study: StudyFile, curves: Sequence[Observation], events: int) -> list[Floats]:
        """For each curve, the share of customers out: events by the curve's times."""
        started = time.monotonic()
        with all_or_nothing():
            world = self._world(study)
            built = time.monotonic()
            found = list(self.workers.map(lambda count, one: self._run(world, one, count), events, curves))
        self.setup_s, self.event_s = built - started, (time.monotonic() - built) / (events * len(curves))
        return found

    def summaries(
        self, studies: Sequence[StudyFile], group: Ints, curves: Sequence[Observation], events: int
    ) -> Floats:
        """By study and curve, the rows of `expected_summaries`. A group's studies share random numbers."""

        def of_study(count: int, number: int) -> list[Floats]:
            world, stream = self._world(studies[number]), f"design {group[number]}"
            return [expected_summaries(one, self._run(world, one, count, stream)) for one in curves]

        with all_or_nothing():
            return np.array(list(self.workers.map(of_study, events, range(len(studies)))))

    def affordable(self, seconds: float, studies: int, curves: int, wanted: int, fewest: int = 2) -> int:
        """As many of the wanted events for each study and curve as fit in the time."""
        fitting = (seconds / studies - self.setup_s) / max(curves * self.event_s, 1e-9)
        return self.clock.granted(wanted, max(fitting, fewest))

    def _world(self, study: StudyFile) -> _World:
        self._check_time()
        case = self.case
        damage = as_built_damage(case, study.settings)
        can_fail = np.isin(np.arange(len(case.grid.assets)), damage.sites.asset) | case.source.can_fail
        return _World(damage, Simulator(case.grid, case.catalogue, study.settings, can_fail))

    def _check_time(self) -> None:
        if self.clock.over():
            raise OutOfTime

    def _run(self, world: _World, curve: Observation, events: int, stream: str = "") -> Floats:
        key = numbered_keys(self.seed, f"calibrate/{stream}/{curve.storm.label}", np.arange(events))
        step, batches = max(_CELLS_AT_ONCE // max(len(world.damage.sites), 1), 2), []
        for first in range(0, events, step):
            self._check_time()
            scenarios = self._scenarios(world.damage, curve, key[first : first + step])
            batches.append(_sampled(world.simulator.run(scenarios, self.case.as_built).curves, curve.time_h))
        return np.asarray(np.concatenate(batches) / self.case.grid.loads.customers.sum())

    def _scenarios(self, damage: DamageModel, curve: Observation, key: Ints) -> Scenarios:
        exposure, wanted = curve.wind.expose(key), damage.builds_with(None)
        hits = [
            damage.hits(Event(key, exposure, 1.0, wanted)),
            *damage.recovery_hits(key, exposure.end_h, wanted),
        ]
        starts = Starts.of(
            self.case.settings.hazard,
            self.case.grid.profiles,
            self.case.settings.restoration,
            default_hour="random",
        )
        if curve.storm.start_hour is not None:
            starts = replace(starts, hour=(curve.storm.start_hour + curve.wind.arrival_h) % 24)
        return Scenarios(
            weight=np.full(len(key), 1 / len(key)),
            stratum=np.zeros(len(key), np.int64),
            key=key,
            event_end_h=exposure.end_h,
            start_hour=starts.start_hour(key),
            start_charge=starts.start_charge(key),
            **vars(damage.failures(len(key), hits)),
        )


def expected_summaries(curve: Observation, shares: Floats) -> Floats:
    """Two rows: the summaries of the events' mean curve, and the mean of the single events' summaries."""
    return np.array([curve.summaries(shares.mean(axis=0)[None])[0], curve.summaries(shares).mean(axis=0)])


def _sampled(curves: Curves, time_h: Floats) -> Floats:
    rows = []
    for first, end in zip(curves.first_point[:-1].tolist(), curves.first_point[1:].tolist(), strict=True):
        passed = np.searchsorted(curves.time_h[first:end], time_h, side="right")
        rows.append(np.append(0.0, curves.customers_out[first:end])[passed])
    return np.array(rows)

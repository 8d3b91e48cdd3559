"""How many scenarios' programmes fit in the time and the memory that there is."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.execution.time_limit import Clock
from planner.execution.workers import Threads, Workers
from planner.optimise.decomposition.scenario_lp import parts_of
from planner.optimise.model_inputs.events import Events

_FAILURE_PERIOD_S = 2.2e-4  # to build a programme and solve it in several rounds
_TWICE_AS_SLOW = 2000  # failures in one programme
_MOST_FAILURE_PERIODS = 2.5e6  # about 1.5 GB
_MOST_THREAD_GAIN = 1.6  # since Pyomo builds on one thread at a time


class Room(NamedTuple):
    """The failures that the scenarios may hold in all."""

    in_memory: float
    in_time: float

    def holds(self, failures: int, clock: Clock) -> bool:
        return failures <= self.in_memory and clock.granted(failures, self.in_time) == failures


class Effort:
    """Estimates from sizes alone."""

    def __init__(self, events: Events, workers: Workers) -> None:
        self._events, system = events, events.system
        self._failures = np.diff(events.scenarios.first_row)
        self._local_sources = len(system.batteries.node) + len(system.generators.node) > 0
        threads = min(1 + 0.3 * (workers.count - 1), _MOST_THREAD_GAIN)
        self._speed = threads if isinstance(workers, Threads) else workers.count

    def room(self, periods: int, seconds: float, scenarios: Ints, near: Floats) -> Room:
        """For scenarios like these, with so many periods."""
        storm = self._events.storm(int(scenarios[np.argmax(self._failures[scenarios])]), near)
        sizes = np.array([1] if storm is None else [len(rows) for rows in parts_of(self._events, storm)])
        breaks = 0 if storm is None else min(int((storm.breaks_h < storm.likely_end_h).sum()), periods)
        size = (periods + breaks) * (1 + self._local_sources) * (1 + len(self._events.crew_classes)) / 2
        slowness = max(1, periods / 12) * (1 + sizes @ sizes / sizes.sum() / _TWICE_AS_SLOW)
        return Room(_MOST_FAILURE_PERIODS / size, seconds * self._speed / _FAILURE_PERIOD_S / slowness / size)

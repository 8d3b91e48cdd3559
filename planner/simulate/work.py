"""The work of simulating storms. It is counted, so that a run plans the same work on every machine.

One core gets through about a million units a second. Only a run that is short of time goes by the real pace.
"""

import time
from collections.abc import Callable

import numpy as np

from planner.arrays import Floats
from planner.damage.scenarios import Scenarios
from planner.simulate.simulator import Simulator

_WORK_A_STORM, _WORK_AN_ASSET = 10, 0.05  # besides one for each row of damage
_WIRING_WORK, _WIRING_WORK_AN_ASSET = 2_000, 10


def storm_work(simulator: Simulator, storms: Scenarios, by_load: bool = False) -> Floats:
    """By storm. It is more `by_load`, where each load's own figures are wanted."""
    fixed = _WORK_A_STORM + by_load * _WORK_AN_ASSET * len(simulator.grid.assets)
    return np.asarray((np.diff(storms.first_row) + fixed) * simulator.relative_runtime, np.float64)


def wiring_work(simulator: Simulator) -> int:
    """Of wiring the network anew, for a plan with other devices or ties."""
    return _WIRING_WORK + _WIRING_WORK_AN_ASSET * len(simulator.grid.assets)


def batch_size(simulator: Simulator) -> int:
    """The storms in one task for a worker."""
    work = len(simulator.system.assets.kind) * simulator.relative_runtime
    fewest = 1 if simulator.relative_runtime > 100 else int(np.clip(2_000_000 // work, 1, 16))
    return int(np.clip(200_000 // work, fewest, 1024))


def timed_work_s(run: Callable[[Scenarios], object], storms: Scenarios, work: Floats, most_s: float) -> float:
    """The seconds that a unit of work takes here, from as many of the storms as about `most_s` allows."""
    deadline, count = time.monotonic() + most_s, 1
    run(storms.take([int(work.argmin())]))  # wires the network, and loads the kernels
    while True:
        rows = np.argsort(work, kind="stable")[
            ((np.arange(count) + 0.5) * len(work) / count).astype(np.int64)
        ]
        before = time.monotonic()
        run(storms.take(rows))
        spent_s = time.monotonic() - before + 1e-6
        if count == len(work) or before + 5 * spent_s > deadline:
            return float(spent_s / work[rows].sum())
        count = min(4 * count, len(work))

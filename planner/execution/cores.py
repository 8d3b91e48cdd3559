"""How many threads a run may use."""

import os

import numpy as np

from planner.errors import InputError
from planner.execution.workers import Threads

_MOST_THREADS = 4096


def threads(count: int | None) -> Threads:
    """One for each core unless told otherwise."""
    if count is not None and not (isinstance(count, int | np.integer) and 1 <= count <= _MOST_THREADS):
        raise InputError(
            f"workers: {count!r} is not a whole number from 1 to {_MOST_THREADS:,}. Give one, or leave it "
            "out to use every core."
        )
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return Threads(count or cores)

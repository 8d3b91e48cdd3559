"""Choose the workers of a run."""

import os

from planner.study.errors import InputError
from planner.workers import Threads, Workers

__all__ = ["Threads", "Workers", "threads"]


def threads(count: int | None) -> Threads:
    """One for each core unless told otherwise."""
    if count is not None and count < 1:
        raise InputError(f"workers: {count} is too few. Give 1 or more, or leave it out to use every core.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return Threads(count or cores)

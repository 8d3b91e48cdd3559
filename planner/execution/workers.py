"""Where batches of work run."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import numpy as np

from planner.errors import InputError
from planner.execution.checkpoints import Checkpoints

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Answer = TypeVar("Answer")
_MOST_THREADS = 4096


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    @property
    def local(self) -> int:
        """Threads on this machine, for work that is too fine to send away."""

    @property
    def checkpoints(self) -> Checkpoints: ...

    def unsaved(self) -> "Workers":
        """The same workers, for a side job that keeps no checkpoints."""

    def map(
        self, work: Callable[[Shared, Task], Answer], shared: Shared, tasks: Iterable[Task]
    ) -> Iterator[Answer]:
        """The answers in the order of the tasks, with only a few held at a time."""


@dataclass(frozen=True)
class Threads:
    count: int
    checkpoints: Checkpoints = field(default_factory=Checkpoints)

    @property
    def local(self) -> int:
        return self.count

    def unsaved(self) -> "Threads":
        return Threads(self.count)

    def map(
        self, work: Callable[[Shared, Task], Answer], shared: Shared, tasks: Iterable[Task]
    ) -> Iterator[Answer]:
        pool = ThreadPoolExecutor(self.count)
        running: deque[Future[Answer]] = deque()
        try:
            for task in tasks:
                running.append(pool.submit(work, shared, task))
                if len(running) > 2 * self.count:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def threads(count: int | None) -> Threads:
    """One for each core unless told otherwise."""
    if count is not None and not (isinstance(count, int | np.integer) and 1 <= count <= _MOST_THREADS):
        raise InputError(
            f"workers: {count!r} is not a whole number from 1 to {_MOST_THREADS:,}. Give one, or leave it "
            "out to use every core."
        )
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return Threads(count or cores)

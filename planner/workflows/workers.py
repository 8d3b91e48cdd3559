"""Where batches of work run."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Protocol, TypeVar

from planner.study.errors import InputError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Answer = TypeVar("Answer")


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def map(
        self, work: Callable[[Shared, Task], Answer], shared: Shared, tasks: Iterable[Task]
    ) -> Iterator[Answer]:
        """The answers in the order of the tasks, with only a few held at a time."""


@dataclass(frozen=True)
class Threads:
    count: int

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
    if count is not None and count < 1:
        raise InputError(f"workers: {count} is too few. Give 1 or more, or leave it out to use every core.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return Threads(count or cores)

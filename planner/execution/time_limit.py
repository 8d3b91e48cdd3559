"""The time limit and Ctrl-C. Both ask the optimiser to stop at its next step with what it has."""

import signal
import threading
import time
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from planner.execution.cut_short import granted, turn

Answer = TypeVar("Answer")


class OutOfTime(Exception):
    """Raised by work that has nothing to give when its deadline comes."""


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """One turn for work that may raise `OutOfTime`."""
    with turn() as noted:
        if noted:
            raise OutOfTime
        try:
            yield
        except OutOfTime:
            noted.append(0)
            raise


@dataclass(frozen=True)
class Clock:
    """Work may depend on `left_s` only through `granted`, `allows`, `over`, `finished` or a `turn`."""

    deadline: float  # on `time.monotonic`
    interrupted: threading.Event = field(default_factory=threading.Event)
    cut_short: threading.Event = field(default_factory=threading.Event)  # set once some stage ran out of time
    whole: "Clock | None" = None  # of which this is a part

    def left_s(self) -> float:
        return 0.0 if self.interrupted.is_set() else max(self.deadline - time.monotonic(), 0.0)

    def fall_short(self) -> None:
        self.cut_short.set()
        if self.whole is not None:
            self.whole.fall_short()

    def granted(self, wanted: int, possible: float) -> int:
        """As much of what is wanted as there is time for."""
        if (count := granted(wanted, possible)) < wanted:
            self.fall_short()
        return count

    def allows(self, seconds: float) -> bool:
        return self.granted(1, self.left_s() > seconds) == 1

    def over(self) -> bool:
        return not self.allows(0.0)

    def finished(
        self, count: int, run: Callable[[list[int]], Iterable[Answer | None]]
    ) -> list[Answer | None]:
        """The answers of so many tasks that run side by side, with None for each that time ran out for.

        `run` does the tasks whose numbers it is given. One that it leaves unfinished must leave no trace.
        """
        answers: list[Answer | None] = [None] * count
        with turn() as edges:  # the numbers at which runs of unfinished tasks begin and end
            numbers = [number for number in range(count) if bisect_right(edges, number) % 2 == 0]
            for number, answer in zip(numbers, run(numbers), strict=False):
                answers[number] = answer
            missing = [False, *(answer is None for answer in answers)]
            edges[:] = [number for number in range(count) if missing[number] != missing[number + 1]]
        if edges:
            self.fall_short()
        return answers

    def whole_answer(self, run: Callable[[], Answer | None]) -> Answer | None:
        """`finished`, for one task."""
        return self.finished(1, lambda numbers: [run() for _ in numbers])[0]

    def share(self, fraction: float) -> "Clock":
        """A clock for a stage that may take this fraction of the time that is left."""
        return replace(self, deadline=time.monotonic() + fraction * self.left_s())

    def part(self, fraction: float) -> "Clock":
        """The same for a job that also answers for itself whether it was cut short."""
        return Clock(time.monotonic() + fraction * self.left_s(), self.interrupted, whole=self)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another machine has another monotonic clock, so it is told how long is left."""
        return _lasting, (self.left_s(),)

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """The first Ctrl-C stops the clock. A second one raises as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def stop(*_: object) -> None:
            if self.interrupted.is_set():
                raise KeyboardInterrupt
            self.interrupted.set()

        previous = signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)


def _lasting(seconds: float) -> Clock:
    return Clock(time.monotonic() + seconds)

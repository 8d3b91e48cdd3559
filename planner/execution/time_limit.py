"""The time limit and Ctrl-C. Both ask the optimiser to stop at its next step with what it has."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any


class OutOfTime(Exception):
    """Raised by work that has nothing to give when its deadline comes."""


@dataclass(frozen=True)
class Clock:
    deadline: float  # on `time.monotonic`
    interrupted: threading.Event = field(default_factory=threading.Event)
    cut_short: threading.Event = field(default_factory=threading.Event)  # set once some stage ran out of time

    def left_s(self) -> float:
        return 0.0 if self.interrupted.is_set() else max(self.deadline - time.monotonic(), 0.0)

    def over(self) -> bool:
        if self.left_s() == 0:
            self.cut_short.set()
        return self.left_s() == 0

    def share(self, fraction: float) -> "Clock":
        """A clock for a stage that may take this fraction of the time that is left."""
        return Clock(time.monotonic() + fraction * self.left_s(), self.interrupted, self.cut_short)

    def part(self, fraction: float) -> "Clock":
        """The same for a job of its own, which answers for itself whether it was cut short."""
        return Clock(time.monotonic() + fraction * self.left_s(), self.interrupted)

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

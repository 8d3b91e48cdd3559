"""Workers on Dask distributed. They need this package installed, and no shared disk."""

import copy
import logging
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from planner import __version__
from planner.errors import InputError, SolverError
from planner.execution.checkpoints import Checkpoints
from planner.execution.workers import Answer, Shared, Task

_PATIENCE_S = 20  # for a first worker, or for a lost one to be started again
_SILENCE_S = 60  # after which a scheduler that does not answer counts as lost
_POLL_S = 1.0
_MOST_SHARED = 6  # samples and simulators that the workers keep


class _Parcel:
    """Dask looks inside tuples and lists for keys and tasks, and would take ours apart."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _keep(shared: _Parcel) -> _Parcel:
    return shared


def _run(work: Callable[[Any, Any], Any], shared: _Parcel, task: _Parcel) -> _Parcel:
    return _Parcel(work(shared.content, task.content))


def _installed() -> str:
    import planner

    return planner.__version__


def _quieten_dask() -> None:
    """It logs a traceback for each lost connection, and takes a study's size for a misuse."""
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", "Sending large graph", UserWarning)


class Cluster:
    def __init__(self, address: str, local: int, checkpoints: Checkpoints) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs an extra. Run: pip install ".[cluster]"') from None
        _quieten_dask()
        self.local, self.checkpoints, self._address = local, checkpoints, address
        self._killed = distributed.KilledWorker
        self._shared: dict[int, tuple[Any, Any]] = {}  # the latest last
        self._sharing = threading.Lock()
        try:
            self._client = distributed.Client(address, timeout=_PATIENCE_S // 2, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no scheduler answers ({error}). Start one with: dask scheduler"
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=_PATIENCE_S)
            versions = set(self._client.run(_installed).values())
            self.count = max(self._threads(), 1)
        except (OSError, ImportError, CancelledError, SolverError):
            versions = set()
        if versions != {__version__}:
            self.close()
            raise InputError(
                f"--scheduler {address}: needs workers that all have resilience-planner {__version__}. "
                f"Install it there and run: dask worker {address}"
            )

    def close(self) -> None:
        with suppress(OSError, CancelledError):  # the scheduler may be gone
            self._client.close(timeout=_PATIENCE_S // 4)

    def unsaved(self) -> "Cluster":
        other = copy.copy(self)
        other.checkpoints = Checkpoints()
        return other

    def map(
        self, work: Callable[[Shared, Task], Answer], shared: Shared, tasks: Iterable[Task]
    ) -> Iterator[Answer]:
        held = self._held(shared)
        running: deque[Any] = deque()
        for task in tasks:
            running.append(self._submit(_run, work, held, _Parcel(task)))
            if len(running) > 4 * self.count:
                yield self._answer(running.popleft())
        while running:
            yield self._answer(running.popleft())

    def _held(self, shared: Any) -> Any:
        """A task and not scattered data, so that the scheduler can make it again if its worker dies."""
        with self._sharing:
            entry = self._shared.pop(id(shared), None) or (shared, self._submit(_keep, _Parcel(shared)))
            self._shared[id(shared)] = entry
            if len(self._shared) > _MOST_SHARED:
                del self._shared[next(iter(self._shared))]
            return entry[1]

    def _submit(self, *call: Any) -> Any:
        try:
            return self._client.submit(*call, pure=False)
        except Exception:  # Dask has no one class for a client that has lost its scheduler
            self._threads()
            raise

    def _answer(self, future: Any) -> Any:
        """Dask would wait for a new worker for ever, so the cluster is looked at while the task runs."""
        staffed_at = time.monotonic()
        while True:
            try:
                return future.result(timeout=_POLL_S).content
            except self._killed:
                raise self._loss("kept losing workers on one task", "Give them more memory") from None
            except CancelledError:
                raise self._lost_scheduler() from None
            except TimeoutError as error:
                if future.status == "error" and isinstance(future.exception(), type(error)):
                    raise  # the task's own
            except Exception:
                self._threads()
                raise
            if self._threads():
                staffed_at = time.monotonic()
            elif time.monotonic() - staffed_at > _PATIENCE_S:
                raise self._loss("lost its last worker", "Start a worker")

    def _threads(self) -> int:
        """How many the workers have in all. Raises if the scheduler is lost."""
        if self._client.status == "running":
            with suppress(Exception):
                return int(sum(self._client.nthreads(callback_timeout=_SILENCE_S).values()))
        raise self._lost_scheduler()

    def _lost_scheduler(self) -> SolverError:
        return self._loss("lost its scheduler", "Start the scheduler and its workers again")

    def _loss(self, what: str, remedy: str) -> SolverError:
        again = (
            "run the command again, since it kept no checkpoints for --resume"
            if self.checkpoints.folder is None
            else "run the same command with --resume"
        )
        return SolverError(f"The cluster at {self._address} {what}. {remedy}, and {again}.")

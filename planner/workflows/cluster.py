"""Workers on Dask distributed. They need this package installed, and no shared disk."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from planner import __version__
from planner.checkpoints import Checkpoints
from planner.study.errors import InputError, SolverError
from planner.workers import Answer, Shared, Task

_PATIENCE_S = 20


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


class Cluster:
    def __init__(self, address: str, local: int, checkpoints: Checkpoints) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs an extra. Run: pip install ".[cluster]"') from None
        logging.getLogger("distributed").setLevel(logging.ERROR)
        self.local, self.checkpoints, self._lost = local, checkpoints, distributed.KilledWorker
        self._shared: dict[int, tuple[Any, Any]] = {}
        try:
            self._client = distributed.Client(address, timeout=_PATIENCE_S // 2, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no scheduler answers ({error}). Start one with: dask scheduler"
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=_PATIENCE_S)
            versions = set(self._client.run(_installed).values())
        except (TimeoutError, ImportError):
            versions = set()
        if versions != {__version__}:
            self.close()
            raise InputError(
                f"--scheduler {address}: needs workers that all have resilience-planner {__version__}. "
                f"Install it there and run: dask worker {address}"
            )
        self.count = max(sum(self._client.nthreads().values()), 1)

    def close(self) -> None:
        self._client.close()

    def map(
        self, work: Callable[[Shared, Task], Answer], shared: Shared, tasks: Iterable[Task]
    ) -> Iterator[Answer]:
        if id(shared) not in self._shared:
            # A task and not scattered data, so that the scheduler can make it again if its worker dies.
            self._shared[id(shared)] = shared, self._client.submit(_keep, _Parcel(shared), pure=False)
        running: deque[Any] = deque()
        try:
            for task in tasks:
                running.append(
                    self._client.submit(_run, work, self._shared[id(shared)][1], _Parcel(task), pure=False)
                )
                if len(running) > 4 * self.count:
                    yield running.popleft().result().content
            while running:
                yield running.popleft().result().content
        except self._lost as error:
            raise SolverError(f"Workers kept dying on one task ({error}). Give them more memory.") from None

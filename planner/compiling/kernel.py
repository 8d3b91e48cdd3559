"""A kernel without machine code runs as Python, until compiling it is the quicker way."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from numba.core.dispatcher import OmittedArg
from numba.core.registry import CPUDispatcher

from planner.compiling.cache import MachineCode, Signature, lasting_folder, writable_folder
from planner.compiling.helper_processes import compile_in_helpers
from planner.compiling.interpreting import GaveUp, PlainVersion, interpret, plain_version
from planner.compiling.linking import Callee

# Seconds of compiling for any kernel, and for a byte of its bytecode. A factor of two does not matter.
_COMPILE_S, _S_A_BYTE, _S_A_BYTE_IN_PLACE = 0.3, 7.5e-4, 4.5e-4
_PATIENCE = 0.6  # Python may spend this share of the time that compiling a kernel would take
_BRIEF_S = 3.0  # is not worth a message, or the start of a process


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """Once machine code is loaded, numba calls it without passing through any of this."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._callee = Callee(function, options)
        super().__init__(function, {}, options | {"nogil": True})
        self._cache = self.machine_code = MachineCode(function)
        self.interpreted_s = 0.0
        KERNELS.append(self)

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_

    @property
    def plain(self) -> PlainVersion:
        return plain_version(self.py_func)

    @cached_property
    def compile_s(self) -> float:
        """An estimate."""
        rate = _S_A_BYTE if self.targetoptions.get("_nrt", True) else _S_A_BYTE_IN_PLACE
        return _COMPILE_S + rate * sum(len(code.co_code) for code in self.plain.parts)

    @property
    def patience_s(self) -> float:
        """How much longer Python may stand in for the machine code."""
        return _PATIENCE * self.compile_s - self.interpreted_s

    def __reduce__(self) -> str:
        return str(self.__name__)

    def _compile_for_args(self, *arguments: Any) -> Any:
        """Numba's hook for arguments that no loaded machine code fits. It calls what this returns."""
        if os.environ.get("PLANNER_COMPILE") == "always":
            return super()._compile_for_args(*arguments)
        return self._first_call

    def _first_call(self, *arguments: Any) -> Any:
        with backlog.lock:  # threads would only take turns in Python, and blur the timing
            job = self, tuple(map(self.typeof_pyval, arguments))
            if job in backlog.kernels or not self.is_compiled(job[1]):
                backlog.kernels[job] = None
                with suppress(GaveUp):
                    return self._interpret(arguments)
                if self.compile_s > _BRIEF_S:
                    backlog.compile()
                backlog.kernels.pop(job, None)
            machine_code = super()._compile_for_args(*arguments)
        return machine_code(*arguments)

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        given = tuple(one.value if isinstance(one, OmittedArg) else one for one in arguments)
        plain, started = self.plain, time.monotonic()
        try:
            return interpret(plain, given, 0.0 if backlog.was_compiled else self.patience_s)
        finally:
            self.interpreted_s += time.monotonic() - started

    def is_compiled(self, signature: Signature) -> bool:
        return signature in self.overloads or self.machine_code.holds(signature)


@dataclass
class Backlog:
    """The kernels that this process has called without machine code, with the types of their arguments."""

    kernels: dict[tuple[Kernel, Signature], None] = field(default_factory=dict)
    cores: int = 1  # that the latest run may use; a worker of a cluster keeps to one
    was_compiled: bool = False  # in the latest run, which is therefore too large for Python
    lock: threading.RLock = field(default_factory=threading.RLock)
    _announced: bool = False
    _remark: str = ""

    @contextmanager
    def before_a_run(self, cores: int, remark: str) -> Iterator[None]:
        """If the block compiles, `remark` ends the line that says so."""
        self.cores, self.was_compiled, self._announced, self._remark = cores, False, False, remark
        try:
            yield
        finally:
            self._remark = ""

    @property
    def interpreted_s(self) -> float:
        return sum(kernel.interpreted_s for kernel in KERNELS)

    @property
    def patience_s(self) -> float:
        """How much longer Python may stand in for the largest kernel."""
        with self.lock:
            return max((kernel.patience_s for kernel, _ in self.kernels), default=0.0)

    def compile(self) -> None:
        """The longest first, on as many cores as are of use."""
        with self.lock:
            jobs = [
                (kernel, signature) for kernel, signature in self.kernels if not kernel.is_compiled(signature)
            ]
            jobs.sort(key=lambda job: -job[0].compile_s)
            if (total_s := sum(kernel.compile_s for kernel, _ in jobs)) > _BRIEF_S:
                # The longest job sets the pace, and further helpers would only take up memory.
                useful = min(len(jobs), int(total_s / jobs[0][0].compile_s + 1.5))
                folder = writable_folder()
                cores = min(self.cores, useful) if folder and sys.executable else 1
                self._announce(cores, kept=folder == lasting_folder())
                if folder and cores > 1:
                    named = [(kernel.__module__, kernel.__name__, signature) for kernel, signature in jobs]
                    compile_in_helpers(named, cores, folder)
            for kernel, signature in jobs:
                kernel.compile(signature)
            self.kernels, self.was_compiled = {}, True

    def _announce(self, cores: int, kept: bool) -> None:
        if self._announced:
            return
        self._announced = True
        line = (
            f"Compiling for this machine on {cores} core{'s' * (cores > 1)}, which can take a minute or two."
        )
        again = (
            "This happens only once."
            if kept
            else f"Every run does so, since {lasting_folder()} is not writable. Set NUMBA_CACHE_DIR to a "
            "folder that is."
        )
        print(f"{line} {again} {self._remark}".rstrip(), file=sys.stderr, flush=True)


KERNELS: list[Kernel] = []
backlog = Backlog()

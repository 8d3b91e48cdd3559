"""Make machine code only for the kernel that Python calls.

Numba optimises each function together with all that it calls, and makes machine code for it. Its caller then
does both again, so a function ten calls deep is compiled ten times.
"""

from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """Intermediate code that is only ever linked into a caller's."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Without machine code there is no address at which to store the function's environment."""
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen


class LinkedIn(Compiler):  # type: ignore[misc]
    """Numba's pipeline, for a function that only kernels call."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class Callee(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels call it, without the code that converts Python's objects."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, {}, options | {"no_cpython_wrapper": True}, LinkedIn)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile the function anew for each constant that it is called with."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)

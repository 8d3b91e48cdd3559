"""Decorators for numba kernels. docs/architecture.md gives the rules that a kernel must follow."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from planner.compiling.kernel import Kernel
from planner.compiling.linking import LinkedIn

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """A kernel that releases the GIL. Until it is compiled, Python does small jobs in its place."""
    return _kernel(function)


def compiled_in_place(function: Function) -> Function:
    """A kernel that works only in arrays that it is given, like the `in_place` parts that it is made of."""
    return _kernel(function, _nrt=False)


def in_place(function: Function) -> Function:
    """Part of a kernel that neither makes nor returns an array, so it can skip counting references to them.

    That halves the time of a hot loop. Called from Python, the function runs uncompiled.
    """
    return cast(Function, register_jitable(_nrt=False, pipeline_class=LinkedIn, **_OPTIONS)(function))


def _kernel(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, Kernel(function, {"nopython": True, **_OPTIONS, **options}))

"""Compile kernels with numba, and keep the machine code between runs."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.extending import register_jitable

Kernel = TypeVar("Kernel", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Kernel) -> Kernel:
    """Compile on first use, releasing the GIL. A kernel may call only kernels of its own stage."""
    return _cached(function)


def compiled_in_place(function: Kernel) -> Kernel:
    """A kernel that works only in arrays that it is given, like the `in_place` parts that it is made of."""
    return _cached(function, _nrt=False)


def in_place(function: Kernel) -> Kernel:
    """Part of a kernel that neither makes nor returns an array, so it can skip counting references to them.

    That halves the time of a hot loop. Called from Python, the function runs uncompiled.
    """
    return cast(Kernel, register_jitable(_nrt=False, **_OPTIONS)(function))


def _cached(function: Kernel, **options: bool) -> Kernel:
    folder = _cache_folder(Path(__file__).parent / function.__module__.split(".")[1])
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or previous
    try:
        return cast(Kernel, numba.njit(cache=bool(folder), nogil=True, **_OPTIONS, **options)(function))
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _cache_folder(package: Path) -> str:
    """A writable folder named after the package's kernels, or nothing where there is none.

    Numba notices a change to a kernel's own file but not to the kernels that it calls, and would go on
    running the old code. Naming the folder after all of them rules that out.
    """
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if b"planner.compiling" in source or b"(NamedTuple)" in source:
            digest.update(source)
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("resilience-planner", False)
    folder = Path(root) / f"{package.name}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return ""
    return str(folder)

"""Compile kernels with numba, and keep the machine code between runs."""

import hashlib
import os
import re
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
    """Compile on first use, releasing the GIL."""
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
    folder = _cache_folder(function.__module__)
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or previous
    try:
        return cast(Kernel, numba.njit(cache=bool(folder), nogil=True, **_OPTIONS, **options)(function))
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _source(module: str) -> bytes:
    path = Path(__file__).parent.joinpath(*module.split(".")[1:]).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


def _imported(module: str, found: set[str]) -> set[str]:
    """A module, and the modules of this package that it imports, however indirectly."""
    found.add(module)
    for package, name in re.findall(r"from (planner[\w.]*) import (\w*)", _source(module).decode()):
        for other in {package, f"{package}.{name}"} - found:
            _imported(other, found)
    return found


@cache
def _cache_folder(module: str) -> str:
    """A writable folder named after the source of a module's kernels, or nothing where there is none.

    Numba notices a change to a kernel's own file but not to the kernels that it calls, and would go on
    running the old code. Naming the folder after all of them rules that out.
    """
    digest = hashlib.sha256(b"".join(map(_source, sorted(_imported(module, set())))))
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("resilience-planner", False)
    folder = Path(root) / f"{module.rpartition('.')[2]}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return ""
    return str(folder)

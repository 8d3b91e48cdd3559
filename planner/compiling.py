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

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile on first use, releasing the GIL. A kernel may call only kernels of its own folder."""
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or previous
    try:
        return cast(Kernel, numba.njit(cache=bool(folder), nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _cache_folder(package: Path) -> str:
    """A writable folder named after the package's kernels, or nothing where there is none.

    Numba notices a change to a kernel's own file but not to the kernels that it calls, and would go on
    running the old code. Naming the folder after all of them rules that out.
    """
    digest = hashlib.sha256()
    for path in sorted(package.glob("*.py")):
        source = path.read_bytes()
        if b"@compiled" in source or b"(NamedTuple)" in source:
            digest.update(source)
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("resilience-planner", False)
    folder = Path(root) / f"{package.name}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return ""
    return str(folder)

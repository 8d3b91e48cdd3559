"""Keep machine code between runs, under a name that says everything that it was made from.

Numba's own cache goes by the path and the date of a kernel's file, so installations cannot share it, and it
misses a change to the kernels that a kernel calls. Its index can also be garbled by two writers. Here each
compiled kernel is one file, which appears whole or not at all.
"""

import atexit
import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

Signature = tuple[Any, ...]  # numba's type of each argument
_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class MachineCode:
    """One kernel's files. Numba calls `load_overload` and `save_overload`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        # Read now, since the files may be edited while the code that was imported from them still runs.
        self._source = _source_digest(function.__module__, function.__code__.co_filename)

    @property
    def cache_path(self) -> Path | None:
        return writable_folder()

    def holds(self, signature: Signature) -> bool:
        return self._read(signature) is not None

    def holds_any(self) -> bool:
        """For whatever types of arguments."""
        with suppress(OSError):
            return any(lasting_folder().glob(f"{self._stem()}-*.bin"))
        return False

    def load_overload(self, signature: Signature, context: Any) -> Any:
        if (content := self._read(signature)) is None:
            return None
        context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Signature, result: Any) -> None:
        if (folder := writable_folder()) is None or result.library.has_dynamic_globals:
            return
        content, unfinished = dumps(result._reduce()), folder / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError):  # a full disk only means compiling again next time
            try:
                unfinished.write_bytes(hashlib.sha256(content).digest() + content)
                unfinished.replace(folder / self.file_name(signature))
            finally:
                unfinished.unlink(missing_ok=True)

    def file_name(self, signature: Signature) -> str:
        return f"{self._stem()}-{_digest([_described(one) for one in signature])}.bin"

    def _stem(self) -> str:
        return f"{self._name}-{_digest(self._source, _toolchain())}"

    def _read(self, signature: Signature) -> bytes | None:
        """None if the file is missing or damaged."""
        name = self.file_name(signature)
        for folder in filter(None, (lasting_folder(), _temporary.get("folder"))):
            with suppress(OSError):
                whole = (folder / name).read_bytes()
                if hashlib.sha256(content := whole[_CHECKSUM_BYTES:]).digest() == whole[:_CHECKSUM_BYTES]:
                    return content
        return None


_temporary: dict[str, Path] = {}


def lasting_folder() -> Path:
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("resilience-planner", False)
    return Path(root).absolute()


def writable_folder() -> Path | None:
    """Failing the lasting one, a folder through which this process's helpers can hand over their work."""
    with suppress(OSError):
        (folder := lasting_folder()).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    if not _temporary:
        with suppress(OSError):
            _temporary["folder"] = Path(tempfile.mkdtemp(prefix="planner-kernels-"))
            atexit.register(shutil.rmtree, _temporary["folder"], ignore_errors=True)
    return _temporary.get("folder")


def _toolchain() -> tuple[Any, ...]:
    versions = sys.implementation.cache_tag, sys.version_info[:3], getattr(sys, "abiflags", "")
    libraries = numba.__version__, llvmlite.__version__, np.__version__
    settings = repr(numba.config.OPT), numba.config.BOUNDSCHECK, numba.config.DEBUGINFO_DEFAULT
    return versions, libraries, settings, cpu_target.target_context.codegen().magic_tuple()


def _described(kind: Any) -> Any:
    """A type's own name leaves out the module and the fields of a named tuple."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return (
            kind.instance_class.__module__,
            kind.instance_class.__name__,
            kind.fields,
            *map(_described, kind),
        )
    return kind.name


@cache
def _source_digest(module: str, file: str) -> str:
    """Of a module, and of the modules of this package that it imports, however indirectly."""
    own = _text(Path(file))
    return _digest(module, own, [_source_hash(one) for one in sorted(_imported(own, set()))])


@cache
def _source_hash(module: str) -> str:
    return _digest(_source(module))


def _digest(*values: Any) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def _imported(source: str, found: set[str]) -> set[str]:
    for module in _imports(source) - found:
        found.add(module)
        _imported(_source(module), found)
    return found


@cache
def _imports(source: str) -> frozenset[str]:
    """Any name that is imported from a package may be a module."""
    statements = re.findall(r"from (planner[\w.]*) import (\([^)]*\)|.*)", source)
    names = {f"{package}.{name}" for package, listed in statements for name in re.findall(r"\w+", listed)}
    return frozenset(filter(_source, names | {package for package, _ in statements}))


@cache
def _source(module: str) -> str:
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    if module == "planner":  # holds only the version, and a new version need not compile what is unchanged
        return ""
    return _text(path / "__init__.py" if path.is_dir() else path.with_suffix(".py"))


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.is_file() else ""

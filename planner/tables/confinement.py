"""Folders whose files came from a stranger, and may name nothing outside them.

Whatever turns a name in one file into the path of another calls `refuse_escape` before it looks there.
The rule goes with the folder, so it holds on every thread and leaves other studies alone.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from planner.errors import InputError

# The ways in which PROJ strings, WKT and PROJJSON give the path or address of a file for PROJ to open.
_FILE_IN_CRS = re.compile(
    r"(init|grids|file|model)\s*=\s*\S*[/\\]|(parameterfile|proj4_grids)[^\]]*[/\\]|\"value\"\s*:\s*\"[^\"]*[/\\]",
    re.IGNORECASE,
)

_folders: list[Path] = []
_entered: ContextVar[Path | None] = ContextVar("confined folder", default=None)


class Escape(InputError):
    """A confined file names something outside its folder."""


@contextmanager
def confined(folder: Path | None) -> Iterator[None]:
    """`folder` must be a real, full path that holds no links. None confines nothing."""
    if folder is None:
        yield
        return
    _folders.append(folder)
    token = _entered.set(folder)
    try:
        yield
    finally:
        _entered.reset(token)
        _folders.remove(folder)


def confining(path: Path) -> Path | None:
    """The confined folder that a path lies in. It is told from the text, without a look at the disk."""
    plain = Path(os.path.abspath(path))  # noqa: PTH100 (resolve would look at the disk)
    return next((folder for folder in tuple(_folders) if plain.is_relative_to(folder)), None)


def escapes(start: Path, path: Path) -> bool:
    """Whether `path`, as named from the file or folder `start`, leaves the folder that confines `start`."""
    return (folder := confining(start)) is not None and confining(path) != folder


def refuse_escape(start: Path, path: Path, name: str) -> None:
    if escapes(start, path):
        raise Escape(
            f"'{name}' lies outside the bundle, so it is not read. Name the file by a relative path, run the "
            "study again and bundle that run."
        )


def refuse_reading_outside(path: Path) -> None:
    """For a reader that does not know which file named this one. It holds on the thread that confined."""
    if (folder := _entered.get()) is not None:
        refuse_escape(folder, path, str(path))


def refuse_files_in_crs(text: str) -> None:
    """A coordinate system does not know its study, so this holds while any folder is confined."""
    if _folders and _FILE_IN_CRS.search(text):
        raise Escape(
            f"The coordinate system '{text[:80]}' names a file, which a bundle may not do. Give its EPSG "
            "code, run the study again and bundle that run."
        )

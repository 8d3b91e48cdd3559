"""How a study's files are named from one folder or another."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def full_path(path: Path) -> Path:
    """Absolute and without `..`. Links stay as typed, unless a `..` leads out of one."""
    typed = Path(os.path.abspath(path))  # noqa: PTH100 (links stay as typed)
    if ".." not in path.parts or os.path.realpath(typed) == os.path.realpath(path):
        return typed
    return Path(os.path.realpath(path))


def relative_name(path: Path, folder: Path) -> str:
    """What a study in `folder` calls a file. On another drive, that can only be its full path."""
    path, folder = full_path(path), full_path(folder)
    if path.is_relative_to(folder):
        return path.relative_to(folder).as_posix()
    real_path, real_folder = os.path.realpath(path), os.path.realpath(folder)
    ways = []
    for end, start in ((path, folder), (path, real_folder), (real_path, real_folder)):
        if Path(end).anchor == Path(start).anchor:
            ways.append(Path(os.path.relpath(end, start)))
    # From a linked folder, `..` leads elsewhere than it seems to.
    true = (way for way in ways if os.path.realpath(folder / way) == real_path)
    return min(true, key=lambda way: way.parts.count(".."), default=path).as_posix()


def with_values(document: Any, values: Mapping[str, Any], key: str = "") -> Any:
    """A copy of a study's document, with other values for these dotted keys."""
    if key in values:
        return values[key]
    prefix = f"{key}." if key else ""
    if isinstance(document, Mapping):
        return {name: with_values(one, values, f"{prefix}{name}") for name, one in document.items()}
    if isinstance(document, list | tuple):
        return [with_values(one, values, f"{prefix}{number}") for number, one in enumerate(document, 1)]
    return document

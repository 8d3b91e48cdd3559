"""The files that a script names, and their lines."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from planner.tables.confinement import refuse_escape
from planner.tables.decoding import decode, read_bytes

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b\x0c\x0e-\x1f\xa0]")


def script_lines(path: Path) -> Iterator[tuple[int, str]]:
    """The numbered lines that are neither empty nor in a block comment."""
    data = read_bytes(path)
    data = data.replace(b"\0", b" ") if data.count(b"\0") < len(data) / 10 else data  # strays, and not UTF-16
    text = _CONTROL_CHARACTERS.sub(" ", decode(data, path.name)[0])
    commented = False
    for number, line in enumerate(map(str.strip, re.split(r"\r\n|\r|\n", text)), 1):
        if commented or line.startswith("/*"):
            commented = "*/" not in line
        elif line:
            yield number, line


def typed_path(name: str) -> Path:
    return Path(name.strip().replace("\\", "/"))


def find_path(folder: Path, name: str) -> Path | None:
    """Scripts are mostly written on Windows, where letter case does not count."""
    found = folder
    refuse_escape(folder, folder / typed_path(name), name)
    with suppress(OSError):
        for part in typed_path(name).parts:
            siblings = found.iterdir() if found.is_dir() and not (found / part).exists() else ()
            found = next((one for one in siblings if one.name.casefold() == part.casefold()), found / part)
        return found.absolute() if found.exists() else None
    return None


def find_file(folders: tuple[Path, ...], *names: str) -> Path | None:
    paths = (find_path(folder, name) for name in names for folder in folders)
    return next((path for path in paths if path and path.is_file()), None)

"""A bundle unpacked in a scratch folder, from which its study cannot reach out."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from planner.bundles.manifest import ASK_AGAIN, COMMANDS, MANIFEST, RESULT, Manifest, read_manifest
from planner.bundles.zip_guard import DAMAGE, unpack
from planner.errors import InputError
from planner.results.archive import read_archive
from planner.tables.confinement import confined
from planner.tables.files_read import file_hash


@dataclass(frozen=True, eq=False)
class OpenBundle:
    folder: Path
    manifest: Manifest
    saved: Any  # the result, of a class in COMMANDS
    hashes: dict[str, str]  # of the inputs as they are now, by their names in the zip

    @property
    def command(self) -> str:
        return COMMANDS[type(self.saved)]

    @property
    def study(self) -> Path:
        return self.folder / self.manifest.study

    def file_argument(self, name: Any) -> Path:
        if name not in self.manifest.file_arguments:
            raise InputError(f"{MANIFEST}: names no file of {name}. {ASK_AGAIN}")
        return self.folder / self.manifest.file_arguments[name]


@contextmanager
def opened(archive: Path) -> Iterator[OpenBundle]:
    """The folder is removed afterwards. Errors name files as the zip does."""
    with TemporaryDirectory(prefix="planner-bundle-") as scratch:
        folder = Path(scratch).resolve()
        try:
            with confined(folder):
                yield _read(folder, unpack(archive, folder))
        except InputError as error:
            raise InputError(one.replace(f"{folder}{os.sep}", "") for one in error.problems) from None


def _read(folder: Path, names: list[str]) -> OpenBundle:
    if MANIFEST not in names or RESULT not in names:
        raise InputError(f"It is no bundle, since it lacks {MANIFEST} or {RESULT}. {ASK_AGAIN}")
    manifest = read_manifest((folder / MANIFEST).read_bytes())
    hashes = {name: file_hash(folder / name) for name in names if name not in (MANIFEST, RESULT)}
    if missing := [name for name in manifest.files if name not in hashes]:
        raise InputError([*(f"The input {name} is missing." for name in missing[:10]), ASK_AGAIN])
    for name in names:
        _refuse_repeated_arrays(folder / name)
    return OpenBundle(folder, manifest, _saved_result(folder / RESULT), hashes)


def _saved_result(path: Path) -> Any:
    """The archive checks no types, so a result that cannot even be summarised is refused here."""
    try:
        saved = read_archive(path, COMMANDS)
        saved.summary()
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, MemoryError):
        raise InputError(f"{RESULT}: is damaged. {ASK_AGAIN}") from None
    return saved


def _refuse_repeated_arrays(path: Path) -> None:
    """A saved result names each array once. One that is named a million times would fill the memory."""
    if path.suffix.casefold() != ".npz":
        return
    named: list[str] = []

    def note(entry: dict[str, Any]) -> None:
        named.extend([str(entry["array"])] if "array" in entry else [])

    # `read_archive` explains a file that is damaged.
    with (
        suppress(*DAMAGE, LookupError, TypeError, MemoryError),
        path.open("rb") as file,
        np.load(file, allow_pickle=False) as arrays,
    ):
        json.loads(arrays["contents"].tobytes(), object_hook=note)
    if len(set(named)) < len(named):
        raise InputError(f"{path.name}: is not a result as `planner` saves it. {ASK_AGAIN}")

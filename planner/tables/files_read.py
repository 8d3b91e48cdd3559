"""Which files were really read, and the hash of what each held.

`decoding.read_bytes` notes every file that it gives. A reader that leaves a file to a library calls
`note_file`. A look at the start of a file, to tell its format, is noted by neither.
"""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from planner.errors import InputError

FilesRead = Mapping[Path, str]  # the SHA-256 of each file, in the order in which they were first read

_record: ContextVar[dict[Path, str] | None] = ContextVar("files read", default=None)


@contextmanager
def noting_files() -> Iterator[FilesRead]:
    """What this thread reads within. An outer block gets only what is then given to `note_all`."""
    files: dict[Path, str] = {}
    token = _record.set(files)
    try:
        yield files
    finally:
        _record.reset(token)


def note_bytes(path: Path, data: bytes) -> None:
    if (files := _record.get()) is not None:
        files[path.absolute()] = hashlib.sha256(data).hexdigest()


def note_file(path: Path) -> None:
    if (files := _record.get()) is not None and path.absolute() not in files:
        files[path.absolute()] = file_hash(path)


def note_all(read: FilesRead) -> None:
    """Those of another process, or of an inner block whose files proved to be of use."""
    if (files := _record.get()) is not None:
        files.update(read)


def file_hash(path: Path) -> str:
    """SHA-256, of a file of any size."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(path, error) from None


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be read ({error.strerror}). Is it open elsewhere?")

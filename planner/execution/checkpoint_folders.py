"""Give each run a checkpoint folder of its own, so that no run touches those of another.

The first run takes the folder that was named, and further ones take `run-2`, `run-3` and so on inside it.
Each holds a mark with the fingerprint of its inputs. A run locks its mark while it works, and the operating
system lifts the lock however the run ends.
"""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO
from weakref import WeakKeyDictionary

from planner.errors import InputError
from planner.execution.checkpoints import Checkpoints, warn_unwritten

_MARK = "inputs.sha256"

_log = logging.getLogger(__name__)
# A result is plain data that is archived whole, so the link to its checkpoints is kept beside it.
_REMOVALS: WeakKeyDictionary[object, Callable[[], None]] = WeakKeyDictionary()


@contextmanager
def new_folder(root: Path, fingerprint: str) -> Iterator[Path | None]:
    """An empty folder, held for the length of the run. None where the disk has no room for one."""
    if any(_worked_s(folder) for folder in _folders_of(root, fingerprint)):
        _log.warning("This run starts afresh. Checkpoints of the same inputs are there for --resume to use.")
    with ExitStack() as held:
        try:
            folder = _claim(root, fingerprint, held)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(
                f"{root}: checkpoints cannot be kept here ({error.strerror}). Choose another folder."
            ) from None
        except OSError as error:
            warn_unwritten(root, error)
            folder = None
        yield folder


@contextmanager
def resumed_folder(root: Path, fingerprint: str) -> Iterator[Path]:
    """The folder that holds the most work on these inputs, held for the length of the run."""
    folders = _folders_of(root, fingerprint)
    if not folders and not any(_fingerprint_in(folder) for folder in _folders(root)):
        raise InputError(
            f"{root}: holds no checkpoint. Give the same --out as before, or leave out --resume."
        )
    if not folders:
        raise InputError(
            f"{root}: the inputs have changed since its checkpoints were saved, or those are another "
            "command's. Put back the study, its files and the options, or leave out --resume to start again."
        )
    folder = max(folders, key=_worked_s)
    with ExitStack() as held:
        try:
            free = _lock(held.enter_context((folder / _MARK).open("r+b")))
        except OSError as error:
            raise InputError(
                f"{folder}: its checkpoints cannot be used ({error.strerror}). Check its permissions."
            ) from None
        if not free:
            raise InputError(
                f"{folder}: the run that these checkpoints belong to is still going. Wait for it, or stop it "
                "and then give --resume."
            )
        yield folder


def remove_checkpoints(root: Path, fingerprint: str, *, unfinished: bool) -> None:
    """Remove the idle checkpoints of these inputs. For an unfinished run, those with most work stay."""
    folders = sorted(_folders_of(root, fingerprint), key=_worked_s, reverse=True)
    for folder in folders[1:] if unfinished else folders:
        with suppress(OSError):
            _remove_if_idle(folder, fingerprint)
    with suppress(OSError):
        root.rmdir()


def _remove_if_idle(folder: Path, fingerprint: str) -> None:
    with (folder / _MARK).open("r+b") as mark:
        if not _lock(mark) or mark.read() != fingerprint.encode():
            return
        _empty(folder)
    (folder / _MARK).unlink()
    folder.rmdir()


def remove_if_unused(root: Path, folder: Path) -> None:
    """Leave no trace of a run that was refused before it had saved anything."""
    if not any(folder.glob("*.checkpoint")):
        with suppress(OSError):
            (folder / _MARK).unlink()
            folder.rmdir()
            root.rmdir()


def _claim(root: Path, fingerprint: str, held: ExitStack) -> Path:
    root.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        folder = root if number == 1 else root / f"run-{number}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            mark = held.enter_context((folder / _MARK).open("xb", buffering=0))
        except (FileExistsError, FileNotFoundError):  # another run has it, or has just removed it
            continue
        _lock(mark)
        try:
            _empty(folder)
            mark.write(fingerprint.encode())
        except OSError:
            mark.close()
            remove_if_unused(root, folder)
            raise
        break
    return folder


def _folders(root: Path) -> list[Path]:
    return [root, *sorted(root.glob("run-*"))]


def _folders_of(root: Path, fingerprint: str) -> list[Path]:
    return [folder for folder in _folders(root) if _fingerprint_in(folder) == fingerprint]


def _fingerprint_in(folder: Path) -> str:
    try:
        return (folder / _MARK).read_text(errors="replace")
    except OSError:
        return ""


def _worked_s(folder: Path) -> float:
    return Checkpoints(folder).worked_s()


def _empty(folder: Path) -> None:
    for pattern in ("*.checkpoint", "*.checkpoint-draft"):
        for path in folder.glob(pattern):
            path.unlink()


def _lock(mark: BinaryIO) -> bool:
    """False if another run holds the file. Closing the file lifts the lock."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # Windows bars others from reading what is locked, so the lock is on a byte beyond the end.
            os.lseek(mark.fileno(), 4096, os.SEEK_SET)
            try:
                msvcrt.locking(mark.fileno(), msvcrt.LK_NBLCK, 1)
            finally:
                os.lseek(mark.fileno(), 0, os.SEEK_SET)
        else:
            import fcntl

            fcntl.flock(mark, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # some network drives have no locks, and each run still has a folder to itself
        pass
    return True


def keep_until_saved(result: object, remove_checkpoints: Callable[[], None]) -> None:
    _REMOVALS[result] = remove_checkpoints


def mark_saved(result: object) -> None:
    if (remove_checkpoints := _REMOVALS.pop(result, None)) is not None:
        remove_checkpoints()

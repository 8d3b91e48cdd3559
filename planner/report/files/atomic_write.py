"""Replace several files in a folder as one, leaving everything else there alone.

No file system swaps several files at once, and the folder itself cannot be swapped: it may be the user's
working folder. So the new files are written in full to a hidden folder, which then takes the name JOURNAL
and so locks out other runs. All the earlier files move out before any new one moves in, so that two runs
never mix. Until the last has moved, the journal holds all that is needed to put the earlier run back.
"""

import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

JOURNAL = ".planner-saving"
# The moves take milliseconds, so a journal that stays this long was left by a run that was killed.
ABANDONED_AFTER_S = 5.0
_OLDEST_LIVE_DRAFT_S = 3600.0  # where the file system has no locks


def replace_together(folder: Path, files: Mapping[str, bytes], stale: Iterable[str] = ()) -> None:
    """Afterwards the folder holds the new files and no stale one or, on any error, the earlier ones."""
    _clear_old_drafts(folder)
    with _lock(folder, alone=False):
        _replace(folder, files, stale)


def _replace(folder: Path, files: Mapping[str, bytes], stale: Iterable[str]) -> None:
    draft, journal = folder / f"{JOURNAL}-{uuid.uuid4().hex[:12]}", folder / JOURNAL
    try:
        _write_draft(draft, files)
        _take_turn(draft, folder)
        for name in reversed([*stale, *files]):
            if os.path.lexists(folder / name):
                (folder / name).replace(journal / "earlier" / name)
        for name in files:
            (journal / "new" / name).replace(folder / name)
    finally:
        if (journal / draft.name).exists():
            _settle(folder)
        shutil.rmtree(draft, ignore_errors=True)


def recover(folder: Path) -> None:
    """Wait for a run that is saving, or undo the half-done work of one that was killed."""
    give_up = time.monotonic() + ABANDONED_AFTER_S
    while (folder / JOURNAL).exists():
        if time.monotonic() >= give_up:
            _settle(folder)
        else:
            time.sleep(0.02)


def _clear_old_drafts(folder: Path) -> None:
    """A run shares the folder's lock while it has a draft, and the lock ends with a run that is killed."""
    with _lock(folder, alone=True) as nobody_saves:
        for draft in list(folder.glob(f"{JOURNAL}-*")):
            with suppress(OSError):
                old = nobody_saves or time.time() - draft.stat().st_mtime > _OLDEST_LIVE_DRAFT_S
                if old and draft.is_dir():
                    # Renamed first, so that a run on another machine cannot publish half a draft.
                    shutil.rmtree(draft.rename(draft.with_name(f"{draft.name}x")), ignore_errors=True)


@contextmanager
def _lock(folder: Path, *, alone: bool) -> Iterator[bool]:
    """Yields whether the lock was had. It is not waited for if it must be had alone."""
    with ExitStack() as stack:
        held = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if alone else fcntl.LOCK_SH)
                held = True
        yield held


def _write_draft(draft: Path, files: Mapping[str, bytes]) -> None:
    for part in ("new", "earlier", "names"):
        (draft / part).mkdir(parents=True)
    (draft / draft.name).touch()  # tells this run's journal from another's
    for name, content in files.items():
        (draft / "names" / name).touch()
        with (draft / "new" / name).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())


def _take_turn(draft: Path, folder: Path) -> None:
    for attempts_left in reversed(range(20)):
        recover(folder)
        try:
            draft.rename(folder / JOURNAL)
            return
        except OSError:  # another run came first, or a virus scanner still holds a file
            if not attempts_left:
                raise
            time.sleep(0.05)


def _settle(folder: Path) -> None:
    """Undo the moves unless all were made, and drop the journal. Safe to repeat if it is cut short."""
    journal = folder / JOURNAL
    if any(journal.glob("new/*")):
        for marker in journal.glob("names/*"):
            if not (journal / "new" / marker.name).exists() and (folder / marker.name).exists():
                (folder / marker.name).replace(journal / "new" / marker.name)
        for earlier in list(journal.glob("earlier/*")):
            if not os.path.lexists(folder / earlier.name):  # else the user has put a file there since
                earlier.replace(folder / earlier.name)
    # Renamed first, since a half-deleted journal would read as one with moves to undo.
    finished = journal.rename(folder / f"{JOURNAL}-{uuid.uuid4().hex[:12]}")
    shutil.rmtree(finished, ignore_errors=True)

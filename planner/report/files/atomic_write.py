"""Replace several files in a folder as one, leaving everything else there alone.

No file system swaps several files at once, and the folder itself cannot be swapped: it may be the user's
working folder. So the new files are written in full to a hidden folder, which then takes the name JOURNAL
and so locks out other runs. All the earlier files move out before any new one moves in, so that two runs
never mix. Until the last has moved, the journal holds all that is needed to put the earlier run back.
"""

import os
import shutil
import time
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

JOURNAL = ".planner-saving"
# The moves take milliseconds, so a journal that stays this long was left by a run that was killed.
ABANDONED_AFTER_S = 5.0


def replace_together(folder: Path, files: Mapping[str, bytes], stale: Iterable[str] = ()) -> None:
    """Afterwards the folder holds the new files and no stale one or, on any error, the earlier ones."""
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

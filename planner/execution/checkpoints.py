"""Where a long run keeps what it has done, so that it can carry on after a kill."""

import copy
import logging
import time
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

Arrays = Mapping[str, Any]

_EFFORT = "effort"

_log = logging.getLogger(__name__)


@dataclass
class Checkpoints:
    """Named sets of plain arrays, each replaced in one step. Without a folder, nothing is kept."""

    folder: Path | None = None
    every_s: float = 5.0
    _due: float = field(default=0.0, init=False)
    _started: float = field(default=0.0, init=False)
    _warned: bool = field(default=False, init=False)
    _earlier: dict[str, Arrays | None] = field(default_factory=dict, init=False)  # what this run has replaced

    def __post_init__(self) -> None:
        self._due = time.monotonic() + self.every_s
        self._started = time.monotonic() - self.worked_s()

    def worked_s(self) -> float:
        """The seconds of work that the saved checkpoints hold, over all the runs that added to them."""
        return float((self._read(_EFFORT) or {}).get("worked_s", 0.0))

    def load(self, name: str) -> Arrays | None:
        """What an earlier run saved. What this one has saved depends on the clock, so it is never read."""
        return copy.deepcopy(self._earlier[name]) if name in self._earlier else self._read(name)

    def _read(self, name: str) -> Arrays | None:
        if self.folder is None:
            return None
        try:
            with np.load(self.folder / f"{name}.checkpoint", allow_pickle=False) as saved:
                return dict(saved)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None  # that part is simply done again

    def save(self, name: str, arrays: Callable[[], Arrays], *, now: bool = False) -> None:
        """Unless told `now`, saving is spaced so that it takes at most a twentieth of the run."""
        started = time.monotonic()
        if self.folder is None or (started < self._due and not now):
            return
        if name not in self._earlier:
            self._earlier[name] = self._read(name)
        try:
            _replace(self.folder, name, arrays())
            _replace(self.folder, _EFFORT, {"worked_s": started - self._started})
        except OSError as error:
            if not self._warned:
                warn_unwritten(self.folder, error)
            self._warned = True
        self._due = time.monotonic() + max(self.every_s, 20 * (time.monotonic() - started))


def warn_unwritten(folder: Path, error: OSError) -> None:
    _log.warning(
        "A checkpoint cannot be written in %s (%s). The run goes on, but what it does now may have to be "
        "done again if it stops. Free some space before its results are saved.",
        folder,
        error.strerror or error,
    )


def _replace(folder: Path, name: str, arrays: Arrays) -> None:
    draft = folder / f"{name}.checkpoint-draft"
    try:
        _write_archive(draft, arrays)
        draft.replace(folder / f"{name}.checkpoint")
    finally:
        with suppress(OSError):
            draft.unlink()  # half a file would only take room from the results


def _write_archive(path: Path, arrays: Arrays) -> None:
    """As np.savez does, except that in numpy 2.0 it leaves its archive open when the disk is full."""
    with zipfile.ZipFile(path, "w") as archive:
        for key, values in arrays.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)

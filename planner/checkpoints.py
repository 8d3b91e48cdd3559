"""Where a long run keeps what it has done, so that it can carry on after a kill."""

import time
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

Arrays = Mapping[str, Any]


@dataclass
class Checkpoints:
    """Named sets of plain arrays, each replaced in one step. Without a folder, nothing is kept."""

    folder: Path | None = None
    every_s: float = 5.0
    _due: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        self._due = time.monotonic() + self.every_s

    def load(self, name: str) -> Arrays | None:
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
        draft = self.folder / f"{name}.checkpoint-draft"
        with draft.open("wb") as file:
            np.savez(file, **arrays())
        draft.replace(self.folder / f"{name}.checkpoint")
        self._due = time.monotonic() + max(self.every_s, 20 * (time.monotonic() - started))

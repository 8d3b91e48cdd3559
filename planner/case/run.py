"""Where a run works, and how long its checkpoints last."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from planner import __version__
from planner.case import Case
from planner.case.first_run import prepare_kernels
from planner.case.identity import input_hash
from planner.errors import InputError
from planner.execution.checkpoint_folders import (
    keep_until_saved,
    new_folder,
    remove_checkpoints,
    remove_if_unused,
    resumed_folder,
)
from planner.execution.checkpoints import Checkpoints
from planner.execution.cluster import Cluster
from planner.execution.workers import Threads, Workers, threads

Result = TypeVar("Result")


@dataclass(frozen=True)
class Run:
    workers: Workers
    root: Path | None = None  # the checkpoint folder as the user named it
    fingerprint: str = ""

    def prepare(self, case: Case, *, optimises: bool, passes: int = 1) -> float:
        """Compile what a run with a time limit needs. Returns the seconds that the limit must not count."""
        limit_s = case.settings.optimiser.time_limit_s
        return prepare_kernels(case, self.workers.local, optimises=optimises, limit_s=limit_s, passes=passes)

    def finish(self, result: Result, *, unfinished: bool = False) -> Result:
        """The checkpoints last until this result is saved, and longer where more time would be of use."""
        if self.root is not None:
            remove = partial(remove_checkpoints, self.root, self.fingerprint, unfinished=unfinished)
            keep_until_saved(result, remove)
        return result


@contextmanager
def running(
    case: Case,
    job: str,
    workers: int | None,
    scheduler: str | None,
    folder: str | Path | None = None,
    resume: bool = False,
) -> Iterator[Run]:
    """`job` holds whatever decides the result besides the study."""
    local = threads(workers).count
    if scheduler and case.settings.restoration.physics == "ac":
        raise InputError("Physics 'ac' runs on one machine only. Leave out --scheduler, or use 'linear'.")
    if resume and folder is None:
        raise InputError("resume: there is nothing to resume from. Give the folder of the checkpoints.")
    root = None if folder is None else Path(folder).absolute()
    fingerprint, own = "" if root is None else _fingerprint(case, job), None
    try:
        with ExitStack() as stack:
            if root is not None:
                own = stack.enter_context((resumed_folder if resume else new_folder)(root, fingerprint))
            team: Workers = Threads(local, Checkpoints(own))
            if scheduler:
                team = cluster = Cluster(scheduler, local, team.checkpoints)
                stack.callback(cluster.close)
            yield Run(team, root, fingerprint)
    except InputError:
        if root is not None and own is not None and not resume:
            remove_if_unused(root, own)
        raise


def _fingerprint(case: Case, job: str) -> str:
    """A longer time limit is the usual reason to resume, so it does not count as a change."""
    study = case.study.with_overrides({"optimiser.time_limit_s": 1.0})
    inputs = input_hash(study, case.grid, case.files)
    return hashlib.sha256(f"{__version__} {job} {inputs}".encode()).hexdigest()

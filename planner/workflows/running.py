"""Where a run works, and where it keeps its checkpoints."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from planner import __version__
from planner.checkpoints import Checkpoints
from planner.study.errors import InputError
from planner.workers import Threads, Workers
from planner.workflows.case import Case, input_hash
from planner.workflows.cluster import Cluster
from planner.workflows.workers import threads

_FINGERPRINT = "inputs.sha256"


@dataclass
class Run:
    workers: Workers
    unfinished: bool = False  # set where more time would be of use, so that the checkpoints stay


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
    with ExitStack() as stack:
        checkpoints = Checkpoints()
        run = Run(Threads(local, checkpoints))
        if scheduler:
            run.workers = cluster = Cluster(scheduler, local, checkpoints)
            stack.callback(cluster.close)
        if folder is not None:
            checkpoints.folder = _open(Path(folder), _fingerprint(case, job), resume)
        elif resume:
            raise InputError("resume: there is nothing to resume from. Give the folder of the checkpoints.")
        try:
            yield run
        except InputError:
            if not resume:
                _remove(checkpoints.folder)
            raise
        if not run.unfinished:
            _remove(checkpoints.folder)


def _remove(folder: Path | None) -> None:
    if folder is not None:
        _empty(folder)
        with suppress(OSError):
            folder.rmdir()


def _fingerprint(case: Case, job: str) -> str:
    """A longer time limit is the usual reason to resume, so it does not count as a change."""
    study = case.study.with_overrides({"optimiser.time_limit_s": 1.0})
    return hashlib.sha256(f"{__version__} {job} {input_hash(study, case.grid)}".encode()).hexdigest()


def _open(folder: Path, fingerprint: str, resume: bool) -> Path:
    mark = folder / _FINGERPRINT
    try:
        if not resume:
            folder.mkdir(parents=True, exist_ok=True)
            _empty(folder)
            mark.write_text(fingerprint)
        elif not mark.is_file():
            raise InputError(
                f"{folder}: holds no checkpoint. Give the same --out as before, or leave out --resume."
            )
        elif mark.read_text() != fingerprint:
            raise InputError(
                f"{folder}: the inputs have changed since this checkpoint was saved. Put back the study, its "
                "files and the options, or leave out --resume to start again."
            )
    except OSError as error:
        raise InputError(
            f"{folder}: checkpoints cannot be kept here ({error.strerror}). Choose another."
        ) from None
    return folder


def _empty(folder: Path) -> None:
    for pattern in (_FINGERPRINT, "*.checkpoint", "*.checkpoint-draft"):
        for path in folder.glob(pattern):
            path.unlink()

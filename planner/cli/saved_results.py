"""Save a command's result and show it. A result that cannot be saved is shown all the same."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from planner.cli.failures import describe, ignore_unclosed_files
from planner.cli.terminal import quoted, say, show_json, warn
from planner.errors import InputError, SolverError


@contextmanager
def saved(result: Any, folder: Path, as_json: bool, *, resumable: bool = False) -> Iterator[bool]:
    """Save first, so that nothing in the showing can lose the result. Yields whether it is on disk.

    The caller prints the summary for people. Warnings, JSON and the report's path are printed here.
    """
    from planner import api

    report, failure = None, None
    try:
        report = api.save(result, folder)
    except Exception as error:
        failure = error
        ignore_unclosed_files()
    recovery = "" if failure is None else _recovery(result, folder, resumable)
    try:
        warn(result.warnings)
        if as_json:
            show_json(result.summary())
        yield failure is None
    finally:
        if isinstance(failure, InputError):
            raise InputError([*failure.problems, recovery]) from failure
        if failure is not None:
            raise SolverError(f"The results were not saved. {describe(failure)}\n{recovery}") from failure
    if not as_json:
        say(f"Report: {report}")


def _recovery(result: Any, folder: Path, resumable: bool) -> str:
    resume = "run the same command with --resume, which carries on from the checkpoints that were written"
    if (copy := _spare_copy(result)) is None:
        return f"Once that is put right, {resume if resumable else 'run the same command again'}."
    command = f"planner report {quoted(copy)} --out {quoted(folder)}"
    return (
        f"The result is kept in {copy}. Once that is put right, {f'{resume}, or ' * resumable}run: {command}"
    )


def _spare_copy(result: Any) -> Path | None:
    """The whole result in the temporary folder, which is often on another disk."""
    from planner.report.files.results_folder import ARCHIVE
    from planner.results.archive import archive_bytes

    folder = None
    try:
        folder = Path(tempfile.mkdtemp(prefix="planner-result-"))
        (folder / ARCHIVE).write_bytes(archive_bytes(result))
    except Exception:  # the first failure is the one to report
        if folder is not None:
            shutil.rmtree(folder, ignore_errors=True)
        return None
    return folder

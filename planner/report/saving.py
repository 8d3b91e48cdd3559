"""Save a result as plan.csv, summary.json and report.html."""

import hashlib
import json
import logging
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pandas as pd

from planner.report.dispatch import dispatch_page
from planner.report.page import Page, render
from planner.report.replacing import recover, replace_together
from planner.report.reports import evaluation_page, optimisation_page
from planner.study.errors import InputError
from planner.study.tables import read_table
from planner.workflows.results import Dispatch, Evaluation, Optimisation

PLAN, SUMMARY, REPORT = "plan.csv", "summary.json", "report.html"
_DISPATCH_TABLES = ("repairs", "switching", "batteries", "buses", "supply")

_log = logging.getLogger(__name__)


def check_writable(out: Path) -> None:
    """Raise InputError now, rather than after a long run, if results could not be saved. Creates nothing."""
    with _explaining(out):
        nearest = next(path for path in (out, *out.absolute().parents) if path.exists() or path.is_symlink())
        if not nearest.is_dir():
            raise InputError(f"{nearest}: is not a folder, so results cannot go in it. Choose another --out.")
        with tempfile.TemporaryFile(dir=nearest):
            pass
        recover(out)
        for path in (out / PLAN, out / SUMMARY, out / REPORT):
            if path.is_dir():
                raise InputError(f"{path}: is a folder where a result should go. Choose another --out.")
            if path.exists():
                path.open("r+b").close()  # fails if it is read-only, or on Windows if Excel has it open


def save(result: Optimisation | Evaluation | Dispatch, out: Path) -> Path:
    """Replace the results in `out`, all or none, and return the report's path."""
    check_writable(out)
    if isinstance(result, Dispatch):
        files = {f"{name}.csv": csv_bytes(getattr(result, name)) for name in _DISPATCH_TABLES}
        with _explaining(out):
            return _publish(
                out, dispatch_page(result), files | {SUMMARY: _json_bytes(result.summary())}, _saved_here(out)
            )
    files = {PLAN: csv_bytes(result.investments), SUMMARY: _json_bytes(result.summary())}
    with _explaining(out):
        replaceable = _saved_here(out)
        if isinstance(result, Optimisation):
            return _publish(out, optimisation_page(result), files, replaceable)
        if not _lists(out / PLAN, result.investments):
            if PLAN in replaceable and not _lists(out / PLAN, result.investments.head(0)):
                replaceable.discard(PLAN)  # a quick evaluation must not wipe out a long run's projects
        elif PLAN not in replaceable:
            del files[PLAN]  # the user's own file is the plan that was evaluated
        return _publish(out, evaluation_page(result), files, replaceable)


def csv_bytes(table: pd.DataFrame) -> bytes:
    """CSV that Excel opens as UTF-8, with an apostrophe before any text that it would take for a formula."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell

    text = table.map(as_text).to_csv(index=False, lineterminator="\r\n", float_format="%.15g")
    # Only where it is needed, since the mark spoils the first heading for a script that does not expect it.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _json_bytes(summary: Mapping[str, object]) -> bytes:
    return (json.dumps(summary, indent=2, allow_nan=False) + "\n").encode()


def _publish(out: Path, page: Page, files: dict[str, bytes], replaceable: set[str]) -> Path:
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    files = files | {REPORT: render(page, checksums).encode(errors="replace")}
    kept: dict[str, bytes] = {}
    for name, content in files.items():
        path = out / name
        if name not in replaceable and path.is_file() and (earlier := path.read_bytes()) != content:
            names = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
            kept[next(spare.name for spare in names if not spare.exists())] = earlier
    out.mkdir(parents=True, exist_ok=True)
    replace_together(out, kept | files)
    for name in kept:
        _log.warning("A file that was in the way of the results is kept as %s.", out / name)
    return out / REPORT


def _saved_here(out: Path) -> set[str]:
    """The files that an earlier run wrote and nobody has edited. Its report lists their checksums."""
    if not (out / REPORT).is_file():
        return set()
    with (out / REPORT).open("rb") as file:
        head = file.read(4096).decode(errors="replace")
    if '<meta name="generator" content="resilience-planner">' not in head:
        return set()
    listed = dict(re.findall(r'<meta name="sha256:([^"]+)" content="(\w+)">', head))
    present = (out / name for name in listed if Path(name).name == name and (out / name).is_file())
    return {REPORT} | {
        path.name
        for path in present
        if hashlib.sha256(path.read_bytes()).hexdigest() == listed.get(path.name)
    }


def _lists(path: Path, investments: pd.DataFrame) -> bool:
    """Whether a file holds just these projects, by id or by name."""
    if not path.is_file():
        return False
    try:
        table = read_table(path, ("asset", "option"))
        rows = list(zip(table.text("asset"), table.text("option"), strict=True))
    except InputError:
        return False
    listed = {(asset.casefold(), option.casefold()) for asset, option in rows if option}
    return len(listed) == len(investments) and all(
        any((str(row.get(key)).casefold(), row["option"].casefold()) in listed for key in ("asset", "name"))
        for row in investments.to_dict("records")
    )


@contextmanager
def _explaining(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{out}: results cannot be saved here ({error.strerror or error}). Close its files in other "
            "programs, check its permissions and free space, or choose another --out."
        ) from error

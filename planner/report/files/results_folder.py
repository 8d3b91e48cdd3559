"""Save a result as a folder of files, and load it again."""

import hashlib
import json
import logging
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from planner.calibration.study_text import as_loaded_from, as_saved_in
from planner.errors import InputError
from planner.phrases import first_few
from planner.report.files.atomic_write import recover, replace_together
from planner.report.files.exports import csv_bytes, geojson_bytes, tables_of, workbook_bytes
from planner.report.files.filing_workbook import filing_bytes
from planner.report.files.geopackage import GEOPACKAGE, geopackage_files
from planner.report.page import Page, render
from planner.report.pages.registry import PAGES
from planner.report.wording import NOT_RECORDED
from planner.results.alternatives import Frontier
from planner.results.archive import archive_bytes, read_archive
from planner.results.calibration import Calibration
from planner.results.evaluation import Evaluation
from planner.results.filing import Filing
from planner.results.optimisation import Optimisation
from planner.results.programme import Programme
from planner.results.provenance import Provenance, with_study_path
from planner.study.paths import full_path, relative_name
from planner.tables.confinement import confining
from planner.tables.table import read_table

PLAN, SUMMARY, REPORT = "plan.csv", "summary.json", "report.html"
ARCHIVE, WORKBOOK, GEOJSON = "result.npz", "results.xlsx", "results.geojson"
FILING, STUDY = "filing.xlsx", "study.toml"
_FURTHER_PLAN = re.compile(r"plan-(year-)?[0-9][0-9.e+]*\.csv")  # of a programme's year or a sweep's budget

_log = logging.getLogger(__name__)


class Saveable(Protocol):
    """A result whose class is one of `PAGES` in `report/pages/registry.py`."""

    @property
    def provenance(self) -> Provenance: ...

    @property
    def notes(self) -> tuple[str, ...]: ...

    def summary(self) -> dict[str, Any]: ...


def check_writable(out: Path) -> None:
    """Raise InputError now, rather than after a long run, if results could not be saved. Creates nothing."""
    with _explaining(out):
        nearest = next(path for path in (out, *out.absolute().parents) if path.exists() or path.is_symlink())
        if not nearest.is_dir():
            raise InputError(f"{nearest}: is not a folder, so results cannot go in it. Choose another --out.")
        with tempfile.TemporaryFile(dir=nearest):
            pass
        recover(out)
        for path in (
            *(out / name for name in (PLAN, SUMMARY, REPORT, ARCHIVE, WORKBOOK, FILING, GEOPACKAGE)),
            *out.glob("table-*.csv"),
        ):
            if path.is_dir():
                raise InputError(f"{path}: is a folder where a result should go. Choose another --out.")
            if path.exists():
                path.open("r+b").close()  # fails if it is read-only, or on Windows if Excel has it open


def refuse_overwriting(study: Path, out: Path) -> None:
    """Raise InputError if a fitted study in `out` would take the place of the study that it comes from."""
    with _explaining(out):
        if (out / STUDY).is_dir():
            raise InputError(f"{out / STUDY}: is a folder where the study should go. Choose another --out.")
        if (out / STUDY).exists() and study.exists() and study.samefile(out / STUDY):
            raise InputError(
                f"{out}: holds the study that is being calibrated, which is never overwritten. "
                "Choose another --out."
            )


def save(result: Saveable, out: Path) -> Path:
    """Replace the results in `out`, all or none, and return the report's path."""
    if type(result) not in PAGES:
        raise InputError(f"A {type(result).__name__} has no report to save. Use its summary().")
    if isinstance(result, Calibration):
        refuse_overwriting(Path(result.source_study), out)
    check_writable(out)
    page = PAGES[type(result)](result)
    with _explaining(out):
        stored = as_saved_in(out, result) if isinstance(result, Calibration) else result
        stored = with_study_path(stored, lambda name: _from_folder(name, out))
        files = _files(stored, page)  # the workbook passes through temporary files
        replaceable = _saved_here(out)
        if isinstance(result, Calibration) and STUDY not in replaceable and _was_edited(out, result, files):
            del files[STUDY]
            _log.warning(
                "%s has been edited, and is left as it is. The report is of the study as it was fitted, "
                "which `planner report` with another --out writes again.",
                out / STUDY,
            )
        if isinstance(result, Evaluation) and not _lists(out / PLAN, result.investments):
            if PLAN in replaceable and not _lists(out / PLAN, result.investments.head(0)):
                replaceable.discard(PLAN)  # a quick evaluation must not wipe out a long run's projects
        elif isinstance(result, Evaluation) and PLAN not in replaceable:
            del files[PLAN]  # the user's own file is the plan that was evaluated
        # Plans may be this run's inputs, so only a run that chooses its own clears those of an earlier one.
        chooses = isinstance(result, Optimisation | Frontier | Programme)
        stale = [name for name in replaceable if chooses or not name.startswith("plan")]
        # A fitted study is the input of the runs that follow it, and they may save beside it.
        report = _publish(out, page, files, replaceable, [name for name in stale if name != STUDY])
        _mention_earlier_plans(out, set(files), replaceable)
        return report


def _was_edited(out: Path, result: Calibration, files: Mapping[str, bytes]) -> bool:
    """Whether this very run is saved in the folder already, and its study is no longer as it was written."""
    if not (out / STUDY).is_file() or (out / STUDY).read_bytes() == files[STUDY]:
        return False
    try:
        saved = read_archive(out / ARCHIVE, [Calibration])
    except InputError:
        return False
    return bool(saved.elapsed_s == result.elapsed_s and saved.provenance.run_id == result.provenance.run_id)


def _mention_earlier_plans(out: Path, written: set[str], saved_before: set[str]) -> None:
    def is_earlier_plan(name: str) -> bool:
        return name not in written and (bool(_FURTHER_PLAN.fullmatch(name)) or name in saved_before)

    if removed := sorted(
        name for name in saved_before if _FURTHER_PLAN.fullmatch(name) and not (out / name).exists()
    ):
        _log.warning(
            "These plans of the run that was replaced in %s are removed: %s.", out, first_few(removed, 6)
        )
    if left := sorted(filter(is_earlier_plan, (path.name for path in out.glob("plan*.csv")))):
        _log.warning(
            "These plans in %s are from an earlier run, and not from this one: %s.", out, first_few(left, 6)
        )


def _from_folder(name: str, folder: Path) -> str:
    """A path that holds when the whole project moves. It keeps a slash, unlike a bundled study's name."""
    path = relative_name(Path(name), folder)
    return path if "/" in path else f"./{path}"


def archive_in(folder: Path) -> Path:
    """The file of the whole result in a folder, which any of its files may stand for."""
    path = folder if folder.suffix == ".npz" else (folder.parent if folder.is_file() else folder) / ARCHIVE
    if not path.is_file():
        raise InputError(
            f"{folder}: holds no saved result ({ARCHIVE}). Name the --out folder of an earlier run."
        )
    return path


def load(folder: Path) -> Any:
    """The result that was saved in a folder, which any of its files may stand for."""
    path = archive_in(folder)
    result = read_archive(path, PAGES)
    if confining(path) is None:  # the study of a bundle's run is not looked for
        result = with_study_path(result, lambda name: full_path(path.parent / name).as_posix())
    return as_loaded_from(path.parent, result) if isinstance(result, Calibration) else result


def _files(result: Saveable, page: Page) -> dict[str, bytes]:
    tables, plan = tables_of(result), {}
    files = {SUMMARY: _json_bytes(result.summary()), ARCHIVE: archive_bytes(result)}
    # Prefixed, since the folder may also hold a study's own loads.csv.
    files |= {f"table-{name}.csv": csv_bytes(table) for name, table in tables.items()}
    if isinstance(result, Filing):
        return files | {FILING: filing_bytes(result)}
    if isinstance(result, Calibration):
        files[STUDY] = result.study_toml.encode(errors="replace")
    if isinstance(result, Programme):
        files |= _yearly_plans(result) | {FILING: filing_bytes(result.filing)}
    if isinstance(result, Optimisation | Evaluation | Frontier | Programme):
        plan = {"plan": (result.evaluation if isinstance(result, Frontier) else result).investments}
        files[PLAN] = csv_bytes(plan["plan"])
    if isinstance(result, Frontier):
        files |= {f"plan-{point.budget:.15g}.csv": csv_bytes(point.investments) for point in result.points}
    if (geojson := geojson_bytes(result)) is not None:
        files |= {GEOJSON: geojson, **geopackage_files(result)}
    return files | {WORKBOOK: workbook_bytes({"about": _about(result, page)} | plan | tables)}


def _yearly_plans(result: Programme) -> dict[str, bytes]:
    """All that stands after each year, as a plan that other commands read."""
    return {
        f"plan-year-{year:.0f}.csv": csv_bytes(result.investments[result.schedule["year"] <= year])
        for year in result.years["year"].dropna()
    }


def _about(result: Saveable, page: Page) -> pd.DataFrame:
    single = {key: value for key, value in vars(result.provenance).items() if not isinstance(value, dict)}
    run = [(key, str(value) or NOT_RECORDED) for key, value in single.items()]
    said = {"answer": page.answer, "warning": page.warnings, "assumed": result.notes}
    rows = [(kind, text) for kind, texts in said.items() for text in texts]
    basis = ("basis", "Figures are per event unless named annual or per year. Intervals have 95% confidence.")
    return pd.DataFrame([*run, basis, *rows], columns=["item", "text"])


def _json_bytes(summary: Mapping[str, object]) -> bytes:
    return (json.dumps(summary, indent=2, allow_nan=False) + "\n").encode()


def _publish(out: Path, page: Page, files: dict[str, bytes], replaceable: set[str], stale: list[str]) -> Path:
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    files = files | {REPORT: render(page, checksums).encode(errors="replace")}
    _replace_keeping(out, files, replaceable, stale)
    return out / REPORT


def save_page(path: Path, page: Page) -> None:
    """Write a page that stands alone. It replaces an earlier one, and any other file of that name is kept."""
    content = render(page, {}).encode(errors="replace")
    _replace_keeping(path.parent, {path.name: content}, {path.name} if _own_head(path) else set(), [])


def save_marked(path: Path, content: bytes, opening: bytes) -> None:
    """Write a file in place of an earlier one with this opening. Any other file of that name is kept."""
    ours = path.is_file() and path.read_bytes().startswith(opening)
    _replace_keeping(path.parent, {path.name: content}, {path.name} if ours else set(), [])


def _replace_keeping(out: Path, files: dict[str, bytes], replaceable: set[str], stale: list[str]) -> None:
    kept: dict[str, bytes] = {}
    for name, content in files.items():
        path = out / name
        if name not in replaceable and path.is_file() and (earlier := path.read_bytes()) != content:
            names = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
            kept[next(spare.name for spare in names if not spare.exists())] = earlier
    out.mkdir(parents=True, exist_ok=True)
    replace_together(out, kept | files, sorted(set(stale) - set(files)))
    for name in kept:
        _log.warning("A file that was in the way of the results is kept as %s.", out / name)


def _own_head(page: Path) -> str:
    """The opening of a page, or nothing unless this program wrote it."""
    if not page.is_file():
        return ""
    with page.open("rb") as file:
        head = file.read(2**17).decode(errors="replace")
    return head if '<meta name="generator" content="resilience-planner">' in head else ""


def _saved_here(out: Path) -> set[str]:
    """The files that an earlier run wrote and nobody has edited. Its report lists their checksums."""
    if not (head := _own_head(out / REPORT)):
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
    except Exception as error:
        # Where lxml is installed, openpyxl writes through it, and a full disk is an error of its own.
        if not isinstance(error, OSError) and not str(error).startswith("IO_"):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{out}: results cannot be saved here ({reason}). Close its files in other "
            "programs, check its permissions and free space, or choose another --out."
        ) from error

"""The input hash of releases that dated no run, by which the study of such a run is still recognised.

It covered the study's name, its paths as they were spelt, and every file in a folder that it names.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from planner.case import Case
from planner.case.identity import grid_bytes
from planner.errors import InputError
from planner.results.provenance import Provenance
from planner.study.loading import named_files
from planner.study.paths import with_values
from planner.study.schema import Study
from planner.study.sections.base import unused_additions
from planner.tables.decoding import MAX_FILE_BYTES
from planner.tables.files_read import file_hash

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def had_earlier_hash(case: Case, run: Provenance) -> bool:
    """Whether the case is that of the run, though it has moved or its folder has gained files since."""
    needed = {*case.files, case.study.path}
    with suppress(InputError, OSError, ValueError):  # that release could not have read such a study either
        then = Study.model_validate(run.settings)
        spelt = dict(named_files(then)) | {"name": then.name}
        written = {key: value for key, value in case.study.document.items() if key != "encoding"}
        settings = Study.model_validate(with_values(written, spelt))
        return any(
            _hash(case, settings, counts) == run.input_hash
            for counts in (needed.__contains__, lambda path: path.stat().st_size <= MAX_FILE_BYTES)
        )
    return False


def _hash(case: Case, settings: Study, counts: Callable[[Path], bool]) -> str:
    study = hashlib.sha256(settings.model_dump_json(exclude=unused_additions(settings)).encode())
    study.update((case.study.encoding or "").encode())
    for path in case.study.files():
        for part in filter(counts, _parts(path)):
            study.update(bytes.fromhex(file_hash(part)))
    return hashlib.sha256(b"".join([study.hexdigest().encode(), *grid_bytes(case.grid)])).hexdigest()


def _parts(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(filter(Path.is_file, path.iterdir()))
    if path.suffix.casefold() != ".shp":
        return [path]
    beside = (one for one in path.parent.iterdir() if one.stem == path.stem and one.is_file())
    return sorted(one for one in beside if one.suffix.casefold() in _SHAPEFILE)

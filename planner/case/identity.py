"""What identifies a study's inputs and a run: contents, and never a place, a spelling or the time."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from datetime import UTC, datetime
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from planner import __version__
from planner.network.grid import Grid
from planner.results.provenance import FORMAT_VERSION, Provenance, versions
from planner.study.loading import StudyFile, named_files
from planner.study.paths import relative_name, with_values
from planner.study.sections.base import unused_additions
from planner.tables.files_read import FilesRead
from planner.tables.headings import squeezed

_ID_DIGITS = 12
_FROM_TABLES = ("group", "behind_the_meter")  # hashed with their files, so older studies keep their hash


def provenance_of(study: StudyFile, grid: Grid, files: FilesRead) -> Provenance:
    """Of a run that begins now. `run_id` is for the command to add."""
    settings = study.settings
    return Provenance(
        settings.name,
        FORMAT_VERSION,
        __version__,
        settings.seed,
        input_hash(study, grid, files),
        settings.model_dump(mode="json"),
        {relative_name(path, study.path.parent): digest for path, digest in files.items()},
        date=datetime.now(UTC).isoformat(timespec="seconds"),
        versions=dict(versions()),
    )


def input_hash(study: StudyFile, grid: Grid, files: FilesRead) -> str:
    """SHA-256 of the settings, of the contents of the files that were read, and of the grid as read."""
    # The order of reading tells which file of a folder played which part.
    contents = list(dict.fromkeys(files.values()))
    digest = hashlib.sha256(_json([_placeless_settings(study, files), study.encoding, contents]))
    for part in grid_bytes(grid):
        digest.update(part)
    return digest.hexdigest()


def run_id(inputs: str, command: str, *arguments: object) -> str:
    """`inputs` is the input hash, and `arguments` are whatever else decides the result, as it was read."""
    return hashlib.sha256(_json([__version__, inputs, command, arguments])).hexdigest()[:_ID_DIGITS]


def grid_bytes(grid: Grid) -> Iterator[bytes]:
    """The grid may come from Python or from pandapower's cases, or be read otherwise by another release."""
    for table in (grid.branches, grid.loads, grid.sources, grid.batteries):
        for column in (column for name, column in vars(table).items() if name not in _FROM_TABLES):
            is_array = isinstance(column, np.ndarray)
            yield column.astype(np.float32).tobytes() if is_array else repr(column).encode()
    yield grid.assets.length_km.astype(np.float32).tobytes()
    if any(shape.from_model for shape in grid.profiles.shapes):
        yield np.append(grid.profiles.value, grid.profiles.step_h).astype(np.float32).tobytes()


def _placeless_settings(study: StudyFile, files: FilesRead) -> Any:
    """Each file's name gives way to its hash and its mapping. The study's own name may be its folder's."""
    settings, values = study.settings, dict[str, Any](name=None)
    for key, name in named_files(settings):
        path = study.resolve(name)
        mapping = study.reading.mapping(path.name) if path.is_file() else None
        values[key] = [files.get(path.absolute()), mapping and mapping.model_dump(exclude_defaults=True)]
    stated = with_values(settings.model_dump(mode="json", exclude=unused_additions(settings)), values)
    tables = stated.pop("tables", {}).items()
    return stated, [(squeezed(PurePosixPath(key.replace("\\", "/")).name), one) for key, one in tables]


def _json(value: object) -> bytes:
    return json.dumps(value, default=_plain).encode()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if is_dataclass(value):
        return vars(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, datetime):
        return value.isoformat()
    raise TypeError(f"a {type(value).__name__} cannot identify a run")

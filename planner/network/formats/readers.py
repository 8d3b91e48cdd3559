"""Which reader a network's file or folder needs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.network.formats.matpower import load_matpower
from planner.network.formats.opendss import load_opendss
from planner.network.formats.pandapower_json import load_json
from planner.network.formats.plain_tables import load_folder, load_workbook
from planner.study.loading import StudyFile

# By file suffix. A reader returns a pandapower net, and notes on what it assumed or left out.
# Where it doubts what it read, it puts warnings in `net["warnings"]`.
READERS: dict[str, Callable[[Path], tuple[Any, list[str]]]] = {
    ".json": load_json,
    ".m": load_matpower,
    ".dss": load_opendss,
}


def load_model(path: Path, study: StudyFile) -> tuple[Any, list[str]]:
    """Any source but GIS layers."""
    if path.is_dir():
        return load_folder(path, study.reading, study.files())
    if path.suffix.casefold() == ".xlsx":
        return load_workbook(path, study.reading)
    if (reader := READERS.get(path.suffix.casefold())) is None:
        raise InputError(
            f"{path.name}: is not a network format that can be read. Use {', '.join(READERS)}, .xlsx, .gpkg "
            "or a folder of tables or GIS layers."
        )
    return reader(path)

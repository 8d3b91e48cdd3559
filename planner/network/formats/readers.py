"""Which reader a network's file or folder needs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.network.elements.draft import some
from planner.network.formats.cim import is_cgmes, is_cim, load_cim
from planner.network.formats.cyme import is_cyme, load_cyme
from planner.network.formats.matpower import load_matpower
from planner.network.formats.opendss import load_opendss
from planner.network.formats.pandapower_json import load_json
from planner.network.formats.plain_tables import load_folder, load_workbook
from planner.network.formats.unread_formats import CGMES, Format, unread_format
from planner.study.loading import StudyFile
from planner.tables.headings import squeezed

# By file suffix. A reader returns a pandapower net, and notes on what it assumed or left out.
# Where it doubts what it read, it puts warnings in `net["warnings"]`. Notes that name files which only lie
# nearby go in `net["unread_files"]`: `check` shows them, and no result does, since such files may be private.
READERS: dict[str, Callable[[Path], tuple[Any, list[str]]]] = {
    ".json": load_json,
    ".m": load_matpower,
    ".dss": load_opendss,
}
_PLAIN_TABLES = ("buses", "lines", "loads", "sources")
_FORMATS = (
    f"Use a {', '.join(READERS)}, .xlsx or CIM .xml file, GIS layers, or a folder of CYME text exports or of "
    f"plain tables ({', '.join(f'{name}.csv' for name in _PLAIN_TABLES)})."
)


def load_model(path: Path, study: StudyFile) -> tuple[Any, list[str]]:
    """Any source but GIS layers."""
    suffix = path.suffix.casefold()
    if path.is_dir():
        return _load_folder(path, study)
    if suffix == ".xlsx":
        return load_workbook(path, study.reading)
    if suffix in READERS:
        return READERS[suffix](path)
    if known := unread_format(path):
        raise InputError(known.refusal(path.name))
    if is_cyme(path):
        return load_cyme(path, study.reading.encoding)
    if suffix in (".xml", ".rdf") or is_cim(path):
        return load_cim(path, study.reading.encoding)
    if _is_plain_table(path):
        raise InputError(
            f"{path.name}: is one of a network's plain tables. Name the folder that holds them all."
        )
    raise InputError(f"{path.name}: is not a network format that can be read. {_FORMATS}")


def _load_folder(folder: Path, study: StudyFile) -> tuple[Any, list[str]]:
    entries = [path for path in sorted(folder.iterdir()) if not path.name.startswith(".")]
    tables = [path for path in entries if _is_plain_table(path) and path not in study.files()]
    if not any(squeezed(path.stem) == "buses" for path in tables):
        if any(is_cyme(path) and not unread_format(path) for path in entries):
            return load_cyme(folder, study.reading.encoding)
        if len(feeders := list(filter(is_cim, entries))) == 1:
            return load_cim(feeders[0], study.reading.encoding)
    if tables:
        return load_folder(folder, study.reading, study.files())
    raise InputError(_what_it_holds(folder, entries))


def _is_plain_table(path: Path) -> bool:
    return squeezed(path.stem) in _PLAIN_TABLES and path.suffix.casefold() in (".csv", ".xlsx", ".txt")


def _what_it_holds(folder: Path, entries: list[Path]) -> list[str]:
    """Why a folder is no network: the models to choose from, or else the formats that are not read."""
    unread: dict[Format, Path] = {}
    models = []
    for path in entries:
        if known := CGMES if is_cim(path) and is_cgmes(path) else unread_format(path):
            unread.setdefault(known, path)
        elif path.suffix.casefold() in (*READERS, ".xlsx", ".gdb") or is_cim(path):
            models.append(path.name)
    problems = [known.refusal(f"{folder.name}/{path.name}") for known, path in unread.items()]
    if models:
        models.sort(key=lambda name: "master" not in name.casefold())
        return [f"{folder.name}: is a folder. Name the network's own file in it: {some(models)}.", *problems]
    held = f"It has {some([path.name for path in entries])}" if entries else "It is empty"
    return problems or [f"{folder.name}: holds no network that can be read. {held}. {_FORMATS}"]

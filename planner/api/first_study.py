"""A first study for a user's network."""

import hashlib
import logging
from pathlib import Path

from planner.errors import InputError

_FILES = ("study.toml", "assets.csv", "loads.csv", "options.csv")
_UNFINISHED = (
    "# Unfinished: `planner check` says what is left. Until you edit it, `planner init` may replace it ({})\n"
)


def init(
    network: str | Path, out: str | Path, *, crs: str | None = None, mapping: str | Path | None = None
) -> Path:
    """Write a commented study for a network, overwriting nothing of yours.

    What is only guessed is logged as a warning.

    Args:
        network: A file or folder of GIS layers, a power-flow model or plain tables, or a case of
            pandapower's.
        out: The folder for ``study.toml`` and any editable tables.
        crs: The coordinate system of a network that states none, such as ``"EPSG:2236"``.
        mapping: A ready mapping of GIS layers: ``bdgd``, ``arcfm``, ``none`` or a file. By default the layers
            that are found decide.

    Returns:
        The path of the study file.

    Raises:
        InputError: If the layers or tables cannot be read until you map them. The study is still written, and
            the message says what is left to do.

    Example:
        >>> from planner import api
        >>> api.init("pandapower:case33bw", "my-study").name
        'study.toml'
    """
    from planner.report.files.exports import csv_bytes
    from planner.workflows.init import first_study

    folder = Path(out)
    study = folder / _FILES[0]
    draft = _is_untouched_draft(study)
    if taken := [
        path for path in (folder / name for name in _FILES[draft:]) if path.exists() or path.is_symlink()
    ]:
        raise InputError(
            f"{path} already exists, and is left as it is. Choose another --out." for path in taken
        )
    text, tables, problems, warnings = first_study(str(network), folder, crs, mapping)
    text = _heading(text) * bool(problems) + text
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if draft:
            study.unlink()
        for name, content in (
            {name: csv_bytes(table) for name, table in tables.items()} | {_FILES[0]: text.encode()}
        ).items():
            with (folder / name).open("xb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another --out.") from None
    if problems:
        raise InputError([*problems, f"{study} is written for that. Then run: planner check {folder}"])
    for warning in warnings:
        logging.getLogger(__name__).warning(warning)
    return study


def _heading(text: str) -> str:
    return _UNFINISHED.format(hashlib.sha256(text.encode()).hexdigest()[:8])


def _is_untouched_draft(study: Path) -> bool:
    try:
        first, _, rest = study.read_bytes().decode().partition("\n")
    except (OSError, ValueError):
        return False
    return f"{first}\n" == _heading(rest) and not study.is_symlink()

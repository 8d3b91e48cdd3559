"""The fitted study as a TOML file, with the comments and the layout of the study that was given."""

import tomllib
from collections.abc import Callable, Mapping, MutableMapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import tomlkit
from pydantic import ValidationError
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from planner.errors import InputError
from planner.results.calibration import Calibration
from planner.study.key_units import convert_keys
from planner.study.loading import StudyFile, named_files
from planner.study.paths import full_path, relative_name, with_values
from planner.study.schema import Study
from planner.tables.decoding import decode, read_bytes

_ABSENT = object()


def study_text(study: StudyFile) -> str:
    """Files are named by their full paths, so that the text runs from any folder until it is saved."""
    names = {key: full_path(study.resolve(name)).as_posix() for key, name in named_files(study.settings)}
    wanted = _without_nones(with_values(study.document, names))
    # The loader forgives more than TOML does, and then only the values can be kept.
    with suppress(TOMLKitError, ValueError, InputError, TypeError, LookupError):
        text = decode(read_bytes(study.path), study.path.name)[0].replace("\r\n", "\n")
        document = tomlkit.parse(text)
        document.pop("calibration", None)
        _update(document, _read(tomlkit.dumps(document)), wanted)
        if _read(text := tomlkit.dumps(document)) == wanted:
            return text
    return tomlkit.dumps(wanted)


def as_saved_in(folder: Path, result: Calibration) -> Calibration:
    """With paths that lead from the folder, so that they hold when the whole project moves."""
    return _with_paths(
        result, lambda name: relative_name(Path(name), folder) if Path(name).is_absolute() else name
    )


def as_loaded_from(folder: Path, result: Calibration) -> Calibration:
    """With full paths again, as `calibrate` gives them. Those of any operating system stay as they are."""
    return _with_paths(
        result, lambda name: name if PureWindowsPath(name).anchor else full_path(folder / name).as_posix()
    )


def _with_paths(result: Calibration, renamed: Callable[[str], str]) -> Calibration:
    was = _read(result.study_toml)
    try:
        settings = Study.model_validate({key: value for key, value in was.items() if key != "encoding"})
    except ValidationError:  # the study of a later release, which this one could not run in any case
        return result
    document = tomlkit.parse(result.study_toml)
    _update(document, was, with_values(was, {key: renamed(name) for key, name in named_files(settings)}))
    return replace(result, study_toml=tomlkit.dumps(document), source_study=renamed(result.source_study))


def _read(text: str) -> dict[str, Any]:
    document = tomllib.loads(text)
    convert_keys(document, "")
    return document


def _update(table: MutableMapping[str, Any], was: Mapping[str, Any], wanted: Mapping[str, Any]) -> None:
    """`was` is the table as read, where a key such as `gust_mph` has the schema's name and unit."""
    changed = [key for key in {**was, **wanted} if was.get(key, _ABSENT) != wanted.get(key, _ABSENT)]
    if any(key in was and key not in table for key in changed):
        changed += [key for key in was if key not in table and key not in changed]
        for key in [key for key in table if key not in was]:
            del table[key]
    for key in changed:
        old, new = was.get(key), wanted.get(key, _ABSENT)
        if new is _ABSENT:
            table.pop(key, None)
        elif isinstance(old, dict) and isinstance(new, dict):
            _update(table[key], old, new)
        elif _are_tables(old) and _are_tables(new) and len(table[key]) == len(new):
            for entries in zip(table[key], was[key], new, strict=True):
                _update(*entries)
        else:
            table[key] = _inline(new) if isinstance(table, InlineTable) or key == "curve" else new


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(entry, dict) for entry in value)


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(entry) for key, entry in value.items()})
    return table


def _without_nones(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_nones(entry) for key, entry in value.items() if entry is not None}
    return [_without_nones(entry) for entry in value] if isinstance(value, list | tuple) else value

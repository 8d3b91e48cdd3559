"""Find a study, read it, apply overrides and check it."""

import codecs
import copy
import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from planner.errors import InputError
from planner.study.error_messages import explain, locate
from planner.study.instances import STUDY_FILE, list_instances, suggest_instance
from planner.study.key_units import convert_keys, file_keys
from planner.study.paths import relative_name, with_values
from planner.study.schema import FORMAT, Study
from planner.study.sections.base import file_names
from planner.study.sections.network import BUNDLED_CASE
from planner.tables.confinement import refuse_escape
from planner.tables.decoding import decode, read_bytes
from planner.tables.mapping import Reading

# No-break spaces come with text copied from a web page. Those within quotes may be part of a file's name.
_PASTED_SPACES = re.compile(r""""[^"\n]*"|'[^'\n]*'|(\u00a0)""")
_FILE_KEY = "|".join(file_keys())
_QUOTED_PATH = re.compile(rf'(\b(?:{_FILE_KEY})"?\s*=\s*)"([^"\n]*)"(?=\s*(?:$|[#,}}]))', re.MULTILINE)
_KEY_PART = re.compile(r'\s*"([^"]+)"\s*|([^.]+)')
_PATH_ESCAPE = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}")


@dataclass(frozen=True, eq=False)
class StudyFile:
    """A checked study, and where its files are."""

    settings: Study
    path: Path
    document: Mapping[str, Any] = field(default_factory=dict, repr=False)  # as written, with the overrides
    notes: tuple[str, ...] = ()
    encoding: str | None = None  # of the tables that are not in Unicode

    @property
    def reading(self) -> Reading:
        return Reading(self.encoding, self.settings.tables)

    def files(self) -> list[Path]:
        """Every file and folder that the study names."""
        return [self.resolve(name) for _, name in named_files(self.settings)]

    def resolve(self, relative: str) -> Path:
        """The existing file or folder that the study means by this name."""
        return _resolve(self.path, relative)

    def with_relative_names(self) -> "StudyFile":
        """The same study, but naming no file by its full path on this machine."""
        names = {
            key: relative_name(self.resolve(name), self.path.parent)
            for key, name in named_files(self.settings)
            if _typed_path(name).is_absolute()
        }
        return _check(with_values(self._written, names), self.path, {}, self.notes) if names else self

    def with_overrides(self, overrides: Mapping[str, Any]) -> "StudyFile":
        return _check(self._written, self.path, overrides, self.notes)

    @property
    def _written(self) -> Mapping[str, Any]:
        return self.document or self.settings.model_dump(exclude_unset=True)


def load_study(study: str | Path, overrides: Mapping[str, Any] | None = None) -> StudyFile:
    """Read a study file, a folder that holds one, or a bundled instance.

    `overrides` maps dotted keys to values. Text is read as a TOML value where it is one, as `--set` needs.
    """
    path = find_study(study)
    text, notes = decode(read_bytes(path), path.name)
    try:
        document = tomllib.loads(_QUOTED_PATH.sub(_keep_backslashes, _PASTED_SPACES.sub(_plain_spaces, text)))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name}: is not valid TOML: {error}. Put text in straight quotes, "
            "write numbers like 1_000_000 or 0.95, and give each key once."
        ) from None
    document.setdefault("name", path.parent.name if path.name == STUDY_FILE else path.stem)
    return _check(document, path, overrides or {}, notes)


def _plain_spaces(match: re.Match[str]) -> str:
    return " " if match[1] else match[0]


def find_study(study: str | Path) -> Path:
    path = Path(os.path.abspath(os.path.expanduser(study)))  # noqa: PTH100, PTH111 (links stay as typed)
    with suppress(OSError):
        for candidate in (path, path / STUDY_FILE):
            if candidate.is_file():
                return candidate
    for instance in list_instances():
        if instance.name == str(study):
            return instance.folder / STUDY_FILE
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        raise InputError(f"{study}: the folder has no {STUDY_FILE}. Name the study file itself.")
    raise InputError(f"{study}: no such study file, folder or bundled study. {suggest_instance(str(study))}")


def _keep_backslashes(match: re.Match[str]) -> str:
    """In `"tables\\new.csv"` a Windows user means a folder, where TOML would see a line break."""
    if "\\" not in _PATH_ESCAPE.sub("", match[2]):
        return match[0]
    return match[1] + '"' + match[2].replace("\\", "\\\\") + '"'


def _check(
    written: Mapping[str, Any], path: Path, overrides: Mapping[str, Any], notes: tuple[str, ...]
) -> StudyFile:
    document = copy.deepcopy(dict(written))
    conversions = convert_keys(document, path.name)
    for key, value in overrides.items():
        _assign(document, key, _read_value(key, value))
        # An override takes the place of the file's key, whatever the unit of either.
        newer = convert_keys(document, path.name, replacing=True)
        conversions = {name: note for name, note in conversions.items() if name != key} | newer
        stale = tuple(f" is read as {name} = " for name in (key, *newer))
        notes = tuple(note for note in notes if not any(mark in note for mark in stale))
    encoding = _encoding(document.pop("encoding", None), path.name)
    if isinstance(version := document.get("format"), int) and version > FORMAT:
        raise InputError(
            f"{path.name}: is in format {version}, and this version reads up to format {FORMAT}. "
            "Upgrade resilience-planner."
        )
    try:
        settings = _validate(document, overrides)
    except ValidationError as error:
        problems = []
        for detail in error.errors():
            key = locate(detail["loc"])[0]
            overridden = any(f"{name}.".startswith(f"{key}.") for name in overrides)
            problems.append(f"{path.name}{' as overridden' if overridden else ''}: {explain(detail)}")
            problems += [conversions[key]] if key in conversions else []
        raise InputError(dict.fromkeys(problems)) from None
    missing: list[str] = []
    for key, name in named_files(settings):
        try:
            _resolve(path, name, key)
        except InputError as error:
            missing += error.problems
    if missing:
        raise InputError(missing)
    document |= {"encoding": encoding} if encoding else {}
    return StudyFile(settings, path, document, (*notes, *conversions.values()), encoding)


def _encoding(name: object, label: str) -> str | None:
    """It says how files are read and not what is studied, so it is no part of the settings."""
    if name is None:
        return None
    try:
        b"a".decode(str(name), errors="ignore")  # refuses the codecs that are not for text
        return codecs.lookup(str(name)).name
    except (LookupError, ValueError):
        raise InputError(
            f"{label}: encoding '{name}' is not known. Give one such as cp1250 or shift_jis."
        ) from None


def _validate(document: dict[str, Any], overrides: Mapping[str, Any]) -> Study:
    try:
        return Study.model_validate(document)
    except ValidationError as error:
        # `--set name=2030` looks like a number, but the key wants text.
        for key in (locate(detail["loc"])[0] for detail in error.errors() if detail["type"] == "string_type"):
            if isinstance(overrides.get(key), str):
                _assign(document, key, overrides[key])
        return Study.model_validate(document)


def _read_value(key: str, value: Any) -> Any:
    if isinstance(value, Path):
        return str(value)
    if not isinstance(value, str):
        return value.tolist() if hasattr(value, "tolist") else copy.deepcopy(value)
    try:
        mended = _QUOTED_PATH.sub(_keep_backslashes, f"{key.rpartition('.')[2]} = {value}")
        return tomllib.loads(f"value = {mended.partition(' = ')[2]}")["value"]
    except (ValueError, RecursionError):
        return value.strip()


def _assign(document: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key. The entries of a list are numbered from 1, and a part with a dot is in quotes."""
    holder: Any = document
    parts = [quoted or plain.strip() for quoted, plain in _KEY_PART.findall(key)] or [""]
    for depth, part in enumerate(parts):
        place: Any = part
        if isinstance(holder, list) and part.isdecimal() and 1 <= int(part) <= len(holder):
            place = int(part) - 1
        elif not isinstance(holder, dict):
            inside = f"has entries 1 to {len(holder)}" if isinstance(holder, list) else "is a single value"
            raise InputError(f"Cannot set '{key}': '{'.'.join(parts[:depth])}' {inside}. Check the key.")
        if depth == len(parts) - 1:
            holder[place] = value
        else:
            holder = holder[place] if isinstance(holder, list) else holder.setdefault(place, {})


def named_files(settings: Study) -> list[tuple[str, str]]:
    """The dotted key and the name of each file and folder."""
    return [(key, name) for key, name in file_names(settings) if not name.startswith(BUNDLED_CASE)]


def _typed_path(name: str) -> Path:
    return Path(os.path.expanduser(name.strip().replace("\\", "/")))  # noqa: PTH111 (never raises)


def _resolve(study: Path, name: str, key: str = "") -> Path:
    path = study.parent / _typed_path(name)
    refuse_escape(study, path, name)
    hint = "Paths are relative to the study file."
    with suppress(OSError, ValueError):
        found = Path(path.anchor)
        for part in path.relative_to(path.anchor).parts:
            siblings = [part] if (found / part).exists() else [one.name for one in found.iterdir()]
            # A study written on Windows need not match its files' letter case.
            same = [sibling for sibling in siblings if sibling.casefold() == part.casefold()]
            if len(same) != 1:
                near = difflib.get_close_matches(part, siblings, 1, 0.7)
                hint = f"Did you mean '{near[0]}'?" if near else hint
                break
            found /= same[0]
        else:
            return found
    raise InputError(f"{study.name}: {f'{key}: ' if key else ''}there is no file {path}. {hint}")

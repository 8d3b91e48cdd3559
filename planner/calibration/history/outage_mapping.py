"""The mapping of an outages table, as `--map` or `mapping=` gives it."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from planner.errors import InputError
from planner.tables.mapping import Reading, TableMapping

_KEY_PART = re.compile(r'\s*"([^"]*)"\s*\.?|([^.]*)\.?')


def with_outage_mapping(
    reading: Reading, outages: str | Path | pd.DataFrame, mapping: Mapping[str, Any] | None
) -> Reading:
    """`mapping` has the keys of a study's `[tables.FILE]`, nested or dotted, and overrides the study's."""
    if mapping is None:
        return reading
    if not isinstance(mapping, Mapping):
        raise InputError('mapping: should be a dictionary, such as {"columns": {"start": "Time off"}}.')
    name = "outages" if isinstance(outages, pd.DataFrame) else Path(outages).name
    document = reading.mapping(name).model_dump()
    for key, value in mapping.items():
        section, _, rest = str(key).partition(".")
        if section not in document:
            raise InputError(f"--map {key}: should begin with one of {', '.join(document)}.")
        entries = _nested(str(key), section, rest, value) if rest else value
        if not isinstance(entries, Mapping):
            raise InputError(f'--map {key}: names no column. Write it like columns.start="Time off".')
        for column, entry in entries.items():
            if section == "values" and isinstance(entry, Mapping):
                entry = document[section].get(column, {}) | {str(code): ours for code, ours in entry.items()}
            document[section][column] = entry
    try:
        merged = TableMapping.model_validate(document)
    except ValidationError as error:
        faults = {".".join(map(str, one["loc"][:2])): one["msg"] for one in reversed(error.errors())}
        raise InputError(f"--map {key}: {fault.lower()}." for key, fault in faults.items()) from None
    return Reading(
        reading.encoding, {name: merged} | {k: v for k, v in reading.mappings.items() if k != name}
    )


def _nested(key: str, section: str, rest: str, value: Any) -> dict[str, Any]:
    """A heading or a code may have dots in it, so only a column under `values` needs quotes for them."""
    if section != "values":
        return {rest.strip('"'): _listed(value)}
    found = _KEY_PART.match(rest)
    column, code = (found[1] or found[2], rest[found.end() :]) if found else (rest, "")
    if not code and not isinstance(value, Mapping):
        raise InputError(f"--map {key}: names no code. Write it like values.planned.P=yes.")
    return {column: {code.strip('"'): value} if code else value}


def _listed(value: Any) -> Any:
    """`[A, B]` is a list, with or without the quotes that a shell takes off."""
    if not isinstance(value, str) or not re.fullmatch(r"\[.*\]", value):
        return value
    with suppress(ValueError):
        return [str(entry) for entry in tomllib.loads(f"value = {value}")["value"]]
    return [entry.strip() for entry in value[1:-1].split(",")]

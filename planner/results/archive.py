"""A whole result in one file: a NumPy archive of plain arrays, with the rest as JSON. Nothing is pickled.

Only the result classes are ever built from a file. A field that the file lacks takes its default and one that
the class lacks is ignored, so releases that add fields read each other's files.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, get_args, get_type_hints

import numpy as np
import pandas as pd

from planner.errors import InputError
from planner.results.provenance import FORMAT_VERSION

_CONTENTS = "contents"
_QUICK_TO_COMPRESS_BYTES = 5_000_000


def archive_bytes(result: object) -> bytes:
    arrays: dict[str, Any] = {}
    contents = json.dumps({"format": FORMAT_VERSION, "result": _encode(result, arrays)})
    file = io.BytesIO()
    arrays[_CONTENTS] = np.frombuffer(contents.encode(), np.uint8)
    small = sum(array.nbytes for array in arrays.values()) < _QUICK_TO_COMPRESS_BYTES
    (np.savez_compressed if small else np.savez)(file, **arrays)
    return file.getvalue()


def read_archive(path: Path, kinds: Iterable[type]) -> Any:
    """The result in the file, which must be of one of these classes."""
    kinds = tuple(kinds)
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            contents = json.loads(arrays[_CONTENTS].tobytes())
            if contents["format"] > FORMAT_VERSION:
                raise InputError(
                    f"{path}: is in format {contents['format']}, and this version reads up to format "
                    f"{FORMAT_VERSION}. Upgrade resilience-planner."
                )
            result = _decode(contents["result"], arrays, _classes(kinds, {}))
            if not isinstance(result, kinds):
                raise TypeError(type(result))
            return result
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path}: is not a saved result that this version can read. Run the study again, or upgrade."
        ) from error


def _classes(annotations: Iterable[Any], found: dict[str, type]) -> dict[str, type]:
    for annotation in annotations:
        if isinstance(annotation, type) and is_dataclass(annotation) and annotation.__name__ not in found:
            found[annotation.__name__] = annotation
            _classes(get_type_hints(annotation).values(), found)
        _classes(get_args(annotation), found)
    return found


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    """Every JSON object is a tag with its content, so that a user's own keys cannot pass for one."""
    if is_dataclass(value):
        parts = {each.name: _encode(getattr(value, each.name), arrays) for each in fields(value)}
        return {"class": type(value).__name__, "fields": parts}
    if isinstance(value, pd.DataFrame):
        return {"table": [[name, _encode(column.to_numpy(), arrays)] for name, column in value.items()]}
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            entries = value.tolist()
            return {"objects": [one if type(one) is str else _encode(one, arrays) for one in entries]}
        arrays[name := f"array-{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, Mapping):
        return {"mapping": [[key, _encode(entry, arrays)] for key, entry in value.items()]}
    if isinstance(value, list | tuple):
        return {"tuple" if isinstance(value, tuple) else "list": [_encode(entry, arrays) for entry in value]}
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: Mapping[str, Any], classes: Mapping[str, type]) -> Any:
    def decoded(entry: Any) -> Any:
        return entry if type(entry) is str else _decode(entry, arrays, classes)

    match value:
        case {"class": name, "fields": parts}:
            wanted = [each.name for each in fields(classes[name]) if each.name in parts]
            return classes[name](**{key: decoded(parts[key]) for key in wanted})
        case {"table": columns}:
            return pd.DataFrame({name: decoded(column) for name, column in columns})
        case {"objects": entries}:
            return np.fromiter(map(decoded, entries), object, len(entries))
        case {"array": name}:
            return arrays[name]
        case {"mapping": pairs}:
            return {key: decoded(entry) for key, entry in pairs}
        case {"tuple": entries}:
            return tuple(map(decoded, entries))
        case {"list": entries}:
            return list(map(decoded, entries))
        case dict() | list():
            raise ValueError("an unknown tag")
    return value

"""The base of every table in a study file, and the limits of its numbers."""

from collections.abc import Iterator
from typing import Annotated, Any, get_args

from pydantic import BaseModel, ConfigDict, Field

NAMES_A_FILE = "names a file"

# A path relative to the study file. Marking it keeps the path itself out of the study's input hash.
FileName = Annotated[str, Field(min_length=1), NAMES_A_FILE]
# The limits beyond which a study's number can only be a slip. They lie far outside any real study.
MOST_EVENT_H = 8_784  # a leap year, for a storm or for a wait
MOST_WORK_H = 100_000  # eleven years, for one repair
MOST_EVENTS_A_YEAR = 10_000
MOST_FACTOR = 1_000
MOST_SPEED = 1_000  # of wind, in any of its units
MOST_MONEY = 1e15  # leaves room for any currency
MOST_NUMBER = 1e30  # where a huge value may stand for "never" or "no limit", and products must stay finite
LEAST_NUMBER = 1e-9  # where a value divides others


class Section(BaseModel):
    """Frozen, and strict about unknown keys. A field's docstring is its entry in the reference."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def names_a_file(annotation: Any) -> bool:
    """Whether a field's annotation is or contains `FileName`."""
    return annotation is NAMES_A_FILE or any(names_a_file(part) for part in get_args(annotation))


def file_names(value: Any, key: str = "", is_file: bool = False) -> Iterator[tuple[str, str]]:
    """The dotted key and the value of every `FileName` that is set, at any depth."""
    if isinstance(value, BaseModel):
        for name, field in type(value).model_fields.items():
            marked = any(names_a_file(part) for part in (field.annotation, *field.metadata))
            yield from file_names(getattr(value, name), f"{key}.{name}".lstrip("."), marked)
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from file_names(item, f"{key}.{name}", is_file)
    elif isinstance(value, list | tuple):
        for number, item in enumerate(value, 1):
            yield from file_names(item, f"{key}.{number}", is_file)
    elif is_file and isinstance(value, str):
        yield key, value


def unused_additions(value: Any) -> dict[Any, Any]:
    """The `ADDED_KEYS` that keep their defaults, at any depth, in the form that pydantic's `exclude` takes.

    They are left out of a study's hash, so that a run which was saved before they came still matches it.
    """
    if isinstance(value, list | tuple | dict):
        entries = value.items() if isinstance(value, dict) else enumerate(value)
        return {at: inner for at, item in entries if (inner := unused_additions(item))}
    if not isinstance(value, BaseModel):
        return {}
    fields = type(value).model_fields
    return {name: inner for name in fields if (inner := unused_additions(getattr(value, name)))} | {
        name: True
        for name in getattr(value, "ADDED_KEYS", ())
        if getattr(value, name) == fields[name].get_default(call_default_factory=True)
    }

"""The base of every table in a study file."""

from collections.abc import Iterator
from typing import Annotated, Any, get_args

from pydantic import BaseModel, ConfigDict, Field

NAMES_A_FILE = "names a file"

# A path relative to the study file. Marking it puts the file's bytes into the study's input hash.
FileName = Annotated[str, Field(min_length=1), NAMES_A_FILE]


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

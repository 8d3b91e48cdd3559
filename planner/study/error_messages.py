"""Schema errors in the words of the study file."""

import difflib
from collections.abc import Iterator, Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from planner.study.schema import Study
from planner.tables.units import quantity_of

_EXPECTED = {
    "model_type": "should be a table of keys",
    "model_attributes_type": "should be a table of keys",
    "dict_type": "should be a table of keys",
    "tuple_type": "should be a list (a list of tables has double brackets, as in [[investment.rules]])",
    "string_type": "should be text in quotes",
    "string_too_short": "should not be empty",
    "float_parsing": "should be a number",
    "int_parsing": "should be a whole number",
    "int_from_float": "should be a whole number",
    "bool_parsing": "should be true or false",
}


def sections_in(annotation: Any) -> list[type[BaseModel]]:
    """The section classes that a field can hold."""
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in get_args(annotation) for section in sections_in(part)]


def kinds_of(section: type[BaseModel]) -> tuple[str, ...]:
    field = section.model_fields.get("kind")
    return get_args(field.annotation) if field else ()


def locate(location: Sequence[str | int]) -> tuple[str, list[type[BaseModel]]]:
    """The dotted key of a pydantic location, and the sections that may hold its last part."""
    parts: list[str] = []
    holders: list[type[BaseModel]] = [Study]
    sections = holders
    for part in location:
        tagged = [section for section in sections if part in kinds_of(section)]
        if len(sections) > 1 and tagged:
            sections = tagged
            continue
        holders = sections
        parts.append(str(part + 1) if isinstance(part, int) else part)
        if fields := [
            section.model_fields[parts[-1]] for section in sections if part in section.model_fields
        ]:
            sections = sections_in(fields[0].annotation)
    return ".".join(parts), holders


def explain(error: ErrorDetails) -> str:
    key, holders = locate(error["loc"])
    context = error.get("ctx", {})
    match error["type"]:
        case "extra_forbidden":
            return f"unknown key '{key}'. {_suggest(str(error['loc'][-1]), holders)}"
        case "missing":
            return f"'{key}' is missing. Add it."
        case "union_tag_not_found":
            return f"'{key}.kind' is missing. Give one of {_kinds(error['loc'], holders)}."
        case "union_tag_invalid":
            return f"'{key}.kind' is '{context['tag']}'. Give one of {context['expected_tags']}."
        case "value_error":
            return f"'{key}': {str(context['error']).rstrip('.')}."
    expected = _EXPECTED.get(error["type"], error["msg"].removeprefix("Input "))
    return f"'{key}' {expected}, not {repr(error['input'])[:60]}."


def _kinds(location: Sequence[str | int], holders: list[type[BaseModel]]) -> str:
    field = holders[0].model_fields.get(str(location[-1]))
    sections = sections_in(field.annotation) if field else holders
    return ", ".join(f"'{kind}'" for section in sections for kind in kinds_of(section))


def _suggest(name: str, holders: list[type[BaseModel]]) -> str:
    here = list(dict.fromkeys(key for section in holders for key in section.model_fields))
    elsewhere = [key for key in _keys(Study, "") if key.rpartition(".")[2] == name]
    if near := difflib.get_close_matches(name.casefold(), here, 1, 0.8 if elsewhere else 0.6):
        return f"Did you mean '{near[0]}'?{_unit_advice(name, near[0])}"
    if elsewhere and not any(key.rpartition(".")[0] in _paths_to(holders) for key in elsewhere):
        return f"Did you mean '{elsewhere[0]}'?"
    return f"The keys here are {', '.join(here)}."


def _unit_advice(written: str, key: str) -> str:
    """Renaming a key converts nothing, so the hint must not invite that."""
    quantity = quantity_of(key)
    if quantity is None or not quantity.unit or written.endswith(f"_{quantity.unit}"):
        return ""
    return f" End it in the unit that its number has: {', '.join(quantity.examples())}."


def _paths_to(holders: list[type[BaseModel]]) -> list[str]:
    return [
        name
        for name, field in Study.model_fields.items()
        if set(sections_in(field.annotation)) & set(holders)
    ]


def _keys(section: type[BaseModel], prefix: str) -> Iterator[str]:
    for name, field in section.model_fields.items():
        yield prefix + name
        if not prefix:
            for inner in sections_in(field.annotation):
                yield from _keys(inner, f"{name}.")

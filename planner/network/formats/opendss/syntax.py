"""The words of a script's line, split and matched as the engine splits and matches them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

_TOKEN = re.compile(
    r""" *(?:\(([^)]*)\)?|\[([^\]]*)\]?|\{([^}]*)\}?|"([^"]*)"?|'([^']*)'?|((?:[^ ,=!/]|/(?!/))*)) *([,=]?)"""
)
_BARE = 6  # the group of _TOKEN that holds a word without quotes
_LONGEST_VALUE = 1_000_000
_VARIABLE = re.compile(r"(?<![^ ,=|])@[^ ,=|.^]+")


class Parameter(NamedTuple):
    name: str  # empty where the value is given by position
    value: str
    quoted: bool = False  # the engine works out a quoted value as arithmetic
    end: int = 0  # where the rest of the line starts

    def __str__(self) -> str:
        plain = not self.quoted and re.fullmatch(r"[\w.+-]+", self.value)
        return (f"{self.name}=" if self.name else "") + (self.value if plain else quote(self.value))


def parameters(text: str, variables: Mapping[str, str] | None = None) -> Iterator[Parameter]:
    """As in the engine, a comment or an empty value ends the line."""
    position = 0
    while True:
        name, (value, quoted, delimiter, position) = "", _token(text, position)
        if delimiter == "=":
            name, (value, quoted, _, position) = value, _token(text, position)
        if variables and "@" in value:
            value, quoted = with_variables(value, variables), True
        if not value:
            return
        yield Parameter(name.lower(), value, quoted, position)


def with_variables(text: str, variables: Mapping[str, str]) -> str:
    text = _VARIABLE.sub(lambda found: variables.get(found[0].lower(), found[0]), text)
    if len(text) > _LONGEST_VALUE:
        raise ValueError(f"its variables come to over {_LONGEST_VALUE:,} characters")
    return text


def _token(text: str, position: int) -> tuple[str, bool, str, int]:
    found = _TOKEN.match(text, position)
    assert found  # the pattern also matches nothing
    if (bare := found[_BARE]) is not None:
        return bare, False, found[7], found.end()
    return next(part for part in found.groups() if part is not None), True, found[7], found.end()


def quote(value: str) -> str:
    """The value as one word that nothing in it can break out of."""
    for opening, closing in ('""', "''", "[]", "()", "{}"):
        if closing not in value:
            return f"{opening}{value}{closing}"
    raise ValueError(f"{value[:40]} holds every kind of quote and bracket")


@cache
def _spellings(names: tuple[str, ...]) -> dict[str, str]:
    short = {name[:length]: name for name in reversed(names) for length in range(1, len(name))}
    return short | {name: name for name in names}


def full_name(word: str, names: tuple[str, ...]) -> str:
    """The first of `names` that the word abbreviates, or nothing."""
    return _spellings(names).get(word.lower(), "")


def named(given: Sequence[Parameter], names: tuple[str, ...]) -> Iterator[tuple[str, Parameter]]:
    """Each parameter with its full name. One without a name takes the name after the last one's."""
    index = -1
    for parameter in given:
        if parameter.name:
            name = full_name(parameter.name, names)
            index = names.index(name) if name else len(names)
        else:
            index += 1
        yield names[index] if index < len(names) else "", parameter

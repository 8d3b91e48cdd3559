"""The record of where time cut a run short, from which the same work can be done again.

Work is planned from the study. Wherever the clock may shorten it, the code takes a `turn`, and notes what
was done instead. So a run with an empty record depends on nothing but its study, and a run with ample time
that follows a record stops wherever the first one did. Turns are counted on the run's own thread alone.
"""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

Record = dict[str, list[list[int]]]
"""By stage: for each turn that was cut short, its number and then what was noted."""


@dataclass
class _Books:
    noted: dict[str, dict[int, list[int]]]
    turns: Counter[str] = field(default_factory=Counter)


class _Current(threading.local):
    books: _Books | None = None
    stage = "the run"


_current = _Current()


@contextmanager
def _keeping(books: _Books | None) -> Iterator[None]:
    before, _current.books = _current.books, books
    try:
        yield
    finally:
        _current.books = before


@contextmanager
def recording() -> Iterator[None]:
    """Keep a record of the run inside, unless one is being followed."""
    with _keeping(_current.books or _Books({})):
        yield


@contextmanager
def following(record: Record) -> Iterator[None]:
    """Cut the one run inside short where this record was. That run must have ample time."""
    noted = {name: {number: rest for number, *rest in entries} for name, entries in record.items()}
    with _keeping(_Books(noted)):
        yield


@contextmanager
def stage(name: str) -> Iterator[None]:
    """`name` must fit the sentence "The time limit cut short ..."."""
    before, _current.stage = _current.stage, name
    try:
        yield
    finally:
        _current.stage = before


@contextmanager
def turn() -> Iterator[list[int]]:
    """Yields what the record noted here, if anything. The block fills the list if time cuts it short.

    Turns inside the block are not counted, since their number may depend on the clock.
    """
    if (books := _current.books) is None:
        yield []
        return
    name = _current.stage
    number, books.turns[name] = books.turns[name], books.turns[name] + 1
    noted = list(books.noted.get(name, {}).get(number, ()))
    try:
        with _keeping(None):
            yield noted
    finally:
        if noted:
            books.noted.setdefault(name, {})[number] = noted


def granted(wanted: int, possible: float) -> int:
    """As much of what is wanted as there is time for."""
    with turn() as noted:
        if max(possible, 0) < wanted and not noted:
            noted.append(int(max(possible, 0)))
    return min(noted[0], wanted) if noted else wanted


def record_so_far() -> Record:
    noted = {} if _current.books is None else _current.books.noted
    return {name: [[number, *rest] for number, rest in entries.items()] for name, entries in noted.items()}


def cut_short_warnings(interrupted: bool = False) -> tuple[str, ...]:
    """A run that was interrupted says that instead."""
    if interrupted or not (names := list(record_so_far())):
        return ()
    return (f"The time limit cut short {'; '.join(names)}. Another run may therefore give other figures.",)

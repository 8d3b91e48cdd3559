"""Results whose checkpoints are waiting for them to be saved.

A result is plain data that is archived whole, so the link to its checkpoints is kept beside it.
"""

from collections.abc import Callable
from weakref import WeakKeyDictionary

_REMOVALS: WeakKeyDictionary[object, Callable[[], None]] = WeakKeyDictionary()


def keep_until_saved(result: object, remove_checkpoints: Callable[[], None]) -> None:
    _REMOVALS[result] = remove_checkpoints


def mark_saved(result: object) -> None:
    if (remove_checkpoints := _REMOVALS.pop(result, None)) is not None:
        remove_checkpoints()

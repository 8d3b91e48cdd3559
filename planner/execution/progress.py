"""How long jobs report their progress, without knowing who listens."""

from collections.abc import Callable

Progress = Callable[[str, float, str], None]
"""Called with a stage's name, its share done (0 to 1) and a few words on where it stands."""


def silent(stage: str, done: float, detail: str) -> None:
    """Report to nobody."""

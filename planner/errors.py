"""The errors that users see."""

from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. Each problem names its place (file, row or key) and the remedy."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolverError(RuntimeError):
    """The solver failed, so there is no result to show."""

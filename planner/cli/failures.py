"""The last resort: one line for a failure that nothing nearer to its cause has explained."""

import os
import sys

from planner.errors import InputError, SolverError

TRACEBACK = "PLANNER_TRACEBACK"


def wants_traceback() -> bool:
    return os.environ.get(TRACEBACK, "") not in ("", "0")


def describe(error: Exception) -> str:
    if isinstance(error, InputError | SolverError):
        return str(error)
    if isinstance(error, MemoryError):
        return (
            "The run ran out of memory. Use fewer --workers, fewer scenarios under [sampling] or a smaller "
            "network."
        )
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return (
            f"{place}{_one_line(error.strerror or str(error))}. Check the path, its permissions and the free "
            f"space. {TRACEBACK}=1 in the environment shows where this happened."
        )
    return (
        f"The planner failed unexpectedly ({type(error).__name__}: {_one_line(str(error))}). Please report "
        f"this, with the study and what the command prints with {TRACEBACK}=1 in the environment."
    )


def ignore_unclosed_files() -> None:
    """After a failed save, openpyxl's half-written files fail again as Python exits, with tracebacks."""
    if not wants_traceback():
        sys.unraisablehook = lambda _: None


def _one_line(text: str) -> str:
    return " ".join(text.split())[:300].rstrip(".")

"""The errors that users see. They are defined below every package, as the table reader raises them too."""

from planner.errors import InputError, SolverError

__all__ = ["InputError", "SolverError"]

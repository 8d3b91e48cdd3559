"""From the arguments that the public functions share to a case."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from planner.analysis.case import Case

Overrides = Mapping[str, Any] | None


def open_case(
    study: str | Path, overrides: Overrides, shortcuts: Mapping[str, Any], net: Any = None
) -> "Case":
    """A shortcut is an argument that stands for a study key. Where it is given, it wins."""
    from planner.study.loading import load_study

    given = {key: value for key, value in shortcuts.items() if value is not None}
    loaded = load_study(study, {**(overrides or {}), **given})
    from planner.analysis.case import read_case  # slow to import, so a bad study file is reported first

    return read_case(loaded, net)

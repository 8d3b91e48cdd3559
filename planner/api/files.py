"""Bundled studies, and results on disk."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from planner.study import instances as bundled

if TYPE_CHECKING:
    from planner.report.files.results_folder import Saveable


def instances() -> pd.DataFrame:
    """The bundled studies: name, title and description."""
    rows = [(one.name, one.title, one.description) for one in bundled.list_instances()]
    return pd.DataFrame(rows, columns=["name", "title", "description"])


def copy_instance(name: str, out: str | Path) -> Path:
    """Copy a bundled study into a folder, overwriting nothing, and return its study file."""
    return bundled.copy_instance(name, out)


def save(result: "Saveable", out: str | Path) -> Path:
    """Write a result's files into a folder, all or none, and return the report's path.

    Only then are the checkpoints of the run that gave the result removed.
    """
    from planner.execution.unsaved_results import mark_saved
    from planner.report.files import results_folder

    report = results_folder.save(result, Path(out))
    mark_saved(result)
    return report


def load(folder: str | Path) -> Any:
    """The whole result that `save` or a command wrote in a folder. It needs no study and no solver."""
    from planner.report.files import results_folder

    return results_folder.load(Path(folder).expanduser())

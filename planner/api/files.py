"""Bundled studies, and results on disk."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from planner.study import instances as bundled

if TYPE_CHECKING:
    from planner.report.files.results_folder import Saveable


def instances() -> pd.DataFrame:
    """List the bundled studies.

    Returns:
        A table with each study's ``name``, ``title`` and ``description``.

    Example:
        >>> from planner import api
        >>> "coastal-town" in api.instances()["name"].tolist()
        True
    """
    rows = [(one.name, one.title, one.description) for one in bundled.list_instances()]
    return pd.DataFrame(rows, columns=["name", "title", "description"])


def copy_instance(name: str, out: str | Path) -> Path:
    """Copy a bundled study into a folder, overwriting nothing.

    Args:
        name: A name that ``instances`` lists.
        out: The folder to copy the study into.

    Returns:
        The path of the copy's study file.

    Example:
        >>> from planner import api
        >>> api.copy_instance("ieee33-hurricane", "my-copy").name
        'study.toml'
    """
    return bundled.copy_instance(name, out)


def save(result: "Saveable", out: str | Path) -> Path:
    """Write a result's files into a folder, all or none.

    Only then are the checkpoints of the run that gave the result removed.

    Args:
        result: What ``optimise``, ``evaluate``, ``sweep``, ``vary``, ``compare``, ``programme``, ``filing``,
            ``dispatch`` or ``calibrate`` returned.
        out: The results folder. An earlier run in it is replaced.

    Returns:
        The path of the report.

    Example:
        >>> from planner import api
        >>> result = api.evaluate("ieee33-hurricane", scenarios=200)
        >>> api.save(result, "results/as-built").name
        'report.html'
    """
    from planner.execution.checkpoint_folders import mark_saved
    from planner.report.files import results_folder

    report = results_folder.save(result, Path(out))
    mark_saved(result)
    return report


def load(folder: str | Path) -> Any:
    """Read a saved result. That needs no study and no solver.

    Args:
        folder: A folder that ``save`` or a command wrote, or any file in it.

    Returns:
        The whole result, of the class that was saved.

    Example:
        >>> from planner import api
        >>> report = api.save(api.evaluate("ieee33-hurricane", scenarios=200), "results/as-built")
        >>> api.load("results/as-built").scenarios
        200
    """
    from planner.report.files import results_folder

    return results_folder.load(Path(folder).expanduser())

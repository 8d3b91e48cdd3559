"""How a run was asked for, as far as the result of a release that did not record it can tell."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from planner.analysis.case import read_case
from planner.bundles.manifest import COMMANDS
from planner.errors import InputError
from planner.results.alternatives import Frontier
from planner.results.calibration import Calibration
from planner.results.evaluation import Evaluation
from planner.results.filing import Filing
from planner.results.origin import Origin
from planner.results.programme import Programme
from planner.study.loading import load_study, named_files
from planner.study.paths import with_values
from planner.tables.files_read import file_hash


def inferred_origin(result: Any, path: Path) -> tuple[Origin, dict[str, str]]:
    """With the study's files: those that the run recorded, or else those that the study reads now."""
    command, provenance = COMMANDS[type(result)], result.provenance
    if isinstance(result, Filing | Calibration):
        raise InputError(
            f"This run of `{command}` is of an earlier release, which did not record the files that were "
            "named on the command. Run it again, and bundle that run."
        )
    settings = load_study(path).settings
    then = with_values(provenance.settings, dict(named_files(settings)))  # they may have been full paths
    overrides = dict(_overrides(settings.model_dump(mode="json"), then))
    files = provenance.input_files or read_case(load_study(path, overrides)).provenance.input_files
    return Origin(path.as_posix(), file_hash(path), overrides, _arguments(result)), files


def _overrides(
    now: Mapping[str, Any], then: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    for key, value in then.items():
        name = prefix + (f'"{key}"' if "." in key else key)
        if isinstance(value, Mapping) and isinstance(now.get(key), Mapping):
            yield from _overrides(now[key], value, f"{name}.")
        elif now.get(key) != value:
            yield name, value


def _arguments(result: Any) -> dict[str, Any]:
    if isinstance(result, Evaluation):
        return {"scenarios": result.scenarios if result.fresh else None}
    if isinstance(result, Programme):
        years = result.years.iloc[1:]
        return {"budgets": years["budget"].tolist(), "first_year": int(years["year"].iloc[0])}
    if isinstance(result, Frontier):
        budgets, target = [point.budget for point in result.points], result.target
        if target and budgets == [target.point.budget]:  # a target alone is listed as the one point
            budgets = []
        return {"budgets": budgets, "target": target.target if target else None, "nested": result.nested}
    return {}

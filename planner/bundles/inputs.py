"""Find the study of a saved run, and make sure that its files are still those that the run read."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from planner.bundles.manifest import COMMANDS
from planner.case import read_case
from planner.errors import InputError
from planner.phrases import listed
from planner.results.alternatives import Frontier
from planner.results.calibration import Calibration
from planner.results.evaluation import Evaluation
from planner.results.filing import Filing
from planner.results.programme import Programme
from planner.results.provenance import Origin
from planner.study.instances import STUDY_FILE, list_instances
from planner.study.loading import StudyFile, find_study, load_study, named_files
from planner.study.paths import full_path, with_values
from planner.tables.files_read import file_hash

_OTHER_COMMANDS = {"Sensitivity": "sweep --vary", "Comparison": "compare", "Dispatch": "dispatch"}
_NAME_THE_STUDY = "Name the study with --study."

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Inputs:
    study: StudyFile
    origin: Origin
    files: Mapping[str, str]  # the SHA-256 of each, the study file too, by its path from the study's folder


def inputs_of(result: Any, study: str | Path | None) -> Inputs:
    """`study` is for one that has moved, or that the result does not name."""
    _refuse_unrepeatable(result)
    provenance, origin = result.provenance, result.provenance.origin
    if origin is None:
        if study is None:
            raise InputError(
                f"This run is of an earlier release, and does not name its study. {_NAME_THE_STUDY}"
            )
        origin, files = inferred_origin(result, find_study(study))
        if not provenance.input_files:
            _log.warning("This run did not record its files, so they are packed as they are now.")
    else:
        files = provenance.input_files
    path = _recorded_study(origin) if study is None else find_study(study)
    files = {path.name: origin.study_sha256, **files, **origin.further_files}
    if problems := list(_changes(path.parent, files)):
        raise InputError(
            [*problems, "Put back what the run read, or run the study again and bundle that run."]
        )
    return Inputs(load_study(path, origin.overrides), origin, files)


def _refuse_unrepeatable(result: Any) -> None:
    if type(result) not in COMMANDS:
        kind = type(result).__name__
        raise InputError(
            f"A run of `{_OTHER_COMMANDS.get(kind, kind)}` cannot be bundled, because `verify` cannot do "
            f"it again. Bundle a run of one of these: {', '.join(COMMANDS.values())}. To have a plan "
            "verified, bundle a run of `planner evaluate --plan`."
        )
    if (origin := result.provenance.origin) and origin.python_objects:
        raise InputError(
            f"This run was given its {listed(origin.python_objects)} in Python, and a bundle holds only "
            "files. Save each as a file, name that in the study or the call, and bundle the new run."
        )


def _recorded_study(origin: Origin) -> Path:
    if origin.is_bundled_study:
        return _bundled_study(origin.study)
    if not Path(origin.study).is_file():
        raise InputError(f"{origin.study}: the run's study is no longer there. {_NAME_THE_STUDY}")
    return Path(origin.study)


def _bundled_study(name: str) -> Path:
    for instance in list_instances():
        if instance.name == name:
            return instance.folder / STUDY_FILE
    raise InputError(f"This version has no bundled study '{name}'. {_NAME_THE_STUDY}")


def _changes(folder: Path, files: Mapping[str, str]) -> Iterator[str]:
    for name, digest in files.items():
        if not (path := full_path(folder / name)).is_file():
            yield f"{path}: was read by the run, and is no longer there."
        elif file_hash(path) != digest:
            yield f"{path}: has changed since the run."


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

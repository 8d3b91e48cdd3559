"""From the arguments that the public functions share to a case, which records how it was asked for."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from planner.results.provenance import Origin
from planner.study.paths import relative_name
from planner.tables.files_read import FilesRead, noting_files

if TYPE_CHECKING:
    from planner.case import Case

Overrides = Mapping[str, Any] | None


def open_case(
    study: str | Path, overrides: Overrides, shortcuts: Mapping[str, Any], net: Any = None
) -> "Case":
    """A shortcut is an argument that stands for a study key. Where it is given, it wins."""
    from planner.study.loading import load_study, named_files

    given = {**(overrides or {}), **{key: value for key, value in shortcuts.items() if value is not None}}
    with noting_files() as files:
        loaded = load_study(study, given)
    from planner.case import read_case  # slow to import, so a bad study file is reported first

    case, path = read_case(loaded, net), loaded.path
    names = dict(named_files(case.settings))  # which are never full paths
    origin = Origin(
        str(study) if _is_bundled(path, study) else path.as_posix(),
        files[path.absolute()],
        _as_json({key: names.get(key, value) for key, value in given.items()}),
        python_objects=() if net is None else ("network",),
    )
    return case.with_provenance(origin=origin)


def with_arguments(
    case: "Case",
    arguments: Mapping[str, Any],
    paths: Mapping[str, Path] | None = None,
    read: FilesRead | None = None,
    python_objects: Iterable[str] = (),
) -> "Case":
    """With what `verify` needs to make the same call. `read` holds `paths` and all that they name."""
    origin, folder = case.provenance.origin, case.study.path.parent
    assert origin is not None
    origin = replace(
        origin,
        arguments=_as_json(arguments),
        file_arguments={key: relative_name(path, folder) for key, path in (paths or {}).items()},
        further_files={relative_name(path, folder): digest for path, digest in (read or {}).items()},
        python_objects=(*origin.python_objects, *python_objects),
    )
    return case.with_provenance(origin=origin)


def _is_bundled(path: Path, study: str | Path) -> bool:
    from planner.study.instances import list_instances

    return path.parent.name == str(study) and any(one.folder == path.parent for one in list_instances())


def _as_json(values: Mapping[str, Any]) -> dict[str, Any]:
    from pydantic_core import to_jsonable_python

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return dict(to_jsonable_python(dict(values), fallback=plain))

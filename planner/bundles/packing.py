"""Lay a run's inputs out in a zip, so that the paths from one file to another still hold."""

import hashlib
import io
import json
import posixpath
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from tempfile import TemporaryDirectory

from planner.bundles import zip_guard
from planner.bundles.inputs import Inputs
from planner.bundles.manifest import INPUTS, MANIFEST, RESULT, Manifest
from planner.bundles.opening import OpenBundle, opened
from planner.calibration.history.outage_mapping import with_outage_mapping
from planner.calibration.history.reading import read_history
from planner.case import read_case
from planner.errors import InputError
from planner.report.files.atomic_write import replace_together
from planner.study.loading import load_study, named_files
from planner.study.paths import full_path, relative_name
from planner.tables.files_read import noting_files

EMPTY_SHA256 = hashlib.sha256().hexdigest()


def write_bundle(archive: Path, inputs: Inputs, out: Path) -> None:
    """`archive` is the saved result. Nothing is written unless the study can be read from the bundle."""
    _refuse_overwriting(out)
    manifest, sources = _layout(inputs)
    try:
        data = _zipped(manifest, {RESULT: archive, **sources})
        _try_out(data, inputs)
        out.parent.mkdir(parents=True, exist_ok=True)
        replace_together(out.parent, {out.name: data})
    except OSError as error:
        raise InputError(
            f"{out}: cannot be written ({error.strerror}). Check the permissions and the free space, or "
            "choose another --out."
        ) from None


def _refuse_overwriting(out: Path) -> None:
    if out.suffix.casefold() != ".zip":
        raise InputError(f"{out}: a bundle is a zip. Give --out a name such as run.zip.")
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(out) as earlier:
        if MANIFEST in earlier.namelist():
            return
    if out.exists():
        raise InputError(f"{out}: exists and is no bundle, so it is not replaced. Choose another --out.")


def _layout(inputs: Inputs) -> tuple[Manifest, dict[str, Path]]:
    """The manifest, and the file behind each name in the zip."""
    study, origin = inputs.study, inputs.origin
    folder, typed = study.path.parent, dict(named_files(study.settings))
    named = {key: relative_name(study.resolve(name), folder) for key, name in typed.items()}
    # Folders keep their names up to the highest that a path passes, since a script may come back through it.
    height = max(PurePosixPath(name).parts.count("..") for name in (*inputs.files, *named.values()))
    parts = [*["folder"] * (height + 1), *folder.parts[1:]][-height - 1 :]
    home = posixpath.join(INPUTS, *parts)

    def place(name: str) -> str:
        if (windows := PureWindowsPath(name)).anchor:  # on another drive
            drive = "".join(filter(str.isalnum, windows.anchor))
            return posixpath.join(INPUTS, f"drive-{drive}", *windows.parts[1:])
        return posixpath.normpath(posixpath.join(home, name))

    files = {place(name): digest for name, digest in inputs.files.items()}
    held = {*files, *(parent.as_posix() for name in files for parent in PurePosixPath(name).parents)}
    # A study loads only if all that it names exists, so an empty file stands for one that was not read.
    files |= {place(name): EMPTY_SHA256 for name in named.values() if place(name) not in held}
    paths = {key: posixpath.relpath(f"/{place(name)}", f"/{home}") for key, name in named.items()}
    renamed = {key: json.dumps(path, ensure_ascii=False) for key, path in paths.items() if path != typed[key]}
    manifest = Manifest.model_validate(
        {
            "study": place(study.path.name),
            "overrides": {key: one for key, one in origin.overrides.items() if key not in renamed} | renamed,
            "arguments": origin.arguments,
            "file_arguments": {key: place(name) for key, name in origin.file_arguments.items()},
            "files": files,
        }
    )
    return manifest, {place(name): full_path(folder / name) for name in inputs.files}


def _zipped(manifest: Manifest, sources: Mapping[str, Path]) -> bytes:
    size_bytes = sum(path.stat().st_size for path in sources.values())
    zip_guard.Allowance(zip_guard.MOST_BYTES, zip_guard.MOST_FILES).spend(size_bytes, len(sources))
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as zipped:
        zipped.writestr(MANIFEST, json.dumps(manifest.model_dump(), indent=1))
        for name in (RESULT, *manifest.files):
            if name in sources:
                zipped.write(sources[name], name)
            else:
                zipped.writestr(name, b"")
    return data.getvalue()


def _try_out(data: bytes, inputs: Inputs) -> None:
    """So that the sender hears of a script that names a file by its full path, and not the recipient."""
    with TemporaryDirectory(prefix="planner-bundle-") as scratch:
        (draft := Path(scratch) / "draft.zip").write_bytes(data)
        try:
            with opened(draft) as bundle:
                read = _hashes_read(bundle)
        except InputError as error:
            raise InputError(["The study could not be read from its bundle.", *error.problems]) from None
    plan = inputs.origin.file_arguments.get("plan")
    if unread := [name for name, digest in inputs.files.items() if digest not in read and name != plan]:
        raise InputError(
            f"{name}: was read by the run, but is not found from within a bundle. Name it by a relative "
            "path, run the study again and bundle that run."
            for name in unread
        )


def _hashes_read(bundle: OpenBundle) -> set[str]:
    arguments = bundle.manifest.arguments
    with noting_files() as files:
        case = read_case(load_study(bundle.study, bundle.manifest.overrides))
        if bundle.command == "calibrate":
            storms, outages = bundle.file_argument("storms"), bundle.file_argument("outages")
            reading = with_outage_mapping(case.study.reading, outages, arguments.mapping)
            read_history(storms, outages, time_zone=arguments.time_zone, grid=case.grid, reading=reading)
    return {*files.values(), *case.files.values()}

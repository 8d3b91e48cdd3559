"""Pack a saved run for someone else, and check one by doing its work again."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from planner.api.alternatives import sweep
from planner.api.calibration import calibrate
from planner.api.programmes import filing, programme
from planner.api.studies import evaluate, optimise
from planner.errors import InputError
from planner.execution.cut_short import following
from planner.execution.progress import Progress, silent
from planner.results.verification import Verification

if TYPE_CHECKING:
    from planner.bundles.opening import OpenBundle

_AMPLE_S = 1e9


def bundle(results: str | Path, out: str | Path, *, study: str | Path | None = None) -> Path:
    """Pack a saved run into a zip, with its study and just the files that it read.

    It is refused if any of those files has changed since the run.

    Args:
        results: The folder of a saved run of ``optimise``, ``evaluate``, ``sweep``, ``programme``, ``filing``
            or ``calibrate``.
        out: The zip to write. An earlier bundle of that name is replaced.
        study: The run's study file or folder, if it has moved. The default is where the run found it.

    Returns:
        The path of the zip.

    Example:
        >>> from planner import api
        >>> report = api.save(api.evaluate("ieee33-hurricane", scenarios=200), "results/as-built")
        >>> api.bundle("results/as-built", "as-built.zip").name
        'as-built.zip'
    """
    from planner.bundles.inputs import inputs_of
    from planner.bundles.packing import write_bundle
    from planner.report.files.results_folder import archive_in, load

    archive, path = archive_in(Path(results).expanduser()), Path(out).expanduser()
    write_bundle(archive, inputs_of(load(archive), study), path)
    return path


def verify(bundle: str | Path, *, workers: int | None = None, progress: Progress = silent) -> Verification:
    """Do a bundle's run again, and compare the plan and every figure with those that were saved.

    There is no time limit: a run that time cut short is stopped at the same points of its work. The bundle is
    not trusted. It is unpacked in a scratch folder, may name no file outside it, and is refused above 4 GB.

    Args:
        bundle: A zip that ``bundle`` wrote.
        workers: The number of cores to use. The default is all of them.
        progress: Called with a stage's name, its share done (0 to 1) and a few words of detail.

    Returns:
        Whether the two runs are the ``same``, and if not, the ``differences`` with both values, each in its
        figure's own unit. ``version_differences`` lists the software that differs.

    Example:
        >>> from planner import api
        >>> report = api.save(api.evaluate("ieee33-hurricane", scenarios=200), "results/as-built")
        >>> api.verify(api.bundle("results/as-built", "as-built.zip")).same
        True
    """
    if not (path := Path(bundle).expanduser()).is_file():
        raise InputError(f"{bundle}: is not a file. Name a zip that `planner bundle` wrote.")
    from planner.bundles.manifest import record_of
    from planner.bundles.opening import opened
    from planner.bundles.verdict import changed_inputs, verdict_of, was_interrupted

    try:
        with opened(path) as unpacked:
            changed = [f"{one.name} has changed since the run." for one in changed_inputs(unpacked)]
            try:
                with following(record_of(unpacked.saved)):
                    repeated = _repeat(unpacked, workers, progress)
            except InputError as error:
                raise InputError([*changed, *error.problems]) from None
            if was_interrupted(repeated):  # half a run would pass for a difference
                raise KeyboardInterrupt
            return verdict_of(unpacked, repeated)
    except InputError as error:
        raise InputError([f"{path.name}: cannot be verified.", *error.problems]) from None


def _repeat(bundle: "OpenBundle", workers: int | None, progress: Progress) -> Any:
    study, given = bundle.study, bundle.manifest.arguments
    shared: dict[str, Any] = {
        "overrides": bundle.manifest.overrides,
        "workers": workers,
        "progress": progress,
    }
    if bundle.command == "evaluate":
        return evaluate(
            study, bundle.saved.investments[["asset", "option"]], scenarios=given.scenarios, **shared
        )
    shared["time_limit_s"] = _AMPLE_S
    match bundle.command:
        case "sweep":
            return sweep(study, given.budgets, target=given.target, nested=given.nested, **shared)
        case "programme":
            return programme(study, given.budgets, first_year=given.first_year, **shared)
        case "filing" if bundle.manifest.file_arguments:
            return filing(study, bundle.file_argument("plan"), **shared)
        case "filing":
            return filing(study, pd.DataFrame(given.plan, columns=["asset", "option"]), **shared)
        case "calibrate":
            shared |= given.model_dump(include={"hold_out", "time_zone", "mapping", "seed"})
            return calibrate(study, bundle.file_argument("storms"), bundle.file_argument("outages"), **shared)
    return optimise(study, **shared)

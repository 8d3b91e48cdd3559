"""`planner filing`."""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli import options
from planner.cli.report import conclude
from planner.cli.terminal import progress_bars
from planner.errors import InputError


def run(
    study: options.Study,
    plan: Annotated[
        Path, typer.Option(metavar="DIR|FILE", help="A saved run's folder, or a table of asset and option.")
    ],
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds for the whole run.")] = None,
    out: options.Out = None,
    seed: options.Seed = None,
    settings: options.Set = None,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Write a plan's workbook for a regulatory filing."""
    from planner import api
    from planner.report.files.results_folder import ARCHIVE

    overrides, folder = options.overrides_of(settings), options.results_folder(out, study, "-filing")
    if (folder / ARCHIVE).is_file() and not isinstance(api.load(folder), api.Filing):
        raise InputError(
            f"--out {folder}: the filing would replace the run that is saved there. Choose another "
            f"folder, such as {folder / 'filing'}."
        )
    with progress_bars() as progress:
        result = api.filing(
            study,
            plan,
            time_limit_s=time_limit,
            seed=seed,
            overrides=overrides,
            workers=workers,
            progress=progress,
        )
    conclude(result, folder, as_json, tables=1, columns=4)

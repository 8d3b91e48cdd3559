"""`planner calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli import options
from planner.cli.outages import Map, mapping_of
from planner.cli.report import conclude
from planner.cli.terminal import progress_bars, say


def run(
    study: options.Study,
    storms: Annotated[
        Path, typer.Option(metavar="FILE", help="Past storms: storm, with gust_m_s and duration_h, or track.")
    ],
    outages: Annotated[Path, typer.Option(metavar="FILE", help="Their outage curves, or outage records.")],
    hold_out: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="Storms or areas to test on and not to fit; by default each in turn."
        ),
    ] = None,
    time_zone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of clock times without one, such as America/Chicago.")
    ] = None,
    mapping: Map = None,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for the whole run.")] = 300.0,
    out: options.Out = None,
    seed: options.Seed = None,
    settings: options.Set = None,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Fit fragility, repair times and crews to past storms, and write the fitted study."""
    from planner import api
    from planner.report.files.results_folder import STUDY, refuse_overwriting
    from planner.study.loading import load_study

    overrides, folder = options.overrides_of(settings), options.results_folder(out, study, "-calibrated")
    refuse_overwriting(load_study(study, overrides).path, folder)
    with progress_bars() as progress:
        result = api.calibrate(
            study,
            storms,
            outages,
            hold_out=hold_out or (),
            time_zone=time_zone,
            mapping=mapping_of(mapping),
            time_limit_s=time_limit,
            seed=seed,
            overrides=overrides,
            workers=workers,
            progress=progress,
        )
    conclude(result, folder, as_json, tables=2)
    if not as_json:
        say(f"Fitted study: {folder / STUDY}")

"""`planner compare`."""

from typing import Annotated

import typer

from planner.cli import options
from planner.cli.report import conclude
from planner.cli.terminal import progress_bars

_PLANS = (
    "Plan files, folders of saved runs, or the words optimised, mean (least mean loss), rules and nothing. "
    "By default, all four words."
)


def run(
    study: options.Study,
    plans: Annotated[list[str] | None, typer.Argument(metavar="[PLAN]...", help=_PLANS)] = None,
    budget: Annotated[str | None, typer.Option(metavar="X", help="For optimised, mean and rules.")] = None,
    scenarios: Annotated[int | None, typer.Option(metavar="N", help="How many storms to simulate.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds for the whole run.")] = None,
    gap: Annotated[float | None, typer.Option(metavar="G", help="Stop at this gap; 0.05 is 5%.")] = None,
    out: options.Out = None,
    seed: options.Seed = None,
    settings: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Set plans side by side on the same storms."""
    from planner import api

    overrides, folder = options.overrides_of(settings), options.results_folder(out, study, "-comparison")
    with progress_bars() as progress:
        result = api.compare(
            study,
            plans or (),
            budget=budget,
            scenarios=scenarios,
            time_limit_s=time_limit,
            gap=gap,
            seed=seed,
            overrides=overrides,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    conclude(result, folder, as_json, tables=2)

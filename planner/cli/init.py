"""`planner init`."""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli import options
from planner.cli.terminal import progress_bars, say, show_json


def run(
    network: Annotated[
        str,
        typer.Argument(
            metavar="NETWORK", help="A .json, .xlsx, .m or .dss file, a folder of tables, or pandapower:NAME."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the study.")],
    as_json: options.Json = False,
) -> None:
    """Write a runnable, commented study for a network."""
    from planner import api

    with progress_bars():
        study = api.init(network, out)
    if as_json:
        show_json({"study": str(study)})
    else:
        say(
            f"Wrote {study}, with assets.csv, loads.csv and options.csv. Its storm and costs are "
            "placeholders."
        )
        say(f"Next: planner check {out}, then planner optimise {out}")

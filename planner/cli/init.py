"""`planner init`."""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli import options
from planner.cli.terminal import progress_bars, quoted, say, show_json


def run(
    network: Annotated[
        str,
        typer.Argument(
            metavar="NETWORK",
            help="A .json, .xlsx, .m, .dss, CIM .xml or .gpkg file, a .gdb, a zip or folder of GIS layers, "
            "a folder of tables or of CYME text exports, or pandapower:NAME.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the study.")],
    crs: Annotated[
        str | None, typer.Option(metavar="CODE", help="The coordinate system of a network that states none.")
    ] = None,
    mapping: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A ready mapping of GIS layers: bdgd, arcfm, none or a file. Left out, the layers decide.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write a runnable, commented study for a network."""
    from planner import api

    with progress_bars():
        study = api.init(network, out, crs=crs, mapping=mapping)
    if as_json:
        show_json({"study": str(study)})
    elif not (out / "options.csv").exists():
        say(
            f"Wrote {study}. Its [network.gis] says how the layers are read. Its storm and costs are "
            "placeholders."
        )
        say(f"Next: planner check {quoted(out)}, which maps what is joined and what is not")
    else:
        say(
            f"Wrote {study}, with assets.csv, loads.csv and options.csv. Its storm and costs are "
            "placeholders."
        )
        say(f"Next: planner check {quoted(out)}, then planner optimise {quoted(out)}")

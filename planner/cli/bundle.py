"""`planner bundle`."""

import zipfile
from pathlib import Path
from typing import Annotated

import typer

from planner.cli import options
from planner.cli.terminal import say, show_json

_MOST_LISTED = 30


def run(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="The folder of a saved run.")],
    out: Annotated[Path, typer.Option(metavar="FILE.zip", help="The bundle to write.")],
    study: Annotated[
        str | None, typer.Option("--study", metavar="STUDY", help="The run's study, if it has moved.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Pack a saved run with its study and the files that it read."""
    from planner import api
    from planner.phrases import count

    path = api.bundle(results, out, study=study)
    with zipfile.ZipFile(path) as zipped:
        names, size_bytes = zipped.namelist(), path.stat().st_size
    if as_json:
        show_json({"bundle": str(path), "size_bytes": size_bytes, "files": names})
        return
    say(f"{path} holds {count(len(names), 'file')} in {size_bytes / 1e6:,.2f} MB:")
    say("\n".join(f"  {name}" for name in names[:_MOST_LISTED]))
    if len(names) > _MOST_LISTED:
        say(f"  and {len(names) - _MOST_LISTED:,} more, which --json lists")
    say("Whoever has it can read these files, and check the run with `planner verify`.")

"""`planner instances`."""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli import options
from planner.cli.terminal import quoted, say, show_json, show_table
from planner.errors import InputError


def run(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A bundled study to copy out.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the copy goes; by default NAME.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the bundled studies, or copy one out."""
    from planner import api

    if name is not None:
        study = api.copy_instance(name, out or name)
        show_json({"study": str(study)}) if as_json else say(
            f"Copied. Run it with: planner optimise {quoted(study.parent)}"
        )
    elif out is not None:
        raise InputError("--out needs a study to copy. Give its name, such as ieee33-hurricane.")
    elif as_json:
        show_json({"instances": api.instances().to_dict("records")})
    else:
        show_table(
            ("Name", "About"), api.instances()[["name", "description"]].to_numpy().tolist(), text_columns=2
        )

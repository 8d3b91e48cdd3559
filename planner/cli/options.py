"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from planner.errors import InputError

Study = Annotated[
    str,
    typer.Argument(
        metavar="STUDY", help="A study file, a folder that holds study.toml, or a bundled study's name."
    ),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where results go; by default under results/.")]
Plan = Annotated[Path | None, typer.Option(metavar="FILE", help="A plan: a table of asset and option.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Fixes the random storms.")]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the study.")
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Cores to use; by default all.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Resume = Annotated[bool, typer.Option("--resume", help="Carry on from the checkpoint in the results folder.")]
CHECKPOINTS = ".checkpoints"
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the summary.")]


def overrides_of(settings: list[str] | None) -> dict[str, str]:
    if malformed := [setting for setting in settings or [] if "=" not in setting]:
        raise InputError(
            f"--set {setting}: has no value. Write it like restoration.crews=4." for setting in malformed
        )
    return {key.strip(): value for key, _, value in (setting.partition("=") for setting in settings or [])}


def results_folder(out: Path | None, study: str, suffix: str = "") -> Path:
    """Checked now, so that a long run cannot end with nowhere to go."""
    from planner.report.files.results_folder import check_writable

    path = Path(study).resolve()
    name = path.parent.name if path.name == "study.toml" else path.name.removesuffix(".toml")
    folder = out or Path("results") / f"{name}{suffix}"
    check_writable(folder)
    return folder

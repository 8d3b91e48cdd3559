"""Argument parsing and terminal output. Commands import the rest only when they run, so help is quick."""

import logging
import sys
import traceback
from collections.abc import Sequence
from typing import Annotated

import typer

from planner import __version__
from planner.cli import (
    bundle,
    calibrate,
    check,
    compare,
    dispatch,
    evaluate,
    filing,
    indices,
    init,
    instances,
    optimise,
    outages,
    programme,
    report,
    sweep,
    verify,
)
from planner.cli.failures import describe, wants_traceback
from planner.cli.terminal import WarningLines, plain
from planner.errors import InputError

app = typer.Typer(
    help="Decide what to build before the next storm.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("optimise")(optimise.run)
app.command("optimize", hidden=True)(optimise.run)
app.command("evaluate")(evaluate.run)
app.command("dispatch")(dispatch.run)
app.command("sweep")(sweep.run)
app.command("compare")(compare.run)
app.command("programme")(programme.run)
app.command("program", hidden=True)(programme.run)
app.command("filing")(filing.run)
app.command("calibrate")(calibrate.run)
app.command("report")(report.run)
app.command("bundle")(bundle.run)
app.command("verify")(verify.run)
app.command("indices")(indices.run)
app.command("outages")(outages.run)
app.command("init")(init.run)
app.command("check")(check.run)
app.command("instances")(instances.run)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"resilience-planner {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, 2 on bad input and 1 on anything else."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console has no Φ
    log, lines = logging.getLogger("planner"), WarningLines(logging.WARNING)
    log.addHandler(lines)
    try:
        app(arguments, prog_name="planner")
    except Exception as error:
        if wants_traceback():
            traceback.print_exc()
        print(plain(describe(error)), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as stopped:
        if stopped.code != 130:  # what typer makes of Ctrl-C
            raise
        print("Interrupted before there was a result. Earlier results are as they were.", file=sys.stderr)
        sys.exit(1)
    finally:
        log.removeHandler(lines)

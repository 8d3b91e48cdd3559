"""`planner verify`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from planner.cli import options
from planner.cli.terminal import progress_bars, say, show_json, show_table

if TYPE_CHECKING:
    from planner.results.verification import Difference, Verification

_MOST_LISTED = 20


def run(
    bundle: Annotated[Path, typer.Argument(metavar="FILE.zip", help="What `planner bundle` wrote.")],
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Do a bundle's run again, and exit with 1 if the figures differ."""
    from planner import api

    with progress_bars() as progress:
        result = api.verify(bundle, workers=workers, progress=progress)
    if as_json:
        show_json(result.summary())
    else:
        _summarise(result)
    if not result.same:
        raise typer.Exit(1)


def _summarise(result: "Verification") -> None:
    say(f"{_one_line(result.study)}: the work of `planner {result.command}` was done again.")
    if result.cut_short:
        say(
            f"It was stopped wherever time cut the saved run short: {_one_line('; '.join(result.cut_short))}."
        )
    if result.same:
        say(f"Verified: the inputs are unchanged, and all {result.figures:,} figures are {result.verdict}.")
    else:
        say("Not verified: the two runs differ.")
        for kind in ("input", "plan", "figure"):
            _show(kind.capitalize(), [one for one in result.differences if one.kind == kind])
        if all(one.kind == "input" for one in result.differences):
            say("\nOnly the inputs differ. The plan and the figures are the same.")
    _show("Version", result.version_differences)
    if not result.same and not result.version_differences:
        say("\nNo recorded version differs from the one here.")
    for note in result.notes:
        say(note)


def _show(heading: str, differences: Sequence["Difference"]) -> None:
    if not differences:
        return
    say()
    rows = (
        [one.name + f" and {one.count - 1:,} more" * (one.count > 1), _cell(one.saved), _cell(one.repeated)]
        for one in differences[:_MOST_LISTED]
    )
    show_table([heading, "Saved", "Now"], rows)
    if len(differences) > _MOST_LISTED:
        say(f"--json lists these and {len(differences) - _MOST_LISTED:,} more.")


def _one_line(text: str) -> str:
    """So that a bundle's own words cannot pass for a verdict."""
    return " ".join(text.split())


def _cell(value: Any) -> str:
    """Enough digits to show a difference of 1e-6, and enough of a hash to tell it from another."""
    if isinstance(value, float):
        return f"{value:,.9g}"
    text = "none" if value is None else str(value)
    return text if len(text) <= 30 else f"{text[:27]}..."

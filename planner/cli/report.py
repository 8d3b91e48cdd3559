"""`planner report`, and the opening of any report in the terminal."""

from pathlib import Path
from typing import Annotated, Any

import typer

from planner.cli import options
from planner.cli.terminal import say, show_json, show_table, warn


def run(
    saved: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of an earlier run.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where results go; by default the same.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write the report and the other files of a saved run again, without solving."""
    from planner import api

    result = api.load(saved)
    conclude(result, api.save(result, out or (saved.parent if saved.is_file() else saved)), as_json)


def conclude(result: Any, report: Path, as_json: bool, tables: int = 0, columns: int = 6) -> None:
    """The report's answer and the first few columns of its first few tables."""
    from planner.report.page import Table
    from planner.report.reports import PAGES

    warn(result.warnings)
    if as_json:
        show_json(result.summary())
        return
    page = PAGES[type(result)](result)
    say("\n".join([f"{page.title}: {page.subtitle}", *page.answer]))
    found = [block for section in page.sections for block in section.blocks if isinstance(block, Table)]
    for table in found[:tables]:
        say(f"\n{table.caption}")
        show_table(table.headings[:columns], (row[:columns] for row in table.rows), table.text_columns)
    say(f"\nReport: {report}")

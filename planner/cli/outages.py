"""`planner outages`."""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli import options
from planner.cli.terminal import figure, say, show_json, show_table, warn
from planner.errors import InputError

Map = Annotated[
    list[str] | None,
    typer.Option(
        "--map",
        metavar="KEY=VALUE",
        help='What the outages\' own columns mean, as columns.start="Time off" or where.state=Texas.',
    ),
]


def mapping_of(entries: list[str] | None) -> dict[str, str | list[str]]:
    """A condition that is given twice takes either value."""
    values: dict[str, list[str]] = {}
    for entry in entries or []:
        key, equals, value = (part.strip() for part in entry.partition("="))
        if not equals:
            raise InputError(f'--map {entry}: has no value. Write it like columns.start="Time off".')
        values.setdefault(key, []).append(value.removeprefix('"').removesuffix('"'))
    return {
        key: ones if len(ones) > 1 and key.startswith("where") else ones[-1] for key, ones in values.items()
    }


def run(
    records: Annotated[
        Path, typer.Argument(metavar="FILE", help="Outage records, or curves of customers out.")
    ],
    time_zone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The zone of times without one, as America/Chicago.")
    ] = None,
    mapping: Map = None,
    as_json: options.Json = False,
) -> None:
    """List the storms in a utility's outage records or curves."""
    from planner import api
    from planner.results.outage_history import storms_table_rows

    result = api.outages(records, time_zone=time_zone, mapping=mapping_of(mapping))
    warn(result.warnings)
    if as_json:
        show_json(result.summary())
        return
    period = f"{result.first_start:%Y-%m-%d} to {result.last_start:%Y-%m-%d}"
    say(
        f"{'Readings' if result.kind == 'curves' else 'Unplanned outages'} from {period}: {result.outages:,}."
    )
    for note in result.notes:
        say(f"- {note}")
    if not result.storms:
        return
    start = "Start, UTC" if result.in_utc else "Start"
    cells = (
        (
            f"{storm.start:%Y-%m-%d %H:%M}",
            storm.main_cause,
            f"{storm.peak_customers_out:,.0f}",
            figure(storm.duration_h),
            "" if storm.customers_interrupted is None else f"{storm.customers_interrupted:,.0f}",
            "" if storm.outages is None else f"{storm.outages:,}",
        )
        for storm in result.storms
    )
    say()
    headings = (start, "Main cause", "Peak out", "Hours", "Interrupted", "Outages")
    if result.kind == "curves":
        show_table((start, *headings[2:4]), ((row[0], *row[2:4]) for row in cells), text_columns=1)
    else:
        show_table(headings, cells, text_columns=2)
    say("\nFor a storms table, add each storm's peak gust and the hours that its wind lasted:")
    for line in storms_table_rows(result.storms, result.in_utc):
        say(line)

"""`planner indices`."""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli import options
from planner.cli.terminal import show_json, show_table, warn


def run(
    curve: Annotated[Path, typer.Argument(metavar="CURVE.csv", help="A table of time_h and performance.")],
    event_start: Annotated[float, typer.Option(metavar="H", help="The hour at which the event starts.")],
    event_end: Annotated[float, typer.Option(metavar="H", help="The hour at which it ends.")],
    nominal: Annotated[
        float | None,
        typer.Option(metavar="X", help="Normal performance; by default that at the event's start."),
    ] = None,
    served_weight: Annotated[
        float, typer.Option(metavar="W", help="The weighted sum's weight on energy.")
    ] = 0.5,
    window: Annotated[
        float | None, typer.Option(metavar="H", help="A fixed window for the energy served.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Give the resilience indices of a measured curve."""
    from planner import api

    result = api.indices(
        curve,
        event_start_h=event_start,
        event_end_h=event_end,
        nominal=nominal,
        served_weight=served_weight,
        window_h=window,
    )
    warn(result.warnings)
    if as_json:
        show_json(result.summary())
        return
    rows = result.table.to_dict("records")
    values = ["undefined" if row["value"] != row["value"] else f"{row['value'] + 0.0:.5g}" for row in rows]
    cells = ((row["label"], row["unit"], value) for row, value in zip(rows, values, strict=True))
    show_table(("Index", "Unit", "Value"), cells, text_columns=2)

"""Read the damage of one event."""

from pathlib import Path

import numpy as np
import pandas as pd

from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.network.grid import Grid
from planner.network.lookup import AssetIndex
from planner.network.study_tables.row_keys import check_names, read_grid_table, superseded_rows, with_remarks

_COLUMNS = ("asset", "repair_h")


def read_damage(
    source: str | Path | pd.DataFrame, grid: Grid, start_hour: float, start_charge: float
) -> Scenarios:
    return read_damage_with_remarks(source, grid, start_hour, start_charge)[0]


def read_damage_with_remarks(
    source: str | Path | pd.DataFrame, grid: Grid, start_hour: float, start_charge: float
) -> tuple[Scenarios, Grid]:
    """The event, and the grid with the notes and warnings on its table."""
    table, index = read_grid_table(grid, source, _COLUMNS, (), ["name"], label="damage"), AssetIndex(grid)
    asset, repair_h = index.find_column(table, "asset"), table.numbers("repair_h", minimum=0, maximum=1e5)
    check_names(table, "asset", asset, index)
    asset[superseded_rows(table, "asset", asset, index, size=repair_h)] = -1
    first: dict[int, int] = {}
    for row, one in enumerate(asset.tolist()):
        if one >= 0 and first.setdefault(one, row) != row:
            table.problem(
                row, f"{grid.assets.id[one]} is also in row {table.row_number(first[one])}. Add the hours up."
            )
    table.raise_problems()
    order = np.argsort(asset)[np.count_nonzero(asset < 0) :]
    zero, count = np.zeros(1, np.int64), len(order)
    event = Scenarios(
        weight=np.ones(1),
        stratum=zero,
        key=zero,
        event_end_h=np.zeros(1),
        start_hour=np.full(1, float(start_hour)),
        start_charge=np.full(1, float(start_charge)),
        first_row=np.array([0, count]),
        asset=asset[order],
        item=np.full(count, AS_BUILT),
        fails_at_h=np.zeros(count),
        repair_h=repair_h[order],
    )
    return event, with_remarks(grid, table)

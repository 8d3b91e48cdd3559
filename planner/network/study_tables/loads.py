"""Join a study's loads table to the grid. An empty cell leaves a value as it was."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Ints
from planner.network.elements.draft import some
from planner.network.grid import Grid
from planner.network.lookup import BusIndex, LoadIndex, UnknownAsset
from planner.network.study_tables.profiles import profile_column
from planner.network.study_tables.row_keys import (
    check_names,
    key_column,
    overlay,
    read_grid_table,
    refuse_repeats,
    rows_of,
    with_remarks,
)
from planner.tables.table import InputTable

_LOAD_COLUMNS = ("priority", "critical", "customers", "class", "group", "profile")


def with_load_table(grid: Grid, path: Path) -> Grid:
    table = read_grid_table(grid, path, [], ["load", "bus", "name", *_LOAD_COLUMNS])
    key = key_column(table, "load", "bus", "name")
    loads = grid.loads
    by_bus = table.filled("bus") & ~table.filled("load")
    index, column = LoadIndex(grid), "name" if key == "name" else "load"
    load = index.find_column(table, column, allow_empty=key != "name")
    check_names(table, column, load, index)
    _check_buses(table, load, grid)
    bus = BusIndex(grid).find_column(table, "bus", rows=by_bus)
    table.problems(~table.filled(key) & ~by_bus & (key != "name"), "names no load and no bus. Give one.")
    refuse_repeats(table, load, "load")
    refuse_repeats(table, bus, "bus")
    priority = table.numbers("priority", default=1, minimum=0)
    table.problems(priority == 0, "priority must be above 0. An ordinary load has 1.")
    customers = table.numbers("customers", default=1, minimum=0)
    critical, profile = table.flags("critical"), profile_column(table, grid.profiles)
    table.raise_problems()

    bus_row, load_row = rows_of(bus, loads.bus), rows_of(load, np.arange(len(loads)))
    every = np.arange(len(loads))

    def joined(old: Any, column: str, new: NDArray[Any], share: Any = None) -> NDArray[Any]:
        """A load's own row wins over that of its bus."""
        result = np.array(old, dtype=new.dtype)
        for row, scale in ((bus_row, share), (load_row, None)) if len(table) else ():
            values = new[row] if scale is None else new[row] * scale
            result = overlay(result, every, values, (row >= 0) & table.filled(column)[row])
        return result

    weight = np.maximum(loads.p_mw, 1e-12)
    share_of_bus = weight / np.bincount(loads.bus, weight)[loads.bus]
    if len(idle := np.setdiff1d(bus[bus >= 0], loads.bus)):
        ids = [grid.assets.id[asset] for asset in grid.buses.asset[idle]]
        table.notes.append(f"{table.label}: there is no load at {some(ids)}, so those rows change nothing.")
    loads = replace(
        loads,
        name=loads.name if key == "name" else tuple(joined(loads.name, "name", table.text("name"))),
        priority=joined(loads.priority, "priority", priority),
        critical=joined(loads.critical, "critical", critical),
        customers=joined(loads.customers, "customers", customers, share_of_bus),
        customer_class=tuple(joined(loads.customer_class, "class", table.text("class"))),
        group=tuple(joined(loads.group, "group", table.text("group"))),
        profile=joined(loads.profile, "profile", profile),
    )
    return with_remarks(replace(grid, loads=loads), table)


def _check_buses(table: InputTable, load: Ints, grid: Grid) -> None:
    """A load without a name can still be told from another by its bus."""
    index, labels = BusIndex(grid), table.text("bus")
    for row in np.flatnonzero((load >= 0) & table.filled("bus")).tolist():
        own = int(grid.loads.bus[load[row]])
        with suppress(UnknownAsset):
            if index.find(labels[row]) != own:
                table.problem(
                    row,
                    f"{grid.loads.id[load[row]]} is at {index.names[own] or index.ids[own]}, not at "
                    f"'{labels[row]}'. Were the network's rows sorted? Correct the load or the bus.",
                )

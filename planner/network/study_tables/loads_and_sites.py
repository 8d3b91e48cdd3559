"""Join a study's loads, batteries and coordinates to the grid. An empty cell leaves a value as it was."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import Ints
from planner.errors import InputError
from planner.network.elements.draft import Draft, some, stack
from planner.network.grid import Assets, Batteries, Grid
from planner.network.lookup import BusIndex, LoadIndex, UnknownAsset
from planner.network.row_order import name_order
from planner.network.stray_buses import stray_warnings
from planner.network.study_tables.assets import GUESSES
from planner.network.study_tables.profiles import profile_column
from planner.network.study_tables.row_keys import (
    check_names,
    key_column,
    note_repeats,
    overlay,
    read_grid_table,
    refuse_repeats,
    rows_of,
    with_remarks,
)
from planner.tables.table import InputTable

_LOAD_COLUMNS = ("priority", "critical", "customers", "class", "profile")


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


def with_battery_table(grid: Grid, path: Path, by_name: bool = True) -> Grid:
    """Add batteries, which take the next indexes of the net's storage table."""
    optional = ["name", "charge_mw", "min_energy_mwh", "soc_percent", "forming"]
    table = read_grid_table(grid, path, ["bus", "power_mw", "energy_mwh"], optional)
    bus = BusIndex(grid).find_column(table, "bus")
    power_mw, energy_mwh = table.numbers("power_mw", minimum=0), table.numbers("energy_mwh", minimum=0)
    charge_mw = np.where(
        table.filled("charge_mw"), table.numbers("charge_mw", default=0, minimum=0), power_mw
    )
    reserve_mwh = table.numbers("min_energy_mwh", default=0, minimum=0)
    soc_percent = table.numbers("soc_percent", default=100, minimum=0, maximum=100)
    start_mwh = soc_percent / 100 * energy_mwh
    table.problems(
        start_mwh < reserve_mwh - 1e-9, "it starts below min_energy_mwh. Lower that, or add charge."
    )
    forming, names = table.flags("forming", True), table.text("name")
    table.raise_problems()
    note_repeats(table)
    notes = table.notes
    if full := (~table.filled("soc_percent")).sum():
        notes.append(f"{table.label}: {full:,} of its batteries have no soc_percent and start full.")
    if ((soc_percent > 0) & (soc_percent <= 1)).any():
        notes.append(f"{table.label}: a battery starts almost empty, since soc_percent runs from 0 to 100.")
    own = Draft(grid.net, table.label).table("storage").frame.index  # those out of service too
    ids = [f"storage:{max(own, default=-1) + 1 + row}" for row in range(len(table))]
    asset = len(grid.assets) + np.arange(len(table), dtype=np.int64)
    start_mwh = np.maximum(start_mwh, reserve_mwh)
    columns: list[Any] = [bus, charge_mw, power_mw, reserve_mwh, energy_mwh, start_mwh, forming]
    keys = pd.DataFrame(dict(enumerate(columns))).assign(name=names)
    rows = name_order(keys) if by_name else list(range(len(table)))
    added = Batteries(asset, *(column[rows] for column in columns))
    assets = _with_battery_assets(grid.assets, [ids[row] for row in rows], list(names[rows]))
    return with_remarks(replace(grid, assets=assets, batteries=stack([grid.batteries, added])), table)


def with_coordinate_table(grid: Grid, path: Path) -> tuple[Grid, bool]:
    """The grid with the table's coordinates as drawn, and whether they are longitude and latitude."""
    pairs = [("lon", "lat"), ("x", "y")]
    table = read_grid_table(grid, path, ["bus"], ["lon", "lat", "x", "y"], ["name"])
    pair = next((pair for pair in pairs if all(map(table.has, pair))), None)
    if pair is None:
        raise InputError(f"{table.label}: has no coordinates. Add the columns x and y, or lon and lat.")
    geographic = pair != ("x", "y")
    index = BusIndex(grid)
    bus = index.find_column(table, "bus")
    check_names(table, "bus", bus, index)
    refuse_repeats(table, bus, "bus")
    x, y = (
        table.numbers(column, default=np.nan, minimum=-limit, maximum=limit)
        for column, limit in zip(pair, (360, 90) if geographic else (1e12, 1e12), strict=True)
    )
    table.problems(
        table.filled(pair[0]) != table.filled(pair[1]), "has only one coordinate. Give both or neither."
    )
    table.raise_problems()
    blank, given = np.full(len(grid.buses), np.nan), np.isfinite(x)
    buses = replace(grid.buses, x_km=overlay(blank, bus, x, given), y_km=overlay(blank, bus, y, given))
    grid = replace(grid, buses=buses)
    table.warnings += stray_warnings(
        grid, geographic, {at: table.place(row) for row, at in enumerate(bus.tolist())}
    )
    return with_remarks(grid, table, unused={"lon", "lat", "x", "y"} - set(pair)), geographic


def _with_battery_assets(assets: Assets, ids: list[str], names: list[str]) -> Assets:
    zeros = np.zeros(len(ids))
    blanks = dict.fromkeys(GUESSES.values(), False) | {"pole_class": ""}
    attributes = pd.concat(
        [assets.attributes, pd.DataFrame(blanks, index=range(len(ids)))], ignore_index=True
    )
    return Assets(
        id=(*assets.id, *ids),
        name=(*assets.name, *names),
        kind=assets.kind + ("battery",) * len(ids),
        length_km=np.append(assets.length_km, zeros),
        overhead=np.append(assets.overhead, zeros == 0),
        x_km=np.append(assets.x_km, zeros),
        y_km=np.append(assets.y_km, zeros),
        attributes=attributes,
    )

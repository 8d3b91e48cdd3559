"""Join a study's tables to the grid. An empty cell leaves a value as it was."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import Bools, Ints
from planner.network.drafting import Draft, some, stack
from planner.network.grid import Assets, Batteries, Grid
from planner.network.lookup import AssetIndex, BusIndex, LoadIndex, refuse_repeats
from planner.network.profiles import profile_column
from planner.study.errors import InputError
from planner.tables.table import InputTable, read_table

_ASSET_COLUMNS = ("name", "length_km", "overhead", "poles", "pole_class", "age_years", "profile", "forming")
_LOAD_COLUMNS = ("priority", "critical", "customers", "class", "profile")
_GUESSES = {"length_km": "placeholder_length", "overhead": "assumed_overhead"}
_LIMITS = {"poles": 1e6, "age_years": 200.0}


def with_asset_table(grid: Grid, path: Path) -> Grid:
    table = read_table(path, [], ["asset", "id", *_ASSET_COLUMNS])
    key = _key_column(table, "asset", "id", "name")
    asset = AssetIndex(grid).find_column(table, key)
    refuse_repeats(table, asset, "asset")
    assets, found = grid.assets, asset >= 0
    given = {column: found & table.filled(column) for column in (*table.columns, *_ASSET_COLUMNS)}
    length_km, overhead = (
        table.numbers("length_km", default=0, minimum=0, maximum=5_000),
        table.flags("overhead"),
    )
    is_line = np.array(assets.kind, dtype=object)[asset] == "line"
    table.problems(found & ~is_line & (length_km > 0), "only a line has a length_km. Clear the cell.")
    profile, forming = profile_column(table, grid.profiles), table.flags("forming")
    source, battery = _rows_of(grid.sources.asset, asset), _rows_of(grid.batteries.asset, asset)
    table.problems(given["profile"] & (source < 0), "only a source has a profile here. Clear the cell.")
    table.problems(
        given["forming"] & (source < 0) & (battery < 0),
        "only a source or battery can be forming. Clear the cell.",
    )
    attributes = assets.attributes.copy()
    for column, flag in _GUESSES.items():
        attributes.loc[asset[given[column]], flag] = False
    for column in ("poles", "pole_class", "age_years", *table.other_columns):
        if column in _GUESSES.values():
            continue
        values: NDArray[Any] = table.text(column)
        if column in _LIMITS:
            values = table.numbers(column, default=np.nan, minimum=0, maximum=_LIMITS[column])
        elif column != "pole_class" and table.holds_numbers(column):
            values = table.numbers(column, default=np.nan)
        blank = np.full(len(assets), "" if values.dtype == object else np.nan, dtype=values.dtype)
        attributes[column] = _overlay(blank, asset, values, given[column])
    table.raise_problems()
    renamed = given["name"] & (key != "name")
    return replace(
        grid,
        assets=replace(
            assets,
            name=tuple(_overlay(np.array(assets.name, dtype=object), asset, table.text("name"), renamed)),
            length_km=_overlay(assets.length_km, asset, length_km, given["length_km"]),
            overhead=_overlay(assets.overhead, asset, overhead, given["overhead"]),
            attributes=attributes,
        ),
        sources=replace(
            grid.sources,
            profile=_overlay(grid.sources.profile, source, profile, given["profile"]),
            forming=_overlay(grid.sources.forming, source, forming, given["forming"]),
        ),
        batteries=replace(
            grid.batteries, forming=_overlay(grid.batteries.forming, battery, forming, given["forming"])
        ),
        notes=(*grid.notes, *table.notes),
    )


def with_load_table(grid: Grid, path: Path) -> Grid:
    table = read_table(path, [], ["load", "bus", "name", *_LOAD_COLUMNS])
    key = _key_column(table, "load", "bus", "name")
    loads = grid.loads
    by_bus = table.filled("bus") & ~table.filled("load")
    load = LoadIndex(grid).find_column(table, "name" if key == "name" else "load", allow_empty=key != "name")
    bus = BusIndex(grid).find_column(table, "bus", rows=by_bus)
    table.problems(~table.filled(key) & ~by_bus & (key != "name"), "names no load and no bus. Give one.")
    refuse_repeats(table, load, "load")
    refuse_repeats(table, bus, "bus")
    priority = table.numbers("priority", default=1, minimum=0)
    table.problems(priority == 0, "priority must be above 0. An ordinary load has 1.")
    customers = table.numbers("customers", default=1, minimum=0)
    critical, profile = table.flags("critical"), profile_column(table, grid.profiles)
    table.raise_problems()

    bus_row, load_row = _rows_of(bus, loads.bus), _rows_of(load, np.arange(len(loads)))
    every = np.arange(len(loads))

    def joined(old: Any, column: str, new: NDArray[Any], share: Any = None) -> NDArray[Any]:
        """A load's own row wins over that of its bus."""
        result = np.array(old, dtype=new.dtype)
        for row, scale in ((bus_row, share), (load_row, None)) if len(table) else ():
            values = new[row] if scale is None else new[row] * scale
            result = _overlay(result, every, values, (row >= 0) & table.filled(column)[row])
        return result

    weight = np.maximum(loads.p_mw, 1e-12)
    share_of_bus = weight / np.bincount(loads.bus, weight)[loads.bus]
    notes = [*table.notes, *_unused(table)]
    if len(idle := np.setdiff1d(bus[bus >= 0], loads.bus)):
        ids = [grid.assets.id[asset] for asset in grid.buses.asset[idle]]
        notes.append(f"{table.label}: there is no load at {some(ids)}, so those rows change nothing.")
    loads = replace(
        loads,
        name=loads.name if key == "name" else tuple(joined(loads.name, "name", table.text("name"))),
        priority=joined(loads.priority, "priority", priority),
        critical=joined(loads.critical, "critical", critical),
        customers=joined(loads.customers, "customers", customers, share_of_bus),
        customer_class=tuple(joined(loads.customer_class, "class", table.text("class"))),
        profile=joined(loads.profile, "profile", profile),
    )
    return replace(grid, loads=loads, notes=(*grid.notes, *notes))


def with_battery_table(grid: Grid, path: Path) -> Grid:
    """Add batteries, which take the next indexes of the net's storage table."""
    optional = ["name", "charge_mw", "min_energy_mwh", "soc_percent", "forming"]
    table = read_table(path, ["bus", "power_mw", "energy_mwh"], optional)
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
    notes = [*table.notes, *_unused(table)]
    if full := (~table.filled("soc_percent")).sum():
        notes.append(f"{table.label}: {full:,} of its batteries have no soc_percent and start full.")
    if ((soc_percent > 0) & (soc_percent <= 1)).any():
        notes.append(f"{table.label}: a battery starts almost empty, since soc_percent runs from 0 to 100.")
    own = Draft(grid.net, table.label).table("storage").frame.index  # those out of service too
    ids = [f"storage:{max(own, default=-1) + 1 + row}" for row in range(len(table))]
    asset = len(grid.assets) + np.arange(len(table), dtype=np.int64)
    start_mwh = np.maximum(start_mwh, reserve_mwh)
    added = Batteries(asset, bus, charge_mw, power_mw, reserve_mwh, energy_mwh, start_mwh, forming)
    return replace(
        grid,
        assets=_with_battery_assets(grid.assets, ids, list(names)),
        batteries=stack([grid.batteries, added]),
        notes=(*grid.notes, *notes),
    )


def with_coordinate_table(grid: Grid, path: Path) -> tuple[Grid, bool]:
    """The grid with the table's coordinates as drawn, and whether they are longitude and latitude."""
    pairs = [("lon", "lat"), ("longitude", "latitude"), ("long", "lat"), ("lng", "lat"), ("x", "y")]
    table = read_table(path, ["bus"], ["lon", "lat", "x", "y", "long", "lng", "longitude", "latitude"])
    pair = next((pair for pair in pairs if all(map(table.has, pair))), None)
    if pair is None:
        raise InputError(f"{table.label}: has no coordinates. Add the columns x and y, or lon and lat.")
    geographic = pair != ("x", "y")
    bus = BusIndex(grid).find_column(table, "bus")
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
    buses = replace(grid.buses, x_km=_overlay(blank, bus, x, given), y_km=_overlay(blank, bus, y, given))
    return replace(grid, buses=buses, notes=(*grid.notes, *table.notes)), geographic


def _key_column(table: InputTable, *candidates: str) -> str:
    for column in candidates:
        if table.has(column):
            return column
    raise InputError(f"{table.label}: no column '{candidates[0]}'. Add one that holds each row's id or name.")


def _rows_of(values: Ints, wanted: Ints) -> Ints:
    """Where each wanted value stands among `values`, or -1."""
    rows = {value: row for row, value in enumerate(values.tolist()) if value >= 0}
    return np.array([rows.get(value, -1) for value in wanted.tolist()], dtype=np.int64)


def _overlay(old: NDArray[Any], positions: Ints, new: NDArray[Any], given: Bools) -> NDArray[Any]:
    result, rows = old.copy(), given & (positions >= 0)
    result[positions[rows]] = new[rows]
    return result


def _unused(table: InputTable) -> list[str]:
    return [f"{table.label}: these columns are not used: {some(table.other_columns)}."][
        : len(table.other_columns)
    ]


def _with_battery_assets(assets: Assets, ids: list[str], names: list[str]) -> Assets:
    zeros = np.zeros(len(ids))
    blanks = dict.fromkeys(_GUESSES.values(), False) | {"pole_class": ""}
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

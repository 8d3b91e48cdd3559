"""Add the batteries of a study's table to the grid."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.network.elements.draft import Draft, stack
from planner.network.grid import Assets, Batteries, Grid
from planner.network.lookup import BusIndex
from planner.network.row_order import name_order
from planner.network.study_tables.assets import GUESSES
from planner.network.study_tables.row_keys import (
    note_repeats,
    read_grid_table,
    with_remarks,
)


def with_battery_table(grid: Grid, path: Path, by_name: bool = True) -> Grid:
    """Add batteries, which take the next indexes of the net's storage table."""
    optional = ["name", "charge_mw", "min_energy_mwh", "soc_percent", "forming", "behind_the_meter"]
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
    behind = table.flags("behind_the_meter")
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
    columns.append(behind)
    added = Batteries(asset, *(column[rows] for column in columns))
    assets = _with_battery_assets(grid.assets, [ids[row] for row in rows], list(names[rows]))
    return with_remarks(replace(grid, assets=assets, batteries=stack([grid.batteries, added])), table)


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

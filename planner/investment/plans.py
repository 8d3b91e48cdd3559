"""Plans as tables, in and out."""

from pathlib import Path

import numpy as np
import pandas as pd

from planner.investment.catalogue import HARDENING, Catalogue, Plan
from planner.network.grid import Grid
from planner.network.lookup import AssetIndex, UnknownAsset
from planner.tables.table import read_table, table_from_frame

_COLUMNS = ("asset", "option")


def read_plan(source: str | Path | pd.DataFrame, grid: Grid, catalogue: Catalogue) -> Plan:
    """Read a table of `asset, option`. Costs come from the catalogue, and an empty option buys nothing."""
    if isinstance(source, pd.DataFrame):
        table = table_from_frame(source, "plan", _COLUMNS)
    else:
        table = read_table(source, _COLUMNS)
    offers: dict[str, dict[str, int]] = {}
    for item, (asset_id, option) in enumerate(zip(catalogue.asset_id, catalogue.option, strict=True)):
        offers.setdefault(asset_id, {})[option.casefold()] = item
    index = AssetIndex(grid)
    plan = np.zeros(len(catalogue), dtype=bool)
    slot_row: dict[int, int] = {}
    for row, (label, option) in enumerate(zip(table.text("asset"), table.text("option"), strict=True)):
        if not label and not option:
            continue  # a total, or a remark for the reader
        try:
            asset_id = label if label in offers else grid.assets.id[index.find(label)]
        except UnknownAsset as error:
            table.problem(row, str(error))
            continue
        if not option:
            continue
        offered = offers.get(asset_id, {})
        if (item := offered.get(option.casefold(), -1)) < 0:
            names = ", ".join(catalogue.option[other] for other in offered.values())
            remedy = f"Its options are {names}." if names else "Price it under [investment] first."
            table.problem(row, f"the study offers no '{option}' for {asset_id}. {remedy}")
        elif (earlier := slot_row.setdefault(int(catalogue.slot[item]), row)) != row:
            table.problem(
                row, f"{asset_id} already has an option in row {table.row_number(earlier)}. Keep one."
            )
        else:
            plan[item] = True
    table.raise_problems()
    return plan


def plan_table(plan: Plan, grid: Grid, catalogue: Catalogue) -> pd.DataFrame:
    """A row for each item bought. `read_plan` reads it back as the same plan."""
    items = np.flatnonzero(plan)
    assets = grid.assets
    position = {label: asset for asset, label in enumerate(assets.id)}
    at = [position.get(catalogue.asset_id[item]) for item in items]
    length_km = [
        assets.length_km[catalogue.target[item]] if catalogue.kind[item] == HARDENING else 0.0
        for item in items
    ]
    return pd.DataFrame(
        {
            "asset": pd.Series([catalogue.asset_id[item] for item in items], dtype=object),
            "option": pd.Series([catalogue.option[item] for item in items], dtype=object),
            "name": pd.Series(["" if asset is None else assets.name[asset] for asset in at], dtype=object),
            "kind": pd.Series(["" if asset is None else assets.kind[asset] for asset in at], dtype=object),
            "cost": catalogue.cost[items],
            "length_km": np.array(length_km, dtype=np.float64),
            "project": np.unique(catalogue.project[items], return_inverse=True)[1] + 1,
        }
    )

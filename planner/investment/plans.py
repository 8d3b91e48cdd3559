"""Plans as tables, in and out."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.investment.catalogue import Catalogue, Plan
from planner.investment.kind import NO_ASSET
from planner.network.grid import Grid
from planner.network.lookup import AssetIndex
from planner.network.study_tables.row_keys import check_names, read_grid_table, superseded_rows, with_remarks

_TAKEN = "{} already has an option in row {}. "
_COLUMNS = ("asset", "option")
_FOR_THE_READER = ("kind", "length_km", "project")  # written by `plan_table`, like the cost
_WHERE_THEY_APPLY = ("first_cost", "detail")


def read_plan(source: str | Path | pd.DataFrame, grid: Grid, catalogue: Catalogue) -> Plan:
    """Read a table of `asset, option`. Costs come from the catalogue, and an empty option buys nothing."""
    return read_plan_with_remarks(source, grid, catalogue)[0]


def read_plan_with_remarks(
    source: str | Path | pd.DataFrame, grid: Grid, catalogue: Catalogue
) -> tuple[Plan, Grid]:
    """The plan, and the grid with the notes and warnings on its table."""
    table = read_grid_table(grid, source, _COLUMNS, (), ["name"], label="plan")
    offers: dict[str, dict[str, int]] = {}
    for item, (asset_id, option) in enumerate(zip(catalogue.asset_id, catalogue.option, strict=True)):
        offers.setdefault(asset_id, {})[option.casefold()] = item
    index, labels, options = AssetIndex(grid), table.text("asset"), table.text("option")
    no_asset = {
        label: label.casefold()
        for label in set(labels)
        if label.casefold() in offers and index.with_id(label) is None
    }
    # A row without asset and option is a total, or a remark for the reader.
    is_asset = np.array([label not in no_asset for label in labels], bool) & (
        (labels != "") | (options != "")
    )
    asset = index.find_column(table, "asset", rows=is_asset)
    table.problems(is_asset & (labels == ""), "the asset is empty. Give its id or name.")
    check_names(table, "asset", asset, index, strict=True)
    folded = np.array([option.casefold() for option in options], object)
    asset[superseded_rows(table, "asset", asset, index, [folded])] = -1
    plan = np.zeros(len(catalogue), dtype=bool)
    row_of: dict[int, int] = {}  # by item
    for row, (label, option) in enumerate(zip(labels, options, strict=True)):
        asset_id = grid.assets.id[asset[row]] if asset[row] >= 0 else no_asset.get(label, "")
        if not option or not asset_id:
            continue
        offered = offers.get(asset_id, {})
        if (item := offered.get(option.casefold(), -1)) < 0:
            names = ", ".join(catalogue.option[other] for other in offered.values())
            remedy = f"Its options are {names}." if names else "Price it under [investment] first."
            table.problem(row, f"the study offers no '{option}' for {asset_id}. {remedy}")
        elif (earlier := row_of.setdefault(item, row)) != row:
            table.problem(row, _TAKEN.format(asset_id, table.row_number(earlier)) + "Keep one.")
        else:
            plan[item] = True
    clashes = catalogue.clashes(plan)
    slot_row: dict[int, int] = {}
    for item, row in row_of.items():
        if clashes[item] and (earlier := slot_row.setdefault(int(catalogue.slot[item]), row)) != row:
            could = catalogue.hardening[item] and len(catalogue.combinations) == 0
            remedy = "Keep one." + " Treatments that go together need investment.combine = true." * bool(
                could
            )
            table.problem(row, _TAKEN.format(catalogue.asset_id[item], table.row_number(earlier)) + remedy)
    table.raise_problems()
    written_by_us = all(map(table.has, _FOR_THE_READER))
    used = ("cost", *_FOR_THE_READER, *_WHERE_THEY_APPLY) if written_by_us else ()
    return plan, with_remarks(grid, table, used=used)


def plan_table(plan: Plan, grid: Grid, catalogue: Catalogue) -> pd.DataFrame:
    """A row for each item bought. `read_plan` reads it back as the same plan."""
    items = np.flatnonzero(plan)
    assets, at = grid.assets, catalogue.asset[items]

    def text(column: Sequence[str], rows: Ints) -> pd.Series:
        return pd.Series([column[row] if row != NO_ASSET else "" for row in rows.tolist()], dtype=object)

    table = pd.DataFrame(
        {
            "asset": text(catalogue.asset_id, items),
            "option": text(catalogue.option, items),
            "name": text(assets.name, at),
            "kind": text(assets.kind, at),
            "cost": catalogue.cost[items],
            "length_km": built_km(grid, catalogue)[items],
            "project": np.unique(catalogue.project[items], return_inverse=True)[1] + 1,
        }
    )
    if not np.array_equal(catalogue.cost, first_cost := catalogue.life_cycle.first_cost):
        table.insert(5, "first_cost", first_cost[items])
    if any(catalogue.detail):
        table["detail"] = text(catalogue.detail, items)
    return table


def built_km(grid: Grid, catalogue: Catalogue) -> Floats:
    """By item: the length of line that it hardens or builds."""
    return np.where(catalogue.hardening | catalogue.ties, grid.assets.length_km[catalogue.asset], 0.0)

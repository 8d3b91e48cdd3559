"""What layers say about lines, loads and sources beyond the columns of a pandapower net."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.errors import InputError
from planner.network.grid import Grid
from planner.network.study_tables.profiles import find_profile


def with_layer_attributes(grid: Grid) -> Grid:
    """For a grid that was read from GIS layers and has its profiles."""
    net, assets, loads, sources = grid.net, grid.assets, grid.loads, grid.sources
    given = rows_by_id({"line": net["line_attributes"]}, assets.id)
    attributes = assets.attributes.copy()
    for name, column in given.items():
        if name == "can_fail":
            attributes[name] = column.ne(False).to_numpy()
        elif column.notna().any():
            attributes[name] = (
                column.to_numpy() if column.dtype.kind == "f" else column.fillna("").to_numpy(object)
            )
    served = rows_by_id({"load": net["load"]}, loads.id)
    loads = replace(
        loads,
        priority=served["priority"].to_numpy(np.float64),
        critical=served["critical"].to_numpy(bool),
        customer_class=tuple(served["class"]),
        profile=_profiles(grid, served["profile"], loads.profile),
    )
    units = rows_by_id(
        {table: net[table] for table in ("ext_grid", "gen", "load")}, [assets.id[at] for at in sources.asset]
    )
    sources = replace(sources, profile=_profiles(grid, units["profile"], sources.profile))
    return replace(grid, assets=replace(assets, attributes=attributes), loads=loads, sources=sources)


def rows_by_id(tables: dict[str, pd.DataFrame], ids: Sequence[str]) -> pd.DataFrame:
    """The row of each id, which is empty for an id of another table."""
    parts = [table.set_axis([f"{name}:{index}" for index in table.index]) for name, table in tables.items()]
    return (parts[0] if len(parts) == 1 else pd.concat([part[["profile"]] for part in parts])).reindex(
        list(ids)
    )


def _profiles(grid: Grid, names: "pd.Series[Any]", otherwise: Ints) -> Ints:
    try:
        found = {name: find_profile(grid.profiles, name) for name in set(names) - {""}}
    except InputError as error:
        raise InputError(f"The column `profile` of the GIS layers: {error}") from None
    return np.array(
        [found.get(name, old) for name, old in zip(names, otherwise.tolist(), strict=True)], np.int64
    )

"""The network as tables, for a map."""

import numpy as np
import pandas as pd

from planner.network.grid import Grid
from planner.results.evaluation import Drawing


def drawing_of(grid: Grid) -> Drawing:
    buses, branches, loads, assets = grid.buses, grid.branches, grid.loads, grid.assets
    ids, names, kinds = (np.array(column, object) for column in (assets.id, assets.name, assets.kind))
    every = np.arange(len(buses))
    bus_table = {
        "bus": ids[buses.asset],
        "name": names[buses.asset],
        **{column: getattr(buses, column) for column in ("x_km", "y_km", "lon", "lat")},
        "load_mw": np.bincount(loads.bus, loads.p_mw, len(buses)).astype(np.float64),
        "critical": np.isin(every, loads.bus[loads.critical]),
        "source": np.isin(every, grid.sources.bus),
        "battery": np.isin(every, grid.batteries.bus),
    }
    ends = {"from": branches.from_bus, "to": branches.to_bus}
    branch_table = {
        "asset": ids[branches.asset],
        "name": names[branches.asset],
        "kind": kinds[branches.asset],
        **{f"{end}_bus": ids[buses.asset[bus]] for end, bus in ends.items()},
        **{
            f"{end}_{axis}": getattr(buses, axis)[bus]
            for end, bus in ends.items()
            for axis in ("x_km", "y_km")
        },
        "length_km": assets.length_km[branches.asset],
        "overhead": assets.overhead[branches.asset],
        "closed": branches.closed,
    }
    return Drawing(grid.coordinates, pd.DataFrame(bus_table), pd.DataFrame(branch_table))

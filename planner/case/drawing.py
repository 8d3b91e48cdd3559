"""The network as tables, for a map."""

from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.hazards.exposure import along_routes, is_bent
from planner.investment.catalogue import Catalogue, Plan, equip
from planner.network.feeders import supply_tree
from planner.network.grid import Grid
from planner.results.evaluation import Drawing

_INSET = 0.2  # of its line, so that a device is not drawn on the bus, over those of other lines
_PLACE = ("x_km", "y_km", "lon", "lat")


def drawing_of(grid: Grid) -> Drawing:
    buses, branches, loads, assets = grid.buses, grid.branches, grid.loads, grid.assets
    ids, names, kinds = (np.array(column, object) for column in (assets.id, assets.name, assets.kind))
    every, (_, parent, into) = np.arange(len(buses)), supply_tree(grid)
    feeds = np.full(len(branches), -1)
    feeds[into[into >= 0]] = every[into >= 0]
    bus_table = {
        "bus": ids[buses.asset],
        "name": names[buses.asset],
        **{column: getattr(buses, column) for column in _PLACE},
        "load_mw": np.bincount(loads.bus, loads.p_mw, len(buses)).astype(np.float64),
        "critical": np.isin(every, loads.bus[loads.critical]),
        "source": np.isin(every, grid.sources.bus),
        "battery": np.isin(every, grid.batteries.bus),
        "fed_from": parent,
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
        "new": ~grid.built,
        "feeds": feeds,
        **_middles(grid),
    }
    return Drawing(grid.coordinates, pd.DataFrame(bus_table), pd.DataFrame(branch_table), routes=_bends(grid))


def _middles(grid: Grid) -> dict[str, Floats]:
    """The windings of a transformer share an asset, so only bent lines take their asset's place."""
    branches = grid.branches
    bent = is_bent(grid)[branches.asset]
    middles = {}
    for axis in ("x_km", "y_km"):
        of_bus, of_asset = getattr(grid.buses, axis), getattr(grid.assets, axis)
        straight = (of_bus[branches.from_bus] + of_bus[branches.to_bus]) / 2
        middles[axis] = np.where(bent, of_asset[branches.asset], straight)
    return middles


def _bends(grid: Grid) -> pd.DataFrame:
    """Ties on offer come last and are straight, so dropping them changes none of these rows."""
    if grid.routes is None:
        return pd.DataFrame()
    branch_of = np.zeros(len(grid.assets), np.int64)
    branch_of[grid.branches.asset] = np.arange(len(grid.branches))
    places = {column: getattr(grid.routes, column) for column in _PLACE}
    return pd.DataFrame({"branch": branch_of[grid.routes.asset], **places})


def plan_drawing(whole: Drawing, grid: Grid, catalogue: Catalogue, plan: Plan) -> Drawing:
    """Without the ties that the plan leaves on offer, and with the places of its equipment."""
    built = equip(grid, catalogue, plan).built if grid.unbuilt else grid.built
    branches = whole.branches if built.all() else whole.branches[built].reset_index(drop=True)
    return replace(whole, branches=branches, equipment=_equipment(grid, catalogue, plan))


def _equipment(grid: Grid, catalogue: Catalogue, plan: Plan) -> pd.DataFrame:
    items = np.array([item for item in np.flatnonzero(plan) if catalogue.kind[item].marked], np.int64)
    share, at_bus = np.full(len(catalogue), 0.5), catalogue.stores[items]
    share[catalogue.fitted] = np.where(catalogue.devices.from_switch, _INSET, 1 - _INSET)
    bus = catalogue.batteries.bus[(np.cumsum(catalogue.stores) - 1)[items[at_bus]]]
    places = np.zeros((len(_PLACE), len(items)))
    places[:, at_bus] = [getattr(grid.buses, column)[bus] for column in _PLACE]
    places[:, ~at_bus] = along_routes(grid, catalogue.asset[items[~at_bus]], share[items[~at_bus]])
    return pd.DataFrame(
        {
            "asset": np.array(catalogue.asset_id, object)[items],
            "option": np.array(catalogue.option, object)[items],
            "equipment": np.array(
                [catalogue.kind[one].label(catalogue.option[one]) for one in items], object
            ),
            **dict(zip(_PLACE, places, strict=True)),
        }
    )

"""From a pandapower net to a Grid. Every network format passes through here."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.errors import InputError
from planner.network.elements import branches, injections, transformers
from planner.network.elements.draft import Draft, stack
from planner.network.elements.shapes import with_shapes
from planner.network.elements.switches import Switches
from planner.network.grid import Assets, Buses, Grid, Profiles
from planner.network.routes import routes_as_drawn

DEFAULT_VM_PU = (0.9, 1.1)

_NOT_MODELLED = (
    "svc",
    "ssc",
    "vsc",
    "vsc_stacked",
    "vsc_bipolar",
    "b2b_vsc",
    "bus_dc",
    "line_dc",
    "load_dc",
    "source_dc",
    "controller",
)


def convert_net(net: Any, label: str) -> Grid:
    """The net as it stands. Coordinates are still as drawn: `place` puts them to scale."""
    draft = Draft(net, label)
    if not len(draft.buses):
        raise InputError(f"{label}: every bus is out of service. Put the network in service.")
    # Bad values are reported below, so the arithmetic on them need not warn.
    with np.errstate(all="ignore"):
        switches = Switches(draft)
        readers = (
            branches.read_lines,
            transformers.read_transformers,
            branches.read_impedances,
            branches.read_series_capacitors,
            branches.read_dc_links,
            branches.read_couplers,
        )
        parts = [read(draft, switches) for read in readers]
        windings, star_asset, star_kv = transformers.read_three_windings(draft, switches)
        buses = _buses(draft, star_asset, star_kv)
        loads, sources = injections.read_loads_and_sources(draft)
        batteries, shunts = injections.read_batteries(draft), injections.read_shunts(draft)
    for table in map(draft.table, _NOT_MODELLED):
        table.note(np.ones(len(table), bool), "Left out, since the product has no model of them")
    if draft.problems:
        raise InputError(dict.fromkeys(draft.problems))
    grid = Grid(
        assets=_assets(draft),
        buses=buses,
        branches=stack([*parts, windings]),
        loads=loads,
        sources=sources,
        batteries=batteries,
        shunts=shunts,
        profiles=Profiles(("flat",), np.ones((1, 1)), 1.0),
        coordinates="schematic",
        notes=tuple(dict.fromkeys(draft.notes)),
        net=net,
    )
    return replace(with_shapes(grid, draft.shapes), routes=routes_as_drawn(net, grid))


def _assets(draft: Draft) -> Assets:
    rows = pd.concat([part for part in draft.assets if len(part)])
    guesses = rows.reindex(columns=["placeholder_length", "assumed_overhead"]).eq(True)
    attributes = guesses.assign(poles=np.nan, pole_class="", age_years=np.nan).reset_index(drop=True)
    return Assets(
        id=tuple(rows["id"]),
        name=tuple(rows["name"]),
        kind=tuple(rows["kind"]),
        length_km=rows["length_km"].to_numpy(np.float64),
        overhead=rows["overhead"].to_numpy(bool),
        x_km=np.zeros(len(rows)),
        y_km=np.zeros(len(rows)),
        attributes=attributes,
    )


def _buses(draft: Draft, star_asset: Ints, star_kv: Floats) -> Buses:
    buses = draft.buses
    lowest, highest = buses.numbers("min_vm_pu", 0.0), buses.numbers("max_vm_pu", 2.0)
    # pandapower fills the limits that a user leaves out with 0 and 2.
    no_lowest, no_highest = lowest <= 0, highest >= 2
    buses.note(
        no_lowest | no_highest, "Missing voltage limits are taken as {} to {} pu".format(*DEFAULT_VM_PU)
    )
    buses.refuse(lowest > highest, "min_vm_pu exceeds max_vm_pu. Correct one of them")
    stars = np.ones(len(star_asset))
    x, y = np.concatenate([_drawn(draft), np.full((len(stars), 2), np.nan)]).T.copy()
    return Buses(
        asset=np.concatenate([draft.add_assets(buses, "bus"), star_asset]),
        vn_kv=np.concatenate([draft.vn_kv, star_kv]),
        min_vm_pu=np.concatenate([np.where(no_lowest, DEFAULT_VM_PU[0], lowest), 0 * stars]),
        max_vm_pu=np.concatenate([np.where(no_highest, DEFAULT_VM_PU[1], highest), 2 * stars]),
        x_km=x,
        y_km=y,
        lon=np.full(len(x), np.nan),
        lat=np.full(len(x), np.nan),
    )


def _drawn(draft: Draft) -> Floats:
    """Each bus's point in the net, from GeoJSON or from the older table. NaN where there is none."""
    frame = draft.buses.frame
    points = np.array([_point(geo) for geo in frame.get("geo", [None] * len(frame))], dtype=np.float64)
    older = draft.net.get("bus_geodata")
    if np.isnan(points).all() and isinstance(older, pd.DataFrame) and older.index.is_unique:
        columns = older.reindex(index=frame.index, columns=["x", "y"])
        return np.asarray(columns.apply(pd.to_numeric, errors="coerce"), dtype=np.float64)
    return points


def _point(geo: Any) -> tuple[float, float]:
    try:
        while isinstance(geo, str):  # pandapower's workbooks encode it twice
            geo = json.loads(geo)
        x, y = geo["coordinates"][:2]
        return float(x), float(y)
    except (TypeError, ValueError, LookupError):
        return np.nan, np.nan

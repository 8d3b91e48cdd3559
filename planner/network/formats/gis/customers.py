"""The customers and the demand of each load, from a billing table by key or from points by their place."""

import calendar
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats, Ints
from planner.network.elements.draft import some
from planner.network.formats.gis.coordinate_systems import LocalMap
from planner.network.formats.gis.features import labels, places
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.grid_attributes import rows_by_id
from planner.network.formats.gis.layers import Layers
from planner.network.formats.gis.table_joins import keys_of
from planner.network.grid import Grid, Loads
from planner.tables.columns import Texts

_SUMS = ["customers", "mean_mw", "p_mw"]


def load_keys(grid: Grid) -> Texts:
    """What customers name each load by."""
    return keys_of(_as_stated(grid)["key"])


def with_customers(grid: Grid, customers: pd.DataFrame, layers: Layers) -> Grid:
    """Also turns yearly energy into load, and says which loads are left without any."""
    loads, findings, own = grid.loads, layers.findings, _as_stated(grid)
    year_h = 24 * (365 + calendar.isleap(layers.settings.energy_year or 1))
    mean_mw = customers["yearly_energy_mwh"] / year_h
    customers = customers.assign(mean_mw=mean_mw, p_mw=customers["p_mw"].mask(mean_mw.notna()))
    keyed = (customers["key"] != "").to_numpy(bool)
    parts = [_by_key(grid, customers[keyed], findings)] if keyed.any() else []
    if not keyed.all():
        parts.append(_by_place(grid, customers[~keyed], layers.settings.attach_load_m, findings))
    totals = _added(parts, len(loads))
    joined = totals["customers"].notna().to_numpy()
    billed = totals[["mean_mw", "p_mw"]].notna().any(axis=1).to_numpy()
    # A profile scales a load, so the load is sized to give the billed energy under its profile.
    mean = np.maximum(grid.profiles.value.mean(axis=1)[loads.profile], 1e-9)
    own_mw = own["own_mw"].fillna(own["yearly_energy_mwh"].clip(lower=0) / year_h / mean).to_numpy(np.float64)
    billed_mw = (totals["mean_mw"] / mean).add(totals["p_mw"], fill_value=0)
    p_mw = billed_mw.clip(lower=0).fillna(pd.Series(own_mw)).to_numpy()
    # Beside a billing table, a transformer that no row names and that states nothing serves nobody.
    idle = np.isnan(p_mw) & billed.any()
    is_counted = own["counted"].to_numpy(bool) | (loads.customers != 1)
    count = np.where(joined, totals["customers"], np.where(idle & ~is_counted, 0, loads.customers))
    _report(grid, own, joined, billed, idle, layers)
    if parts:
        findings.notes.append(
            f"{totals['customers'].sum():,.0f} customers replace the counts of {joined.sum():,} loads."
            + f" The other {(~joined & ~idle).sum():,} loads keep theirs." * bool((~joined & ~idle).any())
            + f" {idle.sum():,} loads have no customer, and so no demand." * bool(idle.any())
        )
    if (totals["mean_mw"].notna() | (own["own_mw"].isna() & own["yearly_energy_mwh"].notna())).any():
        findings.notes.append(f"Yearly energy is spread over {year_h:,} hours, so it gives each load's mean.")
    p_mw = np.nan_to_num(p_mw)
    loads = replace(
        loads,
        p_mw=p_mw,
        q_mvar=loads.q_mvar * np.divide(p_mw, loads.p_mw, out=np.ones(len(loads)), where=loads.p_mw > 0),
        customers=count,
        critical=loads.critical | totals["critical"].eq(True).to_numpy(),
        priority=np.where(joined & (loads.priority == 1), totals["priority"], loads.priority),
        customer_class=tuple(
            stated or found
            for stated, found in zip(loads.customer_class, totals["class"].fillna(""), strict=True)
        ),
    )
    return replace(grid, loads=loads)


def _as_stated(grid: Grid) -> pd.DataFrame:
    """By load, what its own layer or model says."""
    loads = grid.loads
    if "line_attributes" in (grid.net or {}):
        return rows_by_id({"load": grid.net["load"]}, loads.id).reset_index(drop=True)
    return pd.DataFrame(
        {"key": loads.name, "own_mw": loads.p_mw, "yearly_energy_mwh": np.nan, "counted": True, "rating": ""}
    )


def _report(grid: Grid, own: pd.DataFrame, joined: Bools, billed: Bools, idle: Bools, layers: Layers) -> None:
    findings, loads = layers.findings, grid.loads
    stated = own["own_mw"].notna().to_numpy()
    if lacking := int((~billed & ~idle & ~stated & own["yearly_energy_mwh"].isna()).sum()):
        findings.lacks(
            f"{layers.label}: {lacking:,} loads have no column of power, such as p_kw. Give columns = {{ "
            'p_kw = "..." } or defaults = { p_kw = ... } under [[network.gis.layers]], or a table of '
            "customers with their yearly_energy_kwh.",
            needed=True,
        )
    if (rated := ~billed & (own["rating"] != "").to_numpy()).any():
        findings.warnings.append(
            f"{rated.sum():,} loads run at their rating in '{own['rating'][rated].iloc[0]}' all year, "
            f"{loads.p_mw[rated].sum():.4g} MW in all, which is often several times their demand. Join a "
            "table of customers with their yearly_energy_kwh, or give the loading as scale = { p_kw = ... "
            "}."
        )
    if billed.any() and (kept := ~billed & stated & ~rated & (loads.p_mw > 0)).any():
        names = [loads.name[at] or loads.id[at] for at in np.flatnonzero(kept)]
        findings.warnings.append(
            "No customer gives the demand of these loads, which keep their own "
            f"{loads.p_mw[kept].sum():.4g} MW: {some(names)}. Check that the table of customers is whole."
        )
    if (empty := joined & idle).any():
        findings.warnings.append(
            f"The customers of {empty.sum():,} loads give no energy, so those loads have none. Fill in "
            "their cells."
        )


def _by_key(grid: Grid, customers: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    group, keys = pd.factorize(load_keys(grid))
    wanted = pd.Index(keys).get_indexer(pd.Index(keys_of(customers["key"])))
    lost = customers[wanted < 0].groupby("key")[_SUMS].sum()
    lost = lost[(lost != 0).any(axis=1)]
    if len(lost):
        demand_mw = lost["mean_mw"].sum() or lost["p_mw"].sum()
        findings.warnings.append(
            f"{lost['customers'].sum():,.0f} customers{f' with {demand_mw:.4g} MW' * bool(demand_mw)} are "
            f"left out, as no load has their key: {some(list(lost.index))}. Correct the keys, or add those "
            "loads."
        )
    buses = pd.Series(grid.loads.bus).groupby(group).nunique()
    if shared := list(keys[np.intersect1d(buses.index[buses > 1], wanted)]):
        findings.warnings.append(
            f"Loads at different buses have the same key, and share its customers: {some(shared)}. Give "
            "each its own name, or map a column that tells them apart as `key`."
        )
    return _shared(grid.loads, group, customers.assign(group=wanted)[wanted >= 0])


def _by_place(grid: Grid, customers: pd.DataFrame, within_m: float, findings: Findings) -> pd.DataFrame:
    """Each goes to the nearest place that has load."""
    degrees = np.column_stack([grid.buses.lon, grid.buses.lat])[grid.loads.bus]
    sites, site = np.unique(degrees, axis=0, return_inverse=True)
    local = LocalMap(sites)
    distance_m, nearest = KDTree(local.metres(sites)).query(local.metres(places(customers)))
    far = distance_m > within_m
    details = [f"It is {findings.distance(apart_m)} from a load." for apart_m in distance_m[far]]
    findings.add(
        "unattached_customers", places(customers[far]), labels(customers[far]), details, distance_m[far]
    )
    return _shared(grid.loads, site.ravel(), customers.assign(group=nearest)[~far])


def _shared(loads: Loads, group: Ints, customers: pd.DataFrame) -> pd.DataFrame:
    """By load, what the customers of its group add up to, or NaN. A group's loads share by demand."""
    grouped = customers.groupby("group")
    totals = grouped[_SUMS].sum(min_count=1).join(grouped[["critical", "priority"]].max())
    size = "mean_mw" if customers["mean_mw"].notna().any() else "customers"
    classed = customers[customers["class"] != ""].groupby(["group", "class"])[size].sum().reset_index()
    largest = classed.sort_values(size, ascending=False, kind="stable").drop_duplicates("group")
    totals = totals.join(largest.set_index("group")["class"]).reindex(group).reset_index(drop=True)
    weight: Floats = np.maximum(loads.p_mw, 1e-12)
    totals[_SUMS] = totals[_SUMS].mul(weight, axis=0).div(np.bincount(group, weight)[group], axis=0)
    return totals


def _added(parts: list[pd.DataFrame], count: int) -> pd.DataFrame:
    if len(parts) < 2:
        nothing = pd.DataFrame(np.nan, range(count), [*_SUMS, "critical", "priority", "class"])
        return parts[0] if parts else nothing.astype({"class": object})
    grouped = pd.concat(parts).astype({"critical": float}).groupby(level=0)
    return (
        grouped[_SUMS]
        .sum(min_count=1)
        .join(grouped.agg({"critical": "max", "priority": "max", "class": "first"}))
    )

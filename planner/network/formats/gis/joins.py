"""Join layers of poles and of customers to a grid of any format that has a place on the earth."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from planner.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.network.feeders import supply_tree
from planner.network.formats.gis.coordinate_systems import doubts, in_degrees
from planner.network.formats.gis.customers import load_keys, with_customers
from planner.network.formats.gis.features import labels, places
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.layers import Layers
from planner.network.formats.gis.line_checks import LONGEST_SPAN_M
from planner.network.formats.gis.paths import Paths
from planner.network.grid import Grid
from planner.network.routes import polylines
from planner.study.sections.gis import Gis
from planner.tables.columns import Texts


def with_network_crs(grid: Grid, crs: str, findings: Findings) -> Grid:
    """The grid's coordinates as drawn, in degrees."""

    def converted(x: Floats, y: Floats) -> dict[str, Any]:
        points = np.column_stack([x, y])
        points[~points.any(axis=1)] = np.nan  # exports write (0, 0) for a bus that has no position
        lon, lat = np.where(
            np.isnan(points), np.nan, in_degrees(points, crs, "network.gis.network_crs")
        ).T.copy()
        return {"x_km": lon, "y_km": lat}

    buses, routes = grid.buses, grid.routes
    if routes is not None:
        routes = replace(routes, **converted(routes.x_km, routes.y_km))
    buses = replace(buses, **converted(buses.x_km, buses.y_km))
    findings.warnings += doubts(np.column_stack([buses.x_km, buses.y_km]), crs, "The network")
    return replace(grid, buses=buses, routes=routes)


def with_poles_and_customers(grid: Grid, layers: Layers) -> Grid:
    """For a grid that has been placed."""
    features = layers.read("poles", "customers", keys=set(load_keys(grid)) - {""})
    poles, customers = features["poles"], features["customers"]
    if grid.coordinates != "geographic" and (len(poles) or (customers["key"] == "").any()):
        raise InputError(
            f"{layers.label}: layers cannot be joined to the network, as its coordinates are "
            f'{grid.coordinates}. State their system, such as network_crs = "EPSG:2236" under [network.gis], '
            "or give its buses lon and lat in network.coordinates."
        )
    if len(poles) and len(grid.branches):
        grid = _with_poles(grid, poles, layers.settings, layers.findings)
    return with_customers(grid, customers, layers) if len(grid.loads) else grid


def _with_poles(grid: Grid, poles: pd.DataFrame, settings: Gis, findings: Findings) -> Grid:
    """What a line states itself, or the assets table states for it, is kept."""
    assets, attributes = grid.assets, grid.assets.attributes.copy()
    asset = _pole_lines(grid, poles, settings, findings)
    poles = poles.assign(asset=asset, age_years=_ages(poles, settings))[asset >= 0]
    count = np.bincount(poles["asset"], minlength=len(assets)).astype(np.float64)
    # A short piece between two poles has none, which differs from a line that the layer does not cover.
    feature = (
        pd.factorize(attributes["gis_feature"])[0] if "gis_feature" in attributes else np.arange(len(assets))
    )
    of_feature, length_m = (
        np.bincount(feature, count)[feature],
        np.bincount(feature, assets.length_km)[feature] * 1000,
    )
    counted = (of_feature > 0) & attributes["poles"].isna().to_numpy()
    attributes["poles"] = np.where(counted, count, attributes["poles"])
    ages = poles.groupby("asset")["age_years"].mean().reindex(attributes.index)
    attributes["age_years"] = attributes["age_years"].fillna(ages)
    classes, mixed = _classes(poles, settings.mixed_poles)
    found = classes.reindex(attributes.index, fill_value="")
    attributes["pole_class"] = np.where(attributes["pole_class"] == "", found, attributes["pole_class"])
    findings.notes.append(
        f"{len(poles):,} poles give {(count > 0).sum():,} lines their count, class and mean age."
        + f" Of several classes, {mixed:,} lines take the {settings.mixed_poles} (network.gis.mixed_poles)."
        * bool(mixed)
    )
    sparse = poles[(counted & (length_m > LONGEST_SPAN_M * (of_feature + 1)))[poles["asset"]]]
    sparse = sparse[~pd.Series(feature[sparse["asset"]]).duplicated().to_numpy()]
    details = [
        f"The layer has {of_feature[at]:.0f} poles on its {findings.distance(length_m[at], ',.0f')}."
        for at in sparse["asset"]
    ]
    findings.add("sparse_poles", places(sparse), _asset_labels(grid)[sparse["asset"]], details)
    return replace(grid, assets=replace(assets, attributes=attributes))


def _pole_lines(grid: Grid, poles: pd.DataFrame, settings: Gis, findings: Findings) -> Ints:
    """Each pole's asset, or -1. One that stands at a bus goes to the line that supplies the bus."""
    assets, branches, routes = grid.assets, grid.branches, grid.routes
    buses = np.column_stack([grid.buses.lon, grid.buses.lat])
    bends = np.zeros((0, 2)) if routes is None else np.column_stack([routes.lon, routes.lat])
    paths = Paths(*polylines(grid, buses, bends))
    overhead: Bools = (assets.overhead & (np.array(assets.kind) == "line"))[branches.asset] & (
        paths.end > paths.start
    )
    points = paths.map.metres(places(poles))
    branch, distance_m = paths.nearest(shapely.points(points), np.flatnonzero(overhead))
    ends = np.column_stack([branches.from_bus, branches.to_bus])[branch]
    to_ends_m = np.linalg.norm(paths.map.metres(buses)[ends] - points[:, None], axis=2)
    feeding = supply_tree(grid)[2][ends[np.arange(len(ends)), to_ends_m.argmin(axis=1)]]
    at_bus = (to_ends_m.min(axis=1) <= distance_m + settings.snap_m) & (
        to_ends_m.min(axis=1) <= settings.attach_pole_m
    )
    branch = np.where(at_bus & (feeding >= 0) & overhead[feeding], feeding, branch)
    far = distance_m > settings.attach_pole_m
    details = [f"It is {findings.distance(apart_m)} from an overhead line." for apart_m in distance_m[far]]
    findings.add("unattached_poles", places(poles[far]), labels(poles[far]), details, distance_m[far])
    return np.where(far, -1, branches.asset[branch])


def _ages(poles: pd.DataFrame, settings: Gis) -> "pd.Series[float]":
    dated = poles["age_years"].isna() & poles["install_year"].notna()
    if not dated.any():
        return poles["age_years"]
    if settings.year is None:
        raise InputError(
            "The poles give install_year. State the year of the study, as `year` under [network.gis]."
        )
    return poles["age_years"].fillna((settings.year - poles["install_year"]).clip(0, 200))


def _classes(poles: pd.DataFrame, rule: str) -> tuple["pd.Series[str]", int]:
    """By asset, and how many have more than one. Classes without a number rank as the strongest."""
    counts = (
        poles[poles["pole_class"] != ""].groupby(["asset", "pole_class"]).size().reset_index(name="count")
    )
    numbers = (
        re.fullmatch(r"(?:class)?\s*([0-9]+)(?:\.0)?", name.casefold()) for name in counts["pole_class"]
    )
    counts["number"] = [int(found[1]) if found else 0 for found in numbers]
    keys = ["number", "count"] if rule == "weakest" else ["count", "number"]
    best = counts.sort_values(keys, ascending=False, kind="stable").drop_duplicates("asset")
    return best.set_index("asset")["pole_class"], counts["asset"][counts["asset"].duplicated()].nunique()


def _asset_labels(grid: Grid) -> Texts:
    return np.array(
        [name or label for name, label in zip(grid.assets.name, grid.assets.id, strict=True)], object
    )

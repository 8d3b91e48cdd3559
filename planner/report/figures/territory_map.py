"""Maps of networks too large to draw branch by branch. Each style of line is one path, on a fine grid."""

from typing import Any

import numpy as np
import pandas as pd

from planner.report import wording
from planner.report.figures.equipment_markers import equipment_traces, other_purchases
from planner.report.figures.map_parts import (
    LANDMARKS,
    coloured_options,
    corners,
    framed,
    hour_shades,
    labels,
    line_widths,
    markers,
)
from planner.report.figures.style import INK, Chart, Trace, literal
from planner.results.evaluation import Evaluation

_LARGE_BRANCHES = 1000
_LINE_CELLS, _RISK_CELLS = 2000, 70  # across the map
_MOST_MARKERS = 1500
_PALE = "#C3C9CE"


def is_large(evaluation: Evaluation) -> bool:
    return len(evaluation.network.branches) > _LARGE_BRANCHES


def territory_map(evaluation: Evaluation) -> Chart:
    """Projects on lines have no visible marker, which would hide them. The dearest can be hovered over."""
    buses, branches = evaluation.network.buses, evaluation.network.middles()
    closed = branches["closed"].astype(bool)
    shapes = [_path(evaluation, branches[closed], _PALE, 0.7)]
    traces = [_corners(evaluation), _legend_entry("Unchanged", _PALE)]
    options = coloured_options(other_purchases(evaluation))
    widths = line_widths([bought for _, bought, _ in options])
    for (option, bought, colour), width in zip(options, widths, strict=True):
        lines = branches.join(bought.set_index("asset")["cost"], on="asset", how="inner")
        sites = buses.rename(columns={"bus": "asset"}).merge(bought[["asset", "cost"]], on="asset")
        name = literal(option)
        if len(lines):
            shapes.append(_path(evaluation, lines, colour, 1.8 * width))
            dearest = lines.nlargest(_MOST_MARKERS, "cost")
            unseen = _projects(evaluation, dearest, name, {"color": colour, "opacity": 0})
            traces += [_legend_entry(name, colour), unseen | {"showlegend": False}]
        traces.append(_projects(evaluation, sites, name, {"color": colour, "symbol": "diamond", "size": 9}))
    for flag, name, symbol in LANDMARKS:
        if len(chosen := buses[buses[flag].astype(bool)]) <= _MOST_MARKERS:
            marker = {"color": INK, "symbol": symbol, "size": 9 if len(chosen) <= 20 else 5}
            traces.append(markers(chosen, labels(chosen, "bus"), name, marker))
    return framed(evaluation, traces + equipment_traces(evaluation, 0.6), tallest=820, shapes=shapes)


def territory_risk_map(evaluation: Evaluation, longest_h: float) -> Chart:
    """Hours out in each square of a grid, averaged over its buses by their load."""
    buses, cell_km = evaluation.network.buses, _cell_km(evaluation, _RISK_CELLS)
    hours = evaluation.buses["tail_outage_h"]
    place = (buses[["x_km", "y_km"]] / cell_km).round() * cell_km
    loaded = place.assign(mw=buses["load_mw"], mwh=buses["load_mw"] * hours)[hours.notna()]
    squares = loaded.groupby(["x_km", "y_km"], as_index=False).sum()
    mean_h = squares["mwh"] / squares["mw"]
    texts = [
        f"{wording.number(mw)} MW, out for {wording.number(out_h)} h in the worst events"
        for mw, out_h in zip(squares["mw"], mean_h, strict=True)
    ]
    shades = hour_shades(mean_h, longest_h) | {"symbol": "square", "size": 7}
    return framed(evaluation, [markers(squares, texts, "Load, by area", shades)], tallest=600)


def _cell_km(evaluation: Evaluation, cells: int = _LINE_CELLS) -> float:
    extent_km = np.ptp(corners(evaluation.network).to_numpy(dtype=float), axis=0).max()
    return float(extent_km or 1.0) / cells


def _path(evaluation: Evaluation, branches: pd.DataFrame, colour: str, width: float) -> dict[str, Any]:
    paths, cell_km = evaluation.network.paths(branches), _cell_km(evaluation)
    places = paths[["x_km", "y_km"]].to_numpy(dtype=float)
    ends = np.hstack([places[:-1], places[1:]])[np.diff(paths["branch"]) == 0]
    cells = pd.DataFrame(np.round(ends / cell_km)).drop_duplicates().to_numpy()
    seen = cells[(cells[:, :2] != cells[:, 2:]).any(axis=1)]
    cell = evaluation.provenance.units.value(cell_km, "km")
    decimals = max(int(np.ceil(-np.log10(cell))), 0)
    path = "".join("M{},{}L{},{}".format(*row) for row in np.round(seen * cell, decimals).tolist())
    return {"type": "path", "path": path, "line": {"color": colour, "width": width}, "layer": "below"}


def _projects(evaluation: Evaluation, sites: pd.DataFrame, name: str, marker: dict[str, Any]) -> Trace:
    pairs = zip(labels(sites, "asset"), sites["cost"], strict=True)
    texts = [
        f"{label}<br>{name}, cost {evaluation.provenance.units.money(cost, evaluation.cost)}"
        for label, cost in pairs
    ]
    return markers(sites, texts, name, marker)


def _corners(evaluation: Evaluation) -> Trace:
    """Unseen, but they make the axes span the network."""
    unseen = markers(corners(evaluation.network), ["", ""], "", {"opacity": 0})
    return unseen | {"showlegend": False, "hoverinfo": "skip"}


def _legend_entry(name: str, colour: str) -> Trace:
    return {"x": [None], "y": [None], "name": name, "mode": "lines", "line": {"color": colour, "width": 3}}

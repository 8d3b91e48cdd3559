"""A plan drawn on the network. All lines of one style are one trace, so thousands stay quick to draw."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from planner.report import wording
from planner.report.figures.style import (
    COLOURS,
    GREY,
    INK,
    VERMILION,
    Chart,
    Trace,
    axis,
    chart,
    literal,
    points,
)
from planner.results.evaluation import Evaluation

CROWDED_BRANCHES = 300
SYMBOLS = ("circle", "square", "diamond", "x", "hexagon", "cross", "pentagon")
LANDMARKS = (
    ("source", "Source", "square"),
    ("battery", "Battery", "diamond-open"),
    ("critical", "Critical load", "triangle-up"),
)


def network_map(evaluation: Evaluation) -> Chart:
    buses, branches = evaluation.network.buses, evaluation.network.branches
    scale = 0.5 if len(branches) > CROWDED_BRANCHES else 1.0
    closed = branches["closed"].astype(bool)
    middles = branches.assign(
        x_km=(branches["from_x_km"] + branches["to_x_km"]) / 2,
        y_km=(branches["from_y_km"] + branches["to_y_km"]) / 2,
    )
    unseen = {"opacity": 0, "color": GREY}
    traces = [
        _lines(branches[closed], "Unchanged", {"color": GREY, "width": 1.6 * scale}),
        _lines(branches[~closed], "Normally open", {"color": GREY, "width": scale, "dash": "dot"}),
        _markers(middles, _labels(middles, "asset"), "Lines", unseen) | {"showlegend": False},
    ]
    places = pd.concat([middles, buses.rename(columns={"bus": "asset"})])[["asset", "name", "x_km", "y_km"]]
    options = evaluation.investments.groupby("option")
    for (option, bought), colour, symbol in zip(options, cycle(COLOURS), cycle(SYMBOLS)):
        name = literal(option)
        lines = branches[branches["asset"].isin(bought["asset"])]
        group = {"legendgroup": f"option {name}"}
        traces.append(
            _lines(lines, name, {"color": colour, "width": 5 * scale}) | group | {"showlegend": False}
        )
        sites = places.merge(bought[["asset", "cost"]], on="asset")
        labels = [
            f"{label}<br>{name}, cost {wording.money(cost)}"
            for label, cost in zip(_labels(sites, "asset"), sites["cost"], strict=True)
        ]
        marker = {
            "color": colour,
            "symbol": symbol,
            "size": 12 * scale,
            "line": {"color": "white", "width": scale},
        }
        traces.append(_markers(sites, labels, name, marker) | group)
    bus_labels = pd.Series(_bus_labels(evaluation), index=buses.index, dtype=object)
    if scale == 1:
        traces.append(_markers(buses, list(bus_labels), "Bus", {"color": GREY, "size": 5}))
    for flag, name, symbol in LANDMARKS:
        chosen = buses[flag].astype(bool)
        size = (18 if flag == "battery" else 11) * (scale if chosen.sum() > 20 else 1)
        marker = {"color": INK, "symbol": symbol, "size": size}
        traces.append(_markers(buses[chosen], list(bus_labels[chosen]), name, marker))
    return _framed(evaluation, traces, tallest=720)


def _framed(evaluation: Evaluation, traces: list[Trace], tallest: int) -> Chart:
    buses = evaluation.network.buses
    on_the_ground = evaluation.network.coordinates in ("geographic", "projected")
    titles = (
        ("East (km)", "North (km)") if on_the_ground else ("Across the drawing (km)", "Up the drawing (km)")
    )
    width_km, height_km = np.ptp(buses[["x_km", "y_km"]].to_numpy(dtype=float), axis=0)
    return chart(
        [trace for trace in traces if trace["x"]],
        axis(titles[0], showgrid=False),
        axis(titles[1], showgrid=False, scaleanchor="x"),
        height=int(np.clip(130 + 800 * height_km / max(width_km, 1e-9), 320, tallest)),
        hovermode="closest",
    )


def _lines(branches: pd.DataFrame, name: str, line: dict[str, Any]) -> Trace:
    def joined(coordinate: str) -> list[float | None]:
        ends = branches[[f"from_{coordinate}_km", f"to_{coordinate}_km"]].assign(lift_the_pen=np.nan)
        return points(ends.to_numpy(dtype=float).ravel())

    return {
        "x": joined("x"),
        "y": joined("y"),
        "name": name,
        "mode": "lines",
        "line": line,
        "hoverinfo": "skip",
    }


def _markers(sites: pd.DataFrame, labels: list[str], name: str, marker: dict[str, Any]) -> Trace:
    position = {"x": points(sites["x_km"]), "y": points(sites["y_km"])}
    return position | {"name": name, "mode": "markers", "marker": marker, "text": labels, "hoverinfo": "text"}


def _labels(rows: pd.DataFrame, id_column: str) -> list[str]:
    pairs = zip(rows[id_column], rows["name"].fillna(""), strict=True)
    return [literal(f"{name} ({asset})" if name else asset) for asset, name in pairs]


def _bus_labels(evaluation: Evaluation) -> list[str]:
    buses = evaluation.buses
    return [
        f"{label}<br>{wording.number(load_mw)} MW, out for {wording.number(hours)} h in the worst events"
        if load_mw > 0
        else label
        for label, load_mw, hours in zip(
            _labels(buses, "bus"), buses["load_mw"], buses["tail_outage_h"], strict=True
        )
    ]


def risk_map(evaluation: Evaluation, longest_h: float) -> Chart:
    """Hours out at each bus, on a scale that ends at `longest_h` so that two maps can be compared."""
    buses, branches = evaluation.network.buses, evaluation.network.branches
    scale = 0.5 if len(branches) > CROWDED_BRANCHES else 1.0
    bought, hours = evaluation.investments["asset"], evaluation.buses["tail_outage_h"]
    loaded, labels = hours.notna(), pd.Series(_bus_labels(evaluation), index=buses.index, dtype=object)
    shades = {
        "color": points(hours[loaded]),
        "colorscale": "Cividis",
        "reversescale": True,
        "cmin": 0,
        "cmax": float(longest_h),
        "colorbar": {"title": {"text": "Without supply (h)", "side": "right"}, "thickness": 12},
        "size": 13 * scale,
        "line": {"color": INK, "width": 0.5 * (scale == 1)},
    }
    sites = buses["bus"].isin(bought)
    ring = {"color": VERMILION, "symbol": "square-open", "size": 20 * scale, "line": {"width": 2}}
    traces = [
        _lines(branches[branches["closed"].astype(bool)], "Line", {"color": GREY, "width": 1.6 * scale}),
        _lines(branches[branches["asset"].isin(bought)], "Project", {"color": VERMILION, "width": 5 * scale}),
        _markers(buses[sites], list(labels[sites]), "Project at a bus", ring),
        _markers(buses[loaded], list(labels[loaded]), "Bus with load", shades),
    ]
    return _framed(evaluation, traces, tallest=480)

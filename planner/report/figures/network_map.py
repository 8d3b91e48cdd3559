"""A plan drawn on the network. All lines of one style are one trace, so thousands stay quick to draw."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from planner.report import wording
from planner.report.figures.map_parts import LANDMARKS, framed, hour_shades, labels, markers
from planner.report.figures.style import (
    COLOURS,
    GREY,
    INK,
    VERMILION,
    Chart,
    Trace,
    literal,
    points,
)
from planner.report.figures.territory_map import is_large, territory_map, territory_risk_map
from planner.results.evaluation import Evaluation

CROWDED_BRANCHES = 300
SYMBOLS = ("circle", "square", "diamond", "x", "hexagon", "cross", "pentagon")


def network_map(evaluation: Evaluation) -> Chart:
    if is_large(evaluation):
        return territory_map(evaluation)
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
        markers(middles, labels(middles, "asset"), "Lines", unseen) | {"showlegend": False},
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
        texts = [
            f"{label}<br>{name}, cost {wording.money(cost)}"
            for label, cost in zip(labels(sites, "asset"), sites["cost"], strict=True)
        ]
        marker = {
            "color": colour,
            "symbol": symbol,
            "size": 12 * scale,
            "line": {"color": "white", "width": scale},
        }
        traces.append(markers(sites, texts, name, marker) | group)
    bus_labels = pd.Series(_bus_labels(evaluation), index=buses.index, dtype=object)
    if scale == 1:
        traces.append(markers(buses, list(bus_labels), "Bus", {"color": GREY, "size": 5}))
    for flag, name, symbol in LANDMARKS:
        chosen = buses[flag].astype(bool)
        size = (18 if flag == "battery" else 11) * (scale if chosen.sum() > 20 else 1)
        marker = {"color": INK, "symbol": symbol, "size": size}
        traces.append(markers(buses[chosen], list(bus_labels[chosen]), name, marker))
    return framed(evaluation, traces, tallest=720)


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


def _bus_labels(evaluation: Evaluation) -> list[str]:
    buses = evaluation.buses
    return [
        f"{label}<br>{wording.number(load_mw)} MW, out for {wording.number(hours)} h in the worst events"
        if load_mw > 0
        else label
        for label, load_mw, hours in zip(
            labels(buses, "bus"), buses["load_mw"], buses["tail_outage_h"], strict=True
        )
    ]


def risk_map(evaluation: Evaluation, longest_h: float) -> Chart:
    """Hours out at each bus, on a scale that ends at `longest_h` so that two maps can be compared."""
    if is_large(evaluation):
        return territory_risk_map(evaluation, longest_h)
    buses, branches = evaluation.network.buses, evaluation.network.branches
    scale = 0.5 if len(branches) > CROWDED_BRANCHES else 1.0
    bought, hours = evaluation.investments["asset"], evaluation.buses["tail_outage_h"]
    loaded, texts = hours.notna(), pd.Series(_bus_labels(evaluation), index=buses.index, dtype=object)
    shades = hour_shades(hours[loaded], longest_h) | {
        "size": 13 * scale,
        "line": {"color": INK, "width": 0.5 * (scale == 1)},
    }
    sites = buses["bus"].isin(bought)
    ring = {"color": VERMILION, "symbol": "square-open", "size": 20 * scale, "line": {"width": 2}}
    traces = [
        _lines(branches[branches["closed"].astype(bool)], "Line", {"color": GREY, "width": 1.6 * scale}),
        _lines(branches[branches["asset"].isin(bought)], "Project", {"color": VERMILION, "width": 5 * scale}),
        markers(buses[sites], list(texts[sites]), "Project at a bus", ring),
        markers(buses[loaded], list(texts[loaded]), "Bus with load", shades),
    ]
    return framed(evaluation, traces, tallest=480)

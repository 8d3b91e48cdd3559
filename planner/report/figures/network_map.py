"""A plan drawn on the network. All lines of one style are one trace, so thousands stay quick to draw."""

from functools import partial
from itertools import cycle

import pandas as pd

from planner.report import wording
from planner.report.figures.equipment_markers import equipment_traces, new_ties, other_purchases
from planner.report.figures.map_parts import (
    LANDMARKS,
    coloured_options,
    framed,
    hour_shades,
    labels,
    line_widths,
    lines,
    markers,
)
from planner.report.figures.style import (
    GREY,
    INK,
    VERMILION,
    Chart,
    literal,
)
from planner.report.figures.territory_map import is_large, territory_map, territory_risk_map
from planner.results.evaluation import Evaluation

CROWDED_BRANCHES, _CROWDED_LOADS = 300, 100
SYMBOLS = ("circle", "square", "diamond", "x", "hexagon", "cross", "pentagon")


def network_map(evaluation: Evaluation) -> Chart:
    if is_large(evaluation):
        return territory_map(evaluation)
    buses, branches = evaluation.network.buses, evaluation.network.branches
    scale = 0.5 if len(branches) > CROWDED_BRANCHES else 1.0
    closed = branches["closed"].astype(bool)
    middles, routes = evaluation.network.middles(), partial(lines, network=evaluation.network)
    unseen = {"opacity": 0, "color": GREY}
    traces = [
        routes(branches[closed], "Unchanged", {"color": GREY, "width": 1.6 * scale}),
        routes(
            branches[~closed & ~new_ties(branches)],
            "Normally open",
            {"color": GREY, "width": scale, "dash": "dot"},
        ),
        markers(middles, labels(middles, "asset"), "Lines", unseen) | {"showlegend": False},
    ]
    places = pd.concat([middles, buses.rename(columns={"bus": "asset"})])[["asset", "name", "x_km", "y_km"]]
    options = coloured_options(other_purchases(evaluation))
    widths = line_widths([bought for _, bought, _ in options])
    for (option, bought, colour), width, symbol in zip(options, widths, cycle(SYMBOLS)):
        name = literal(option)
        changed = branches[branches["asset"].isin(bought["asset"])]
        group = {"legendgroup": f"option {name}"}
        traces.append(
            routes(changed, name, {"color": colour, "width": 5 * scale * width})
            | group
            | {"showlegend": False}
        )
        sites = places.merge(bought[["asset", "cost"]], on="asset")
        texts = [
            f"{label}<br>{name}, cost {evaluation.provenance.units.money(cost, evaluation.cost)}"
            for label, cost in zip(labels(sites, "asset"), sites["cost"], strict=True)
        ]
        marker = {
            "color": colour,
            "symbol": symbol,
            "size": 12 * scale * width**0.6,
            "line": {"color": "white", "width": scale},
        }
        traces.append(markers(sites, texts, name, marker) | group)
    traces += equipment_traces(evaluation, max(scale, 0.7))
    bus_labels = pd.Series(_bus_labels(evaluation), index=buses.index, dtype=object)
    if scale == 1:
        traces.append(markers(buses, list(bus_labels), "Bus", {"color": GREY, "size": 5}))
    for flag, name, symbol in LANDMARKS:
        chosen = buses[flag].astype(bool)
        size = (18 if flag == "battery" else 11) * (scale if chosen.sum() > 20 else 1)
        marker = {"color": INK, "symbol": symbol, "size": size}
        traces.append(markers(buses[chosen], list(bus_labels[chosen]), name, marker))
    return framed(evaluation, traces, tallest=720)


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
    bought, hours = other_purchases(evaluation)["asset"], evaluation.buses["tail_outage_h"]
    loaded, texts = hours.notna(), pd.Series(_bus_labels(evaluation), index=buses.index, dtype=object)
    shades = hour_shades(hours[loaded], longest_h) | {
        "size": 13 * min(scale, 0.7 if loaded.sum() > _CROWDED_LOADS else 1.0),
        "line": {"color": INK, "width": 0.5 * (scale == 1)},
    }
    sites, routes = buses["bus"].isin(bought), partial(lines, network=evaluation.network)
    ring = {"color": VERMILION, "symbol": "square-open", "size": 20 * scale, "line": {"width": 2}}
    traces = [
        routes(branches[branches["closed"].astype(bool)], "Line", {"color": GREY, "width": 1.6 * scale}),
        routes(
            branches[branches["asset"].isin(bought)],
            "Project",
            {"color": VERMILION, "width": 5 * scale},
        ),
        markers(buses[sites], list(texts[sites]), "Project at a bus", ring),
        *equipment_traces(evaluation, scale),
        markers(buses[loaded], list(texts[loaded]), "Bus with load", shades),
    ]
    return framed(evaluation, traces, tallest=480)

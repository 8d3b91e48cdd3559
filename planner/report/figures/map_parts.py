"""What the maps of small and large networks share."""

from collections.abc import Sequence
from itertools import combinations, cycle
from typing import Any

import numpy as np
import pandas as pd

from planner.report.figures.style import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Chart,
    Trace,
    axis,
    chart,
    literal,
    points,
)
from planner.results.evaluation import Drawing, Evaluation

LANDMARKS = (
    ("source", "Source", "square"),
    ("battery", "Battery", "diamond-open"),
    ("critical", "Critical load", "triangle-up"),
)
_OPTION_COLOURS = (BLUE, GREEN, VERMILION, PURPLE, SKY, ORANGE)


def line_widths(groups: Sequence[pd.DataFrame]) -> list[float]:
    """A factor for each group of a plan's rows. One that later groups cover is wider, so that all show."""
    widths = [1.0] * len(groups)
    lines = [set(rows["asset"][rows["length_km"] > 0]) if "length_km" in rows else set() for rows in groups]
    for under, over in reversed(list(combinations(range(len(groups)), 2))):
        if lines[under] & lines[over]:
            widths[under] = max(widths[under], widths[over] + 0.9)
    return widths


def coloured_options(plan: pd.DataFrame) -> list[tuple[str, pd.DataFrame, str]]:
    """Each option with its rows. Work on lines comes first, by cost, to get the first page's colours."""

    def rank(rows: pd.DataFrame) -> tuple[bool, float]:
        return not rows.filter(["length_km"]).to_numpy().any(), -rows["cost"].sum()

    groups = sorted((rows for _, rows in plan.groupby("option")), key=rank)
    return [(rows["option"].iloc[0], rows, colour) for rows, colour in zip(groups, cycle(_OPTION_COLOURS))]


def framed(evaluation: Evaluation, traces: list[Trace], tallest: int, **layout: Any) -> Chart:
    """The traces come in kilometres, and are drawn in the study's units."""
    network, units = evaluation.network, evaluation.provenance.units
    on_the_ground = network.coordinates in ("geographic", "projected")
    across, up = ("East", "North") if on_the_ground else ("Across the drawing", "Up the drawing")
    width_km, height_km = np.ptp(corners(network).to_numpy(dtype=float), axis=0)

    def converted(trace: Trace) -> Trace:
        return trace | {at: points(units.value(np.array(trace[at], float), "km")) for at in "xy"}

    return chart(
        [converted(trace) if units.miles else trace for trace in traces if trace["x"]],
        axis(f"{across} ({units.name('km')})", showgrid=False),
        axis(f"{up} ({units.name('km')})", showgrid=False, scaleanchor="x"),
        height=int(np.clip(130 + 800 * height_km / max(width_km, 1e-9), 320, tallest)),
        hovermode="closest",
        **layout,
    )


def corners(network: Drawing) -> pd.DataFrame:
    """The least and the greatest x_km and y_km."""
    drawn = [table[["x_km", "y_km"]] for table in (network.buses, network.routes) if len(table)]
    return pd.concat(drawn).agg(["min", "max"])


def markers(sites: pd.DataFrame, texts: list[str], name: str, marker: dict[str, Any]) -> Trace:
    position = {"x": points(sites["x_km"]), "y": points(sites["y_km"])}
    return position | {"name": name, "mode": "markers", "marker": marker, "text": texts, "hoverinfo": "text"}


def lines(branches: pd.DataFrame, name: str, line: dict[str, Any], network: Drawing | None = None) -> Trace:
    """Along their routes where the network is given, and otherwise straight."""

    def joined(coordinate: str) -> list[float | None]:
        if network is None:
            ends = branches[[f"from_{coordinate}_km", f"to_{coordinate}_km"]].assign(lift_the_pen=np.nan)
            return points(ends.to_numpy(dtype=float).ravel())
        paths = network.paths(branches)
        ends_at = np.flatnonzero(np.diff(paths["branch"], append=-1)) + 1
        return points(np.insert(paths[f"{coordinate}_km"].to_numpy(dtype=float), ends_at, np.nan))

    return {
        "x": joined("x"),
        "y": joined("y"),
        "name": name,
        "mode": "lines",
        "line": line,
        "hoverinfo": "skip",
    }


def labels(rows: pd.DataFrame, id_column: str) -> list[str]:
    pairs = zip(rows[id_column], rows["name"].fillna(""), strict=True)
    return [literal(f"{name} ({asset})" if name else asset) for asset, name in pairs]


def hour_shades(hours: pd.Series, longest_h: float) -> dict[str, Any]:
    return {
        "color": points(hours),
        "colorscale": "Cividis",
        "reversescale": True,
        "cmin": 0,
        "cmax": float(longest_h),
        "colorbar": {"title": {"text": "Without supply (h)", "side": "right"}, "thickness": 12},
    }

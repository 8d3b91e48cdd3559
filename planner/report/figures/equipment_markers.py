"""Devices, new ties and generators on a map. Each kind has a shape of its own, so colour is never needed."""

import pandas as pd

from planner.report.figures.map_parts import labels, lines, markers
from planner.report.figures.style import GREEN, INK, ORANGE, PURPLE, SKY, YELLOW, Trace, literal
from planner.results.evaluation import GENERATOR, NEW_TIE, Evaluation

_MARKERS = {
    "recloser": ("circle-x", ORANGE),
    "remote switch": ("bowtie", SKY),
    "switch": ("triangle-down", "white"),
    "fuse": ("diamond-tall", YELLOW),
    GENERATOR: ("star", GREEN),
}


def other_purchases(evaluation: Evaluation) -> pd.DataFrame:
    """The rows of the plan that `equipment_traces` does not draw."""
    plan, equipment, keys = evaluation.investments, evaluation.network.equipment, ["asset", "option"]
    if equipment.empty:
        return plan
    return plan[~pd.MultiIndex.from_frame(plan[keys]).isin(pd.MultiIndex.from_frame(equipment[keys]))]


def new_ties(branches: pd.DataFrame) -> pd.Series:
    return branches["new"].astype(bool) if "new" in branches else pd.Series(False, branches.index)


def equipment_traces(evaluation: Evaluation, scale: float) -> list[Trace]:
    if evaluation.network.equipment.empty:
        return []
    sites = evaluation.network.equipment.merge(evaluation.investments, on=["asset", "option"])
    money = evaluation.provenance.units.money
    sites["text"] = [
        f"{label}<br>{literal(', '.join(filter(None, [row['option'], row.get('detail')])))}, "
        f"cost {money(row['cost'], evaluation.cost)}"
        for label, row in zip(labels(sites, "asset"), sites.to_dict("records"), strict=True)
    ]
    branches, ties = evaluation.network.branches, sites[sites["equipment"] == NEW_TIE]
    style = {"color": PURPLE, "width": 4 * scale, "dash": "6px,3px"}
    traces = [
        lines(branches[new_ties(branches)], "New tie", style),
        markers(ties, list(ties["text"]), "New tie", {"color": PURPLE, "opacity": 0}) | {"showlegend": False},
    ]
    for kind in (kind for kind in dict.fromkeys([*_MARKERS, *sites["equipment"]]) if kind != NEW_TIE):
        at, (symbol, colour) = sites[sites["equipment"] == kind], _MARKERS.get(kind, ("hexagon", GREEN))
        size = (26 if kind == GENERATOR else 15) * scale  # a star shows from behind its bus's own marker
        marker = {"symbol": symbol, "color": colour, "size": size, "line": {"color": INK, "width": 1}}
        traces.append(markers(at, list(at["text"]), kind.capitalize(), marker))
    return traces

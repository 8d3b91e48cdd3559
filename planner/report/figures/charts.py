"""Charts of risk. Those of curves take any number of named evaluations."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from planner.economics.measures import ENERGY, RiskMeasure
from planner.indices.risk import tail_weights
from planner.report import wording
from planner.report.figures.style import (
    BLUE,
    COLOURS,
    DASHES,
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
from planner.results.evaluation import AS_BUILT, OPTIMISED, Evaluation

Plans = Mapping[str, Evaluation]

_STILL_DEGRADED = 0.98  # of the deepest loss; an average of many events is never quite flat


def upright_title(measure: RiskMeasure) -> str:
    """For a y axis, which has room for only the shortest name of a loss."""
    return f"{measure.title if measure == ENERGY else 'Loss'} ({measure.unit} per event)"


def comparison_chart(comparison: pd.DataFrame, measure: RiskMeasure) -> Chart:
    rows = comparison.sort_values("cvar", kind="stable")
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": points(rows["cvar"]),
        "y": [literal(name) for name in rows["plan"]],
        "marker": {
            "color": [{OPTIMISED: BLUE, AS_BUILT: VERMILION}.get(name, GREY) for name in rows["plan"]]
        },
        "error_x": {
            "array": points(rows["cvar_high"].astype(float) - rows["cvar"]),
            "arrayminus": points(rows["cvar"] - rows["cvar_low"].astype(float)),
            "color": INK,
        },
        "hovertemplate": f"%{{x:,.4~r}} {measure.units}<extra></extra>",
    }
    x = axis(f"CVaR of {measure.loss} ({measure.unit} per event)", rangemode="nonnegative")
    y = axis("", type="category", autorange="reversed", ticksuffix="  ")
    return chart([bars], x, y, height=90 + 38 * len(rows), showlegend=False)


def resilience_chart(
    plans: Plans, column: str, title: str, scale: float = 1, offsets: Mapping[str, float] | None = None
) -> Chart:
    """The tail and the mean of one column of the curves, as `offsets[plan] + scale * value`."""
    traces: list[Trace] = []
    for (name, evaluation), colour in zip(plans.items(), cycle(COLOURS)):
        curves, offset = evaluation.curves, offsets[name] if offsets else 0
        for kind, label, dash in (("tail", "worst events", "solid"), ("mean", "all events", "dot")):
            traces.append(
                {
                    "x": points(curves["time_h"]),
                    "y": points(offset + scale * curves[f"{kind}_{column}"]),
                    "name": f"{literal(name)}, {label}",
                    "mode": "lines",
                    "line": {"color": colour, "dash": dash, "width": 1.6 if traces[1:] else 3},
                }
            )
    last_h = _visible_h(plans, lines=column == "lines_out")
    x = axis("Time from the start of the event (h)", range=[0, last_h])
    legend = {"orientation": "h", "x": 0, "y": 1.09, "yanchor": "bottom"}  # above the phases' labels
    shapes = _phases(next(iter(plans.values())), column, last_h)
    return chart(traces, x, axis(title, hoverformat=",.5~r"), height=340, shapes=shapes, legend=legend)


def _phases(evaluation: Evaluation, column: str, last_h: float) -> list[dict[str, Any]]:
    """Bands for the event, the degraded state and the recovery of the curve of the worst events."""
    curve, losses = evaluation.curves[f"tail_{column}"], evaluation.losses
    lost = 1 - curve if column == "served_share" else curve
    if "event_end_h" not in losses or not lost.max() > 0:
        return []
    in_tail = tail_weights(losses["ens_mwh"].to_numpy(), losses["weight"].to_numpy(), evaluation.alpha)
    end_h, time_h = float((in_tail * losses["event_end_h"]).sum()), evaluation.curves["time_h"]
    rises_h = max(end_h, float(time_h[lost >= _STILL_DEGRADED * lost.max()].max()))
    recovered_h = min(float(time_h[lost > 0.005 * lost.max()].max()), last_h)
    bands = (("I", 0.0, end_h, 0.16), ("II", end_h, rises_h, 0.3), ("III", rises_h, recovered_h, 0.07))
    shared = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    return [
        shared
        | {"x0": start, "x1": stop, "fillcolor": f"rgba(138,147,155,{shade})"}
        | {"label": {"text": name, "textposition": "top center", "yanchor": "bottom"}}
        for name, start, stop, shade in bands
        if stop > start
    ]


def _visible_h(plans: Plans, lines: bool) -> float:
    """One rare storm can take many times as long as the rest, and would squeeze the curves aside."""
    end_h = 1.0
    for evaluation in plans.values():
        for column in ("tail_lines_out", "mean_lines_out") if lines else ("tail_lost_mw",):
            values = evaluation.curves[column]
            shown = evaluation.curves["time_h"][values > 0.005 * values.max()]
            end_h = max([end_h, *shown])
    return 1.05 * end_h


def exceedance_chart(plans: Plans, alpha: float) -> Chart:
    measure = next(iter(plans.values())).measure
    curves = {name: each.risk_exceedance for name, each in plans.items()}
    traces = [
        {
            "x": points(curve["loss"]),
            "y": points(100 * curve["probability"]),
            "name": literal(name),
            "mode": "lines" if len(curve) > 30 else "lines+markers",
            # Between two losses, the chance of losing at least that much is the higher loss's.
            "line": {"color": colour, "dash": dash, "width": 2.5, "shape": "vh"},
            "hovertemplate": "%{y:.3~r}% of events lose at least %{x:,.4~r} "
            + f"{measure.units}<extra></extra>",
        }
        for (name, curve), colour, dash in zip(curves.items(), cycle(COLOURS), cycle(DASHES))
    ]
    level = 100 * (1 - alpha)
    rarest = min(level, *(100 * each["probability"].min() for each in curves.values()))
    ticks = [10.0**power for power in range(2, int(np.floor(np.log10(rarest))) - 1, -1)]
    y = axis(
        "Events losing at least this (%)",
        type="log",
        range=[float(np.log10(ticks[-1] if len(ticks) < 4 else rarest / 1.5)), 2.1],
        tickvals=ticks,
        ticktext=[np.format_float_positional(tick, 12, trim="-") for tick in ticks],
    )
    line = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level}
    label = {
        "text": f"Below this line: the {wording.tail(alpha)}",
        "textposition": "end",
        "yanchor": "bottom",
    }
    marker = line | {"line": {"color": GREY, "width": 1}, "label": label}
    x = axis(f"{measure.title} ({measure.unit} per event)", rangemode="nonnegative")
    return chart(traces, x, y, height=380, shapes=[marker])

"""The page that shows what was read from a study."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.errors import InputError
from planner.phrases import count
from planner.report.figures.equipment_markers import new_ties
from planner.report.figures.map_parts import lines
from planner.report.figures.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    VERMILION,
    Trace,
    axis,
    chart,
    literal,
    points,
)
from planner.report.files.results_folder import save_marked, save_page
from planner.report.page import Figure, Headline, Page, Section
from planner.report.sections.assumptions import assumptions_section
from planner.report.sections.gis_findings import (
    FILE_OPENING,
    FINDINGS_FILE,
    finding_traces,
    findings_geojson,
    findings_section,
)
from planner.report.wording import number, run_stamp
from planner.results.study_check import StudyCheck

PAGE = "check.html"


def save_check(found: StudyCheck, out: Path) -> Path:
    try:
        out.mkdir(parents=True, exist_ok=True)
        save_page(out / PAGE, _page(found))
        if found.gis:
            save_marked(out / FINDINGS_FILE, findings_geojson(found.gis.findings), FILE_OPENING.encode())
    except OSError as error:
        raise InputError(
            f"{out}: the drawing cannot be saved here ({error.strerror}). Choose another --out."
        ) from None
    return out / PAGE


def verdict(found: StudyCheck) -> str:
    """What follows "The study". Only one without a warning is simply valid."""
    if not found.runnable:
        return "cannot be run until its layers have what is missing"
    if found.unreachable_mw > 1e-9:
        share = found.unreachable_mw / (found.load_mw + found.other_load_mw)
        part = f"{share:.0%}" if share >= 0.01 else "under 1%"
        return (
            f"runs, but {number(found.unreachable_mw)} MW ({part} of the load) has no supply even before a "
            "storm, and is left out of every figure"
        )
    if found.warnings:
        return f"runs, but has {count(len(found.warnings), 'warning')} to settle first"
    return "is valid"


def offers(found: StudyCheck) -> str:
    return ", ".join(f"{kind} ({count:,})" for kind, count in found.options_by_kind.items()) or "nothing"


def cut_off_share(found: StudyCheck) -> str:
    """What has no path to a source, if any line has none."""
    if not (found.gis and found.gis.cut_off_km):
        return ""
    length = found.provenance.units.text(found.gis.cut_off_km, "km", ",.1f")
    return f"{length} of line ({found.gis.cut_off_km / found.line_km:.0%}) without a path to a source"


def _page(found: StudyCheck) -> Page:
    units = found.provenance.units
    line, overhead = (
        f"{number(units.value(km, 'km'))} {units.name('km')}" for km in (found.line_km, found.overhead_km)
    )
    answer = [
        f"The study {verdict(found)}.",
        f"It has {found.buses:,} buses and {count(found.lines, 'line')}, of {line}. "
        f"Of that, {overhead} is overhead.",
    ]
    served = f"{count(found.loads, 'load')}, {count(found.customers, 'customer')}"
    headlines = [Headline("Load", f"{found.load_mw:,.4g} MW", served)]
    if share := cut_off_share(found):
        answer.append(f"It has {share}.")
    if found.runnable:
        answer.append(f"Plans are judged on the {found.provenance.measure.loss}. On offer: {offers(found)}.")
        headlines.append(
            Headline("At risk", count(found.assets_at_risk, "asset"), count(found.options, "option"))
        )
    return Page(
        title=found.provenance.study,
        stamp=run_stamp(found.provenance),
        subtitle="Study check",
        description="",
        answer=answer,
        headlines=headlines,
        warnings=(*(found.gis.missing if found.gis and not found.runnable else ()), *found.warnings),
        sections=[
            Section("The network as read", [_map(found)]),
            *([findings_section(found.gis)] if found.gis else []),
            assumptions_section(found.provenance, found.notes),
        ],
    )


def _map(found: StudyCheck) -> Figure:
    units, caption = found.provenance.units, f"The coordinates are {found.network.coordinates}."
    traces = _branch_traces(found) + _bus_traces(found.network.buses)
    if found.gis:
        traces += finding_traces(found.gis)
        caption += " Drag to zoom, point at a mark to read it, and click the legend to hide a kind."
    traces = [
        one | {at: points(units.value(np.array(one[at], float), "km")) for at in "xy"} for one in traces
    ]
    across, up = axis(units.heading("Across", "km")), axis(units.heading("Up", "km"), scaleanchor="x")
    return Figure(caption, chart([one for one in traces if one["x"]], across, up, 680, hovermode="closest"))


def _branch_traces(found: StudyCheck) -> list[Trace]:
    branches = found.network.branches
    closed, overhead = branches["closed"], branches["overhead"]
    cut_off = found.gis.cut_off if found.gis else np.zeros(len(branches), bool)
    kinds: tuple[tuple[str, pd.Series[bool], dict[str, Any]], ...] = (
        ("No path to a source", closed & cut_off, {"color": ORANGE}),
        ("Overhead", closed & overhead & ~cut_off, {"color": BLUE}),
        ("Cable", closed & ~overhead & ~cut_off, {"color": VERMILION, "dash": "dash"}),
        ("Normally open", ~closed & ~new_ties(branches), {"color": GREY, "dash": "dot"}),
        ("Tie on offer, not built", new_ties(branches), {"color": PURPLE, "dash": "longdash", "width": 1}),
    )
    return [lines(branches[chosen], name, line, found.network) for name, chosen, line in kinds]


def _bus_traces(buses: pd.DataFrame) -> list[Trace]:
    traces: list[Trace] = []
    for name, chosen, marker in (
        ("Load", buses["load_mw"] > 0, {"color": GREY, "size": 3 if len(buses) > 300 else 6}),
        ("Source", buses["source"], {"color": INK, "size": 12, "symbol": "square"}),
        ("Battery", buses["battery"], {"color": INK, "size": 16, "symbol": "diamond-open"}),
    ):
        at = buses[chosen]
        text = [
            literal(f"{row['name']} ({row['bus']}), {number(row['load_mw'])} MW")
            for row in at.to_dict("records")
        ]
        traces.append(
            {
                "x": points(at["x_km"]),
                "y": points(at["y_km"]),
                "name": name,
                "mode": "markers",
                "marker": marker,
                "text": text,
                "hoverinfo": "text",
            }
        )
    return traces

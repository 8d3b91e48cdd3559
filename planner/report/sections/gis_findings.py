"""What `check` found in GIS layers: a map of it, its counts, and a file to open beside the layers."""

import json

import numpy as np
import pandas as pd

from planner.network.formats.gis.findings import KINDS, ROUTINE
from planner.report.figures.map_parts import markers
from planner.report.figures.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION, Trace, literal
from planner.report.page import Block, Bullets, Paragraph, Section, Table
from planner.results.study_check import GisCheck

FINDINGS_FILE = "findings.geojson"
FILE_OPENING = '{"type":"FeatureCollection","name":"findings","generator":"resilience-planner",'
_MOST_LISTED = 25
_MANY = 500
_MARKERS = {
    "snaps": (GREEN, "circle-open"),
    "splits": (INK, "cross-thin-open"),
    "islands": (VERMILION, "triangle-up"),
    "loops": (PURPLE, "circle"),
    "isolating_devices": (VERMILION, "square"),
    "single_phase": (BLUE, "triangle-down"),
    "unknown_nodes": (VERMILION, "hexagon"),
    "id_gaps": (ORANGE, "triangle-up-open"),
    "distant_nodes": (ORANGE, "square"),
    "possible_ties": (PURPLE, "bowtie"),
    "ties_by_place": (GREEN, "bowtie-open"),
    "stray_points": (VERMILION, "star"),
    "joined_voltages": (INK, "star-open"),
    "voltage_clashes": (INK, "star"),
    "uncertain_devices": (ORANGE, "diamond"),
    "sparse_poles": (BLUE, "hourglass"),
    "unattached_loads": (VERMILION, "x"),
    "unattached_sources": (VERMILION, "square-open"),
    "unattached_devices": (PURPLE, "diamond-open"),
    "unattached_poles": (ORANGE, "x"),
    "unattached_customers": (PURPLE, "x"),
}


def finding_traces(gis: GisCheck) -> list[Trace]:
    """What may make a result wrong is drawn last, and so on top."""
    traces = []
    for kind, (title, _) in KINDS.items():
        rows = gis.findings[(gis.findings["kind"] == kind) & gis.findings["x_km"].notna()]
        colour, symbol = _MARKERS.get(kind, (GREY, "hexagon-open"))
        size = (7 if kind in ROUTINE else 18 if kind == "unattached_sources" else 11) // (
            1 + (len(rows) > _MANY)
        )
        texts = [
            literal(f"{name}: {detail}") for name, detail in zip(rows["name"], rows["detail"], strict=True)
        ]
        marker = {"color": colour, "symbol": symbol, "size": size}
        traces.append(markers(rows, texts, f"{title} ({len(rows):,})", marker))
    return traces


def counts(gis: GisCheck) -> list[tuple[str, str, str]]:
    """The title, count and remedy of each kind that was found."""
    return [(KINDS[kind][0], f"{count:,}", KINDS[kind][1]) for kind, count in gis.counts().items() if count]


def findings_section(gis: GisCheck) -> Section:
    blocks: list[Block] = [Paragraph("The layers lack the following."), Bullets(gis.missing)] * bool(
        gis.missing
    )
    if gis.findings.empty:
        blocks.append(Paragraph("Nothing was snapped, split, left apart or left out."))
        return Section("Findings in the GIS layers", blocks)
    caption = f"Each is on the map, and in {FINDINGS_FILE} beside this page, which opens in a GIS."
    rows = [(title, remedy, count) for title, count, remedy in counts(gis)]
    blocks.append(Table(caption, ("Finding", "What to do", "Count"), rows, text_columns=2))
    serious = gis.findings[~gis.findings["kind"].isin(ROUTINE)]
    if len(serious):
        first = serious.groupby("kind").head(max(3, _MOST_LISTED // serious["kind"].nunique()))
        listed = [
            (KINDS[row["kind"]][0], row["name"], row["detail"], _place(row["lon"], row["lat"]))
            for row in first.to_dict("records")
        ]
        caption = "The first of each kind that may make a result wrong. The largest islands come first."
        blocks.append(
            Table(caption, ("Finding", "Feature", "Detail", "Latitude, longitude"), listed, text_columns=3)
        )
    return Section("Findings in the GIS layers", blocks)


def findings_geojson(findings: pd.DataFrame) -> bytes:
    features = []
    for row in findings.to_dict("records"):
        point = [round((row["lon"] + 180) % 360 - 180, 8), round(row["lat"], 8)]
        distance_m = round(row["distance_m"], 3) if np.isfinite(row["distance_m"]) else None
        feature = {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": point} if np.isfinite(point).all() else None,
            "properties": {key: row[key] for key in ("kind", "name", "detail")} | {"distance_m": distance_m},
        }
        features.append(json.dumps(feature, separators=(",", ":")))
    return (FILE_OPENING + '"features":[\n' + ",\n".join(features) + "\n]}\n").encode()


def _place(lon: float, lat: float) -> str:
    return f"{lat:.6f}, {lon:.6f}" if np.isfinite(lon + lat) else ""

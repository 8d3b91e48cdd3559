"""The small map on a report's first page. It is plain SVG, so that it prints sharply and needs no script."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.report.figures.map_parts import corners, line_widths
from planner.report.figures.style import INK
from planner.results.evaluation import Drawing
from planner.study.display_units import DisplayUnits

WIDTH, HEIGHT, _MARGIN, _FOOT = 400, 280, 12, 20
_ENDS = ["from_x_km", "from_y_km", "to_x_km", "to_y_km"]
_PALE, _CROWDED, _MOST_LANDMARKS = "#B4BBC2", 25, 60
# Outlines about the origin. Shape repeats what colour says, for a page that is printed in grey.
SHAPES = {
    "circle": "m-5,0a5,5 0 1 0 10,0a5,5 0 1 0 -10,0z",
    "diamond": "m0,-6l5,6l-5,6l-5,-6z",
    "wedge": "m0,6l5.5,-10h-11z",
    "star": "m0,-9l2.6,5.6l6,.6l-4.4,4.2l1.2,6l-5.4,-3l-5.4,3l1.2,-6l-4.4,-4.2l6,-.6z",
    "bowtie": "m-6,-5l12,10v-10l-12,10z",
    "cross": "m-2,-6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
    "square": "m-4,-4h8v8h-8z",
    "triangle": "m0,-4.5l4.5,8h-9z",
}


class Style(NamedTuple):
    """A line, or with a `shape` a marker."""

    colour: str
    shape: str = ""
    dash: str = ""
    width: float = 3.0

    @property
    def sample(self) -> str:
        """For a legend, about the origin."""
        return f"M0,0{SHAPES[self.shape]}" if self.shape else "M-10,0H10"


@dataclass(frozen=True)
class Sketch:
    layers: Sequence[tuple[Style, str]]  # each with the data of one SVG path
    key: Sequence[tuple[Style, str]]  # the landmarks, each with its name
    scale_width: float  # of the scale bar; 0 where the positions are no map
    scale_label: str
    width: int = WIDTH
    height: int = HEIGHT


def sketch_map(network: Drawing, bought: Sequence[tuple[Style, pd.DataFrame]], units: DisplayUnits) -> Sketch:
    """`bought` holds rows of a plan, with the style of each group."""
    frame, buses, branches = _Frame(network), network.buses, network.branches
    thin = 0.6 if len(branches) > 1000 else 1.0
    layers = [(Style(_PALE, width=1.2 * thin), frame.lines(branches[branches["closed"].astype(bool)]))]
    ordered = sorted(bought, key=lambda group: bool(group[0].shape))
    for (style, rows), width in zip(ordered, line_widths([rows for _, rows in ordered]), strict=True):
        if style.shape:
            layers.append((style, frame.markers(_sites(network, rows), style.shape)))
        else:
            lines = frame.lines(branches[branches["asset"].isin(rows["asset"])])
            layers.append((style._replace(width=style.width * thin * width), lines))
    key = []
    for flag, name, shape in (
        ("source", "Source of supply", "square"),
        ("critical", "Critical site", "triangle"),
    ):
        if 0 < len(sites := buses[buses[flag].astype(bool)]) <= _MOST_LANDMARKS:
            layers.append((Style(INK, shape), frame.markers(sites, shape)))
            key.append((Style(INK, shape), name))
    to_scale = network.coordinates in ("geographic", "projected")
    return Sketch(layers, key, *(frame.scale_bar(units) if to_scale else (0.0, "Not to scale")))


def _sites(network: Drawing, rows: pd.DataFrame) -> pd.DataFrame:
    """A device stands at one end of its line, and anything else at its bus or its branch's middle."""
    if len(network.equipment) and len(placed := network.equipment.merge(rows[["asset", "option"]])):
        return placed
    columns = ["asset", "x_km", "y_km"]
    places = pd.concat([network.middles()[columns], network.buses.rename(columns={"bus": "asset"})[columns]])
    return places[places["asset"].isin(rows["asset"])]


class _Frame:
    """From kilometres to the picture's own units, with north up."""

    def __init__(self, network: Drawing) -> None:
        self._network, places = network, corners(network).astype(float)
        low, high = (np.nan_to_num(ends.to_numpy()) for ends in (places.min(), places.max()))
        room = np.array([WIDTH, HEIGHT - _FOOT]) - 2 * _MARGIN
        self._centre_km = (low + high) / 2
        self._per_km = float((room / np.maximum(high - low, 1e-3)).min())

    def _placed(self, places_km: Floats) -> Floats:
        """To half a unit, so that the lines of a whole territory merge into few."""
        offset = (places_km.reshape(-1, 2) - self._centre_km) * [self._per_km, -self._per_km]
        placed = (np.round(2 * offset) / 2 + [WIDTH / 2, (HEIGHT - _FOOT) / 2]).reshape(places_km.shape)
        return np.unique(placed[np.isfinite(placed).all(axis=1)], axis=0)

    def lines(self, branches: pd.DataFrame) -> str:
        ends_km = branches[_ENDS].to_numpy(dtype=float)
        if len(self._network.routes):
            paths = self._network.paths(branches)
            places_km = paths[["x_km", "y_km"]].to_numpy(dtype=float)
            ends_km = np.hstack([places_km[:-1], places_km[1:]])[np.diff(paths["branch"]) == 0]
        ends = self._placed(ends_km)
        return "".join("M{:g},{:g}L{:g},{:g}".format(*row) for row in ends.tolist())

    def markers(self, sites: pd.DataFrame, shape: str) -> str:
        places = self._placed(sites[["x_km", "y_km"]].to_numpy(dtype=float))
        outline = SHAPES[shape] if len(places) <= _CROWDED else _halved(SHAPES[shape])
        return "".join(f"M{x:g},{y:g}{outline}" for x, y in places.tolist())

    def scale_bar(self, units: DisplayUnits) -> tuple[float, str]:
        """A round length, up to a quarter of the width."""
        per_km = units.value(1.0, "km")
        most = per_km * WIDTH / 4 / self._per_km
        power = 10.0 ** math.floor(math.log10(most))
        length_km = max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9)) / per_km
        return round(length_km * self._per_km, 1), units.text(length_km, "km", "g")


def _halved(outline: str) -> str:
    """Every number but an arc's flags, which stand between spaces."""
    return re.sub(r"(?<![ \d.])[\d.]+|(?<= )[\d.]+(?=,)", lambda size: f"{float(size[0]) / 2:g}", outline)

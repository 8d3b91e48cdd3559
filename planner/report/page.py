"""A report as a list of sections, each a list of blocks, and its rendering as one offline HTML file.

Blocks hold plain text, never markup: the template escapes all of it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import ClassVar, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from planner.economics.measures import ENERGY, RiskMeasure
from planner.report.figures.sketch_map import Sketch, Style
from planner.report.figures.style import Chart


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"
    text: str


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    items: Sequence[str]


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the columns after these hold figures, and are aligned to the right
    total: Sequence[str] = ()


@dataclass(frozen=True)
class Figure:
    kind: ClassVar[str] = "figure"
    caption: str
    chart: Chart


Block = Paragraph | Bullets | Table | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    detail: str


def risk_headline(label: str, figure: str, detail: str, measure: RiskMeasure) -> Headline:
    """Only MWh is short enough to stand beside the figure."""
    if measure == ENERGY:
        return Headline(label, f"{figure} {measure.unit}", detail)
    return Headline(label, figure, f"{measure.units}; {detail}")


class Purchase(NamedTuple):
    """A line of the first page's shopping list, which is also its map's legend."""

    style: Style | None
    what: str
    quantity: str
    cost: str


class Point(NamedTuple):
    label: str
    text: str


class Bar(NamedTuple):
    label: str
    value: str
    share: float  # of the longest
    emphasis: str = ""  # a class of the style sheet


@dataclass(frozen=True)
class FirstPage:
    """For the person who signs. Every list and every name is bounded, so that it prints on one page."""

    title: str
    description: str
    decision: str
    reason: str
    headlines: Sequence[Headline]
    purchases: Sequence[Purchase]
    where: str
    sketch: Sketch
    gains: Table
    worth: Sequence[str]
    practice: str
    bars_caption: str
    bars: Sequence[Bar]
    confidence: Sequence[Point]
    inputs: Sequence[Point]
    warnings: Sequence[str]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    stamp: str  # the run's identifier, date and version
    description: str
    answer: Sequence[str]
    headlines: Sequence[Headline]
    warnings: Sequence[str]
    sections: Sequence[Section]
    first: FirstPage | None = None


def render(page: Page, checksums: Mapping[str, str]) -> str:
    """The page as HTML. It records the checksums of the files that are saved with it."""
    environment = Environment(
        loader=PackageLoader("planner.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    plotly_js = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return environment.get_template("report.html").render(page=page, checksums=checksums, plotly_js=plotly_js)

"""From the files of an export to a net."""

from collections import Counter
from pathlib import Path
from typing import Any

from planner.network.formats.cyme.export import Export, table_key
from planner.network.formats.cyme.generation import add_units
from planner.network.formats.cyme.lines import add_lines
from planner.network.formats.cyme.loads import add_loads
from planner.network.formats.cyme.sections import Sections, device_name
from planner.network.formats.cyme.sources import add_sources
from planner.network.formats.cyme.switches import add_switches
from planner.network.formats.cyme.transformers import add_transformers
from planner.network.formats.feeder_model.net_tables import net_of
from planner.network.formats.feeder_model.parts import Model
from planner.network.formats.feeder_model.supply import spread_voltages

_HARMLESS = ("tag", "udd", "connector", "meter", "metersetting", "instrument")  # by the end of a title


def load_cyme(source: Path, encoding: str | None = None) -> tuple[Any, list[str]]:
    """`source` is the export's folder, or one of its files."""
    model = Model(source.name)
    export = Export(source, encoding, model.findings)
    sections = Sections(export, model)
    add_lines(export, sections)
    add_switches(export, sections, model.findings)
    thirds = add_transformers(export, sections, model)
    sections.connect()
    for transformer, third in thirds:
        third.tail = transformer.tail
    add_sources(export, sections, model)
    rank = spread_voltages(model)
    load_model = add_loads(export, sections, model, rank)
    add_units(export, sections, model, rank, load_model)
    _warn_of_the_rest(export, sections, model)
    net, notes = net_of(model)
    return net, [*export.notes, *notes]


def _warn_of_the_rest(export: Export, sections: Sections, model: Model) -> None:
    for title, rows in export.unread():
        first = rows[0]
        placed = (
            any("sectionid" in column or "nodeid" in column for column in first.columns) or not first.columns
        )
        if placed and not table_key(title).endswith(_HARMLESS):
            subject = f"[{title}] is not read, so any load, generation or open point in it is missing"
            for row in rows:
                model.findings.warn(subject, device_name(row) or row.text("NodeID") or f"line {row.line}")
    branches = Counter(node for section in sections.by_key.values() for node in (section.tail, section.head))
    for section in sections.by_key.values():
        if not section.explained and min(branches[section.tail], branches[section.head]) > 1:
            subject = "These sections have no line or device that is read, and are taken as solid connections"
            model.findings.warn(subject, section.name)

"""The section on what was assumed, and what identifies the run."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from planner.report.page import Bullets, Paragraph, Section, Table
from planner.report.sections.calibration_status import calibration_sentence
from planner.report.wording import NOT_RECORDED, run_date
from planner.results.provenance import Provenance
from planner.study.display_units import INTENSITIES, DisplayUnits


def assumptions_section(provenance: Provenance, notes: Sequence[str]) -> Section:
    run = [
        ["Run identifier", provenance.run_id or NOT_RECORDED],
        ["Date", run_date(provenance)],
        ["Product", f"resilience-planner {provenance.product_version}"],
        ["Result format", str(provenance.format_version)],
        ["Seed", str(provenance.seed)],
        ["Hash of the inputs", provenance.input_hash],
    ]
    stated = {key: value for key, value in provenance.settings.items() if key != "calibration"}
    settings = [[key, ";  ".join(_settings(value, provenance.units))] for key, value in stated.items()]
    return Section(
        "Assumptions and provenance",
        [
            Paragraph(calibration_sentence(provenance)),
            *([Bullets(notes)] if notes else []),
            Table("What identifies this run.", ["Item", "Value"], run, text_columns=2),
            Table(
                "The study as it was run, defaults included.",
                ["Section", "Settings"],
                [row for row in settings if row[1]],
                text_columns=2,
            ),
        ],
    )


def _settings(value: Any, units: DisplayUnits, key: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        unit = value.get("unit")  # a curve or a wind states its own
        for name, entry in value.items():
            if (
                name in INTENSITIES
                and isinstance(entry, float)
                and isinstance(unit, str)
                and units.converts(unit)
                and entry
            ):
                entry = f"{entry} ({units.text(entry, unit, ',.6g')})"
            yield from _settings(entry, units, f"{key}.{name}" if key else name)
    elif isinstance(value, list | tuple) and all(isinstance(entry, dict) for entry in value):
        for position, entry in enumerate(value, start=1):
            yield from _settings(entry, units, f"{key}[{position}]")
    elif value is not None and value != "":
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        text += units.beside_key(key, value) if isinstance(value, float) else ""
        yield f"{key}\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{text}" if key else text

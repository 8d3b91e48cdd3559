"""Lines and cables, with their impedances from the equipment file."""

from functools import cache, partial
from itertools import combinations
from math import nan

from planner.network.formats.cyme.export import Export, Row, table_key
from planner.network.formats.cyme.sections import ON_LINE, Sections, is_connected
from planner.network.formats.feeder_model.impedance import Wire, from_geometry, from_matrix, from_sequences
from planner.network.formats.feeder_model.parts import Conductors, Line, Phases
from planner.network.formats.opendss.construction import CABLE, OVERHEAD

PLACEHOLDER = "DEFAULT"  # what CYME fits where nobody chose the equipment, so its rating means nothing
_TYPES = {
    "overhead": OVERHEAD,
    "doublecircuit": OVERHEAD,
    "underground": CABLE,
    "cable": CABLE,
    "busway": CABLE,
}
_CATALOGUES = {OVERHEAD: ("LINE",), CABLE: ("CABLE", "CONCENTRIC NEUTRAL CABLE", "BUSWAY")}
_WIRE_COLUMNS = ("CondID_A", "CondID_B", "CondID_C", "CondID_N", "CondID_N1", "CondID_N2")
_FOOT_M, _MILE_KM, _INCH_CM = 0.3048, 1.609344, 2.54


def add_lines(export: Export, sections: Sections) -> None:
    """Any table that gives sections a length holds lines."""
    titles = [title for title, rows in export.unread() if rows[0].has("SectionID") and rows[0].has("Length")]
    catalogued, by_wires = cache(partial(_catalogued, export)), cache(partial(_by_wires, export))
    for title in titles:
        stated = next((kind for word, kind in _TYPES.items() if word in table_key(title)), "")
        for row in export.distinct(title, "SectionID"):
            if (section := sections.of(row)) is None:
                continue
            if section.parts:
                raise row.error(f"another table also gives {section.name} a line. Keep one of them")
            if (length_km := row.number("Length") * _metres(row) / 1000) < 0:
                raise row.error("Length is negative. Correct it")
            kind = stated or {"1": OVERHEAD, "0": CABLE}.get(row.text("Overhead"), "")
            if row.has("CondID_A"):
                found = by_wires(tuple(map(row.key, _WIRE_COLUMNS)), row.key("SpacingID"), section.phases)
            else:
                catalogues = (
                    ("LINE UNBALANCED",) if "unbalanced" in table_key(title) else _CATALOGUES.get(kind, ())
                )
                found = catalogued(catalogues, row.key("LineCableID"), section.phases)
            bends = [point for _, point in sorted(sections.bends.get(row.key("SectionID"), {}).items())]
            ends = section.name, section.tail, section.head, section.phases
            section.add(ON_LINE, Line(*ends, is_connected(row), length_km, kind, _as_laid(row, found), bends))


def _as_laid(row: Row, one: Conductors) -> Conductors:
    """A section may have a rating of its own, and several cables."""
    if row.key("LineCableID") != PLACEHOLDER and (amps := row.number("NominalRating", "Amps", default=0)) > 0:
        one = one._replace(amps=amps)
    if (count := row.number("NumberOfCableInParallel", default=1)) <= 1:
        return one
    return one._replace(ohm_per_km=one.ohm_per_km and one.ohm_per_km / count, amps=one.amps * count)


def _catalogued(export: Export, titles: tuple[str, ...], name: str, phases: Phases) -> Conductors:
    row = next(filter(None, (export.equipment(title, name) for title in (*titles, "LINE UNBALANCED"))), None)
    if row is None:
        return Conductors()

    def ohm(r: tuple[str, ...], x: tuple[str, ...]) -> complex:
        return complex(row.number(*r, default=0), row.number(*x, default=0)) / _kilometres(row)

    if row.has("Ra"):
        letters = sorted(phases)
        pairs = [a + b if a + b != "AC" else "CA" for a, b in combinations(letters, 2)]
        own = [ohm((f"R{phase}",), (f"X{phase}",)) for phase in letters]
        z = from_matrix(
            own, [ohm((f"MutualResistance{pair}",), (f"MutualReactance{pair}",)) for pair in pairs]
        )
        amps, susceptance = min(_amps(row, f"Amps{phase}") for phase in letters), f"B{letters[0]}"
    else:
        positive = ohm(("R1", "PositiveSequenceResistance"), ("X1", "PositiveSequenceReactance"))
        z = from_sequences(positive, ohm(("R0",), ("X0",)), len(phases))
        amps, susceptance = _amps(row, "Amps", "NominalRating"), "B1"
    return Conductors(z, amps, row.number(susceptance, default=0) / _kilometres(row))


def _by_wires(export: Export, names: tuple[str, ...], spacing_name: str, phases: Phases) -> Conductors:
    rows = [export.equipment("CONDUCTOR", name) for name in names]
    live = [row for phase, row in zip("ABC", rows, strict=False) if row and phase in phases]
    neutrals, amps = list(filter(None, rows[3:])), min((_amps(row, "Amps") for row in live), default=nan)
    if (spacing := export.equipment("SPACING TABLE FOR LINE", spacing_name)) is None:
        return Conductors(None, amps)

    def wires(conductors: list[Row], places: tuple[str, ...]) -> list[Wire]:
        return [
            Wire(
                row.number("R25", "R50", "FirstResistance", default=nan) / _kilometres(row),
                row.number("GMR", default=nan) * (_INCH_CM if row.file.imperial else 1) / 100,
                *(spacing.number(f"PosOf{place}_{axis}", default=nan) * _metres(spacing) for axis in "XY"),
            )
            for row, place in zip(conductors, places, strict=False)
        ]

    hung = wires(live, ("Cond1", "Cond2", "Cond3")), wires(neutrals, ("NeutralCond", "NeutralCond_N2"))
    return Conductors(from_geometry(*hung), amps)


def _amps(row: Row, *columns: str) -> float:
    return nan if row.key("ID") == PLACEHOLDER else row.number(*columns, default=0) or nan


def _metres(row: Row) -> float:
    return _FOOT_M if row.file.imperial else 1.0


def _kilometres(row: Row) -> float:
    """The length to which impedances refer."""
    return _MILE_KM if row.file.imperial else 1.0

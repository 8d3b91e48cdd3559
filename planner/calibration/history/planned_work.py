"""Which outage records are planned work."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from planner.arrays import Bools
from planner.calibration.history import heading_words as said
from planner.calibration.history.cell_kinds import Holds
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.findings import Findings, listed
from planner.phrases import count
from planner.tables.columns import Texts
from planner.tables.flags import read_flag

_PLANNED = re.compile(r"\b(?:(?:pre)?planned|scheduled|pre ?arranged|maintenance work)\b|^maintenance$")
_NOT_PLANNED = re.compile(r"\b(?:un|non|not) ?(?:planned|scheduled)\b|\b(?:emergency|forced)\b")
_ONLY_PLANNED = re.compile(
    r"(?:pre ?)?(?:planned|arranged)(?: (?:outage|work|works|power cut|interruption))?"
)
_MOST_KINDS = 12
_DENIAL = re.compile(r"^(?:no[nt]?|nao|nicht|niet|un|on|ej) ?")
# Any other word, as in `Crew scheduled`, may say that the question is not about the outage.
_ASKING = said.PLANNED | said.UNPLANNED | said.OUTAGE | said.SORT | said.CODE
_ASKING |= {"is", "was", "un", "or", "flag", "ind", "indicator", "y", "n", "yn", "work", "power", "status"}


def _plain(cell: str) -> str:
    return " ".join(said.written_words(cell))


def _is_planned(cell: str) -> bool:
    return bool(_PLANNED.search(_plain(cell))) and not _NOT_PLANNED.search(_plain(cell))


def leave_out_planned(table: HistoryTable, kept: Bools, findings: Findings) -> Texts:
    """Clear planned work in `kept`, and return each row's cause."""
    if guessed_cause := not table.has("cause"):
        worded = [key for key in table.free(Holds.TEXT) if table.words(key) & said.CAUSE]
        table.choose("cause", worded[:1], guessed=False)
    cause = table.text("cause")
    planned = np.zeros(len(table), np.bool_)
    if not table.is_mapped("planned"):
        planned = pd.Series(cause).isin([text for text in set(cause) if _is_planned(text)]).to_numpy()
    if causes := [f"'{text}' ({rows:,})" for text, rows in Counter(cause[planned & kept]).most_common()]:
        heading = table.heading(table.use("cause"))
        if guessed_cause:
            findings.warnings.append(
                f"{table.label}: left out as planned work by '{heading}': {listed(causes)}."
            )
        else:
            findings.notes.append(f"{table.label}: these causes are planned work: {listed(causes)}.")
    usual = [key for key in table.candidates("planned") if key in table.rows.mapped]
    others = [] if usual or table.is_denied("planned") else table.free(Holds.TEXT, Holds.NUMBERS)
    usual, told = usual or table.candidates("planned"), False
    for key in (*usual, *others, *table.candidates("cause")[1:] * (not table.is_mapped("planned"))):
        cells = table.cells(key)
        marks = _marks(table, key, set(cells) - {""}, usual=key in usual)
        if marks is None:
            continue
        told, marked = True, pd.Series(table.text("planned", key)).isin(marks).to_numpy()
        if (
            (key not in usual or _are_initials(marks))
            and not table.is_mapped("planned")
            and (added := int(np.sum(marked & kept & ~planned)))
        ):
            findings.warnings.append(
                f"{table.label}: left out {count(added, 'row')} as planned work, since "
                f"'{table.heading(key)}' has {listed([repr(mark) for mark in sorted(marks)])}. To confirm "
                f"that, map the column as planned. To keep them, write {table.how_to_map({'planned': ''})}."
            )
        planned = planned | marked
    if not told and not any(re.search(r"[^\W\d]{3}", text) for text in set(cause)):
        lack = "its causes only as codes" if (cause != "").any() else "no causes"
        findings.notes.append(f"{table.label}: gives {lack}, so any planned work in it is counted too.")
    findings.leave_out(kept, planned, "planned work")
    return cause


def _are_initials(marks: set[str]) -> bool:
    return {mark.upper() for mark in marks} == {"P"}


def _opposed(cells: set[str]) -> set[str]:
    """Planned work where the column also has its opposite, in English or as `geplant` and `ungeplant`."""
    plain = {cell: _plain(cell) for cell in cells} if len(cells) <= _MOST_KINDS else {}
    denied = {_DENIAL.sub("", text) for text in plain.values() if _DENIAL.match(text)}
    marks = {cell for cell, text in plain.items() if text in denied and re.search("plan|program", text)}
    english = any(said.words_of(text) & said.UNPLANNED for text in plain.values())
    return marks | set(filter(_is_planned, cells if english else ()))


def _marks(table: HistoryTable, key: str, cells: set[str], *, usual: bool) -> set[str] | None:
    """The cells that mean planned work. None for a column that does not tell."""
    words = table.words(key)
    asks, denies = bool(words & said.PLANNED), bool(words & said.UNPLANNED or words >= {"un", "planned"})
    if not (usual or words & (said.FORESEEN | said.ENDED)) and (marks := _opposed(cells)):
        return marks
    if words & (said.CLOCK | said.DURATION | said.CUSTOMER | said.STARTED | said.ENDED):
        return None
    if not (usual or asks or denies or words & (said.SORT | said.CAUSE)):
        # In a status or a remark, "scheduled" may be said of the repair.
        marks = {cell for cell in cells if len(cell) < 40 and _ONLY_PLANNED.fullmatch(_plain(cell))}
        return marks if marks and not words & said.FORESEEN else None
    marks = set(filter(_is_planned, cells))
    if {cell.upper() for cell in cells} in ({"P", "U"}, {"P", "U", "F"}):
        return {cell for cell in cells if cell.upper() == "P"}
    if not (asks or denies):
        return marks or None
    if not (usual or marks or words <= _ASKING):
        if all(read_flag(cell, key, True) is not None for cell in cells):
            table.warnings.append(
                f"{table.label}: '{table.heading(key)}' is not used. If it marks planned work, write "
                f"{table.how_to_map({'planned': table.heading(key)})}."
            )
        return None
    yes = None if asks and denies and "un" not in words else not denies
    flags = {cell: read_flag(cell, key, yes) for cell in cells - marks}
    if unclear := sorted(
        c for c, flag in flags.items() if flag is None and not _NOT_PLANNED.search(_plain(c))
    ):
        remedy = table.how_to_map({"planned": table.heading(key)})
        table.warnings.append(
            f"{table.label}: '{table.heading(key)}' has {listed([repr(cell) for cell in unclear])}, taken as "
            f"not planned. Say what each means, as in {remedy} "
            f"{table.how_to_map({unclear[0]: 'yes'}, 'values.planned')}."
        )
    return marks | {cell for cell, flag in flags.items() if flag}

"""Durations and gusts under headings of an export's own, whose unit is one of their words."""

from planner.calibration.history import heading_words as said
from planner.calibration.history.cell_kinds import Holds
from planner.calibration.history.columns import HistoryTable
from planner.tables.units import quantity_of


def _unit(table: HistoryTable, key: str, name: str) -> str | None:
    """The longest run of the heading's words that is a unit of `name`, and the last of equals."""
    quantity, words = quantity_of(name), said.written_words(table.heading(key))
    runs = ("_".join(words[at : at + size]) for size in (3, 2, 1) for at in reversed(range(len(words))))
    as_clock = table.holds(key) is Holds.TIMES_OF_DAY and table.words(key) & said.DURATION
    return next((run for run in runs if quantity and run in quantity.factors), "h" if as_clock else None)


def _choose(table: HistoryTable, name: str, keys: list[str]) -> bool:
    units = {key: unit for key in keys if (unit := _unit(table, key, name))}
    if units and not table.has(name) and not table.is_denied(name):
        key, *rivals = units
        table.choose_in_unit(name, key, units[key])
        if rivals := [rival for rival in rivals if rival in table.rows.columns]:
            table.warnings.append(f"{table.label}: '{table.heading(rivals[0])}' could give {name} too.")
    return table.has(name)


def find_duration(table: HistoryTable) -> bool:
    """Whether a column gives how long each outage, or each storm's wind, lasted."""
    others = said.CUSTOMER | said.FORESEEN | said.ENDED - {"restoration", "restore"} | said.STARTED
    lengths = said.DURATION | said.OUTAGE | said.GOES_OFF | {"storm", "wind", "restoration", "restore"}
    keys = [
        key
        for key in table.free(Holds.NUMBERS, Holds.TIMES_OF_DAY)
        if not (words := table.words(key)) & others
        and (words & lengths or said.written_words(table.heading(key)) in (["hours"], ["minutes"]))
        and (words & said.DURATION or not {"day", "hour"} & set(said.written_words(table.heading(key))))
    ]
    if table.has("duration_h"):  # hours may have the minutes that are left over beside them
        table.doubt("duration_h", [key for key in keys if _unit(table, key, "duration_h")])
    return _choose(table, "duration_h", sorted(keys, key=lambda key: not table.words(key) & said.DURATION))


def find_gust(table: HistoryTable) -> bool:
    return _choose(
        table, "gust_m_s", [key for key in table.free(Holds.NUMBERS) if "gust" in table.words(key)]
    )

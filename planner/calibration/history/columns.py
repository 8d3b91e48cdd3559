"""A table of a storm history, and which of its columns is which of the product's."""

import difflib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.calibration.history import heading_words as said
from planner.calibration.history.cell_kinds import Holds, dotted_thousands, kind_of, rough_count, stated_count
from planner.calibration.history.findings import Findings, listed
from planner.calibration.history.time_zones import ABBREVIATIONS
from planner.calibration.history.usual_headings import OUTAGES, Headings
from planner.errors import InputError
from planner.phrases import count
from planner.tables.columns import Texts
from planner.tables.headings import Columns, squeezed
from planner.tables.mapping import AS_WRITTEN, Reading, TableMapping, sample_values
from planner.tables.table import InputTable, file_table, read_table
from planner.tables.units import quantity_of

Source = str | Path | pd.DataFrame

_COUNTS_TOO = ("off", "on", "interrupted", "restored")  # times, unless their cells are numbers
_CLOCKS = ("start", "end", "time", "updated")
# A heading that nearly matches one of these is refused, lest a misspelt column be passed over.
_SPELT_OUT = ("storm", "area", "start", "cause", "asset", "customers", "customers_out", "track")
_ZONES = ("utc", "gmt", "z", "", "local", *map(str.lower, ABBREVIATIONS))
_DATUM = re.compile(r"[-+]?\d[\d\s.,;:/TZ+-]*(?:[AP]M)?|.*\d{4}.* \d\d?:\d\d.*", re.IGNORECASE)
_MOST_LISTED = 40


class _HistoryColumns(Columns):
    def count_in(self, row: Sequence[object]) -> int:
        """Headings may be known only by their words, and a row of data may have a cause such as `storm`."""
        cells = [text for cell in row if (text := str(cell).strip())]
        worded = sum(len(cell) < 80 and said.has_known_word(cell) for cell in cells) if len(cells) > 1 else 0
        data = sum(bool(_DATUM.fullmatch(cell[:80])) for cell in cells)
        return 0 if len(cells) < 2 else max(2 * super().count_in(row) + worded - 4 * data, 0)


class HistoryTable:
    """A table whose columns are asked for by the product's names, whatever the export calls them.

    It begins with the columns that are mapped or have a usual heading. The readers `choose` the others.
    """

    def __init__(self, source: Source, usual: Headings, label: str, reading: Reading = AS_WRITTEN) -> None:
        self._source, self._usual, self._encoding = source, usual, reading.encoding
        self.label = label if isinstance(source, pd.DataFrame) else Path(source).name
        self._mapping = _with_dates_apart(reading.mapping(self.label))
        self._units: dict[str, str] = {}  # the headings that were guessed, by our name in their unit
        self.rows = self._read(self._mapping)
        self._kinds: dict[str, Holds] = {}
        self._matches = {name: self._match(name) for name in usual}
        self._read_as: dict[str, str] = {}
        self._guessed: dict[str, str] = {}  # the name to map, by column
        self._aside = {"remarks"}
        self.warnings: list[str] = []

    def __len__(self) -> int:
        return len(self.rows)

    def _read(self, mapping: TableMapping) -> InputTable:
        mapping = mapping.model_copy(update={"columns": mapping.columns | self._units})
        spelt = {squeezed(word): word for name, others in self._usual.items() for word in (name, *others)}
        names, reading = list(spelt.values()), Reading(self._encoding, {self.label: mapping})
        if isinstance(self._source, pd.DataFrame):
            return read_table(self._source, (), (), names, label=self.label, reading=reading)
        return file_table(Path(self._source), _HistoryColumns((), (), names), reading)

    def _match(self, name: str) -> list[str]:
        written = {
            squeezed(self.heading(key)): key for key in self.rows.columns if key not in self.rows.mapped
        }
        keys = {squeezed(key): key for key in self.rows.columns} | written
        found = [
            key
            for word in map(squeezed, (name, *self._usual[name]))
            for zone in (_ZONES if name in _CLOCKS else ("",))
            if (key := keys.get(word + zone))
            and not (word in _COUNTS_TOO and self.holds(key) is Holds.NUMBERS)
        ]
        ranked = sorted(dict.fromkeys(found), key=lambda key: key not in self.rows.mapped)
        return [] if self.is_denied(name) else ranked

    def heading(self, key: str) -> str:
        return self.rows.headings[key]

    def words(self, key: str) -> said.Words:
        """Those of our name for a column that is mapped, and otherwise those of its heading."""
        renamed = any(squeezed(ours) == squeezed(key) for ours in self._mapping.columns)
        return said.words_of(key if renamed else self.heading(key))

    def cells(self, key: str) -> Texts:
        return np.where(self.rows.filled(key), self.rows.text(key), "")

    def holds(self, key: str) -> Holds:
        if key not in self._kinds:
            self._kinds[key] = kind_of(self.cells(key), self.words(key))
        return self._kinds[key]

    def rough_counts(self, key: str) -> Floats:
        codes, distinct = pd.factorize(self.cells(key))
        return np.array([rough_count(cell) for cell in distinct], np.float64)[codes]

    def has(self, name: str) -> bool:
        return bool(self._matches.get(name))

    def candidates(self, name: str) -> list[str]:
        return list(self._matches[name])

    def is_mapped(self, name: str) -> bool:
        return any(key in self.rows.mapped and key not in self._guessed for key in self._matches[name])

    def is_denied(self, name: str) -> bool:
        """Whether the mapping says that no column is this one."""
        return name in self.rows.absent or (name == "served" and "customers_served" in self.rows.absent)

    def free(self, *kinds: Holds) -> list[str]:
        """The columns of these kinds that have no meaning yet."""
        taken = {key for keys in self._matches.values() for key in keys} | {*self._read_as, *self._aside}
        return [key for key in self.rows.columns if key not in taken and self.holds(key) in kinds]

    def choose(self, name: str, keys: Sequence[str], *, guessed: bool | None = None) -> None:
        """Read these columns as `name`. Unless told, it is a guess if one lacks a usual heading."""
        if self.is_denied(name):
            return
        if guessed or (guessed is None and set(keys) - set(self._matches[name])):
            self._guessed |= dict(zip(keys, _names_to_map(name, len(keys)), strict=True))
        self._matches[name] = list(keys)

    def choose_in_unit(self, name: str, key: str, unit: str) -> None:
        """Guess that a column gives `name` in a unit of its own, which a mapping then converts."""
        quantity = quantity_of(name)
        ours = f"{quantity.stem}_{unit}" if quantity else name
        self._units[ours] = self.heading(key)
        self.rows = self._read(self._mapping)
        self._matches[name], self._guessed[name] = [name], ours

    def set_aside(self, key: str) -> None:
        """Keep a column from being guessed to be another."""
        self._aside.add(key)

    def doubt(self, name: str, rivals: Sequence[str]) -> None:
        """Warn that other columns could be the one that was chosen."""
        if rivals and not self.is_mapped(name):
            self.warnings.append(
                f"{self.label}: '{self.heading(self._matches[name][0])}' is read as {_title(name)}, but "
                f"{listed([repr(self.heading(key)) for key in rivals])} could be meant. Say which, as in "
                f"{self.how_to_map({_names_to_map(name, 1)[0]: self.heading(rivals[0])})}."
            )

    def zone_in_heading(self, key: str) -> str:
        *others, last = said.written_words(self.heading(key)) or [""]
        if {"utc", "gmt"} & {*others, *said.words_of(self.heading(key)), last}:
            return "utc"
        whole = squeezed(self.heading(key))
        usual = {squeezed(word) for name in _CLOCKS for word in (name, *self._usual.get(name, ()))}
        named = (z for z in _ZONES if (others and last == z) or whole.removesuffix(z) in usual - {whole})
        return next(named, "").replace("local", "")

    def use(self, name: str, key: str | None = None) -> str:
        """The column to read for `name`. An absent one reads as empty cells."""
        if key is None and not self.has(name):
            return f"absent {name}"
        key = key or self._matches[name][0]
        self._read_as[key] = name
        return key

    def text(self, name: str, key: str | None = None) -> Texts:
        return self.cells(self.use(name, key))

    def numbers(self, name: str, minimum: float | None = None, maximum: float | None = None) -> Floats:
        """NaN where a cell is empty."""
        return self.rows.numbers(self.use(name), default=np.nan, minimum=minimum, maximum=maximum)

    def counts(self, name: str, key: str | None = None, minimum: float | None = None) -> Floats:
        """Of customers, which an export may give as `less than 20`. NaN where there is none."""
        key, rows = self.use(name, key), self.rows
        cells = self.cells(key)
        stated = {cell: number for cell in pd.unique(cells) if (number := stated_count(cell)) is not None}
        reworked = self._mapping.scale or not isinstance(self._mapping.columns.get(key, ""), str)
        grouped = {} if reworked else dotted_thousands(list(pd.unique(cells)))
        if stated or grouped:
            values = self._mapping.values | {key: {**stated, **grouped, **self._mapping.values.get(key, {})}}
            rows = self._read(self._mapping.model_copy(update={"values": values}))
        for cell in list(grouped)[:1]:
            self.warnings.append(
                f"{self.label}: the dots in '{self.heading(key)}' mark thousands, so '{cell}' is "
                f"{grouped[cell]}. If they are decimal points, round the counts."
            )
        if stated:
            taken = listed([f"'{cell}' as {number or 'no count'}" for cell, number in stated.items()])
            inexact = count(int(pd.Series(cells).isin(stated).sum()), "row")
            remedy = self.how_to_map({next(iter(stated)): "5"}, f"values.{key}")
            self.warnings.append(
                f"{self.label}: '{self.heading(key)}' has no exact count in {inexact}, and takes {taken}. "
                f"To give another number, write {remedy}."
            )
        numbers = rows.numbers(key, default=np.nan, minimum=minimum, maximum=1e9)
        if rows is not self.rows:
            rows.raise_problems()
        # As codes, 5 and 5.000 are the same.
        return (
            np.where(pd.Series(cells).str.isdecimal(), self.rough_counts(key), numbers)
            if grouped
            else numbers
        )

    def how_to_map(self, entries: Mapping[str, str], section: str = "columns") -> str:
        """The words of a mapping, as they are typed for this table. A section may be `values.COLUMN`."""
        if self._usual is OUTAGES:
            return " ".join(
                f"--map {section}.{_quoted(key)}={_quoted(text)}" for key, text in entries.items()
            )
        pairs = " and ".join(f'{section}.{_quoted(key)} = "{text}"' for key, text in entries.items())
        return f'{pairs} under [tables."{self.label}"] in the study'

    def refuse(self, need: str, *missing: str) -> InputError:
        """With the table's columns, and the mapping that would give those that are `missing`."""
        shown = [
            f"  '{self.heading(key)}': {sample_values(pd.unique(self.cells(key)))}"
            for key in self.rows.columns[:_MOST_LISTED]
        ]
        shown += [f"  and {len(self.rows.columns) - _MOST_LISTED:,} more"] * (
            len(self.rows.columns) > _MOST_LISTED
        )
        remedy = f"Say which is which with {self.how_to_map(dict.fromkeys(missing, 'ITS HEADING'))}."
        doubts = [
            warning for warning in self.rows.warnings if "has no unit" in warning or "mapping" in warning
        ]
        return InputError(
            [f"{self.label}: {need} Its columns are:", *shown, *doubts, *[remedy] * bool(missing)]
        )

    def refuse_misspellings(self) -> None:
        """Once every column has been asked for."""
        idle = [key for key in self.free(*Holds) if key not in self.rows.mapped]
        read = {*self._read_as.values(), *self._read_as}
        read |= {"customers"} if "served" in read else set()
        for name in _SPELT_OUT:
            if name in self._usual and name not in read and not self.has(name) and not self.is_denied(name):
                near = difflib.get_close_matches(name, idle, 1, 0.82)
                if near and not said.has_known_word(self.heading(near[0])):
                    raise InputError(
                        f"{self.label}: unknown column '{near[0]}'. Did you mean '{name}'? If so, write "
                        f"{self.how_to_map({name: self.heading(near[0])})}. If not, rename it."
                    )

    def report(self, findings: Findings) -> None:
        """Say how the headings were read, once every column has been asked for."""
        self.refuse_misspellings()
        unused = [key for key in self.rows.columns if key not in self._read_as and key != "remarks"]
        guessed = {key: ours for key, ours in self._guessed.items() if key in self._read_as}
        if guessed:
            meanings = ", ".join(f"'{self.heading(key)}' as {_title(self._read_as[key])}" for key in guessed)
            remedy = self.how_to_map({ours: self.heading(key) for key, ours in guessed.items()})
            findings.warnings.append(
                f"{self.label}: these columns were guessed from their headings and cells: {meanings}. "
                f"To confirm or correct that, write {remedy}."
            )
        findings.warnings += [*self.warnings, *self.rows.warnings]
        findings.warnings += [
            f"{self.label}: the mapping gives '{self.heading(key)}' as {key}, which is not read here."
            for key in unused
            if key in self._mapping.columns
        ]
        findings.notes += [
            f"{self.label}: '{self.heading(key)}' is read as {_title(name)}."
            for key, name in self._read_as.items()
            if key != name and key not in guessed and name in self._usual
        ]
        findings.notes += self.rows.all_notes(used=self._read_as, unused=unused)


def _title(name: str) -> str:
    return "customers served" if name == "served" else name


def _names_to_map(name: str, columns: int) -> tuple[str, ...]:
    if columns == 2:
        return ("date", "time") if name == "time" else (f"{name}_date", f"{name}_time")
    return ("customers_served" if name == "served" else name,) * columns


def _with_dates_apart(mapping: TableMapping) -> TableMapping:
    """A list of columns is added up, which for a time means its date and its time of day."""
    columns = dict(mapping.columns)
    for name in _CLOCKS:
        if isinstance(pair := columns.get(name), tuple) and len(pair) == 2:
            del columns[name]
            columns |= dict(zip(_names_to_map(name, 2), pair, strict=True))
    return mapping.model_copy(update={"columns": columns})


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[\w.-]+", text) else f'"{text}"'

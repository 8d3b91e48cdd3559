"""A table's columns after its mapping: the rows that it keeps, under our headings and in our words."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Protocol

import numpy as np

from planner.arrays import Bools
from planner.errors import InputError
from planner.phrases import count, first_few
from planner.tables.columns import Column, Described, code_of
from planner.tables.flags import MISSING
from planner.tables.headings import Columns, column_key, squeezed
from planner.tables.mapping import TableMapping, as_cut, one_or_more, sample_values


@dataclass
class Headed:
    heading: str  # as it is read
    written: str  # as the file has it
    cells: Column
    addends: tuple[tuple[str, Column], ...] = ()  # further columns, whose numbers are added to these
    stated: bool = False  # whether the mapping says what it is
    scale: float = 1.0


class Source(Protocol):
    """What the mapping needs to know of a table's file."""

    label: str
    noun: str
    heading_letters: int | None  # how many of a heading the file keeps


class MappedColumns:
    """The rows are chosen and the columns renamed at once. `translate` does the rest."""

    def __init__(
        self, source: Source, columns: Sequence[Headed], mapping: TableMapping, known: Columns
    ) -> None:
        self._label, self._noun, self._letters = source.label, source.noun, source.heading_letters
        self._mapping, self._known = mapping, known
        self._written, self.columns = list(columns), list(columns)
        self.notes: list[str] = []
        self.kept: Bools = np.ones(len(columns[0].cells.codes) if columns else 0, bool)
        self.absent = {self._meaning(ours) for ours, theirs in mapping.columns.items() if not theirs}
        self._keep_rows()
        self._rename()

    def translate(self) -> None:
        for key, words in self._mapping.values.items():
            self._translate(self._ours(key, "values"), words)
        for key, value in self._mapping.defaults.items():
            self._fill(key, _cell(value))
        for key, factor in self._mapping.scale.items():
            column = self._ours(key, "a scale")
            column.scale, column.stated = factor, True
            self.notes.append(f"the mapping multiplies {key} by {factor:g}.")

    def _meaning(self, heading: str) -> str:
        return self._known.spellings.get(squeezed(heading), column_key(heading))

    def _theirs(self, heading: str, purpose: str, cut: str = "") -> Headed:
        for fits in (
            lambda one: one.written == heading,
            lambda one: squeezed(one.written) == squeezed(heading),
            lambda one: squeezed(one.written) == squeezed(cut or heading[: self._letters]),
        ):
            if len(found := list(filter(fits, self._written))) > 1:
                raise InputError(
                    f"{self._label}: the column '{heading}' appears twice. Rename or remove one."
                )
            if found:
                return found[0]
        raise InputError(
            f"{self._label}: has no column '{heading}', which the mapping gives for {purpose}. "
            f"Use one of: {', '.join(one.written for one in self._written if one.written) or 'it has none'}."
        )

    def _ours(self, key: str, what: str) -> Headed:
        """By our name for it or by the file's."""
        for one in self.columns:
            if self._meaning(one.heading) == self._meaning(key):
                return one
        for one in self.columns:
            if squeezed(one.written) == squeezed(key):
                return one
        raise InputError(
            f"{self._label}: the mapping gives {what} for '{key}', and there is no such column. Name it "
            "under `columns`, or use one of: "
            f"{', '.join(one.heading for one in self.columns if one.written)}."
        )

    def _keep_rows(self) -> None:
        for rules, wanted in ((self._mapping.where, True), (self._mapping.where_not, False)):
            for key, words in rules.items():
                named = self._mapping.columns.get(key)
                one = self._theirs(named if named and isinstance(named, str) else key, "the rows to read")
                meant = _translator(
                    dict.fromkeys((code_of(_cell(word)) for word in one_or_more(words)), True)
                )
                fits = np.array([meant(cell) is not None for cell in one.cells.values], bool)[one.cells.codes]
                if self.kept.any() and not (self.kept & (fits == wanted)).any():
                    raise InputError(
                        f"{self._label}: the mapping's condition on '{one.written}' leaves no row. "
                        f"Its values are {sample_values(one.cells.values, 8)}."
                    )
                if left := int((self.kept & (fits != wanted)).sum()):
                    self.notes.append(f"the mapping leaves out {count(left, 'row')} by '{one.written}'.")
                self.kept &= fits == wanted
        if not self.kept.all():
            for one in self._written:
                one.cells = one.cells.rows(self.kept)

    def _rename(self) -> None:
        stated, used, problems = [], set[int](), list[str]()
        for ours, theirs in self._mapping.columns.items():
            try:
                headings = list(filter(None, one_or_more(theirs)))
                cut = as_cut(headings, self._letters)
                found = [self._theirs(one, ours, short) for one, short in zip(headings, cut, strict=True)]
            except InputError as error:
                problems += error.problems
                continue
            used |= set(map(id, found))
            if found:
                addends = tuple((one.written, one.cells) for one in found[1:])
                stated.append(Headed(ours, found[0].written, found[0].cells, addends, stated=True))
        if problems:
            raise InputError(problems)
        taken = {self._meaning(ours) for ours in self._mapping.columns}
        others = [one for one in self.columns if id(one) not in used]
        if displaced := [f"'{one.written}'" for one in others if self._meaning(one.heading) in taken]:
            self.notes.append(f"the mapping passes over {first_few(displaced, 8)}.")
        self.columns = [one for one in others if self._meaning(one.heading) not in taken] + stated

    def _translate(self, column: Headed, words: dict[str, Any]) -> None:
        meant = _translator({code_of(word): _cell(value) for word, value in words.items()})

        def translated(cells: Column) -> Column:
            values = [cell if (ours := meant(cell)) is None else ours for cell in cells.values]
            return Column(cells.codes, np.array(values, object))

        column.cells, column.stated = translated(column.cells), True
        column.addends = tuple((heading, translated(cells)) for heading, cells in column.addends)

    def _fill(self, key: str, value: Any) -> None:
        same = [one for one in self.columns if self._meaning(one.heading) == self._meaning(key)]
        column = next((one for one in same if squeezed(one.heading) == squeezed(key)), None)
        if same and column is None:
            raise InputError(
                f"{self._label}: the mapping has a default for '{key}', and the {self._noun} has "
                f"'{same[0].heading}'. Give the default under that name, or map the column: "
                f'columns = {{ {key} = "{same[0].written}" }}.'
            )
        if column is None:
            empty = Column(np.zeros(int(self.kept.sum()), np.int64), np.array([""], object))
            self.columns.append(column := Headed(key, key, empty))
        codes, values = column.cells
        blank = ~np.any([cells.filled() for cells in (column.cells, *dict(column.addends).values())], axis=0)
        cells = Column(np.where(blank, len(values), codes), np.append(values, np.array([value], object)))
        column.cells, column.stated = cells.rows(slice(None)), True
        if filled := int(blank.sum()):
            self.notes.append(f"the mapping gives {key} = {value} to {count(filled, 'row')}.")

    def unknown(self, others: Sequence[str] | None) -> list[str]:
        """A remark on each name that the mapping gives and the product does not read.

        `others` are the further columns that have a use, or None where any column may have one.
        """
        names, remarks = self._known.names, []
        for ours in (*self._mapping.columns, *self._mapping.defaults):
            near = get_close_matches(ours, names, 1, 0.6 if others is not None else 0.8)
            read = squeezed(ours) in (*self._known.spellings, *map(squeezed, others or ()))
            if not read and (near or others is not None):
                hint = f"Did you mean '{near[0]}'?" if near else f"It may have {', '.join(names)}."
                remarks.append(f"the mapping names '{ours}', which is not read. {hint}")
                if ours in self._mapping.defaults and others is not None:
                    raise InputError(f"{self._label}: {remarks[-1]}")
        return remarks


def _cell(value: Any) -> Any:
    return ("yes" if value else "no") if isinstance(value, bool) else value


def _translator(words: dict[str, Any]) -> Callable[[Any], Any]:
    """Gives None for a cell that no word fits. An exact word comes first, and an empty cell fits no `*`."""
    patterns = [(word.split("*"), ours) for word, ours in words.items() if "*" in word]

    def meant(cell: Any) -> Any:
        texts = [code_of(cell.code), code_of(cell)] if isinstance(cell, Described) else [code_of(cell)]
        for text in texts:
            if text in words:
                return words[text]
        filled = [text for text in texts if text not in MISSING]
        return next((ours for parts, ours in patterns if any(_fits(text, parts) for text in filled)), None)

    return meant


def _fits(text: str, parts: list[str]) -> bool:
    """Whether the text is these parts with anything between them."""
    if not text.startswith(parts[0]):
        return False
    at = len(parts[0])
    for part in parts[1:-1]:
        if (found := text.find(part, at)) < 0:
            return False
        at = found + len(part)
    return text[at:].endswith(parts[-1])

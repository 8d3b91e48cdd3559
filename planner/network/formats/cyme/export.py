"""The tables of a CYME export: `[NAME]`, a `FORMAT_` line of columns, and rows."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import isfinite
from pathlib import Path

from planner.errors import InputError
from planner.network.formats.opendss.findings import Findings
from planner.network.formats.opening import opening_text
from planner.tables.decoding import decode, read_bytes
from planner.tables.files_read import note_all, noting_files

_TITLE = re.compile(r'"?\[([^\]]+)\]"?[\s,;]*')
_TABLE = re.compile(r'^[ \t"]*\[[\w -]+\][\s,;"]*FORMAT_[\w ]+=', re.MULTILINE | re.IGNORECASE)
_KEYWORD = re.compile(r'"?([A-Za-z_ ]+)=')
_FREE_TEXT_LAST = ("tagtext", "comments", "description")  # CYME does not quote the commas in these


@dataclass(slots=True)
class File:
    name: str
    imperial: bool | None = None


@dataclass(slots=True)
class Row:
    file: File
    line: int
    columns: dict[str, int]
    cells: list[str]
    network: tuple[str, str]  # in the table of sections: its kind and its name

    def text(self, *columns: str) -> str:
        """From the first of these columns that is filled. Versions differ in their names."""
        for column in columns:
            if (at := self.columns.get(column.lower(), len(self.cells))) < len(self.cells) and self.cells[at]:
                return self.cells[at]
        return ""

    def key(self, *columns: str) -> str:
        """CYME's names ignore case."""
        return self.text(*columns).upper()

    def has(self, column: str) -> bool:
        return column.lower() in self.columns

    def number(self, *columns: str, default: float | None = None) -> float:
        if not (text := self.text(*columns)) and default is not None:
            return default
        try:
            if isfinite(value := float(text.replace(",", "."))):
                return value
        except ValueError:
            pass
        raise self.error(f"{columns[0]} is '{text[:60]}'. Give a number")

    def flag(self, *columns: str) -> bool:
        return self.number(*columns, default=0) == 1

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.file.name}, line {self.line}: {problem}.")


Tables = dict[str, list[Row]]


def is_cyme(path: Path) -> bool:
    return _TABLE.search(opening_text(path)) is not None


def table_key(title: str) -> str:
    return re.sub(r"[^a-z0-9]", "", title.lower()).replace("settings", "setting")


class Export:
    """All the files of an export. It knows which tables were read."""

    def __init__(self, source: Path, encoding: str | None, findings: Findings) -> None:
        self.notes: list[str] = []
        self._titles: dict[str, str] = {}
        self._findings, self._used, self._tables = findings, set[str](), defaultdict[str, list[Row]](list)
        self._catalogues: dict[str, dict[str, Row]] = {}
        folder = source if source.is_dir() else source.parent
        paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith(".") and is_cyme(path)]
        with noting_files() as tried:
            files = {path: self._read(path, encoding) for path in sorted({*paths, source} - {folder})}
        for path, tables in files.items():
            if source in files and path != source and _belongs_elsewhere(tables, files[source]):
                findings.warn(f"Not read with {source.name}. Name the folder to read every file", path.name)
                continue
            note_all({path.absolute(): tried[path.absolute()]})
            findings.note("CYME files that were read", path.name)
            for key, rows in tables.items():
                self._tables[key] += rows

    def rows(self, *titles: str) -> list[Row]:
        keys = list(map(table_key, titles))
        self._used.update(keys)
        rows = [row for key in keys for row in self._tables.get(key, ())]
        # A spreadsheet pads every row alike, so only a row that is longer than its fellows has a stray comma.
        shortest: dict[int, int] = {}
        for row in rows:
            shortest[id(row.columns)] = min(shortest.get(id(row.columns), len(row.cells)), len(row.cells))
        for row in rows:
            if not row.columns:
                raise row.error("no FORMAT_ line above it names its columns. Export the file again")
            is_longer = len(row.columns) <= shortest[id(row.columns)] < len(row.cells)
            if (is_longer or any(row.cells[len(row.columns) :])) and not any(map(row.has, _FREE_TEXT_LAST)):
                raise row.error("has more values than its FORMAT_ line has columns. Remove the stray comma")
        return rows

    def distinct(self, title: str, *key: str) -> list[Row]:
        """Without repeats. A tie is in the files of both its feeders, but two versions of it are an error."""
        found: dict[tuple[str, ...], Row] = {}
        for row in self.rows(title):
            first = found.setdefault(name := tuple(map(row.key, key)), row)
            if first is not row and any(
                row.key(one) != first.key(one) for one in row.columns if first.has(one)
            ):
                place = f"{first.file.name}, line {first.line}"
                raise row.error(f"{name[0]} is given differently in {place}. Keep one of them")
        return list(found.values())

    def equipment(self, title: str, name: str) -> Row | None:
        if title not in self._catalogues:
            catalogue = self._catalogues[title] = {}
            for row in self.rows(title):
                first = catalogue.setdefault(row.key("ID"), row)
                if first.file is not row.file and first.cells != row.cells:
                    subject = f"These types differ in {row.file.name}, and are read from {first.file.name}"
                    self._findings.warn(subject, row.text("ID"))
        return self._catalogues[title].get(name)

    def unread(self) -> Iterator[tuple[str, list[Row]]]:
        """The title and rows of each table that nothing has asked for."""
        for key, rows in list(self._tables.items()):
            if key not in self._used:
                yield self._titles[key], rows

    def _read(self, path: Path, encoding: str | None) -> Tables:
        text, notes = decode(read_bytes(path), path.name, encoding)
        self.notes += notes
        tables: Tables = defaultdict(list)
        file, key, columns, separator, network = File(path.name), "general", dict[str, int](), ",", ("", "")
        for number, line in enumerate(map(str.strip, text.split("\n")), 1):
            if not line.strip(",;\t ") or line.startswith("//"):
                continue
            if line[0] in '["' and (title := _TITLE.fullmatch(line)):
                key, columns = table_key(title[1]), {}
                self._titles.setdefault(key, title[1].strip())
                file.imperial = {"si": False, "imperial": True}.get(key, file.imperial)
            elif (word := _KEYWORD.match(line)) and word[1].upper().startswith("FORMAT_"):
                if key != "section" or table_key(word[1]) == "formatsection":
                    separator = max(",;\t", key=line.count)
                    names = line[word.end() :].replace('"', "").rstrip(separator).split(separator)
                    columns = {name.strip().lower(): at for at, name in enumerate(names)}
            elif word and key == "section":
                network = word[1].upper(), re.split('[,;\t"]', line[word.end() :])[0].strip().upper()
            elif key not in ("general", "si", "imperial"):
                tables[key].append(Row(file, number, columns, _cells(line, separator), network))
        if file.imperial is None and any(rows[0].has("Length") for rows in tables.values()):
            self._findings.warn("Lengths are taken as metres, as no [SI] or [IMPERIAL] line says", path.name)
        return tables


def _cells(line: str, separator: str) -> list[str]:
    """A spreadsheet adds quotes, and CYME leaves the inch mark in a name as it is."""
    quoted = line.count('"') % 2 == 0 and (line[0] == '"' or f'{separator}"' in line) and len(line) < 100_000
    cells = next(csv.reader([line], delimiter=separator)) if quoted else line.split(separator)
    return list(map(str.strip, cells))


def _belongs_elsewhere(tables: Tables, named: Tables) -> bool:
    """Whether a file takes the place of the one that the user named, or holds another network's loads."""
    if any(key in tables and key in named for key in ("section", "customerloads")):
        return True
    if "section" not in named or "customerloads" not in tables:
        return False
    sections = {row.key("SectionID") for row in named["section"]}
    return sections.isdisjoint(row.key("SectionID") for row in tables["customerloads"])

"""The objects of a CIM file, by the local names of their classes and properties, which versions share."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path
from xml.parsers import expat

from planner.errors import InputError
from planner.network.formats.opening import opening_text
from planner.tables.decoding import decode, read_bytes

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns# "
_UUID = re.compile(r"_?([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})", re.IGNORECASE)
_DECLARED = re.compile(
    r"<\?xml[^>]*encoding\s*=\s*[\"']((?:iso|windows|cp|latin|shift|gb|euc|big|koi)[\w-]*)", re.I
)
_GENERAL_CLASSES = ("Equipment", "Switch", "EnergyConsumer", "IdentifiedObject")
_FEW_LINKS = 16


def is_cim(path: Path) -> bool:
    text = opening_text(path)
    return text.lstrip().startswith("<") and bool(re.search(r"<(\w+:)?RDF\b", text)) and "cim" in text.lower()


@dataclass(eq=False, slots=True)
class Thing:
    """Its `kind` is empty if the file only refers to it, as it does to a value of an enumeration."""

    id: str
    file: str
    kind: str = ""
    line: int = 0
    values: dict[str, str] = field(default_factory=dict)
    links: list[tuple[str, "Thing"]] = field(default_factory=list)  # by property, and by "" where incoming
    _related: dict[tuple[str, ...], list["Thing"]] | None = None

    @property
    def name(self) -> str:
        return self.values.get("name") or self.id

    def one(self, role: str) -> "Thing | None":
        return next((other for name, other in self.links if name == role), None)

    def related(self, *kinds: str) -> list["Thing"]:
        """The objects of these classes that it refers to, or that refer to it: files write either."""
        if self._related is not None and kinds in self._related:
            return self._related[kinds]
        found = list(dict.fromkeys(other for _, other in self.links if other.kind in kinds))
        if len(self.links) > _FEW_LINKS:
            self._related = (self._related or {}) | {kinds: found}
        return found

    def described_by(self, *kinds: str) -> list["Thing"]:
        """Its data sheets, which older versions reach through an asset."""
        return [sheet for holder in (self, *self.related("Asset")) for sheet in holder.related(*kinds)]

    def word(self, role: str) -> str:
        """The value of an enumeration."""
        return (other.id if (other := self.one(role)) else self.values.get(role, "")).rpartition(".")[2]

    def flag(self, *names: str, default: bool) -> bool:
        for name in names:
            if text := self.values.get(name, "").lower():
                if text not in ("true", "false", "1", "0"):
                    raise self.error(f"{name} is '{text[:60]}'. Give true or false")
                return text in ("true", "1")
        return default

    def number(self, *names: str, default: float | None = None) -> float:
        name = next((name for name in names if name in self.values), names[0])
        if name not in self.values and default is not None:
            return default
        try:
            if isfinite(value := float(self.values.get(name, ""))):
                return value
        except ValueError:
            pass
        raise self.error(f"{name} is '{self.values.get(name, '')[:60]}'. Give a number")

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}, {self.kind} {self.name}: {problem}.")


class Document:
    def __init__(self, path: Path, encoding: str | None) -> None:
        self.label, self.namespaces = path.name, list[str]()
        self.shared_ids: list[str] = []
        self._things: dict[str, Thing] = {}
        self._by_reference: dict[str, Thing] = {}
        self._open: list[Thing | str | None] = []  # the root, then objects and their properties in turn
        self._text: list[str] = []
        self._by_kind: dict[str, list[Thing]] = defaultdict(list)
        declared = _DECLARED.search(opening_text(path))
        try:
            text, self.notes = decode(read_bytes(path), path.name, declared[1] if declared else encoding)
        except LookupError:
            raise InputError(f"{path.name}: declares an unknown encoding. Save it as UTF-8.") from None
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text, parser.CharacterDataHandler = True, self._text.append
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartNamespaceDeclHandler = lambda _, uri: self.namespaces.append(uri or "")
        parser.StartDoctypeDeclHandler = self._refuse_doctype  # before any entity in it is read
        try:
            parser.Parse(text.lstrip(), True)
        except expat.ExpatError as error:
            problem = f"is not valid XML ({expat.ErrorString(error.code)})"
            raise InputError(f"{path.name}, line {error.lineno}: {problem}. Export it again.") from None

    def all(self, *kinds: str) -> list[Thing]:
        return [thing for kind in kinds for thing in self._by_kind.get(kind, ())]

    def _refuse_doctype(self, *_: object) -> None:
        raise InputError(
            f"{self.label}: has a DOCTYPE, whose entities are never expanded. Save it without one."
        )

    def _thing(self, reference: str) -> Thing:
        if reference not in self._by_reference:
            key = reference.strip().rpartition("#")[2].removeprefix("urn:uuid:")
            key = uuid[1].lower() if (uuid := _UUID.fullmatch(key)) else key
            self._by_reference[reference] = self._things.setdefault(key, Thing(key, self.label))
        return self._by_reference[reference]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, above = tag.rpartition(" ")[2], self._open[-1] if self._open else None
        self._text.clear()
        if not self._open:
            if name != "RDF":
                raise InputError(f"{self.label}: is XML, but not CIM's RDF. Export a CIM100 feeder file.")
            self._open.append(None)
        elif isinstance(above, Thing):
            self._open.append(role := name.rpartition(".")[2])
            if reference := attributes.get(f"{_RDF}resource"):
                if tag == f"{_RDF}type":
                    self._classify(above, reference.rpartition("#")[2])
                else:
                    _link(above, role, self._thing(reference))
        else:
            reference = attributes.get(f"{_RDF}ID") or attributes.get(f"{_RDF}about")
            thing = self._thing(reference) if reference else Thing(name, self.label)
            if name != "Description":
                self._classify(thing, name)
            if above and isinstance(owner := self._open[-2], Thing):
                _link(owner, above, thing)
            self._open.append(thing)

    def _classify(self, thing: Thing, kind: str) -> None:
        """Another profile may describe the same object again, under a more general class."""
        if thing.kind and kind != thing.kind and kind not in _GENERAL_CLASSES:
            self.shared_ids.append(thing.id)
        elif not thing.kind and kind != "Equipment":
            thing.kind, thing.line = kind, self._parser.CurrentLineNumber
            self._by_kind[kind].append(thing)

    def _end(self, _: str) -> None:
        role, text = self._open.pop(), "".join(self._text).strip()
        self._text.clear()
        if text and isinstance(role, str) and isinstance(owner := self._open[-1], Thing):
            if role == "name" and owner.values.get(role, text) != text:
                self.shared_ids.append(owner.id)
            owner.values[role] = text


def _link(owner: Thing, role: str, other: Thing) -> None:
    owner.links.append((role, other))
    other.links.append(("", owner))

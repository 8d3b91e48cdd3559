"""The commands that make and change objects: New, Edit, More and BatchEdit."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from planner.network.formats.opendss import guard
from planner.network.formats.opendss.findings import Findings, engine_says
from planner.network.formats.opendss.geometries import FaultyGeometry, Geometries
from planner.network.formats.opendss.line_history import LineHistory
from planner.network.formats.opendss.shape_data import FILE_IN_VALUE, ShapeData
from planner.network.formats.opendss.syntax import Parameter, named, parameters, quote
from planner.tables.files_read import note_file

_SHAPES_IN_TIME = ("yearly", "daily", "duty")
_SHAPES = (*_SHAPES_IN_TIME, "growth", "spectrum", "cvrcurve")
_MAKE_UP_OF_A_UNIT = ("bus1", "phases", "kv", "kw", "kva", "pmpp", "kwrated", "kwhrated", "like", "enabled")


class Definitions:
    """Raises ValueError, or the engine's own error, for a line that the network cannot do without."""

    def __init__(self, engine: Any, findings: Findings, find: Callable[[str], Path | None]) -> None:
        self._engine, self._findings, self._find = engine, findings, find
        self._defined: Counter[str] = Counter()
        self._unknown_class = False  # whether a continuation line belongs to an object that was left out
        self.allow_duplicates = False
        self.variables: dict[str, str] = {}
        self.lines = LineHistory()
        self.geometries = Geometries()
        self.shapes = ShapeData(engine, findings, find)
        self.units_with_bus1: set[str] = set()  # see circuit.bus_numbers

    def apply(self, command: str, target: str, text: str) -> None:
        """`target` is class.name, and `text` holds the properties."""
        kind, dot, name = target.partition(".")
        if command == "more":
            if self._unknown_class:
                return
            kind, name = self._engine.ActiveClass.ActiveClassName(), self._engine.ActiveClass.Name()
        elif not dot:
            kind, name = self._engine.ActiveClass.ActiveClassName(), target
        kind = kind.lower()
        self._unknown_class = kind not in guard.CLASSES and kind != "circuit"
        if self._unknown_class:
            self._findings.warn("Left out, being of a class that this OpenDSS engine lacks", target)
        elif kind == "circuit":
            self._circuit(command, name, text)
        elif command == "edit" and kind in guard.ELEMENT_CLASSES and not self._exists(kind, name):
            self._findings.warn("The script edits elements that it has not defined", target)
        else:
            self._send(command, kind, self._unique(kind, name) if command == "new" else name, text)

    def _circuit(self, command: str, name: str, text: str) -> None:
        if command == "new":
            self._engine.Text.Command(f"new {quote(f'circuit.{name}')}")
            # The engine's search for repeated names takes minutes on a large network, so _unique does it.
            self._engine.Text.Command("set allowduplicates=yes")
            self._defined["vsource.source"] = self._defined["loadshape.default"] = 1
            # The engine puts a bus before the circuit's properties, so positions count from the second.
            self._send("edit", "vsource", "source", f"bus1=sourcebus {text}")

    def _exists(self, kind: str, name: str) -> bool:
        return f"{kind}.{name.casefold()}" in self._defined

    def _unique(self, kind: str, name: str) -> str:
        if kind not in guard.ELEMENT_CLASSES:
            return name
        self._defined[key := f"{kind}.{name.casefold()}"] += 1
        if self._defined[key] == 1:
            return name
        if not self.allow_duplicates and kind not in guard.CONTROL_CLASSES:
            raise ValueError(
                f"{kind}.{name} is defined twice, and needs another name or Edit in place of New"
            )
        self._findings.note("Repeated names are numbered from #2", key)
        return self._unique(kind, f"{name}#{self._defined[key]}")

    def _send(self, command: str, kind: str, name: str, text: str) -> None:
        from opendssdirect import DSSException

        if kind == "loadshape" and command != "batchedit":
            self._shape(command, name, text)
            return
        if kind == "linegeometry" and command != "batchedit":
            self._geometry(command, name, text)
            return
        if kind == "line" and not self.geometries.all_sound:
            self._refuse_faulty_geometry(name, text)
        if not guard.is_inert(kind) or "@" in text or "file" in text.lower():
            text = " ".join(map(str, self._with_paths(kind, name, self._checked(kind, name, text))))
        if kind == "line":
            self.lines.record(name, text, pattern=command == "batchedit")
        # The comma ends the object's name, whatever the text starts with.
        head = "more," if command == "more" else f"{command} {quote(f'{kind}.{name}')},"
        try:
            self._engine.Text.Command(f"{head} {text}")
        except DSSException as error:
            retry = head if command == "batchedit" else f"edit {quote(f'{kind}.{name}')},"
            self._salvage(retry, kind, name, text, error)

    def _geometry(self, command: str, name: str, text: str) -> None:
        from opendssdirect import DSSException

        target, given = quote(f"linegeometry.{name}"), self._checked("linegeometry", name, text)
        head = "more," if command == "more" else f"{command} {target},"
        passed = self._with_paths("linegeometry", name, given) if self.geometries.admits(name, given) else ()
        try:
            self._engine.Text.Command(" ".join([head, *map(str, passed)]))
        except DSSException as error:
            self.geometries.reject(name, engine_says(error))

    def _refuse_faulty_geometry(self, line: str, text: str) -> None:
        for one in self._checked("line", line, text):
            if one.name == "geometry" and (fault := self.geometries.fault(one.value)):
                raise FaultyGeometry(line, one.value, fault)

    def _shape(self, command: str, name: str, text: str) -> None:
        key = f"loadshape.{name.casefold()}"
        if command == "new" or self._defined[key]:
            # As in OpenDSS, defining a shape again edits it.
            self._engine.Text.Command(
                f"{'edit' if self._defined[key] else 'new'} {quote(f'loadshape.{name}')}"
            )
            self._defined[key] = 1
            self.shapes.edit(name, self._checked("loadshape", name, text))
        else:
            self._unknown_class = True
            self._findings.warn("The script edits elements that it has not defined", key)

    def _salvage(self, head: str, kind: str, name: str, text: str, error: Exception) -> None:
        """A missing shape or a faulty meter need not cost the user the network."""
        from opendssdirect import DSSException

        rejected = []
        for full, parameter in named(list(parameters(text)), guard.properties(kind)):
            if not full:
                raise error
            try:
                self._engine.Text.Command(f"{head} {parameter._replace(name=full)}")
            except DSSException:
                rejected.append(full)
        if kind in guard.NETWORK_CLASSES:
            essential = not rejected or not set(rejected) <= set(_SHAPES)
        elif kind in guard.DEVICE_CLASSES:
            essential = not rejected or bool({"monitoredobj", "switchedobj"} & set(rejected))
        else:
            essential = kind in guard.UNIT_CLASSES and bool(set(rejected) & set(_MAKE_UP_OF_A_UNIT))
        if essential:
            raise error
        if kind in guard.CONTROL_CLASSES and rejected:
            with suppress(DSSException):
                self._engine.Text.Command(f"{head} enabled=no")
        if undefined := [full for full in rejected if full in _SHAPES_IN_TIME]:
            self._findings.warn(
                "These name a shape that is not defined before them. Without one, a load draws its full kW "
                "at all hours, which overstates the risk. Define the shape first",
                f"{kind}.{name}.{undefined[0]}",
            )
            rejected = [full for full in rejected if full not in undefined]
        report = self._findings.note if kind in ("monitor", "sensor") else self._findings.warn
        report("Left out, since OpenDSS rejects them", *(f"{kind}.{name}.{full}" for full in rejected[:1]))

    def _checked(self, kind: str, name: str, text: str) -> list[Parameter]:
        """The properties that may pass, under their full names."""
        kept = []
        for full, parameter in named(list(parameters(text, self.variables)), guard.properties(kind)):
            label = f"{kind}.{name}.{full or parameter.name or parameter.value}"
            if not full and kind in guard.NETWORK_CLASSES:
                raise ValueError(f"a {kind} has no property {parameter.name or 'for ' + parameter.value}")
            if not full:
                self._findings.warn("Left out, being properties that this OpenDSS engine lacks", label)
            elif guard.acts_outside(kind, full, parameter.value):
                self._findings.note("Left out, since they would load a library or write a file", label)
            else:
                kept.append(parameter._replace(name=full))
                if parameter.name in ("bus1", "like") and kind in guard.UNIT_CLASSES:
                    self.units_with_bus1.add(f"{kind}.{name}".casefold())
        return kept

    def _with_paths(self, kind: str, name: str, given: list[Parameter]) -> Iterator[Parameter]:
        for parameter in given:
            if (value := self._with_path(kind, parameter.name, parameter.value)) is None:
                label = f"{kind}.{name}.{parameter.name}"
                self._findings.note("Left out, since their data file is missing", label)
            else:
                yield parameter._replace(value=value)

    def _for_engine(self, name: str) -> str | None:
        """The engine is not told the script's folder, so each data file gets its whole path."""
        if not (path := self._find(name)):
            return None
        note_file(path)
        return str(path)

    def _with_path(self, kind: str, name: str, value: str) -> str | None:
        if name.endswith("file"):
            return self._for_engine(value)
        if not FILE_IN_VALUE.match(value):
            return value
        first = next(parameters(value), Parameter("", ""))
        if path := self._for_engine(first.value):
            return f"{first._replace(value=path)} {value[first.end :]}"
        if kind in guard.NETWORK_CLASSES:
            raise ValueError(f"there is no file {first.value}")
        return None

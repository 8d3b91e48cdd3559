"""Run a script in the engine line by line, leaving out what would act outside it."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.network.formats.opendss import guard
from planner.network.formats.opendss.definitions import Definitions
from planner.network.formats.opendss.files import find_file, find_path, script_lines, typed_path
from planner.network.formats.opendss.findings import Findings, engine_says
from planner.network.formats.opendss.geometries import FaultyGeometry
from planner.network.formats.opendss.solution import LoadFlow
from planner.network.formats.opendss.syntax import Parameter, full_name, named, parameters, with_variables
from planner.tables.confinement import escapes

MOST_NESTED, MOST_FILES = 20, 20_000
_MOST_SOLUTIONS = 5  # a script that steps through a day may solve thousands of times
_MOST_ALLOCATION_ROUNDS = 100
_TRACING_METER_ZONES = ("calcvoltagebases", "makebuslist", "reprocessbuses", "buildy")


class Script:
    def __init__(self, engine: Any, on_line: Callable[[str], None] | None = None) -> None:
        self.engine, self._on_line = engine, on_line
        self.skipped: Counter[str] = Counter()
        self._files: list[Path] = []  # those being read, outermost first
        self._files_read = 0
        self._folder = Path()
        self._start_circuit({})

    def _start_circuit(self, variables: dict[str, str]) -> None:
        self.findings = Findings()
        self.definitions = Definitions(self.engine, self.findings, self._find)
        self.definitions.variables = variables
        self.load_flow = LoadFlow(self.engine, self.findings)
        self.coordinate_files: list[tuple[Path, bool]] = []  # and whether latitude comes first
        self.points: dict[str, tuple[float, float]] = {}
        self._solutions = 0

    def run(self, path: Path) -> None:
        from opendssdirect import DSSException

        self._files.append(path)
        self._files_read += 1
        if len(self._files) > MOST_NESTED + 1 or self._files_read > MOST_FILES:
            raise InputError(
                f"{path.name}: files redirect over {MOST_NESTED} deep, or {MOST_FILES:,} times. "
                "Look for a loop."
            )
        self._folder = path.parent
        for number, line in script_lines(path):
            try:
                self._run_line(f"more {line[1:]}" if line[0] == "~" else line, f"{path.name}, line {number}")
            except InputError:
                raise
            except FaultyGeometry as error:
                raise InputError(f"{path.name}, line {number}: {error}") from None
            except (DSSException, ValueError) as error:
                reason = engine_says(error) if isinstance(error, DSSException) else error
                raise InputError(f"{path.name}, line {number}: {reason}. Correct that line.") from None
        self._files.pop()

    def _run_line(self, line: str, place: str) -> None:
        if self._on_line:
            self._on_line(place)
        words = parameters(line, self.definitions.variables)
        if not (first := next(words, None)):
            return
        if first.name:  # class.name.property=value, or the end of it
            target = with_variables(first.name.rpartition(".")[0], self.definitions.variables)
            text = line[line.rfind(".", 0, line.index("=")) + 1 :]
            self.definitions.apply("edit" if target else "more", target, text)
            return
        command = full_name(first.value, guard.commands())
        if command in ("more", "m", "~"):
            self.definitions.apply("more", "", line[first.end :])
        elif command in ("new", "edit", "batchedit"):
            head = next(words, None)
            if not head or not "object".startswith(head.name):
                raise ValueError(f"{command} needs an object, written as class.name")
            self.definitions.apply(command, head.value, line[head.end :])
        elif command:
            self._run_command(command, list(words))
        else:
            self.findings.warn("Left out, not being OpenDSS commands", f"'{first.value[:20]}' in {place}")

    def _run_command(self, command: str, given: list[Parameter]) -> None:
        """Files, coordinates and variables are handled here, and never by the engine."""
        match command:
            case "redirect" | "compile" if given:
                self._redirect(given[0].value, stay=command == "compile")
            case "buscoords" | "latlongcoords" if given:
                self._add_coordinate_file(given[0].value, latitude_first=command == "latlongcoords")
            case "setbusxy":
                self._place_bus(given)
            case "cd" if given:
                self._change_folder(given[0].value)
            case "var":
                self.definitions.variables.update({one.name: one.value for one in given})
            case "clear" | "clearall":
                self.engine.Text.Command("clear")
                self._start_circuit(self.definitions.variables)
            case _:
                self._run_engine_command(command, given)

    def _run_engine_command(self, command: str, given: list[Parameter]) -> None:
        match command:
            case "set":
                self._set(given)
            case "solve":
                self._set(given)
                self._solutions += 1
                if self._solutions <= _MOST_SOLUTIONS:
                    self._solve()
            case "allocateloads" | "estimate":  # Estimate allocates, and then exports
                self._solve()
                self.engine.Text.Command("allocateloads")
            case _ if command in guard.PLAIN_COMMANDS:
                self._pass_on(command, given)
            case _ if command in guard.RESTRUCTURING_COMMANDS:
                self.findings.warn("The circuit is read without the changes of these commands", command)
            case _:
                self.skipped[command] += 1

    def _add_coordinate_file(self, name: str, *, latitude_first: bool) -> None:
        if path := self._find(name):
            self.coordinate_files.append((path, latitude_first))
        else:
            self.findings.warn("These files of coordinates are missing", name)

    def _place_bus(self, given: list[Parameter]) -> None:
        point = {name: one.value for name, one in named(given, ("bus", "x", "y"))}
        self.points[point.get("bus", "").casefold()] = (float(point.get("x", 0)), float(point.get("y", 0)))

    def _pass_on(self, command: str, given: list[Parameter]) -> None:
        if command in _TRACING_METER_ZONES and self.engine.Basic.NumCircuits():
            with self._active_object_kept():
                self.load_flow.disable_idle_controls("energymeter")
        names = [one._replace(name=one.name if one.name.isalnum() else "") for one in given]
        self.engine.Text.Command(" ".join([command, *map(str, names)]))

    def _set(self, given: list[Parameter]) -> None:
        for option, parameter in named(given, guard.options()):
            if option == "datapath":
                self._change_folder(parameter.value)
            elif option == "allowduplicates":
                self.definitions.allow_duplicates = parameter.value[0] in "yYtT"
            elif option == "numallociterations" and float(parameter.value) > _MOST_ALLOCATION_ROUNDS:
                raise ValueError(f"NumAllocIterations is over {_MOST_ALLOCATION_ROUNDS}")
            elif option in guard.OPTIONS:
                if self.engine.Basic.NumCircuits() or option == "defaultbasefrequency":
                    self.engine.Text.Command(f"set {parameter._replace(name=option)}")
                else:
                    self.findings.warn("Left out, being set before the circuit is defined", option)
            else:
                self.skipped[f"set {option or parameter.name}"] += 1

    def _solve(self) -> None:
        if self.engine.Basic.NumCircuits():
            with self._active_object_kept():
                self.load_flow.solve()

    @contextmanager
    def _active_object_kept(self) -> Iterator[None]:
        """A continuation line may follow, and must find what the script last named."""
        active = self.engine.ActiveClass
        kind, name = active.ActiveClassName(), active.Name()
        yield
        self.engine.Circuit.SetActiveClass(kind)
        active.Name(name)

    def _redirect(self, name: str, *, stay: bool) -> None:
        if not (path := self._find(name) or self._find(f"{name}.dss")):
            raise ValueError(f"there is no file {name}. Paths are relative to the file that names them")
        folder = self._folder
        self.run(path)
        self._folder = path.parent if stay else folder

    def _change_folder(self, name: str) -> None:
        """Only where files are looked for. It is often a folder on the author's own machine."""
        if escapes(self._folder, self._folder / typed_path(name)):
            return
        if (path := find_path(self._folder, name)) and path.is_dir():
            self._folder = path

    def _find(self, name: str) -> Path | None:
        return find_file((self._folder, self._files[-1].parent), name)

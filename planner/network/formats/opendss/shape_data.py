"""Give the engine each load shape's points, and remember the shapes whose points could not be had."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.network.formats.opendss.findings import Findings, engine_says
from planner.network.formats.opendss.shape_files import read_columns
from planner.network.formats.opendss.syntax import Parameter, parameters, quote
from planner.tables.confinement import Escape
from planner.tables.files_read import note_file

FILE_IN_VALUE = re.compile(r" *(dbl|sng)?file *=", re.IGNORECASE)
_ARRAYS = {"mult": "PMult", "pmult": "PMult", "qmult": "QMult", "hour": "TimeArray"}
_WHOLE_FILES = ("csvfile", "pqcsvfile", "sngfile", "dblfile")
_OF_REAL_POWER = ("mult", "pmult", *_WHOLE_FILES)


class ShapeData:
    """Properties are set one at a time, since what a file holds depends on the properties before it."""

    def __init__(self, engine: Any, findings: Findings, find: Callable[[str], Path | None]) -> None:
        self._engine, self._findings, self._find = engine, findings, find
        self._faults: dict[tuple[str, str], str] = {}  # by shape, and "mult" or "hour"
        self._short: set[str] = set()

    def fault(self, name: str) -> str:
        """Why the engine's points of a shape are not the script's, or nothing."""
        return self._faults.get((name.casefold(), "mult")) or self._faults.get((name.casefold(), "hour"), "")

    def is_short(self, name: str) -> bool:
        """Whether a shape was given fewer values than its npts."""
        return name.casefold() in self._short

    def edit(self, name: str, given: list[Parameter]) -> None:
        """The properties have their full names, and have passed the guard."""
        from opendssdirect import DSSException

        for parameter in given:
            part = "mult" if parameter.name in _OF_REAL_POWER else parameter.name
            self._faults.pop((name.casefold(), part), None)
            try:
                self._set(name, parameter)
            except Escape:
                raise
            except (InputError, DSSException) as error:
                reason = engine_says(error) if isinstance(error, DSSException) else str(error).rstrip(".")
                label = f"loadshape.{name}.{parameter.name}".casefold()
                self._findings.note("Left out, since their data are missing or cannot be read", label)
                if part != "qmult":
                    self._faults[name.casefold(), "hour" if part == "hour" else "mult"] = reason

    def _set(self, name: str, parameter: Parameter) -> None:
        shape, edit = self._engine.LoadShape, f"edit {quote(f'loadshape.{name}')},"
        shape.Name(name)
        points, key = shape.Npts(), parameter.name
        if key == "action" and (self.fault(name) or len(shape.PMult()) != points):
            return  # there is nothing to normalise
        if key in _WHOLE_FILES or (key in _ARRAYS and FILE_IN_VALUE.match(parameter.value)):
            self._read_file(edit, parameter, points)
        elif key == "like":
            self._copy(parameter.value, name, edit)
        else:
            if key == "npts" and points and len(shape.PMult()) == points:
                self._make_room(name, parameter, points)
            self._engine.Text.Command(f"{edit} {parameter}")
        shape.Name(name)
        if key in _OF_REAL_POWER:
            inline = key in _ARRAYS and not FILE_IN_VALUE.match(parameter.value)
            count = len(parameter.value.replace(",", " ").split()) if inline else shape.Npts()
            (self._short.add if count < points else self._short.discard)(name.casefold())

    def _copy(self, source: str, name: str, edit: str) -> None:
        """The engine's own Like crashes on a shape that is given at hours of its own."""
        shape = self._engine.LoadShape
        shape.Name(source)
        points, interval = shape.Npts(), shape.HrInterval()
        arrays = {array: getattr(shape, array)() for array in ("PMult", "QMult", "TimeArray")}
        scalars = f"useactual={shape.UseActual()} pbase={shape.PBase()} qbase={shape.QBase()}"
        held = self._engine.Properties.Value("interpolation")
        shape.Name(name)
        shape.Npts(points)
        for array, values in arrays.items():
            if len(values) == points and list(values) != [0.0]:
                getattr(shape, array)(values)
        self._engine.Text.Command(f"{edit} interval={interval} interpolation={held} {scalars}")
        for part in ("mult", "hour"):
            self._faults[name.casefold(), part] = self._faults.get((source.casefold(), part), "")

    def _make_room(self, name: str, npts: Parameter, points: int) -> None:
        """With npts raised, the engine would look for the peak beyond the end of the points that it holds."""
        shape, parser = self._engine.LoadShape, self._engine.Parser
        parser.CmdString(str(npts))
        parser.NextParam()
        if (wanted := parser.IntValue()) > points:
            held = [array for array in ("QMult", "TimeArray") if list(getattr(shape, array)()) != [0.0]]
            shape.Npts(wanted)
            for array in ("PMult", *held):
                getattr(shape, array)(np.zeros(wanted))
            self._faults[name.casefold(), "mult"] = "npts is raised after its values are given"

    def _read_file(self, edit: str, parameter: Parameter, points: int) -> None:
        key, shape = parameter.name, self._engine.LoadShape
        whole = key in _WHOLE_FILES
        file, *options = [parameter] if whole else list(parameters(parameter.value)) or [Parameter("", "")]
        if not (path := self._find(file.value)):
            raise InputError(f"there is no file {file.value}")
        if not points:
            raise InputError(f"npts is not given before {key}")
        if file.name in ("sngfile", "dblfile"):
            note_file(path)
            binary = file._replace(value=str(path))
            self._engine.Text.Command(f"{edit} {binary if whole else Parameter(key, str(binary), True)}")
            return
        if whole:
            keys = ["hour"] * (shape.HrInterval() == 0) + ["mult"] + ["qmult"] * (key == "pqcsvfile")
            arrays = read_columns(path, range(len(keys)), points, self._findings)
        else:
            column, header = _column_and_header(options)
            keys, arrays = [key], read_columns(path, [column], points, self._findings, header=header)
        if not (found := len(arrays[0])) or (found < points and "mult" not in keys and key != "pmult"):
            raise InputError(f"{path.name} has {found:,} rows, and npts is {points:,}")
        self._engine.Text.Command(f"{edit} npts={found}")
        for one, values in zip(keys, arrays, strict=True):
            getattr(shape, _ARRAYS[one])(values)
        # The end of an edit makes the engine find the peak, which sets the loads of actual values.
        self._engine.Text.Command(f"{edit} {'interval=0' if 'hour' in keys else f'npts={found}'}")


def _column_and_header(options: list[Parameter]) -> tuple[int, bool]:
    column, header = 0, False
    for option in options:
        if option.name and "column".startswith(option.name):
            if not option.value.isdecimal() or int(option.value) < 1:
                raise InputError(f"column is {option.value}, and columns count from 1")
            column = int(option.value) - 1
        elif option.name and "header".startswith(option.name):
            header = option.value[0] in "yYtT"
    return column, header

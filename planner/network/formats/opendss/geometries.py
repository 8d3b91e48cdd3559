"""Follow each line geometry's conductors, since the engine crashes on a geometry that lacks one.

Libraries hold geometries that no line uses, so a faulty one is an error only once a line has it.
"""

import re
from dataclasses import dataclass, replace

from planner.network.formats.opendss.syntax import Parameter

_ONE_CONDUCTOR = ("wire", "cncable", "tscable")
_ALL_CONDUCTORS = ("wires", "cncables", "tscables")


class FaultyGeometry(ValueError):
    """A line has a geometry that the engine cannot use."""

    def __init__(self, line: str, geometry: str, fault: str) -> None:
        super().__init__(f"line.{line} has a faulty geometry: {fault}. Correct linegeometry.{geometry}.")


@dataclass
class _Geometry:
    nconds: int | None = 0  # None where only the engine can work it out
    active: int | None = 1
    filled: frozenset[int] = frozenset()
    has_cables: bool = False
    fault: str = ""


class Geometries:
    def __init__(self) -> None:
        self._known: dict[str, _Geometry] = {}
        self._incomplete: set[str] = set()

    @property
    def all_sound(self) -> bool:
        return not self._incomplete

    def faults(self) -> dict[str, str]:
        return {name: self.fault(name) for name in sorted(self._incomplete)}

    def fault(self, name: str) -> str:
        """Why no line can have this geometry as it stands, or nothing."""
        if (one := self._known.get(name.casefold())) is None:
            return ""
        if one.fault or one.nconds is None or one.active is None:
            return one.fault
        if not one.nconds:
            return "it has no nconds"
        if len(one.filled) >= one.nconds:
            return ""
        bare = next(number for number in range(1, one.nconds + 1) if number not in one.filled)
        return f"nconds is {one.nconds}, and conductor {bare} has no wire or cable"

    def admits(self, name: str, given: list[Parameter]) -> bool:
        """Records an edit, and says whether the engine may be given it."""
        name = name.casefold()
        self._known.setdefault(name, _Geometry())
        for parameter in given:
            if self._known[name].fault:
                break
            if parameter.name == "like" and (other := self._known.get(parameter.value.casefold())):
                self._known[name] = replace(other, fault=self.fault(parameter.value))
            else:
                _record(self._known[name], parameter)
        (self._incomplete.add if self.fault(name) else self._incomplete.discard)(name)
        return not self._known[name].fault

    def reject(self, name: str, reason: str) -> None:
        self._known[name.casefold()].fault = reason
        self._incomplete.add(name.casefold())


def _record(one: _Geometry, parameter: Parameter) -> None:
    key, number = parameter.name, int(parameter.value) if parameter.value.isdecimal() else None
    if key == "nconds":
        one.nconds, one.active, one.filled, one.has_cables = number, 1, frozenset(), False
    elif key == "cond":
        one.active = number if one.active is not None else None
    elif key in (*_ONE_CONDUCTOR, *_ALL_CONDUCTORS, "x", "h", "units", "spacing") and one.nconds == 0:
        one.fault = f"{key} is given before nconds"
    elif key in _ONE_CONDUCTOR and one.active is not None:
        one.filled |= {one.active}
        one.has_cables |= key != "wire"
    elif key in _ALL_CONDUCTORS and one.nconds is not None:
        count = len(re.findall(r"[^\s,]+", parameter.value))
        if key == "wires" and not one.has_cables and count != one.nconds:
            one.fault = f"wires has {count} entries, and nconds is {one.nconds}"
        # After cables, the wires are the neutrals, which come last.
        first = max(one.nconds - count, 0) if key == "wires" else 0
        one.filled |= set(range(first + 1, min(first + count, one.nconds) + 1))
        one.has_cables |= key != "wires"

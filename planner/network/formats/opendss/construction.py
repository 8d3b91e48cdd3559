"""Whether a line is overhead or buried: by its conductors and their height, and failing those by names."""

import re
from typing import Any, NamedTuple

from planner.network.formats.opendss.lengths import KM_PER_UNIT
from planner.network.formats.opendss.line_history import LineHistory

OVERHEAD, CABLE = "ol", "cs"  # pandapower's line types
# No wire hangs this low. Models often give a cable's depth as a positive height.
LOWEST_OVERHEAD_M = 3.0


def _any_word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({words})(?![a-z])")


PLACE_WORDS = (
    (CABLE, _any_word("ug|urd|underground|buried")),
    (OVERHEAD, _any_word("oh|ohl|ohd|overhead|aerial")),
)
MATERIAL_WORDS = (
    (CABLE, _any_word("db|cable|xlpe|epr|axnj")),
    (OVERHEAD, _any_word("acsr|aac|aaac|wpal")),
    (CABLE, _any_word("cn")),  # concentric neutral, but beside a bare wire's name a common neutral
)


class Construction(NamedTuple):
    type: str = ""  # empty where nothing tells
    evidence: str = ""

    @property
    def note(self) -> str:
        return f"Taken as {'cable' if self.type == CABLE else 'overhead'}, from {self.evidence}"


class Constructions:
    def __init__(self, engine: Any, history: LineHistory) -> None:
        self._engine, self._history = engine, history
        self._cables = {name.casefold() for data in (engine.CNData, engine.TSData) for name in _names(data)}
        self._geometry_names = set(map(str.casefold, _names(engine.LineGeometries)))
        self._geometries: dict[str, Construction] = {}
        self._spacing_height_m, self._by_code = {}, dict[str, Construction]()
        spacing = engine.LineSpacings
        for name in _names(spacing):
            spacing.Name(name)
            self._spacing_height_m[name.casefold()] = _metres(
                max(spacing.Ycoords(), default=0), spacing.Units()
            )

    def of(self, name: str) -> Construction:
        """For the active line."""
        line = self._engine.Lines
        code, geometry, spacing = line.LineCode(), line.Geometry(), line.Spacing()
        wires = self._wires() if spacing else ""
        if not (code or geometry or spacing):
            stated = self._history.stated(name)
            code, geometry, spacing = (stated.get(key, "") for key in ("linecode", "geometry", "spacing"))
            wires = " ".join(stated.get(key, "") for key in ("wires", "cncables", "tscables"))
        found = self._of_geometry(geometry.casefold())
        if spacing.casefold() in self._spacing_height_m:
            found = self._by_height(self._spacing_height_m[spacing.casefold()], wires)
        return found if found.type else self._by_label(name, f"{code} {geometry} {spacing}")

    def _of_geometry(self, name: str) -> Construction:
        """Only a geometry that some line has is read, since the engine crashes on an incomplete one."""
        if name in self._geometry_names and name not in self._geometries:
            geometry, line = self._engine.LineGeometries, self._engine.Lines.Idx()
            geometry.Name(name)
            heights = map(_metres, geometry.Ycoords(), geometry.Units())
            self._geometries[name] = self._by_height(max(heights, default=0), self._wires())
            self._engine.Lines.Idx(line)
        return self._geometries.get(name, Construction())

    def _wires(self) -> str:
        return str(self._engine.Properties.Value("wires"))

    def _by_height(self, height_m: float, wires: str) -> Construction:
        if height_m >= LOWEST_OVERHEAD_M:
            return Construction(OVERHEAD, "the height of their conductors")
        if not self._cables.isdisjoint(re.split(r"[\s,\[\]]+", wires.casefold())):
            return Construction(CABLE, "their cable data")
        return Construction(CABLE, "the depth of their conductors") if height_m < 0 else Construction()

    def _by_label(self, name: str, code: str) -> Construction:
        # Every line's type is "oh" until it is set, so only the buried types say anything.
        if self._engine.Properties.Value("linetype").lower().startswith("ug"):
            return Construction(CABLE, "their LineType")
        if code not in self._by_code:
            kind = first_match(code, PLACE_WORDS + MATERIAL_WORDS)
            self._by_code[code] = Construction(kind, "the name of their line code, geometry or spacing")
        if self._by_code[code].type:
            return self._by_code[code]
        return Construction(first_match(name, PLACE_WORDS), "their own name")


def first_match(name: str, words: tuple[tuple[str, re.Pattern[str]], ...]) -> str:
    return next((kind for kind, pattern in words if pattern.search(name.casefold())), "")


def _metres(height: float, unit: int) -> float:
    return height * KM_PER_UNIT[unit] * 1000 if unit > 0 else height


def _names(interface: Any) -> list[str]:
    return list(interface.AllNames()) if interface.Count() else []

"""The unit of a line's length."""

from typing import Any

from planner.network.formats.opendss.line_history import LineHistory

# By the engine's unit code, in which 0 is none.
KM_PER_UNIT = (0.3048, 1.609344, 0.3048, 1.0, 1e-3, 0.3048e-3, 0.0254e-3, 1e-5, 1e-6)
_METRES = 4
# The engine reads a unit by its first two letters.
_CODES = {"mi": 1, "kf": 2, "km": 3, "m": 4, "me": 4, "ft": 5, "in": 6, "cm": 7, "mm": 8}

FROM_LINE_CODE = "Lengths without a unit are taken in their line code's, as OpenDSS takes them"
FROM_GEOMETRY = "Lengths without a unit are taken as metres on a geometry or spacing, as OpenDSS takes them"
GUESSED = "Lengths without a unit are taken as thousands of feet"


class LengthUnits:
    def __init__(self, engine: Any, history: LineHistory) -> None:
        self._lines, self._history, self._of_code = engine.Lines, history, {}
        for name in engine.LineCodes.AllNames() if engine.LineCodes.Count() else ():
            engine.LineCodes.Name(name)
            self._of_code[name.casefold()] = int(engine.LineCodes.Units())

    def km_per_unit(self, name: str) -> tuple[float, str]:
        """For the active line, with what was assumed if the line itself gave no unit."""
        if unit := int(self._lines.Units()):
            return KM_PER_UNIT[unit], ""
        stated = self._history.stated(name)
        if unit := _CODES.get(stated.get("units", "")[:2], 0):
            return KM_PER_UNIT[unit], ""
        if unit := self._of_code.get(self._lines.LineCode().casefold() or stated.get("linecode", ""), 0):
            return KM_PER_UNIT[unit], FROM_LINE_CODE
        if "geometry" in stated or "spacing" in stated:
            return KM_PER_UNIT[_METRES], FROM_GEOMETRY
        return KM_PER_UNIT[0], GUESSED

"""What the script said of each line. The engine forgets a unit or a line code when impedances follow it."""

import re
from collections import defaultdict
from contextlib import suppress

from planner.network.formats.opendss import guard
from planner.network.formats.opendss.syntax import named, parameters

_CONDUCTORS = ("linecode", "geometry", "spacing")
_KEPT = (*_CONDUCTORS, "units", "wires", "cncables", "tscables")


class LineHistory:
    """Keeps the text, and reads it only for the few lines of which the engine cannot tell."""

    def __init__(self) -> None:
        self._edits: dict[str, list[tuple[int, str]]] = defaultdict(list)
        self._count = 0

    def record(self, name: str, text: str, *, pattern: bool = False) -> None:
        self._count += 1
        names = [] if pattern else [name.casefold()]
        if pattern:
            with suppress(re.error):
                names = list(filter(re.compile(name, re.IGNORECASE).search, self._edits))
        for one in names:
            self._edits[one].append((self._count, text))

    def stated(self, name: str, before: float = float("inf")) -> dict[str, str]:
        """The last unit and conductors that a line was given, itself or through Like."""
        found: dict[str, str] = {}
        for count, text in self._edits.get(name.casefold(), ()):
            if count >= before:
                break
            for full, parameter in named(list(parameters(text)), guard.properties("line")):
                if full == "like":
                    found = self.stated(parameter.value, count)
                elif full == "switch" and parameter.value[0] in "yYtT":  # this resets the length
                    found.pop("units", None)
                elif full in _CONDUCTORS:
                    found = {key: value for key, value in found.items() if key not in _CONDUCTORS}
                if full in _KEPT:
                    found[full] = parameter.value.casefold()
        return found

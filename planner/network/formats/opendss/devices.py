"""The fuses, reclosers, relays and switch controls on each element."""

import re
from collections import defaultdict

from planner.network.formats.opendss.circuit import Element
from planner.network.formats.opendss.solution import Device

# Where several share a switch, the first of these is its type.
TYPES = ("relay", "breaker", "recloser", "fuse", "remote", "switch")
_NAMED = re.compile(r"(?<![a-z])(breaker|recloser|fuse)(?![a-z])")


class Devices:
    def __init__(self, devices: list[Device]) -> None:
        self._on: dict[str, list[tuple[str, int]]] = defaultdict(list)
        for device in devices:
            kind = "remote" if device.kind == "swtcontrol" else device.kind
            self._on[device.target].append((kind, device.terminal))

    def on(self, element: Element) -> list[tuple[str, int]]:
        """The type and terminal of each."""
        return by_rank(self._on.get(element.label.casefold(), []))


def by_rank(devices: list[tuple[str, int]]) -> list[tuple[str, int]]:
    return sorted(set(devices), key=lambda device: (TYPES.index(device[0]), device[1]))


def named_device(names: str) -> str:
    """Many exports write a breaker or recloser only as a short line with a telling name."""
    return found[1] if (found := _NAMED.search(names.casefold())) else ""

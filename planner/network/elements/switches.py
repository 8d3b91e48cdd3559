"""Where a pandapower net's switches sit, and which branches they hold open."""

import numpy as np
import pandas as pd

from planner.arrays import Bools, Ints
from planner.network.elements.draft import Draft, Elements
from planner.network.grid import BREAKER, FUSE, NO_SWITCH, RECLOSER, REMOTE_SWITCH, SWITCH

_TABLES = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
_DEVICES = (
    dict.fromkeys(("cb", "breaker", "circuit breaker", "relay"), BREAKER)
    | dict.fromkeys(("remote", "remote switch", "automated switch", "scada switch"), REMOTE_SWITCH)
    | {"fuse": FUSE, "recloser": RECLOSER}
)


def device_of(switches: Elements) -> Ints:
    return np.array([_DEVICES.get(word, SWITCH) for word in switches.words("type")], np.int64)


class Switches:
    def __init__(self, draft: Draft) -> None:
        switches = draft.connected("switch", "bus")
        target = switches.text("et")
        switches.refuse(~np.isin(target, list(_TABLES)), "et must be b, l, t or t3")
        self._on = {table: switches.where(target == code) for code, table in _TABLES.items()}
        for table, part in self._on.items():
            elements = draft.table(table)
            rows = elements.frame.index.get_indexer(pd.Index(part.numbers("element", np.nan)))
            part.refuse(rows < 0, f"element is not in the {table} table. Correct it")
            if table in _ENDS and len(elements):
                at_end = [elements.bus(end)[rows] == part.bus() for end in _ENDS[table]]
                part.refuse(
                    (rows >= 0) & ~np.any(at_end, axis=0), f"bus is not an end of its {table}. Correct it"
                )

    def between_buses(self) -> Elements:
        couplers = self._on["bus"]
        live = couplers.bus("element") >= 0
        couplers.note(~live, "Left out, being at a bus that is out of service")
        return couplers.where(live)

    def at(self, branches: Elements, end: str) -> tuple[Ints, Bools]:
        """The device at one end of each branch, and whether that end is closed."""
        device = np.full(len(branches), NO_SWITCH, dtype=np.int64)
        closed = np.ones(len(branches), dtype=bool)
        if branches.table in _ENDS and len(branches):
            switches = self._on[branches.table]
            rows = branches.frame.index.get_indexer(pd.Index(switches.numbers("element", np.nan)))
            here = (rows >= 0) & (branches.bus(end)[rows] == switches.bus())
            np.maximum.at(device, rows[here], device_of(switches)[here])
            closed[rows[here & ~switches.flags("closed", True)]] = False
        return device, closed

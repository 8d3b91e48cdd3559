"""What was joined, split, left apart or left out in reading GIS layers, and where."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.errors import InputError
from planner.network.elements.draft import some
from planner.network.grid import Grid
from planner.study.display_units import METRIC, DisplayUnits
from planner.tables.files_read import FilesRead

# By JSON key: what they are called, and what the user can do about them.
KINDS = {
    "snaps": ("Snapped ends", "Check that these lines do meet."),
    "splits": ("Splits", "Check that these taps do meet their lines."),
    "islands": (
        "Islands",
        "Unless an open device is named as the cause, draw the missing lines, correct the node ids, or raise "
        "network.gis.snap_m if the gaps are slips.",
    ),
    "isolating_devices": (
        "Open devices and lines that make an island",
        "Correct the state of each. If it is a bypass or feeds only a capacitor, map from_node and to_node, "
        "or leave it out with `where_not`.",
    ),
    "loops": (
        "Loops",
        "Mark the normally open point of each, unless it is run closed. Where circuits share poles, map "
        "from_node and to_node, or `circuit`. Give secondaries their own kv, or leave them out.",
    ),
    "single_phase": (
        "Laterals taken to be single-phase",
        "Each meets a main of 1.73 times its voltage, and is joined to it. To confirm that, map the one "
        "voltage to the other under `values`.",
    ),
    "unknown_nodes": ("Node ids that no line has", "Correct them, or add the layer that joins them."),
    "id_gaps": (
        "Gaps in the node ids",
        "Lines that would have no source are joined where they touch. Add the layer that joins their "
        "nodes, such as `regulators`.",
    ),
    "distant_nodes": ("Features far from their nodes", "They are joined as their ids say, so check those."),
    "possible_ties": (
        "Open devices that may be ties",
        "By its node ids each leads nowhere, but it stands at the loose end of another line. They are left "
        "out, unless you set network.gis.ties_by_place = true.",
    ),
    "ties_by_place": ("Ties joined by their place", "Check that each does join the two lines."),
    "dead_end_devices": (
        "Devices that lead nowhere from a through line",
        "They are left out, which is right for a capacitor's switch. Correct the node ids of any other.",
    ),
    "idle_devices": ("Devices that switch no line", "They are bypassed or lead nowhere, and are left out."),
    "stray_points": ("Lines with a stray point", "It lengthens the line, so correct its coordinates."),
    "joined_voltages": ("Voltages joined by a node id", "Correct kv, or add a transformer."),
    "voltage_clashes": ("Voltages left apart", "Correct kv, or add a transformer."),
    "uncertain_devices": (
        "Devices at junctions",
        "Move each along its line, or name that in a `line` column.",
    ),
    "sparse_poles": ("Lines with few poles", "Add the missing poles, or give the line's count as `poles`."),
    "unattached_loads": ("Unattached loads", "Move them, or raise network.gis.attach_load_m."),
    "unattached_sources": ("Unattached sources", "Move them, or raise network.gis.attach_source_m."),
    "unattached_devices": ("Unattached devices", "Move them, or raise network.gis.attach_device_m."),
    "unattached_poles": ("Unattached poles", "Move them, or raise network.gis.attach_pole_m."),
    "unattached_customers": ("Unattached customers", "Move them, or raise network.gis.attach_load_m."),
    "unattached_transformers": ("Unattached transformers", "Put each where two voltages meet."),
    "unattached_buses": ("Unattached buses", "Put each where lines end or meet."),
    "out_of_service": ("Out of service", "They are left out."),
    "unusable": ("Unusable features", "They are left out, so mend their geometry."),
}
# The others may make a result wrong.
ROUTINE = ("snaps", "splits", "out_of_service", "ties_by_place", "idle_devices")
_COLUMNS = ("kind", "name", "detail", "distance_m", "lon", "lat")


@dataclass
class Findings:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # what the layers lack, each with its remedy
    unread_files: list[str] = field(default_factory=list)  # notes that only `check` shows
    runnable: bool = True
    units: DisplayUnits = METRIC
    _parts: list[pd.DataFrame] = field(default_factory=list)

    def add(
        self, kind: str, degrees: Floats, name: Any, detail: str | Sequence[str], distance_m: Any = np.nan
    ) -> None:
        """A finding at each point."""
        if len(degrees):
            values = (kind, np.asarray(name, object), detail, distance_m, *degrees.T)
            self._parts.append(pd.DataFrame(dict(zip(_COLUMNS, values, strict=True))))

    def distance(self, distance_m: float, spec: str = ",.1f") -> str:
        return self.units.text(distance_m, "m", spec)

    def lacks(self, message: str, *, needed: bool) -> None:
        """`needed` says that no storm can be run without it."""
        self.missing.append(message)
        self.runnable &= not needed

    def table(self) -> pd.DataFrame:
        parts = sorted(self._parts, key=lambda part: list(KINDS).index(part["kind"].iloc[0]))
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)

    def remarks(self) -> tuple[list[str], list[str]]:
        """The notes and the warnings, with one for each kind of finding."""
        notes, warnings, table = list(self.notes), list(self.warnings), self.table()
        for kind, (title, remedy) in KINDS.items():
            if len(names := table["name"].to_numpy()[table["kind"] == kind]):
                if kind in ROUTINE:
                    notes.append(f"{title} in the GIS layers: {len(names):,}. `planner check` maps them.")
                else:
                    warnings.append(f"{title} ({len(names):,}): {some(names)}. {remedy}")
        return notes + self.missing * self.runnable, warnings


class IncompleteNetwork(InputError):
    """The layers can be drawn, but lack something that a run needs."""

    grid: Grid  # as far as it goes
    files: FilesRead


def findings_of(grid: Grid) -> Findings | None:
    """None unless GIS layers were read."""
    found = (grid.net or {}).get("gis_findings")
    return found if isinstance(found, Findings) else None

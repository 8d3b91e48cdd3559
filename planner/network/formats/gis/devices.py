"""Which end of which piece each device sits at.

A placed device has the chainage of its `stop`, and a `side`: 1 for the piece that starts there, -1 for the
piece that ends there, and 0 while that is undecided.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats, Ints
from planner.network.formats.gis.features import labels
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.junctions import EXACT_M
from planner.network.formats.gis.topology import Supply, Topology

_AT_THE_END_M = 15.0  # a device this near to the end of a piece does not cut it
_ON_THE_LINE_M = 0.01
_BEARING_M = 10.0


class Arm(NamedTuple):
    """A piece as it leaves a node."""

    stop: float
    side: int
    line: int
    far_node: int
    length_m: float
    bearing: complex  # of length 1


Preference = Callable[[str, int, Arm, list[Arm]], tuple[float, ...]]


def cut_at_devices(topology: Topology, devices: pd.DataFrame, is_open: Bools, snap_m: float) -> pd.DataFrame:
    """`is_open` is by line. Such a line is one tie, so it is not cut."""
    chainage = devices["chainage"].to_numpy()
    on_tie = is_open[topology.paths.line_at(chainage)]
    topology.cut(chainage[~on_tie], max(_AT_THE_END_M, snap_m), "a device")
    nearest = topology.nearest_stop(chainage)
    stop, node = topology.stop[nearest], topology.node[nearest]
    along_m = np.abs(chainage - stop)
    offset_m = np.zeros(len(topology.node_xy))
    np.maximum.at(
        offset_m,
        topology.node,
        np.hypot(*(topology.paths.point_at(topology.stop) - topology.node_xy[topology.node]).T),
    )
    # Where lines meet exactly, even a short way along one of them is meant.
    precise = (offset_m[node] <= EXACT_M) & (devices["distance_m"].to_numpy() < _ON_THE_LINE_M)
    clear = along_m > np.where(precise, min(10 * _ON_THE_LINE_M, snap_m), snap_m)
    side = np.where(clear, np.sign(chainage - stop), 0).astype(np.int64)
    return devices.assign(stop=stop, side=side, chainage=np.where(clear, chainage, stop))


def place_open_devices(
    topology: Topology, devices: pd.DataFrame, lines: pd.DataFrame, findings: Findings
) -> None:
    """At a node, one opens a line that is open anyway, or else the tap, or else the shorter line."""
    closed = lines["closed"].to_numpy()

    def preference(kind: str, node: int, arm: Arm, arms: list[Arm]) -> tuple[float, ...]:
        return closed[arm.line], round(_straightness(arm, arms), 1), arm.length_m

    def is_doubtful(node: int, arms: list[Arm]) -> bool:
        return len(arms) > 2 and all(closed[arm.line] for arm in arms)

    _place(topology, devices, ~devices["closed"].to_numpy(bool), lines, (preference, is_doubtful), findings)


def place_closed_devices(
    topology: Topology, devices: pd.DataFrame, lines: pd.DataFrame, supply: Supply, findings: Findings
) -> None:
    """At a node, one guards a line that leads away from the source: a fuse the tap, and others the main."""
    closed = lines["closed"].to_numpy()

    def leads_on(node: int, arm: Arm) -> bool:
        return bool(closed[arm.line] and supply.parent[arm.far_node] == node)

    def preference(kind: str, node: int, arm: Arm, arms: list[Arm]) -> tuple[float, ...]:
        straightness = _straightness(arm, [one for one in arms if one.far_node == supply.parent[node]])
        return not leads_on(node, arm), straightness if kind == "fuse" else -straightness, -arm.length_m

    def is_doubtful(node: int, arms: list[Arm]) -> bool:
        return sum(leads_on(node, arm) for arm in arms) > 1

    _place(topology, devices, devices["closed"].to_numpy(bool), lines, (preference, is_doubtful), findings)


def devices_of_lines(topology: Topology, lines: pd.DataFrame, supply: Supply) -> pd.DataFrame:
    """Those that lines have as an attribute, each at the end of its feature that is nearest the source."""
    line, paths = topology.line, topology.paths
    is_end = (topology.stop == paths.start[line]) | (topology.stop == paths.end[line])
    stops = np.flatnonzero(is_end & (lines["device"].to_numpy()[line] != "none"))
    rows = lines.iloc[line[stops]]
    ends = pd.DataFrame(
        {
            "feature": rows["feature"].to_numpy(),
            "kind": rows["device"].to_numpy(),
            "closed": True,
            "label": rows["asset"].to_numpy(),
            "stop": topology.stop[stops],
            "chainage": topology.stop[stops],
            "side": np.where(topology.stop[stops] == paths.start[line[stops]], 1, -1),
            "depth": np.where(rows["closed"], supply.depth[topology.node[stops]], 0),
        }
    )
    return ends.sort_values("depth", kind="stable").drop_duplicates("feature")


def pieces_of(topology: Topology, devices: pd.DataFrame) -> Ints:
    return np.asarray(topology.nearest_stop(devices["stop"].to_numpy()) - (devices["side"].to_numpy() < 0))


def closed_pieces(topology: Topology, devices: pd.DataFrame, lines: pd.DataFrame) -> Ints:
    pieces = topology.pieces
    opened = pieces_of(topology, devices[~devices["closed"].astype(bool)])
    return pieces[lines["closed"].to_numpy()[topology.line[pieces]] & ~np.isin(pieces, opened)]


def _straightness(arm: Arm, others: list[Arm]) -> float:
    """1 where the arm runs straight on from another."""
    return max((-(arm.bearing / one.bearing).real for one in others if one != arm), default=0.0)


def _place(
    topology: Topology,
    devices: pd.DataFrame,
    chosen: Bools,
    lines: pd.DataFrame,
    rules: tuple[Preference, Callable[[int, list[Arm]], bool]],
    findings: Findings,
) -> None:
    """Decide the side of the chosen devices that have none, in place."""
    preference, is_doubtful = rules
    stop, side = devices["stop"].to_numpy().copy(), devices["side"].to_numpy().copy()
    rows = np.flatnonzero(chosen & (side == 0))
    nodes = topology.node_at(stop[rows])
    arms_at, taken = _arms(topology, nodes), set(zip(stop.tolist(), side.tolist(), strict=True))
    kinds, wanted, line_names = devices["kind"].tolist(), devices["line"].tolist(), lines["name"].tolist()
    at_line, is_link = devices["at_line"].tolist(), (lines["link"] != "").tolist()
    doubtful, guarded = [], []
    for row, node in zip(rows.tolist(), nodes.tolist(), strict=True):
        # A link is a switch already, and takes no other.
        arms = [arm for arm in arms_at[node] if not is_link[arm.line]] or arms_at[node]
        named = [arm for arm in arms if arm.line == at_line[row]] or [
            arm for arm in arms if wanted[row] and line_names[arm.line].casefold() == wanted[row].casefold()
        ]
        ranks = {arm: preference(kinds[row], node, arm, arms) for arm in named or arms}
        arm = min(ranks, key=lambda one: (ranks[one][0], one[:2] in taken, ranks[one]))
        stop[row], side[row] = arm.stop, arm.side
        taken.add((arm.stop, arm.side))
        if not named and is_doubtful(node, arms):
            doubtful.append(row)
            guarded.append(arm.line)
    devices["chainage"] = np.where(devices["side"] == 0, stop, devices["chainage"])
    devices["stop"], devices["side"] = stop, side
    details = [
        f"Several lines leave here. It is taken to be on {name}."
        for name in lines["asset"].to_numpy()[guarded]
    ]
    findings.add(
        "uncertain_devices", topology.paths.degrees_at(stop[doubtful]), labels(devices)[doubtful], details
    )


def _arms(topology: Topology, nodes: Ints) -> dict[int, list[Arm]]:
    arms: dict[int, list[Arm]] = defaultdict(list)
    pieces, line = topology.pieces, topology.line
    for side, every in ((1, pieces), (-1, pieces + 1)):
        near = every[np.isin(topology.node[every], nodes)]
        stop: Floats = topology.stop[near]
        length_m = np.abs(topology.stop[near + side] - stop)
        ahead = topology.paths.point_at(stop + side * np.minimum(length_m, _BEARING_M))
        bearing = np.exp(1j * np.arctan2(*(ahead - topology.paths.point_at(stop)).T))
        columns = (topology.node[near], stop, line[near], topology.node[near + side], length_m, bearing)
        for node, at, *rest in zip(*(column.tolist() for column in columns), strict=True):
            arms[node].append(Arm(at, side, *rest))
    return arms

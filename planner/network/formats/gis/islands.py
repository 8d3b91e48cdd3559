"""The islands, loops and splits of a connected network, as findings."""

import numpy as np
import pandas as pd

from planner.arrays import Bools, Ints
from planner.network.elements.draft import some
from planner.network.formats.gis.connectivity import Connected
from planner.network.formats.gis.devices import pieces_of
from planner.network.formats.gis.findings import Findings

_GAP_M = 50.0  # beyond this, what is missing is a line
_SLIP_M = 5.0


def report_connectivity(network: Connected, findings: Findings) -> None:
    topology, names = network.topology, network.lines["asset"].to_numpy()
    for stops, purpose in topology.cuts:
        if purpose:  # taps are reported as they are joined
            lines = names[topology.paths.line_at(stops)]
            findings.add(
                "splits", topology.paths.degrees_at(stops), lines, f"The line is split for {purpose}."
            )
    _report_loops(network, findings)
    _report_islands(network, findings)


def _report_loops(network: Connected, findings: Findings) -> None:
    """Each closed piece that the tree from the sources does without closes a loop."""
    topology, closed, parent = network.topology, network.closed, network.supply.parent
    one, other = topology.node[closed], topology.node[closed + 1]
    child = np.where(parent[other] == one, other, np.where(parent[one] == other, one, -1))
    spare = closed[(child < 0) | pd.Series(child).duplicated().to_numpy()]
    middle = topology.paths.degrees_at((topology.stop[spare] + topology.stop[spare + 1]) / 2)
    names = network.lines["asset"].to_numpy()[topology.line[spare]]
    findings.add("loops", middle, names, "This line closes a loop, or a path between two sources.")


def _report_islands(network: Connected, findings: Findings) -> None:
    topology, island, loads = network.topology, network.supply.island, network.loads.dropna(subset="stop")
    forming = network.sources["stop"][network.sources["forming"].astype(bool)].dropna().to_numpy()
    dark: Bools = ~np.isin(island, island[topology.node_at(forming)])
    count, closed = island.max() + 1, network.closed
    length_m = np.bincount(island[topology.node[closed]], np.diff(topology.stop)[closed], count)
    load_island = island[topology.node_at(loads["stop"].to_numpy())]
    load_mw = np.bincount(load_island, np.nan_to_num(loads["p_mw"].to_numpy(np.float64)), count)
    # The far end of an open line that leads nowhere is no island.
    real = (length_m > 0) | np.isin(np.arange(count), load_island)
    stops = np.flatnonzero(dark[topology.node] & real[island[topology.node]])
    gaps = _gaps(network, stops).drop_duplicates("island")
    behind = _report_openings(network, dark & real[island], findings)
    names, line = network.lines["asset"].to_numpy(), topology.line
    details = [
        f"{findings.units.text(length_m[at] / 1000, 'km', ',.2f')} of line "
        f"and {load_mw[at]:.4g} MW have no source."
        + (
            f" They lie behind {some(behind[at])}, which {'is' if len(behind[at]) == 1 else 'are'} open."
            if at in behind
            else f" The gap to {names[other]} is {findings.distance(gap_m)}." * bool(other >= 0)
        )
        for at, other, gap_m in zip(gaps["island"], gaps["line"], gaps["distance_m"], strict=True)
    ]
    if slips := int((gaps["distance_m"] <= _SLIP_M).sum()):
        near = findings.distance(_SLIP_M, ".0f")
        findings.notes.append(f"{slips:,} of {len(gaps):,} islands end within {near} of another line.")
    order = np.lexsort((-length_m[gaps["island"]], -load_mw[gaps["island"]]))
    stop = gaps["stop"].to_numpy()[order]
    where = topology.paths.degrees_at(topology.stop[stop])
    findings.add(
        "islands",
        where,
        names[line[stop]],
        [details[at] for at in order],
        gaps["distance_m"].to_numpy()[order],
    )


def _report_openings(network: Connected, is_dark: Bools, findings: Findings) -> dict[int, list[str]]:
    """By island, the open devices and lines on its edge. `is_dark` is by node."""
    topology, island, devices = network.topology, network.supply.island, network.devices
    piece, opened = np.setdiff1d(topology.pieces, network.closed), devices[~devices["closed"].astype(bool)]
    ends = np.column_stack([topology.node[piece], topology.node[piece + 1]])
    edge = is_dark[ends].any(axis=1) & (island[ends[:, 0]] != island[ends[:, 1]])
    piece, behind = piece[edge], dict[int, list[str]]()
    lines = {"label": network.lines["asset"].to_numpy()[topology.line[piece]], "stop": topology.stop[piece]}
    opened = opened.assign(piece=pieces_of(topology, opened)).drop_duplicates("piece").set_index("piece")
    causes = pd.DataFrame(lines, piece)
    causes.update(opened[["label", "stop"]])
    for name, pair in zip(causes["label"], ends[edge], strict=True):
        for at in island[pair[is_dark[pair]]].tolist():
            behind.setdefault(at, []).append(name)
    where = topology.paths.degrees_at(causes["stop"].to_numpy(np.float64))
    findings.add("isolating_devices", where, causes["label"], "What lies behind it has no source.")
    return behind


def _gaps(network: Connected, stops: Ints) -> pd.DataFrame:
    """The loose ends of islands with the lines of others nearby, the nearest first, and then every stop."""
    topology, island = network.topology, network.supply.island
    loose = stops[topology.degree[topology.node[stops]] == 1]
    pairs = topology.paths.near(topology.node_xy[topology.node[loose]], _GAP_M)
    pairs["stop"] = loose[pairs["point"]]
    pairs = pairs[
        island[topology.node[pairs["stop"]]] != island[topology.node_at(pairs["chainage"].to_numpy())]
    ]
    rest = np.append(loose, stops)
    stop = np.append(pairs["stop"], rest)
    return pd.DataFrame(
        {
            "stop": stop,
            "island": island[topology.node[stop]],
            "line": np.append(pairs["line"], np.full(len(rest), -1)),
            "distance_m": np.append(pairs["distance_m"], np.full(len(rest), np.nan)),
        }
    )

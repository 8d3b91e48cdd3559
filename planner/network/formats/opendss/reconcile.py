"""Compare what was read with the engine's own load flow, and warn of each difference."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from planner.arrays import Bools, Floats
from planner.network.formats.opendss.circuit import Circuit, Element
from planner.network.formats.opendss.lines import Line
from planner.network.formats.opendss.sections import Section

_DARK_SHARE = 0.02  # of its demand, below which a load has no supply
# Loads that vary with voltage draw a few percent off their rating, which is no misreading.
_TOTAL_TOLERANCE, _LOAD_TOLERANCE, _LEAST_SHARE_OF_TOTAL = 0.05, 0.25, 0.01
_LEAST_FLOW_KW = 1.0


def reconcile_loads(circuit: Circuit, drawn_mw: Floats) -> None:
    rows = list(circuit.rows["load"].values())
    names = np.array([row["name"] for row in rows], dtype=object)
    read_mw = np.array([row["p_mw"] * row["scaling"] * row["in_service"] for row in rows], dtype=np.float64)
    reached = _reached_buses(circuit)[np.array([row["bus"] for row in rows], dtype=np.int64)]
    live, demands = np.abs(drawn_mw) > _DARK_SHARE * np.abs(read_mw), read_mw != 0

    def warn(which: Bools, size_mw: Floats, subject: str) -> None:
        circuit.findings.warn(subject, *names[which][np.argsort(-np.abs(size_mw[which]), kind="stable")])

    for which, subject in (
        (reached & ~live & demands, "is connected as read, but gets no power in OpenDSS. Check its phases"),
        (~reached & live & demands, "gets power in OpenDSS, but has no path to the grid as read"),
    ):
        warn(which, read_mw, f"{read_mw[which].sum():.4g} MW of load {subject}")
    both = reached & live
    gap_mw, total_mw = np.where(both, drawn_mw - read_mw, 0), np.abs(read_mw[both]).sum()
    far = np.abs(gap_mw) > _LOAD_TOLERANCE * np.abs(read_mw)
    if abs(gap_mw.sum()) > _TOTAL_TOLERANCE * total_mw:
        far |= np.abs(gap_mw) > _TOTAL_TOLERANCE * np.abs(read_mw)
    if np.abs(gap_mw[far]).sum() > _LEAST_SHARE_OF_TOTAL * total_mw:
        figures = f"read as {read_mw[both].sum():.4g} MW, and draws {drawn_mw[both].sum():.4g} MW in OpenDSS"
        warn(far, gap_mw, f"The supplied load is {figures}. Check the kV, phases and voltage of these loads")


def drawn_mw(circuit: Circuit, loads: dict[int, Element]) -> Floats:
    """What each load takes in the engine's solution."""
    drawn_kw = []
    for load in loads.values():
        circuit.engine.Loads.Idx(load.position)
        drawn_kw.append(sum(circuit.engine.CktElement.Powers()[::2]))
    return np.array(drawn_kw, dtype=np.float64) / 1000


def _reached_buses(circuit: Circuit) -> Bools:
    """By bus number, whether the tables as read join it to an external grid."""
    rows, size = circuit.rows, max(circuit.bus.values()) + 1
    switches = rows["switch"].values()
    open_banks = {row["element"] for row in switches if row["et"] == "t" and not row["closed"]}
    links = [*rows["line"].values(), *rows["impedance"].values()]
    pairs = [(row["from_bus"], row["to_bus"]) for row in links if row["in_service"]]
    pairs += [(row["bus"], row["element"]) for row in switches if row["et"] == "b" and row["closed"]]
    pairs += [(row["hv_bus"], row["lv_bus"]) for key, row in rows["trafo"].items() if key not in open_banks]
    tails, heads = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    island = connected_components(graph, directed=False)[1]
    return np.isin(island, [island[row["bus"]] for row in rows["ext_grid"].values() if row["in_service"]])


def reconcile_open_points(circuit: Circuit, lines: list[Line]) -> None:
    for line in lines:
        for section in () if line[0].closed else line:
            if section.element.closed and _carries_power(circuit.engine, section):
                circuit.findings.warn("Read as open, but carrying power in OpenDSS", section.element.name)


def _carries_power(engine: Any, section: Section) -> bool:
    engine.Lines.Idx(section.element.position)
    powers = engine.CktElement.Powers()[: 2 * len(section.element.nodes[0])]
    # A line that is live from one end takes reactive power, so only the real power counts.
    return bool(abs(sum(powers[::2])) > _LEAST_FLOW_KW)


def warn_of_false_loops(circuit: Circuit, lines: list[Line]) -> None:
    """Phases that take separate routes between two buses look like a ring, which no one phase has."""
    buses: Any = DisjointSet(circuit.bus)
    closed = [line for line in lines if line[0].closed and line[0].tail != line[0].head]
    closing = [line for line in closed if not buses.merge(line[0].tail, line[0].head)]
    looped, last = {buses[line[0].tail] for line in closing}, set(map(id, closing))
    nodes: Any = DisjointSet()
    for line in closed:
        if id(line) not in last and buses[line[0].tail] in looped:
            _join_nodes(nodes, line)
    for line in closing:
        if not _join_nodes(nodes, line):
            circuit.findings.warn(
                "These lines close a ring as read, but in OpenDSS its two sides are on different phases, "
                "so neither backs up the other",
                line[0].element.name,
            )


def _join_nodes(nodes: Any, line: Line) -> bool:
    """Returns whether some conductor's two ends were joined already."""
    joined = False
    for section in line:
        for pair in filter(all, zip(*section.element.nodes, strict=True)):
            ends: list[Hashable] = list(zip(section.element.buses, pair, strict=True))
            for end in ends:
                nodes.add(end)
            joined |= not nodes.merge(*ends)
    return joined

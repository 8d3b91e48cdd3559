"""Where lines meet: ends that are snapped together, and taps that end on another line."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.network.formats.gis.features import places
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.paths import MOST_NEIGHBOURS, Paths
from planner.network.formats.gis.topology import Supply, Topology
from planner.study.sections.gis import Gis
from planner.tables.columns import Texts

EXACT_M = 0.001  # less than this is rounding
_SHORT = 5  # times the tolerance: such a line neither closes on itself nor meets one line at both ends


def join_lines(paths: Paths, lines: pd.DataFrame, snap_m: float, findings: Findings) -> Topology:
    """Ends with node ids meet as those say. The others meet what is near them in their own system."""
    ends, names, system = paths.ends, lines["asset"].to_numpy(), lines["system"].to_numpy()
    ids = lines[["start_id", "end_id"]].to_numpy().ravel()
    free, node = np.flatnonzero(ids < 0), ids
    if len(free):
        spot = _snapped(ends, np.repeat(system, 2), paths.end - paths.start, snap_m)
        named = (
            pd.Series(ids[ids >= 0]).groupby(spot[ids >= 0]).first().reindex(spot, fill_value=-1).to_numpy()
        )
        node = np.where(ids >= 0, ids, np.where(named >= 0, named, ids.max() + 1 + spot))
    node = np.unique(node, return_inverse=True)[1]
    # A link is drawn at its device, which may stand aside from the lines.
    weight = np.repeat(np.where(lines["link"] == "", 1.0, 1e-9), 2)
    size = np.bincount(node, weight)
    topology = Topology(
        paths, node, np.column_stack([np.bincount(node, weight * at) / size for at in ends.T])
    )
    _report_snaps(topology, ends, free, names, findings)

    pairs = paths.near_ends(free[~np.isin(node[free], node[ids >= 0])], snap_m)
    pairs["node"], own = node[pairs["point"]], pairs["point"].to_numpy() // 2
    alike = system[own] == system[pairs["line"]]
    taps = _taps(pairs[alike], topology, ends, snap_m)
    stops = topology.cut(taps["chainage"].to_numpy(), snap_m, "")
    topology.merge(taps["node"].to_numpy(), topology.node_at(stops))
    tap, main = names[taps["point"].to_numpy() // 2], names[taps["line"].to_numpy()]
    details = [f"{one} ends on {other}, and is joined to it." for one, other in zip(tap, main, strict=True)]
    findings.add("splits", paths.degrees_at(stops), main, details, taps["distance_m"].to_numpy())
    return topology


def join_circuits(topology: Topology, lines: pd.DataFrame, devices: pd.DataFrame, settings: Gis) -> Ints:
    """Two circuits meet only at an open point: where one ends on the other with an open line or device.

    Returns each device's line, which for such a device is the one that ends there.
    """
    paths, at_line = topology.paths, devices["at_line"].to_numpy(np.int64).copy()
    if lines["circuit"].nunique() < 2:
        return at_line
    loose = topology.degree[topology.node_at(paths.end_chainages)] == 1
    loose &= lines[["start_id", "end_id"]].to_numpy().ravel() < 0
    pairs = paths.near_ends(np.flatnonzero(loose), settings.snap_m)
    one, other = (lines.iloc[at].reset_index() for at in (pairs["point"] // 2, pairs["line"]))
    across = (one["level"] == other["level"]) & (one["circuit"] != other["circuit"])
    pairs = pairs[across].drop_duplicates("point")
    end = pairs["point"].to_numpy()
    opened = np.flatnonzero(~devices["closed"].to_numpy(bool) & devices["geometry"].notna().to_numpy())
    apart_m, device = KDTree(paths.map.metres(places(devices.iloc[opened]))).query(paths.ends[end])
    on_it = apart_m <= settings.snap_m
    at_line[opened[device[on_it]]] = end[on_it] // 2
    is_tie = (apart_m <= settings.attach_device_m) | ~lines["closed"].to_numpy()[end // 2]
    stops = topology.cut(pairs["chainage"].to_numpy()[is_tie], settings.snap_m, "a tie")
    topology.merge(topology.node_at(paths.end_chainages[end[is_tie]]), topology.node_at(stops))
    return at_line


def bridge_id_gaps(
    topology: Topology, lines: pd.DataFrame, supply: Supply, opened: Floats, snap_m: float, findings: Findings
) -> None:
    """Where the ids lead nowhere, as at a regulator that no layer holds, the drawing may supply an island.

    Nothing is joined that has a source already, or where there is an open device: at `opened`, in degrees.
    """
    paths, node = topology.paths, topology.node_at(topology.paths.end_chainages)
    named = np.flatnonzero(
        np.repeat(lines["link"] == "", 2) & (lines[["start_id", "end_id"]].to_numpy().ravel() >= 0)
    )
    if supply.fed.all() or not len(named):
        return
    ends, level, names = paths.ends, lines["level"].to_numpy(), lines["asset"].to_numpy()
    clear = KDTree(paths.map.metres(opened[np.isfinite(opened[:, 0])])).query(ends[named])[0] > snap_m
    near = paths.near_ends(named[clear & (topology.degree[node[named]] == 1)], snap_m)
    near = near[level[near["point"] // 2] == level[near["line"]]]
    part = np.where(supply.fed, -1, supply.island)
    sides = part[node[near["point"]]].tolist(), part[topology.node_at(near["chainage"].to_numpy())].tolist()
    parts = DisjointSet(sides[0] + sides[1])
    near = near[np.array([parts.merge(*pair) for pair in zip(*sides, strict=True)], bool)]
    end = near["point"].to_numpy()
    details = [f"It ends on {name}, which does not have its node id." for name in names[near["line"]]]
    findings.add("id_gaps", paths.map.degrees(ends[end]), names[end // 2], details)
    stops = topology.cut(near["chainage"].to_numpy(), snap_m, "")
    topology.merge(topology.node_at(paths.end_chainages[end]), topology.node_at(stops))


def report_voltage_clashes(
    topology: Topology, lines: pd.DataFrame, within_m: tuple[float, float], findings: Findings
) -> None:
    """`within_m` is the snapping tolerance, and the reach of a transformer that explains a meeting."""
    paths, (snap_m, reach_m) = topology.paths, within_m
    level, names = lines["level"].to_numpy(), lines["asset"].to_numpy()
    if len(np.unique(level)) < 2:
        return
    pairs = paths.near_ends(np.flatnonzero(lines[["start_id", "end_id"]].to_numpy().ravel() < 0), snap_m)
    pairs["own"] = pairs["point"] // 2
    pairs = pairs[level[pairs["own"]] != level[pairs["line"]]]
    points = paths.point_at(pairs["chainage"].to_numpy())
    if len(topology.links):
        bare = KDTree(paths.point_at(topology.links.ravel())).query(points)[0] > reach_m
        pairs, points = pairs[bare], points[bare]
    close = KDTree(points).query_pairs(2 * snap_m, output_type="ndarray")
    first = np.setdiff1d(np.arange(len(points)), close.max(axis=1))
    one, other = pairs["own"].to_numpy()[first], pairs["line"].to_numpy()[first]
    details = [
        f"{names[a]} ({level[a]:g} kV) meets {names[b]} ({level[b]:g} kV), and is not joined to it."
        for a, b in zip(one, other, strict=True)
    ]
    findings.add("voltage_clashes", paths.map.degrees(points[first]), names[one], details)


def _snapped(ends: Floats, system: Ints, length_m: Floats, snap_m: float) -> Ints:
    """Each end's node. All the ends of a node are within the tolerance of one another."""
    apart = system * 10 * snap_m  # a third axis keeps systems apart
    spots, spot = np.unique(np.column_stack([ends, apart]), axis=0, return_inverse=True)
    spot = spot.ravel()
    found = KDTree(spots).query(
        spots, MOST_NEIGHBOURS + 1, distance_upper_bound=np.nextafter(snap_m, np.inf)
    )[1]
    one, rank = np.nonzero((found < len(spots)) & (found != np.arange(len(spots))[:, None]))
    one, other = np.unique(np.sort([one, found[one, rank]], axis=0), axis=1)
    links = coo_array((np.ones(len(one)), (one, other)), (len(spots), len(spots)))
    count, group = connected_components(links, directed=False)
    size = np.bincount(group, minlength=count)
    tangled = np.bincount(group[one], minlength=count) < size * (size - 1) // 2
    short = spot.reshape(-1, 2)[length_m < _SHORT * snap_m]
    short = short[group[short[:, 0]] == group[short[:, 1]]]
    tangled[group[short[:, 0]]] = True
    rows = tangled[group[one]]
    leader = _nearest_first(
        spots, one[rows], other[rows], {(min(pair), max(pair)) for pair in short.tolist()}
    )
    group = np.where(tangled[group], count + leader, group)
    return np.unique(group[spot], return_inverse=True)[1]


def _nearest_first(spots: Floats, one: Ints, other: Ints, barred: set[tuple[int, int]]) -> Ints:
    """For each spot, the one that stands for its group. Every two spots of a group are an allowed pair."""
    order = np.lexsort((other, one, np.linalg.norm(spots[one] - spots[other], axis=1)))
    pairs = list(zip(one[order].tolist(), other[order].tolist(), strict=True))
    allowed, leader = set(pairs) - barred, list(range(len(spots)))
    members: dict[int, list[int]] = {}
    for pair in pairs:
        a, b = (leader[spot] for spot in pair)
        across = product(members.get(a, [a]), members.get(b, [b]))
        if a != b and all((min(two), max(two)) in allowed for two in across):
            members[a] = members.get(a, [a]) + members.get(b, [b])
            for spot in members.pop(b, [b]):
                leader[spot] = a
    return np.array(leader, np.int64)


def _report_snaps(topology: Topology, ends: Floats, free: Ints, names: Texts, findings: Findings) -> None:
    node = topology.node
    moved_m = np.zeros(len(topology.node_xy))
    np.maximum.at(moved_m, node[free], np.hypot(*(ends - topology.node_xy[node])[free].T))
    met: dict[int, list[str]] = {}
    for end in np.flatnonzero(moved_m[node] > EXACT_M / 2).tolist():
        met.setdefault(int(node[end]), []).append(names[end // 2])
    nodes = np.array(list(met), np.int64)
    details = [f"The ends of {', '.join(sorted(lines))} are joined." for lines in met.values()]
    where = topology.paths.map.degrees(topology.node_xy[nodes])
    findings.add("snaps", where, [min(lines) for lines in met.values()], details, moved_m[nodes])


def _taps(pairs: pd.DataFrame, topology: Topology, ends: Floats, snap_m: float) -> pd.DataFrame:
    """For each node, the nearest line that passes it. `pairs` are ends and lines, the nearest first."""
    paths, node = topology.paths, topology.node
    line_ends = ends.reshape(-1, 2, 2)[pairs["line"]]
    # Whether two ends meet is settled. Joining one to the other's line would chain them after all.
    at_end = np.linalg.norm(line_ends - ends[pairs["point"]][:, None], axis=2).min(axis=1) <= snap_m
    pairs = pairs.assign(at_end=at_end, distance_m=np.where(at_end, -1.0, pairs["distance_m"]))
    pairs = pairs.sort_values("distance_m", kind="stable").drop_duplicates(["node", "line"])
    pairs["rank"] = np.arange(len(pairs))
    # Of the two ends of a stub, only the nearer meets the line.
    short = node.reshape(-1, 2)[paths.end - paths.start < _SHORT * snap_m]
    across = pd.DataFrame(np.concatenate([short, short[:, ::-1]]), columns=["node", "partner"])
    rivals = pairs.merge(across, on="node").merge(
        pairs[["node", "line", "rank"]].set_axis(["partner", "line", "rival"], axis=1), on=["partner", "line"]
    )
    beaten = pairs["rank"].isin(rivals["rank"][rivals["rival"] < rivals["rank"]])
    return pairs[~pairs["at_end"] & ~beaten].drop_duplicates("node")

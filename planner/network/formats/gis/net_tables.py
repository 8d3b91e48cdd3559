"""A connected network as the tables of a pandapower net, each in the order of its names."""

from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.network.elements.draft import some
from planner.network.formats.gis.columns import LINE_ATTRIBUTES
from planner.network.formats.gis.connectivity import Connected
from planner.network.formats.gis.devices import pieces_of
from planner.network.formats.gis.features import places
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.names import distinct, feature_names, name_order
from planner.network.formats.plain_tables import NO_IMPEDANCE, rated_ka, source_tables, transformer_table
from planner.tables.columns import Texts

ASSUMED_KV = 12.47
_UNRATED_MVA = 100.0


def net_tables(network: Connected, snap_m: float, findings: Findings) -> dict[str, Any]:
    topology = network.topology
    branches = _pieces(network)
    sources = _named(network.sources, "source", branches["name"].tolist())
    transformers = network.transformers.assign(high=topology.links[:, 0], low=topology.links[:, 1])
    transformers = _named(transformers, "transformer", [*branches["name"], *sources["name"]])
    if len(unrated := transformers["name"][~(transformers["rating_mva"] > 0)]):
        transformers.loc[unrated.index, "rating_mva"] = _UNRATED_MVA
        findings.lacks(
            f"These transformers have no rating, and count as {_UNRATED_MVA:g} MVA in power flow: "
            f"{some(list(unrated))}. Give them a column rating_kva.",
            needed=False,
        )
    key = network.loads["key"]
    loads = _named(network.loads.assign(key=key.mask(key == "", network.loads["name"])), "load", [])
    taken = [*branches["name"], *sources["name"], *transformers["name"]]
    buses, bus_of, (source_bus, load_bus) = _buses(network, sources, loads, taken, findings)
    kv = buses["vn_kv"].to_numpy()

    for end in ("from", "to"):
        branches[f"{end}_bus"] = bus_of[topology.node[branches[f"{end}_stop"]]]
    pieces = branches[branches["link"] == ""].reset_index(drop=True)
    links = branches[(branches["link"] != "") & (branches["from_bus"] != branches["to_bus"])]
    line = pieces[["name", "length_km", "type", "r_ohm_per_km", "x_ohm_per_km", "from_bus", "to_bus"]].assign(
        in_service=pieces["closed"], max_i_ka=rated_ka(pieces, kv[pieces["from_bus"]])
    )
    if not pieces["has_impedance"].all():
        findings.notes.append(NO_IMPEDANCE)
    ends = {
        name: bus_of[topology.node_at(transformers[side].to_numpy())]
        for name, side in (("from_bus", "high"), ("to_bus", "low"))
    }
    units = sources[["name", "type", "max_p_mw", "p_mw", "vm_pu", "forming", "profile"]].assign(
        bus=source_bus
    )
    served = ["name", "p_mw", "q_mvar", "customers", "class", "critical", "priority", "profile"]
    billing = ["key", "yearly_energy_mwh", "counted", "rating"]
    return {
        "bus": buses[["name", "vn_kv"]],
        "bus_geodata": buses[["x", "y"]],
        "aliases": _node_ids(network, bus_of),
        "geographic": True,
        "line": line,
        "switch": _switches(network, pieces, links, bus_of),
        "trafo": transformer_table(
            transformers[["name", "rating_mva", "r_percent", "x_percent"]].assign(**ends), kv
        ),
        "load": loads[served + billing].assign(
            bus=load_bus, p_mw=loads["p_mw"].fillna(0.0), own_mw=loads["p_mw"]
        ),
        **source_tables(units),
        "routes": _routes(network, pieces, snap_m),
        "line_attributes": _attributes(pieces),
    }


def _named(features: pd.DataFrame, noun: str, taken: list[str]) -> pd.DataFrame:
    names = feature_names(features, noun, taken)
    return features.assign(name=names).iloc[name_order(names)].reset_index(drop=True)


def _pieces(network: Connected) -> pd.DataFrame:
    """Each with the columns of its line, and running away from the source."""
    topology, paths, lines = network.topology, network.topology.paths, network.lines
    piece = topology.pieces
    line = topology.line[piece]
    start_m, end_m = (topology.stop[at] - paths.start[line] for at in (piece, piece + 1))
    drawn_m = (
        pd.Series(paths.end - paths.start).groupby(lines["feature"].to_numpy()).transform("sum").to_numpy()
    )
    rows, share = lines.iloc[line], (end_m - start_m) / np.maximum(drawn_m[line], 1e-9)
    whole = np.bincount(line)[line] == 1
    names = distinct(
        name if is_whole else f"{name}/{a:.0f}-{b:.0f}m"
        for name, is_whole, a, b in zip(rows["asset"], whole, start_m, end_m, strict=True)
    )
    depth = network.supply.depth[topology.node]
    backward = (depth[piece + 1] < depth[piece]) & np.isin(piece, network.closed)
    pieces = rows.assign(
        name=names,
        piece=piece,
        from_stop=piece + backward,
        to_stop=piece + ~backward,
        length_km=np.where(rows["length_km"].isna(), (end_m - start_m) / 1000, rows["length_km"] * share),
        poles=rows["poles"] * share,
    )
    return pieces.iloc[name_order(names)].reset_index(drop=True)


def _buses(
    network: Connected, sources: pd.DataFrame, loads: pd.DataFrame, taken: list[str], findings: Findings
) -> tuple[pd.DataFrame, Ints, list[Ints]]:
    """The buses, the bus of each node, and those of the sources and of the loads.

    A point that is unattached gets a bus of its own, so that its load still counts as unsupplied.
    """
    topology = network.topology
    names, kv = [_node_names(network, sources)], _node_kv(network, findings)
    degrees, nodes = [topology.paths.map.degrees(topology.node_xy)], []
    for points in (sources, loads):
        lone = points["stop"].isna().to_numpy()
        node = sum(map(len, names)) + np.cumsum(lone) - 1
        node[~lone] = topology.node_at(points["stop"].to_numpy()[~lone])
        nodes.append(node)
        names.append(np.array([f"{name}/bus" for name in points["name"][lone]], object))
        degrees.append(places(points[lone]))
    name = distinct(np.concatenate(names), taken)
    order, (x, y) = name_order(name), np.concatenate(degrees).T
    kv = np.append(kv, np.full(len(name) - len(kv), np.median(kv)))
    buses = pd.DataFrame({"name": name, "vn_kv": kv, "x": x, "y": y}).iloc[order].reset_index(drop=True)
    bus_of = np.argsort(order)
    return buses, bus_of, [bus_of[node] for node in nodes]


def _node_names(network: Connected, sources: pd.DataFrame) -> Texts:
    """After the place on the line that supplies it, unless it has a source or a name of its own."""
    topology, parent = network.topology, network.supply.parent
    line, node, closed = topology.line, topology.node, network.closed
    feeding = np.zeros(len(node), bool)
    feeding[closed + 1] = parent[node[closed + 1]] == node[closed]
    feeding[closed] |= parent[node[closed]] == node[closed + 1]
    order = np.argsort(~feeding, kind="stable")
    stop = order[np.unique(node[order], return_index=True)[1]]
    along_m = topology.stop[stop] - topology.paths.start[line[stop]]
    lines = network.lines["asset"].to_numpy()[line[stop]]
    names = np.array([f"{name}/{metres:.0f}m" for name, metres in zip(lines, along_m, strict=True)], object)
    grids = sources[sources["stop"].notna() & (sources["type"] == "grid")][::-1]
    names[topology.node_at(grids["stop"].to_numpy())] = [f"{name}/bus" for name in grids["name"]]
    given = network.buses[network.buses["name"] != ""]
    names[topology.node_at(given["stop"].to_numpy())] = given["name"].to_numpy()
    return names


def _node_ids(network: Connected, bus_of: Ints) -> dict[str, str]:
    """A bus also answers to its node's id, as `node/4711`."""
    topology, numbers = network.topology, network.lines[["start_id", "end_id"]].to_numpy().ravel()
    bus = dict(
        zip(numbers.tolist(), bus_of[topology.node_at(topology.paths.end_chainages)].tolist(), strict=True)
    )
    return {
        f"node/{name}": f"bus:{bus[number]}" for name, number in network.node_numbers.items() if number in bus
    }


def _node_kv(network: Connected, findings: Findings) -> Floats:
    """From its lines, or else from a source or a named bus that they lead to."""
    topology, line = network.topology, network.topology.line
    kv = np.full(len(topology.node_xy), np.nan)
    np.fmax.at(kv, topology.node, network.lines["kv"].to_numpy(np.float64)[line])
    if not np.isnan(kv).any():
        return kv
    island = topology.supply(topology.pieces, np.zeros(0, np.int64)).island
    stated = np.full(len(kv), np.nan)
    for points in (network.sources.dropna(subset="stop"), network.buses):
        np.fmax.at(
            stated, island[topology.node_at(points["stop"].to_numpy())], points["kv"].to_numpy(np.float64)
        )
    kv = np.where(np.isnan(kv), stated[island], kv)
    if unknown := int((network.lines["link"].iloc[np.unique(line[np.isnan(kv[topology.node])])] == "").sum()):
        findings.lacks(
            f"{unknown:,} lines have no voltage, and count as {ASSUMED_KV} kV in ratings and power flow. "
            "Give them a column kv, or defaults = { kv = ... } under [[network.gis.layers]].",
            needed=False,
        )
    return np.where(np.isnan(kv), ASSUMED_KV, kv)


def _switches(network: Connected, pieces: pd.DataFrame, links: pd.DataFrame, bus_of: Ints) -> pd.DataFrame:
    """Those at the ends of lines, and then those between two buses."""
    topology, devices = network.topology, network.devices
    line = pd.Index(pieces["piece"]).get_indexer(pd.Index(pieces_of(topology, devices)))
    devices, line = devices[line >= 0], line[line >= 0]
    return pd.DataFrame(
        {
            "bus": np.append(bus_of[topology.node_at(devices["stop"].to_numpy())], links["from_bus"]),
            "element": np.append(line, links["to_bus"]),
            "et": ["l"] * len(devices) + ["b"] * len(links),
            "type": np.append(devices["kind"], links["link"]),
            "closed": np.append(devices["closed"], links["closed"]).astype(bool),
            "name": [""] * len(devices) + links["name"].tolist(),
        }
    )


def _routes(network: Connected, pieces: pd.DataFrame, snap_m: float) -> pd.DataFrame:
    """The drawn points within each piece, and a drawn end that lies well away from its bus."""
    topology, paths = network.topology, network.topology.paths
    stop = topology.nearest_stop(paths.chainage)
    away = np.hypot(*(paths.metres - topology.node_xy[topology.node[stop]]).T) > 2 * snap_m
    point = np.flatnonzero(away | (np.abs(paths.chainage - topology.stop[stop]) > 0.01))
    line = pd.Index(pieces["piece"]).get_indexer(pd.Index(topology.piece_at(paths.chainage[point])))
    point, line = point[line >= 0], line[line >= 0]
    direction = (pieces["to_stop"] - pieces["from_stop"]).to_numpy()[line]
    order = np.lexsort((direction * point, line))
    x, y = paths.degrees[point[order]].T
    return pd.DataFrame({"line": line[order], "x": x, "y": y})


def _attributes(pieces: pd.DataFrame) -> pd.DataFrame:
    others = {
        name: name.removeprefix("attribute ") for name in pieces.columns if name.startswith("attribute ")
    }
    return pieces[[*LINE_ATTRIBUTES, *others]].rename(columns=others).assign(gis_feature=pieces["asset"])

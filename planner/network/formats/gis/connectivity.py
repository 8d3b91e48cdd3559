"""From features to a connected network, one step after another."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from planner.arrays import Bools, Ints
from planner.network.formats.gis import devices as switchgear
from planner.network.formats.gis.attachment import Attacher, service_stops
from planner.network.formats.gis.coordinate_systems import LocalMap
from planner.network.formats.gis.features import labels, places
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.junctions import (
    EXACT_M,
    bridge_id_gaps,
    join_circuits,
    join_lines,
    report_voltage_clashes,
)
from planner.network.formats.gis.line_checks import report_stray_points
from planner.network.formats.gis.line_ends import NO_NODE, end_points
from planner.network.formats.gis.names import feature_names
from planner.network.formats.gis.node_ids import numbered
from planner.network.formats.gis.paths import Paths
from planner.network.formats.gis.substations import join_feeder_heads, link_voltages, source_places
from planner.network.formats.gis.systems import with_systems
from planner.network.formats.gis.topology import Supply, Topology
from planner.study.sections.gis import Gis, Role

_LINK_DEG = 1e-7  # about a centimetre


@dataclass(frozen=True, eq=False)
class Connected:
    """Each point has the chainage of its `stop`, which is NaN for a load or source that is unattached."""

    topology: Topology
    lines: pd.DataFrame  # and links, with the unique name of each as `asset`
    sources: pd.DataFrame
    loads: pd.DataFrame
    devices: pd.DataFrame
    transformers: pd.DataFrame  # in the order of `topology.links`
    buses: pd.DataFrame
    closed: Ints  # pieces
    supply: Supply
    node_numbers: "pd.Series[int]"  # by id: the numbers in the lines' `start_id` and `end_id`


def connect(features: dict[Role, pd.DataFrame], settings: Gis, findings: Findings) -> Connected:
    snap_m, reach_m = settings.snap_m, settings.attach_device_m
    opened = places(features["devices"][~features["devices"]["closed"].astype(bool)])
    nodes = numbered(features, settings, findings)
    features = nodes.features
    lines, devices = with_links(features["lines"], features["devices"], nodes.between, snap_m)
    degrees, line = shapely.get_coordinates(lines["geometry"].to_numpy(), return_index=True)
    paths, drawn = Paths(line, degrees, (lines["link"] != "").to_numpy()), features["transformers"]
    served = np.concatenate([places(features["sources"]), places(features["loads"])])
    report_stray_points(paths, lines["asset"].to_numpy(), served, findings)
    lines = with_systems(lines, paths, places(drawn[drawn["from_id"] < 0]), settings, findings)
    level, is_open = lines["level"].to_numpy(), ~lines["closed"].to_numpy()
    topology, attacher = join_lines(paths, lines, snap_m, findings), Attacher(paths, lines, findings)
    devices = devices.assign(at_line=join_circuits(topology, lines, devices, settings), label=labels(devices))

    transformers = link_voltages(topology, features["transformers"], attacher, (snap_m, reach_m))
    report_voltage_clashes(topology, lines, (snap_m, reach_m), findings)
    sources = attacher.attach(features["sources"], "sources", settings.attach_source_m).assign(stop=np.nan)
    main = _main_sources(sources) & sources["chainage"].notna().to_numpy()
    sources.loc[main, "stop"] = topology.cut(
        source_places(topology, sources[main], level, snap_m), snap_m, "a source"
    )
    buses = attacher.attach(features["buses"], "buses", reach_m).dropna(subset="chainage")
    buses = buses.assign(stop=topology.cut(buses["chainage"].to_numpy(), snap_m, "a named bus"))

    devices = attacher.attach(devices, "devices", reach_m).dropna(subset="chainage")
    devices = switchgear.cut_at_devices(topology, devices, is_open, snap_m)
    switchgear.place_open_devices(topology, devices, lines, findings)
    closed = switchgear.closed_pieces(topology, devices, lines)
    join_feeder_heads(topology, sources[main], closed, attacher, (snap_m, settings.attach_source_m))
    supply = topology.supply(closed, topology.node_at(sources["stop"].to_numpy()[main]))
    bridge_id_gaps(topology, lines, supply, opened, snap_m, findings)
    closed = switchgear.closed_pieces(topology, devices, lines)
    supply = topology.supply(closed, topology.node_at(sources["stop"].to_numpy()[main]))
    switchgear.place_closed_devices(topology, devices, lines, supply, findings)
    devices = _stacked(devices, switchgear.devices_of_lines(topology, lines, supply))

    loads = attacher.attach(features["loads"], "loads", settings.attach_load_m).assign(stop=np.nan)
    stops = np.append(loads["chainage"], sources["chainage"][~main])
    near = np.isfinite(stops) & ~np.append(loads["at_node"], sources["at_node"][~main]).astype(bool)
    stops[near] = service_stops(topology, stops[near], devices, is_open, (snap_m, settings.load_spacing_m))
    loads["stop"], sources.loc[~main, "stop"] = stops[: len(loads)], stops[len(loads) :]

    _cut_rings(topology, (lines["link"] != "").to_numpy())
    closed = switchgear.closed_pieces(topology, devices, lines)
    supply = topology.supply(closed, topology.node_at(sources["stop"].to_numpy()[main]))
    return Connected(
        topology, lines, sources, loads, devices, transformers, buses, closed, supply, nodes.numbers
    )


def _main_sources(sources: pd.DataFrame) -> Bools:
    """Those from which feeders run: the external grids, or without any the units that can run an island."""
    external = (sources["type"] == "grid").to_numpy()
    return np.asarray(external if external.any() else sources["forming"].to_numpy(bool))


def _stacked(*devices: pd.DataFrame) -> pd.DataFrame:
    columns = ("label", "kind", "closed", "stop", "side", "chainage")
    return pd.DataFrame({name: np.concatenate([one[name].to_numpy() for one in devices]) for name in columns})


def _cut_rings(topology: Topology, is_link: Bools) -> None:
    """A branch needs two buses."""
    pieces = topology.pieces
    rings = pieces[topology.node[pieces] == topology.node[pieces + 1]]
    rings = rings[~is_link[topology.line[rings]]]
    topology.cut((topology.stop[rings] + topology.stop[rings + 1]) / 2, EXACT_M / 1000, "a ring")


def with_links(
    lines: pd.DataFrame, devices: pd.DataFrame, between: pd.DataFrame, snap_m: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lines and the links, each with a unique name as `asset`, and the other devices as points."""
    lines = lines.assign(asset=feature_names(lines, "line"), link="")
    devices, bridging = _as_points(devices, lines, snap_m)
    at = places(between)
    stubs = shapely.linestrings(np.stack([at, at + np.array([0, _LINK_DEG])], axis=1)) if len(at) else []
    parts = [
        between.assign(geometry=stubs, start_id=between["from_id"], end_id=between["to_id"]),
        devices[bridging].assign(start_id=NO_NODE, end_id=NO_NODE),
    ]
    if not (parts := [part for part in parts if len(part)]):
        return lines, devices
    links = pd.concat(parts, ignore_index=True)
    links = links.assign(asset=feature_names(links, "switch", lines["asset"].tolist()), link=links["kind"])
    links = links.assign(device="none", kv=np.nan, circuit="", has_impedance=True, can_fail=False)
    lines = pd.concat([lines, links[links.columns.intersection(lines.columns)]], ignore_index=True)
    return lines, devices[~bridging]


def _as_points(devices: pd.DataFrame, lines: pd.DataFrame, snap_m: float) -> tuple[pd.DataFrame, Bools]:
    """A device that is drawn as a line counts at the end nearer to a line, unless it bridges a gap."""
    geometry, bridging = devices["geometry"].to_numpy().copy(), np.zeros(len(devices), bool)
    rows = np.flatnonzero(shapely.get_dimensions(geometry) == 1)
    if not len(rows):
        return devices, bridging
    geometry[rows] = shapely.get_geometry(geometry[rows], 0)
    local = LocalMap(shapely.get_coordinates(geometry[rows]))
    ends = shapely.points(end_points(devices.assign(geometry=geometry).iloc[rows], local))
    drawn, own = local.drawn(lines["geometry"].to_numpy()), local.drawn(geometry[rows])
    tree, apart_m = shapely.STRtree(drawn), np.zeros(ends.size)
    (end, _), nearest_m = tree.query_nearest(ends.ravel(), return_distance=True, all_matches=False)
    apart_m[end] = nearest_m
    apart_m = apart_m.reshape(-1, 2)
    end, other = shapely.STRtree(own).query(ends.ravel(), "dwithin", snap_m)
    meets_another = np.isin(np.arange(ends.size), end[other != end // 2]).reshape(-1, 2)
    # Along a line, its middle is as near to the line as its ends are.
    middle = shapely.line_interpolate_point(own, 0.5, normalized=True)
    along = tree.query(middle, "dwithin", np.minimum(snap_m, shapely.length(own) / 4))[0]
    bridging[rows] = ((apart_m <= snap_m) | meets_another).all(axis=1) & ~np.isin(np.arange(len(rows)), along)
    bridging &= (shapely.length(geometry) > 0) & (devices[["at_line", "node_id"]] < 0).all(axis=1).to_numpy()
    nearer = shapely.get_point(geometry[rows], -(apart_m[:, 1] < apart_m[:, 0] - 0.001).astype(np.int32))
    geometry[rows] = np.where(bridging[rows], geometry[rows], nearer)
    return devices.assign(geometry=geometry), bridging

"""A source lies behind its feeders' breakers, wherever the layers name or draw it."""

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components, dijkstra

from planner.arrays import Ints
from planner.network.formats.gis.coordinate_systems import LocalMap
from planner.network.formats.gis.node_numbers import ENDS
from planner.network.formats.gis.topology import graph_of

_BREAKERS = ("breaker", "recloser")


def behind_breakers(sources: pd.DataFrame, between: pd.DataFrame, used: Ints) -> pd.DataFrame:
    """A closed breaker from a source's node to nowhere is the feeder's own. `used` are the others' nodes."""
    uses = pd.Series(np.append(used, between[ENDS].to_numpy())).value_counts()
    breakers = between[between["closed"] & between["kind"].isin(_BREAKERS)][ENDS].to_numpy()
    near, far = np.concatenate([breakers, breakers[:, ::-1]]).T
    loose = uses.reindex(far).to_numpy() == 1
    beyond = dict(zip(near[loose].tolist(), far[loose].tolist(), strict=True))
    return sources.assign(node_id=np.array([beyond.get(node, node) for node in sources["node_id"]], np.int64))


def on_busbars(
    sources: pd.DataFrame, between: pd.DataFrame, line_nodes: Ints, local: LocalMap, reach_m: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """An external grid without an id supplies each busbar nearby: a node behind a breaker that has no line.

    Returns the sources, and the devices with the busbars of one source made one node.
    """
    sources = sources.assign(node_stated=sources["node_id"] >= 0)
    closed = between[between["closed"] & between["geometry"].notna()]
    seeking = np.flatnonzero(~sources["node_stated"] & (sources["type"] == "grid"))
    if not (len(seeking) and len(closed)):
        return sources, between
    pairs = closed[ENDS].to_numpy(np.int64)
    count = max(pairs.max(), line_nodes.max()) + 1
    graph = graph_of(pairs[:, 0], pairs[:, 1], count)
    yard = connected_components(graph, directed=False)[1]
    depth = dijkstra(graph, False, np.unique(line_nodes[line_nodes >= 0]), unweighted=True, min_only=True)
    nodes = pd.DataFrame({"yard": yard, "depth": depth, "uses": np.bincount(pairs.ravel(), minlength=count)})
    nodes = nodes[(depth > 0) & np.isfinite(depth) & ~np.isin(yard, yard[_known(sources, count)])]
    busbar = nodes.sort_values(["depth", "uses"], kind="stable").reset_index().groupby("yard")["index"].last()
    is_breaker = closed["kind"].isin(_BREAKERS).to_numpy() & np.isin(yard[pairs[:, 0]], busbar.index)
    drawn = [local.drawn(one["geometry"].to_numpy()) for one in (sources.iloc[seeking], closed[is_breaker])]
    breaker, source = shapely.STRtree(drawn[0]).query_nearest(drawn[1], reach_m, all_matches=False)
    found = pd.DataFrame(
        {"source": seeking[source], "node": busbar[yard[pairs[is_breaker, 0][breaker]]].to_numpy()}
    )
    found = found.drop_duplicates("node").assign(
        first=lambda one: one.groupby("source")["node"].transform("min")
    )
    node, merged = sources["node_id"].to_numpy().copy(), dict(zip(found["node"], found["first"], strict=True))
    node[found["source"]] = found["first"]
    ends = {end: between[end].map(lambda one: merged.get(one, one)) for end in ENDS}
    return sources.assign(node_id=node), between.assign(**ends)


def _known(sources: pd.DataFrame, count: int) -> Ints:
    node = sources["node_id"].to_numpy(np.int64)
    return np.asarray(node[(node >= 0) & (node < count)])

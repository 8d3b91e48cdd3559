"""The directions in which supply can cross a scenario's graph, and the circles that it must not run in."""

from collections.abc import Iterable
from itertools import combinations

import networkx as nx
import numpy as np

from planner.models.event import NONE, ROOT, Edges, Routes

_MOST_CIRCLES = 12


def routes_of(edges: Edges, sources: Iterable[int] = ()) -> Routes:
    """Routes from the root and from any further sources. Parallel edges share an arc."""
    graph = nx.Graph()
    graph.add_node(ROOT)
    for edge, (tail, head) in enumerate(zip(edges.tail.tolist(), edges.head.tolist(), strict=True)):
        graph.add_edge(tail, head, edges=(*graph.get_edge_data(tail, head, {}).get("edges", ()), edge))
    graph.add_edges_from(((ROOT, node) for node in sources if node != ROOT), edges=())
    depth = nx.single_source_shortest_path_length(graph, ROOT)
    arcs: list[tuple[int, int]] = []
    rings: list[tuple[int, ...]] = []
    for links in nx.biconnected_component_edges(graph):
        nodes = {node for link in links for node in link}
        if nodes <= depth.keys():
            # Supply enters a biconnected part at one node, and never needs to return to it.
            entry = min(nodes, key=depth.__getitem__)
            arcs += [(tail, head) for link in links for tail, head in (link, link[::-1]) if head != entry]
            if len(links) > len(nodes):
                rings += _rings(nx.Graph(link for link in links if entry not in link))
    position = {arc: number for number, arc in enumerate(arcs)}
    tails, heads = np.array(arcs, np.int64).reshape(-1, 2).T
    reverse = np.array([position.get(arc[::-1], NONE) for arc in arcs], np.int64)
    return Routes(tails, heads, reverse, tuple(graph.edges[arc]["edges"] for arc in arcs), tuple(rings))


def _rings(graph: nx.Graph) -> list[tuple[int, ...]]:
    """The shortest circle through each independent edge, pairs of those that touch, and all together."""
    circles = set()
    for basis in nx.cycle_basis(graph)[:_MOST_CIRCLES]:
        one, other = basis[0], basis[-1]
        graph.remove_edge(one, other)
        circles.add(frozenset(nx.shortest_path(graph, one, other)))
        graph.add_edge(one, other)
    rings = circles | {frozenset(part) for part in nx.biconnected_components(graph) if len(part) > 2}
    if len(circles) <= 4:
        rings |= {one | other for one, other in combinations(circles, 2) if one & other}
    return sorted(tuple(sorted(ring)) for ring in rings)

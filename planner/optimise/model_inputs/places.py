"""A scenario's graph with only the places that supply can tell apart.

A *gate* is what an edge needs in order to conduct. It is named by one of the edges that need it.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import networkx as nx
import numpy as np

from planner.arrays import Bools, Ints
from planner.models.event import NONE, ROOT, Edges
from planner.simulate.topology.zones import components

Link = tuple[int, int, int]  # two nodes, and a gate or NONE


@dataclass(frozen=True, eq=False)
class Places:
    """Each link of the graph has `gates`: sets of parallel gates, and one of each set must conduct.

    Each place has `needs`: gates at or in it, without any one of which no source reaches it.
    """

    graph: nx.Graph
    of_node: Ints  # NONE for a node that is left out


def links_of(edges: Edges, closable: Bools, exposed: Bools) -> list[Link]:
    """In a period in which these edges may be closed, and these elements may be down."""
    element = np.where(np.append(exposed, False)[edges.element], edges.element, NONE)
    built = np.full(len(element), NONE) if edges.linking is None else edges.linking
    rows = np.column_stack([np.arange(len(element)), edges.tail, edges.head, element, built])[closable]
    gates = {(NONE, NONE): NONE}
    return [(tail, head, gates.setdefault((one, tie), edge)) for edge, tail, head, one, tie in rows.tolist()]


def places_of(nodes: int, links: list[Link], sources: list[int], kept: Ints) -> Places:
    """At every moment, the same sources reach each `kept` node as in the whole graph. ROOT stays 0."""
    needs = _needs(nodes, links, sources)
    links = [link for link in links if link[0] in needs]
    # While a gate that both its ends need is open, they are dark whether it joins them or not.
    idle = [gate == NONE or bool((needs[tail] & needs[head]) >> gate & 1) for tail, head, gate in links]
    tails, heads, _ = np.array(links, np.int64).reshape(-1, 3)[np.array(idle, np.bool_)].T.copy()
    place = components(nodes, tails, heads).tolist()
    graph = nx.Graph()
    graph.add_nodes_from((place[node], {"needs": set()}) for node in [ROOT, *needs])
    parallel: dict[tuple[int, int], set[int]] = {}
    for tail, head, gate in links:
        for node in (tail, head):
            if gate != NONE and needs[node] >> gate & 1:
                graph.nodes[place[node]]["needs"].add(gate)
        if place[tail] != place[head]:
            ends = min(place[tail], place[head]), max(place[tail], place[head])
            parallel.setdefault(ends, set()).add(gate)
    graph.add_edges_from((*ends, {"gates": {tuple(sorted(gates))}}) for ends, gates in parallel.items())
    _bypass(graph, {place[node] for node in [ROOT, *sources, *kept.tolist()]})
    return Places(graph, np.array([one if one in graph else NONE for one in place], np.int64))


def _needs(nodes: int, links: Iterable[Link], sources: list[int]) -> dict[int, int]:
    """For each node that a source can reach, a bit for each gate that lies on every path from one."""
    beside: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    for tail, head, gate in links:
        bit = 0 if gate == NONE else 1 << gate
        beside[tail].append((head, bit))
        beside[head].append((tail, bit))
    needs, changed = dict.fromkeys(sources, 0), list(sources)
    for node in changed:
        for other, bit in beside[node]:
            fewer = needs.get(other, -1) & (needs[node] | bit)
            if fewer != needs.get(other):
                needs[other] = fewer
                changed.append(other)
    return needs


def _bypass(graph: nx.Graph, kept: set[int]) -> None:
    """Remove the other places where they end a path, or only pass supply on."""
    waiting = [place for place in graph if place not in kept]
    while waiting:
        if (place := waiting.pop()) in kept or place not in graph:
            continue
        beside = list(graph[place])
        if len(beside) > 2 or (len(beside) == 2 and graph.has_edge(*beside)):
            continue
        if len(beside) == 2:
            own = {(gate,) for gate in graph.nodes[place]["needs"]}
            graph.add_edge(*beside, gates=own.union(*(link["gates"] for link in graph[place].values())))
        graph.remove_node(place)
        waiting += beside

"""The directions in which supply can cross a scenario's graph, and the circles that it must not run in."""

from collections.abc import Callable
from itertools import combinations

import networkx as nx
import numpy as np

from planner.arrays import Bools, Ints
from planner.models.event import NONE, ROOT, Edges, Routes
from planner.optimise.model_inputs.places import Link, Places, links_of, places_of

_MOST_CIRCLES = 12


class SupplyPaths:
    """Routes by period, to the `kept` nodes. Periods with the same ties and exposed elements share them."""

    def __init__(self, edges: Edges, exposed: Bools, kept: Ints) -> None:
        self._nodes, self._kept = edges.nodes, kept
        self._links: dict[bytes, list[Link]] = {}
        self._phases: list[bytes] = []
        for closable, may_open in zip(edges.closable.T > 0, exposed.T, strict=True):
            self._phases.append(phase := closable.tobytes() + may_open.tobytes())
            if phase not in self._links:
                self._links[phase] = links_of(edges, closable, may_open)

    def from_root(self, sources: Ints | None = None) -> list[Routes]:
        """Any further sources count as a part of the root."""
        joined = [] if sources is None else [(ROOT, node, NONE) for node in sources.tolist()]
        return self._by_period(
            lambda links: _routes(places_of(self._nodes, links + joined, [ROOT], self._kept), True)
        )

    def in_islands(self, sources: Ints, unhindered: Bools) -> list[Routes]:
        """Whatever is joined to the grid needs no island's help, so no route leads through the root.

        Gates are ignored among the `unhindered` nodes.
        """
        free, own = unhindered.tolist(), sources.tolist()

        def routes(links: list[Link]) -> Routes:
            links = [
                (one, other, NONE if free[one] else gate)
                for one, other, gate in links
                if ROOT not in (one, other)
            ]
            places = places_of(self._nodes, links, own, self._kept)
            places.graph.add_edges_from(((ROOT, one) for one in places.of_node[sources].tolist()), gates=())
            return _routes(places, False)

        return self._by_period(routes)

    def _by_period(self, routes: Callable[[list[Link]], Routes]) -> list[Routes]:
        by_phase = {phase: routes(links) for phase, links in self._links.items()}
        return [by_phase[phase] for phase in self._phases]


def _routes(places: Places, with_rings: bool) -> Routes:
    graph = places.graph
    depth = nx.single_source_shortest_path_length(graph, ROOT)
    arcs: list[tuple[int, int]] = []
    rings: list[tuple[int, ...]] = []
    for links in nx.biconnected_component_edges(graph):
        nodes = {node for link in links for node in link}
        # Supply enters a biconnected part at one node, and never needs to return to it.
        entry = min(nodes, key=depth.__getitem__)
        arcs += [(tail, head) for link in links for tail, head in (link, link[::-1]) if head != entry]
        if with_rings and len(links) > len(nodes):
            rings += _rings(nx.Graph(link for link in links if entry not in link))
    order = sorted(graph)
    number = np.full(len(places.of_node) + 1, NONE)
    number[order] = np.arange(len(order))
    position = {arc: one for one, arc in enumerate(arcs)}
    tails, heads = number[np.array(arcs, np.int64).reshape(-1, 2).T]
    return Routes(
        number[places.of_node],
        tuple(tuple(sorted(graph.nodes[place]["needs"])) for place in order),
        tails,
        heads,
        np.array([position.get(arc[::-1], NONE) for arc in arcs], np.int64),
        tuple(tuple(sorted(graph.edges[arc]["gates"])) for arc in arcs),
        tuple(tuple(number[list(ring)].tolist()) for ring in rings),
    )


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

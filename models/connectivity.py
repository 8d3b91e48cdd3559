"""Which nodes a source can reach. Numbers refer to docs/concepts/optimisation.md."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from pyomo.core.expr import LinearExpression
from pyomo.environ import Block, UnitInterval, VarList, quicksum

from planner.models.event import NONE, ROOT, Edges, Routes, Term, Terms
from planner.models.families import family, variables


def edge_capacity(edges: Edges, up: Terms, linking: Sequence[Term] = ()) -> Terms:
    """For each edge and period, a share that is no less than the share in which the edge can conduct."""
    capacity: Terms = [
        [
            share if element == NONE or share == 0 else up[element][period]
            for period, share in enumerate(shares)
        ]
        for element, shares in zip(edges.element.tolist(), edges.closable.tolist(), strict=True)
    ]
    for edge, built in enumerate([] if edges.linking is None else edges.linking.tolist()):
        for period in np.flatnonzero(edges.closable[edge] * (built != NONE)).tolist():
            # A tie that is not built cannot fail either, so it is up, and this leaves it nothing.
            sound = 1 if edges.element[edge] == NONE else capacity[edge][period]
            capacity[edge][period] = sound - (1 - linking[built])  # (C6)
    return capacity


@dataclass
class _Rows:
    one_feed: list[Term] = field(default_factory=list)
    conducts: list[Term] = field(default_factory=list)
    upstream: list[Term] = field(default_factory=list)
    no_circle: list[Term] = field(default_factory=list)


def add_connectivity(model: Block, by_period: list[Routes], capacity: Terms, exact: bool) -> Terms:
    """Each fed place picks one arc that feeds it. Returns, by period, the share in which each node is fed."""
    arcs = variables(model, "feeds", sum(len(routes.head) for routes in by_period), UnitInterval)
    junctions = sum(int((np.bincount(routes.head) > 1).sum()) for routes in by_period)
    shares, rows = variables(model, "fed", junctions, UnitInterval), _Rows()
    model.inflow = VarList()
    by_node: Terms = []
    for period, routes in enumerate(by_period):
        feeds = list(islice(arcs, len(routes.head)))
        fed = _add_feeds(rows, routes, feeds, shares, [own[period] for own in capacity])
        _forbid_rings(model, rows, routes, feeds, fed)
        if exact and routes.rings:
            _forbid_every_circle(model, rows, routes, feeds, fed)
        by_node.append([0.0 if place == NONE else fed[place] for place in routes.place.tolist()])
    for name, own in vars(rows).items():
        model.add_component(name, family(own))
    return by_node


def _add_feeds(
    rows: _Rows, routes: Routes, feeds: list[Term], shares: Iterator[Term], capacity: list[Term]
) -> list[Term]:
    """Returns the share in which each place is fed. A row that others imply is left out."""
    tail, head, needs = routes.tail.tolist(), routes.head.tolist(), routes.needs
    arcs_into: list[list[int]] = [[] for _ in needs]
    for arc, place in enumerate(head):
        arcs_into[place].append(arc)
    fed: list[Term] = [1.0]
    for place, arcs in enumerate(arcs_into[1:], 1):
        fed.append(feeds[arcs[0]] if len(arcs) == 1 else next(shares))
        if len(arcs) > 1:
            rows.one_feed.append(fed[place] == LinearExpression([feeds[arc] for arc in arcs]))  # (C1)
        for gate in needs[place]:
            if len(arcs) > 1 or gate not in needs[tail[arcs[0]]]:
                rows.conducts.append(fed[place] <= capacity[gate])  # (C7)
    for arc, back in enumerate(routes.reverse.tolist()):
        used = feeds[arc] if back == NONE else feeds[arc] + feeds[back]
        for gates in routes.gates[arc] if arc > back else ():
            if not any(gate in needs[tail[arc]] or gate in needs[head[arc]] for gate in gates):
                rows.conducts.append(used <= sum(capacity[gate] for gate in gates))  # (C2)
        if tail[arc] != ROOT:
            rows.upstream.append(used <= fed[tail[arc]])  # (C3)
    return fed


def _forbid_rings(model: Block, rows: _Rows, routes: Routes, feeds: list[Term], fed: list[Term]) -> None:
    arcs = list(zip(routes.tail.tolist(), routes.head.tolist(), feeds, strict=True))
    for ring in routes.rings:
        inflow, within = model.inflow.add(), set(ring)
        entering = (used for tail, head, used in arcs if head in within and tail not in within)
        rows.no_circle.append(inflow == quicksum(entering))
        for place in ring:
            rows.no_circle.append(fed[place] <= inflow)  # (C4)


def _forbid_every_circle(
    model: Block, rows: _Rows, routes: Routes, feeds: list[Term], fed: list[Term]
) -> None:
    """(C5): a token travels from the root to each fed node. Weak alone, but exact once repairs are whole."""
    balance: Terms = [[] for _ in fed]
    for tail, head, used in zip(routes.tail, routes.head, feeds, strict=True):
        tokens = model.inflow.add()
        tokens.setlb(0)
        rows.no_circle.append(tokens / len(fed) <= used)
        balance[head].append(tokens)
        balance[tail].append(-tokens)
    for node, terms in enumerate(balance):
        if terms and node != ROOT:
            rows.no_circle.append(quicksum(terms) == fed[node])

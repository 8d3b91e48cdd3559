"""What is joined to what, arranged so that a timeline can look at one part of the network alone."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.simulate.system import NONE, SUPPLY, Graph, Physics
from planner.simulate.topology.zones import components


class Index(NamedTuple):
    """Owner n has `items[first[n]:first[n + 1]]`."""

    first: Ints
    items: Ints


class Connections(NamedTuple):
    graph: Graph
    edges_at: Index  # by node
    edges_of: Index  # by element
    nodes_of: Index  # by section or zone: it is live if any of these is
    device: Ints  # by edge
    converter: Bools
    impedance: Floats  # 0 without power flow
    busbar: Bools  # by node: held by an ample grid that cannot fail, so the feeders from it are independent
    meshed: bool  # whether normally closed edges form a loop


class Attachments(NamedTuple):
    """By node."""

    loads: Index
    generators: Index
    batteries: Index
    shunts: Index
    roots: Index  # the node itself, if something there can run an island


def index_of(owner: Ints, owners: int) -> Index:
    """The positions in `owner` that each owner has. NONE owns nothing."""
    items = np.argsort(owner, kind="stable")
    return Index(np.searchsorted(owner[items], np.arange(owners + 1)), items)


def connections_of(
    graph: Graph, elements: int, device: Ints, live_with: Ints, physics: Physics
) -> Connections:
    """`device` is by branch, and `live_with` has rows of an element and a node."""
    rows = index_of(live_with[:, 0], elements)
    ends = index_of(np.concatenate([graph.tail, graph.head]), graph.nodes)
    electrical = graph.branch if physics.linear else np.full(len(graph.tail), NONE)
    busbar = np.arange(graph.nodes) == SUPPLY
    busbar[graph.head[(graph.tail == SUPPLY) & (graph.element == NONE) & (graph.branch == NONE)]] = True
    tail, head = graph.tail[~graph.tie], graph.head[~graph.tie]
    return Connections(
        graph,
        Index(ends.first, ends.items % max(len(graph.tail), 1)),
        index_of(graph.element, elements),
        Index(rows.first, live_with[rows.items, 1]),
        np.append(device, 0)[graph.branch],
        np.append(physics.converter, False)[electrical],
        np.append(physics.z_pu, 0.0)[electrical],
        busbar,
        bool(len(tail) + components(graph.nodes, tail, head).max() + 1 > graph.nodes),
    )

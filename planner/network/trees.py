"""The tree along which a graph's nodes are reached from its roots, and sums over what lies behind a node."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from planner.arrays import Bools, Floats, Ints


class RootedTree(NamedTuple):
    """A root, and a node that no root reaches, has -1 for its parent and its edge."""

    order: Ints  # the nodes that are reached, parents first
    parent: Ints  # by node
    into: Ints  # by node: the edge from its parent, and of parallel edges only one

    @property
    def fed(self) -> Ints:
        """The nodes that have a parent, in order."""
        return self.order[self.into[self.order] >= 0]

    def behind(self, own: Floats, stops: Bools | None = None) -> Floats:
        """For each node, the sum over it and all behind it. A node that `stops` passes nothing up."""
        total, parent, fed = own.tolist(), self.parent.tolist(), self.fed
        for node in (fed if stops is None else fed[~stops[fed]])[::-1].tolist():
            total[parent[node]] += total[node]
        return np.array(total, np.float64)

    def nodes_above(self, node: int) -> Iterator[int]:
        """From the node's parent to its root."""
        while (node := int(self.parent[node])) >= 0:
            yield node

    def on_loops(self, tail: Ints, head: Ints, closed: Bools) -> Bools:
        """By edge: whether a path of closed edges leads round it, or reaches it from another root."""
        on_loop = closed & ~np.isin(np.arange(len(closed)), self.into)
        rank = np.full(len(self.parent) + 1, -1)
        rank[self.order] = np.arange(len(self.order))
        for edge in np.flatnonzero(on_loop & (rank[tail] >= 0)):
            ends = [int(tail[edge]), int(head[edge])]
            while ends[0] != ends[1]:
                ends.sort(key=lambda node: rank[node])
                if self.into[ends[1]] >= 0:
                    on_loop[self.into[ends[1]]] = True
                ends[1] = int(self.parent[ends[1]])
        return np.asarray(on_loop)

    def edges_above(self, node: int) -> Iterator[int]:
        """From the node to its root."""
        while self.into[node] >= 0:
            yield int(self.into[node])
            node = self.parent[node]


def rooted_tree(nodes: int, tail: Ints, head: Ints, closed: Bools, roots: Ints) -> RootedTree:
    """Each node is reached over the fewest closed edges."""
    starts = np.append(tail[closed], np.full(len(roots), nodes)).astype(np.int32)
    ends = np.append(head[closed], roots).astype(np.int32)
    links = coo_array((np.ones(len(starts)), (starts, ends)), shape=(nodes + 1, nodes + 1)).tocsr()
    order, parent = breadth_first_order(links, nodes, directed=False)
    parent = np.where((parent < 0) | (parent == nodes), -1, parent)[:nodes].astype(np.int64)
    into = np.full(nodes, -1)
    for upper, lower in ((tail, head), (head, tail)):
        feeding = np.flatnonzero(closed & (parent[lower] == upper))
        into[lower[feeding]] = feeding
    return RootedTree(order[1:].astype(np.int64), parent, into)

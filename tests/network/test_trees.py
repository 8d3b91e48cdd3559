import networkx as nx
import numpy as np
import pytest

from planner.network.trees import rooted_tree


@pytest.mark.parametrize("seed", range(5))
def test_a_tree_reaches_each_node_over_the_fewest_closed_edges_and_sums_what_is_behind_it(seed):
    random = np.random.default_rng(seed)
    (tail, head), closed = random.integers(30, size=(2, 40)), random.random(40) < 0.8
    tree, own = rooted_tree(30, tail, head, closed, np.array([3, 7])), random.random(30)
    graph = nx.empty_graph(30)
    graph.add_edges_from(zip(tail[closed].tolist(), head[closed].tolist(), strict=True))
    hops = nx.multi_source_dijkstra_path_length(graph, {3, 7})
    assert {node: len(list(tree.edges_above(node))) for node in tree.order.tolist()} == hops
    assert all(
        {tail[tree.into[node]], head[tree.into[node]]} == {node, tree.parent[node]} for node in tree.fed
    )
    assert closed[tree.into[tree.fed]].all()
    downwards = nx.empty_graph(30, nx.DiGraph)
    downwards.add_edges_from(zip(tree.parent[tree.fed].tolist(), tree.fed.tolist(), strict=True))
    assert tree.behind(own) == pytest.approx(
        [own[[at, *nx.descendants(downwards, at)]].sum() for at in range(30)]
    )


def test_a_node_that_stops_keeps_its_sum_from_its_parent():
    chain = rooted_tree(4, np.arange(3), np.arange(1, 4), np.ones(3, bool), np.array([0]))
    assert chain.behind(np.ones(4), np.array([False, False, True, False])).tolist() == [2, 1, 2, 1]

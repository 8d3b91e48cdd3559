"""Rules of thumb: what a planner might buy without an optimiser."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from planner.arrays import Floats, Ints
from planner.damage.scenarios import AS_BUILT
from planner.investment.catalogue import HARDENING, Plan
from planner.optimise.problem import Problem
from planner.simulate.system import NONE, SUPPLY


def rules_of_thumb(problem: Problem, budget: float) -> dict[str, Plan]:
    """Each rule goes down its own list of assets and buys the standard option wherever it still can."""
    items = _standard_items(problem)
    asset = problem.catalogue.target[items]
    fragility, behind_mw = _failure_probability(problem)[asset], _load_behind_mw(problem)[asset]
    orders = {
        "Random lines": np.random.default_rng(problem.settings.seed).permutation(len(items)),
        "Most fragile first": np.argsort(-fragility, kind="stable"),
        "Most load behind it first": np.lexsort((-fragility, -behind_mw)),
    }
    return {name: _buy_in_order(problem, items[order], budget) for name, order in orders.items()}


def _standard_items(problem: Problem) -> Ints:
    """Stronger poles where they are on offer, and otherwise each asset's cheapest option."""
    catalogue = problem.catalogue
    items = np.flatnonzero((catalogue.kind == HARDENING) & ~problem.projects.forbidden[catalogue.project])
    other = np.array([catalogue.option[item] != "poles" for item in items], np.bool_)
    items = items[np.lexsort((catalogue.cost[items], other))]
    return items[np.unique(catalogue.target[items], return_index=True)[1]]


def _buy_in_order(problem: Problem, items: Ints, budget: float) -> Plan:
    projects = problem.projects
    selection = projects.forced.copy()
    for project in projects.of_item[items]:
        if not selection[project] and not selection[projects.rivals[project]].any():
            selection[project] = True
            selection[project] = projects.affordable(selection, budget)
    return projects.plan(selection)


def _failure_probability(problem: Problem) -> Floats:
    scenarios = problem.scenarios
    weight = np.repeat(scenarios.weight, np.diff(scenarios.first_row)) * (scenarios.item == AS_BUILT)
    return np.bincount(scenarios.asset, weight, len(problem.grid.assets)).astype(np.float64)


def _load_behind_mw(problem: Problem) -> Floats:
    """For each asset, the load whose shortest path from a source runs through it."""
    system = problem.simulator.system
    graph, generators = system.graph, system.generators
    closed = np.flatnonzero(~graph.tie)
    tail, head = graph.tail[closed], graph.head[closed]
    if SUPPLY not in tail and SUPPLY not in head:
        tail = np.append(tail, np.full(generators.forming.sum(), SUPPLY))
        head = np.append(head, generators.node[generators.forming])
    links = coo_array((np.ones(len(tail)), (tail, head)), shape=(graph.nodes, graph.nodes)).tocsr()
    order, parent = breadth_first_order(links, SUPPLY, directed=False)
    behind_mw = np.bincount(system.demand.node, system.demand.mw, graph.nodes).astype(np.float64)
    for node in order[:0:-1]:
        behind_mw[parent[node]] += behind_mw[node]
    element_mw = np.zeros(system.assets.elements)
    closed = closed[graph.element[closed] != NONE]
    for upper, lower in ((graph.tail[closed], graph.head[closed]), (graph.head[closed], graph.tail[closed])):
        np.maximum.at(
            element_mw, graph.element[closed], np.where(parent[lower] == upper, behind_mw[lower], 0.0)
        )
    return element_mw[system.assets.element]

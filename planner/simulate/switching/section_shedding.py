"""Shed load a switchable section at a time, as a real feeder must.

The dispatch that may serve loads in part shows how much power each supply path has. The sections that make
the most of it are then a knapsack on a tree, since a section is fed only if its parent is.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiling import in_place
from planner.simulate.power.load_shedding import PowerFlow
from planner.simulate.switching.operation import (
    WHOLE,
    Operation,
    any_short,
    connect,
    is_short,
    serve,
    served_worth,
)
from planner.simulate.switching.tree_knapsack import Knapsack, best_subtrees, new_knapsack
from planner.simulate.system import NONE, SUPPLY
from planner.simulate.topology.areas import EDGES, LOADS, NODES
from planner.simulate.topology.graph import find, join
from planner.simulate.topology.islands import ANY_TIES, DARK, LIVE

_RETRIES = 12  # sections that are offered power again, once the rest is settled


class Sections(NamedTuple):
    """A section is known by its first node. The arrays are by node."""

    of_node: Ints
    item: Ints  # its place in the knapsack, or NONE
    short: Bools  # whether a load in it was served less than it demands
    worth: Floats
    knapsack: Knapsack


def new_sections(nodes: int, most: int) -> Sections:
    by_node = np.empty(nodes, np.int64), np.empty(nodes, np.int64), np.empty(nodes, np.bool_)
    return Sections(*by_node, np.empty(nodes), new_knapsack(most))


@in_place
def shed_sections(operation: Operation, power: PowerFlow | None, step: int, sections: Sections) -> bool:
    """Switch sections off until every live load is served in full. False if a dispatch could not be found."""
    _label(operation, sections)
    area, solved = operation.area, True
    for load in area.loads[: area.size[LOADS]]:
        operation.dispatch.floor_mw[load] = 0.0  # a feeder's own loads are now guarded by their worth
    while solved and any_short(operation):
        head = _head_of_supply(operation, operation.resources.demand.node[_first_short(operation)])
        count, budget_mw = _pack(operation, sections, head)
        best_subtrees(sections.knapsack, count, budget_mw)
        on_grid, dropped = operation.islands.of_node[head] == SUPPLY, _drop(operation, sections, False)
        solved = _settle(operation, power, step)
        if not dropped or (on_grid and _short_again(operation, sections)):
            # The limit lies deeper than the head, so go without the very sections that the dispatch cut.
            _drop(operation, sections, True)
            solved = _settle(operation, power, step)
    return solved and _offer_again(operation, power, step, sections)


@in_place
def _settle(operation: Operation, power: PowerFlow | None, step: int) -> bool:
    connect(operation, power, ANY_TIES)
    return serve(operation, power, step)


@in_place
def _label(operation: Operation, sections: Sections) -> None:
    """Sections end at ties, and at the devices that can be operated by now."""
    area, graph, first = operation.area, operation.connections.graph, sections.of_node
    for edge in area.edges[: area.size[EDGES]]:
        first[graph.tail[edge]] = first[graph.head[edge]] = NONE
    for node in area.nodes[: area.size[NODES]]:
        first[node], sections.worth[node], sections.item[node] = node, 0.0, NONE
    for edge in area.edges[: area.size[EDGES]]:
        bounds = graph.tie[edge] or operation.switches.operable[edge] or operation.switches.barred[edge]
        if not bounds and NONE not in (first[graph.tail[edge]], first[graph.head[edge]]):
            join(first, graph.tail[edge], graph.head[edge])
    for node in area.nodes[: area.size[NODES]]:
        first[node] = find(first, node)
    for load in area.loads[: area.size[LOADS]]:
        section = first[operation.resources.demand.node[load]]
        sections.worth[section] += operation.dispatch.worth[load] * operation.dispatch.load_mw[load]


@in_place
def _first_short(operation: Operation) -> int:
    """Of the loads that are short, the one with the lowest number."""
    area, first = operation.area, NONE
    for load in area.loads[: area.size[LOADS]]:
        if (
            operation.dispatch.share[load] < WHOLE
            and (first == NONE or load < first)
            and is_short(operation, load)
        ):
            first = load
    return first


@in_place
def _head_of_supply(operation: Operation, node: int) -> int:
    """Where a node's limited power comes in: at its tie, its feeder's head or its island's root."""
    islands = operation.islands
    on_grid, picked_up = islands.of_node[node] == SUPPLY, not islands.own[node]
    while islands.parent[node] != NONE:
        parent = islands.parent[node]
        if on_grid and (islands.own[parent] if picked_up else islands.parent[parent] == NONE):
            break
        node = parent
    return node


@in_place
def _pack(operation: Operation, sections: Sections, head: int) -> tuple[int, float]:
    """Put the sections from a head down in the knapsack.

    Returns their number, and the MW that they now get.
    """
    area, islands, dispatch, knapsack = (
        operation.area,
        operation.islands,
        operation.dispatch,
        sections.knapsack,
    )
    for node in area.nodes[: area.size[NODES]]:
        sections.item[node], sections.short[node] = NONE, False
    count, budget_mw = 0, 0.0
    for node in islands.order[: islands.size[LIVE]]:
        section, parent = sections.of_node[node], islands.parent[node]
        inside = parent != NONE and sections.of_node[parent] != NONE
        above = sections.item[sections.of_node[parent]] if inside else NONE
        if (node == head or above != NONE) and sections.item[section] == NONE:
            knapsack.parent[count], knapsack.mw[count] = NONE if node == head else above, 0.0
            knapsack.worth[count], sections.item[section], count = sections.worth[section], count, count + 1
    for load in area.loads[: area.size[LOADS]]:
        node = operation.resources.demand.node[load]
        section = sections.of_node[node]
        if sections.item[section] != NONE and islands.of_node[node] != DARK:
            knapsack.mw[sections.item[section]] += dispatch.load_mw[load]
            budget_mw += dispatch.share[load] * dispatch.load_mw[load]
            sections.short[section] |= dispatch.share[load] < WHOLE and dispatch.load_mw[load] > 0
    return count, budget_mw


@in_place
def _drop(operation: Operation, sections: Sections, those_short: bool) -> bool:
    """Switch off what the knapsack left out, or else what was short. What hangs on it goes dark by itself."""
    knapsack, any_off = sections.knapsack, False
    for node in operation.area.nodes[: operation.area.size[NODES]]:
        section = sections.of_node[node]
        item = sections.item[section]
        if item != NONE:
            parent = knapsack.parent[item]
            left_out = not knapsack.taken[item] and (parent == NONE or knapsack.taken[parent])
            operation.switches.dropped[node] = sections.short[section] if those_short else left_out
            any_off = any_off or operation.switches.dropped[node]
    return any_off


@in_place
def _short_again(operation: Operation, sections: Sections) -> bool:
    """Whether a section that the knapsack kept is still short."""
    area = operation.area
    for load in area.loads[: area.size[LOADS]]:
        item = sections.item[sections.of_node[operation.resources.demand.node[load]]]
        if item != NONE and sections.knapsack.taken[item] and is_short(operation, load):
            return True
    return False


@in_place
def _offer_again(operation: Operation, power: PowerFlow | None, step: int, sections: Sections) -> bool:
    """Close the most valuable dropped sections again, one by one, wherever all can then be served."""
    nodes, dropped = operation.area.nodes[: operation.area.size[NODES]], operation.switches.dropped
    best, settled = served_worth(operation, operation.dispatch.worth), True
    for _ in range(_RETRIES):
        section, most = NONE, 0.0
        for node in nodes:
            worth = sections.worth[node] if dropped[node] and sections.of_node[node] == node else 0.0
            section, most = (node, worth) if worth > most else (section, most)
        if section == NONE:
            break
        sections.worth[section] = 0.0
        _switch(operation, sections, section, False)
        settled = _settle(operation, power, step) and not any_short(operation)
        settled = settled and served_worth(operation, operation.dispatch.worth) >= best
        best = served_worth(operation, operation.dispatch.worth) if settled else best
        _switch(operation, sections, section, not settled)
    return settled or _settle(operation, power, step)


@in_place
def _switch(operation: Operation, sections: Sections, section: int, off: bool) -> None:
    for node in operation.area.nodes[: operation.area.size[NODES]]:
        if sections.of_node[node] == section:
            operation.switches.dropped[node] = off

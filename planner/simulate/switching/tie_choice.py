"""Choose ties by what they can carry, and split a dark feeder among several.

This is branch exchange: close an open tie or switch, and open a tie or switch on the loop that it would make.
Only devices behind a tie are opened, so a healthy feeder keeps its own shape.
"""

import numpy as np

from planner.arrays import Ints
from planner.compiling import in_place
from planner.simulate.power.load_shedding import PowerFlow
from planner.simulate.switching.operation import (
    Operation,
    connect,
    discharge_mw,
    is_short,
    serve,
    served_worth,
)
from planner.simulate.system import NONE
from planner.simulate.topology.areas import EDGES, LINKS, LOADS, ROOTS
from planner.simulate.topology.islands import ANY_TIES, DARK

_ROUNDS, _TRIALS_A_ROUND = 6, 16
_STORED_ENERGY = 0.5  # what a MWh from a battery costs, against 1 for ordinary load: it may run out
MOST_EXCHANGES = 512


@in_place
def choose_ties(
    operation: Operation, power: PowerFlow | None, step: int, exchanges: Ints, marks: Ints
) -> bool:
    """Make the best exchange until none helps.

    True if any was tried, so that the area needs serving again.
    """
    area, switches, tried = operation.area, operation.switches, False
    for link in area.links[: area.size[LINKS]]:
        switches.chosen[link] = switches.closed[link]
    best = _merit(operation)
    for turn in range(_ROUNDS):
        count, winner = _list_exchanges(operation, power is not None, exchanges, marks), NONE
        stride = (count - 1) // _TRIALS_A_ROUND + 1
        for exchange in range(turn % stride if count else 0, count, max(stride, 1)):
            found, tried = _try(operation, power, step, exchanges[exchange, 0], exchanges[exchange, 1]), True
            if found > best + 1e-9 * abs(best) + 1e-9:
                winner, best = exchange, found
        if winner == NONE and stride <= 1:
            break
        if winner != NONE:
            closing, opening = exchanges[winner, 0], exchanges[winner, 1]
            switches.opened[closing], switches.chosen[closing], switches.opened[opening] = False, True, True
        connect(operation, power, ANY_TIES)
    return tried


@in_place
def _try(operation: Operation, power: PowerFlow | None, step: int, closing: int, opening: int) -> float:
    opened, chosen = operation.switches.opened, operation.switches.chosen
    before = opened[closing], chosen[closing]
    opened[closing], chosen[closing], opened[opening] = False, True, True
    connect(operation, power, ANY_TIES)
    feasible = serve(operation, power, step)
    (opened[closing], chosen[closing]), opened[opening] = before, False
    return _merit(operation) if feasible else -np.inf


@in_place
def _merit(operation: Operation) -> float:
    return served_worth(operation, operation.resources.demand.claim) - _STORED_ENERGY * discharge_mw(
        operation
    )


@in_place
def _list_exchanges(operation: Operation, linear: bool, exchanges: Ints, marks: Ints) -> int:
    """Pairs of an edge to close and one to open; a tie paired with itself is just opened.

    `marks` is scratch by node, and stays 0.
    """
    area, switches, islands, graph = (
        operation.area,
        operation.switches,
        operation.islands,
        operation.connections.graph,
    )
    count = _list_harmful_ties(operation, linear, exchanges)
    for edge in area.edges[: area.size[EDGES]]:
        is_open = not switches.closed[edge] if graph.tie[edge] else switches.opened[edge]
        ends = graph.tail[edge], graph.head[edge]
        if (
            not is_open
            or switches.barred[edge]
            or DARK in (islands.of_node[ends[0]], islands.of_node[ends[1]])
        ):
            continue
        for node in ends:
            while not islands.own[node]:
                marks[node], node = marks[node] + 1, islands.parent[node]
        for node in ends:
            while not islands.own[node]:
                via = islands.via[node]
                if marks[node] == 1 and (graph.tie[via] or switches.operable[via]) and count < len(exchanges):
                    exchanges[count, 0], exchanges[count, 1], count = edge, via, count + 1
                marks[node], node = 0, islands.parent[node]
    return count


@in_place
def _list_harmful_ties(operation: Operation, linear: bool, exchanges: Ints) -> int:
    """Ties that may cost more load than they bring back.

    Holding the voltage for a small load of high rank can. So can a weak tie onto a part that could run as an
    island, since its source then gives no reactive power and holds no voltage.
    """
    area, demand, count = operation.area, operation.resources.demand, 0
    best_picked_up, worst_short = len(demand.rank), -1
    for load in area.loads[: area.size[LOADS]]:
        if operation.dispatch.share[load] > 0 and not operation.islands.own[demand.node[load]]:
            best_picked_up = min(best_picked_up, demand.rank[load])
        if is_short(operation, load):
            worst_short = max(worst_short, demand.rank[load])
    for link in area.links[: min(area.size[LINKS], len(exchanges)) if worst_short >= 0 else 0]:
        if operation.switches.closed[link] and (
            best_picked_up < worst_short or (linear and _feeds_a_source(operation, link))
        ):
            exchanges[count, 0], exchanges[count, 1], count = link, link, count + 1
    return count


@in_place
def _feeds_a_source(operation: Operation, tie: int) -> bool:
    """Whether something behind a closed tie could run an island."""
    area, islands = operation.area, operation.islands
    for root in area.roots[: area.size[ROOTS]]:
        node = root
        while islands.of_node[node] != DARK and not islands.own[node]:
            if islands.via[node] == tie:
                return True
            node = islands.parent[node]
    return False

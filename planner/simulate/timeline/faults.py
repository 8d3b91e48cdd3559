"""Apply a failure, an isolation or a repair, and mark the nodes and areas that it touches."""

from planner.compiling import in_place
from planner.simulate.switching.devices import Switches, await_switching
from planner.simulate.switching.operation import Operation
from planner.simulate.system import INSTANT_H, NONE
from planner.simulate.timeline.changes import Changes
from planner.simulate.timeline.workspace import Network
from planner.simulate.topology.areas import Areas, dissolve, touch
from planner.simulate.topology.connections import Connections
from planner.simulate.topology.grid_paths import break_edge, mend_edge
from planner.simulate.topology.islands import DARK, Islands


@in_place
def change_element(
    connections: Connections,
    switches: Switches,
    islands: Islands,
    network: Network,
    element: int,
    step: int,
    times_h: tuple[float, float, float],
) -> None:
    """`times_h` are now, and when manual and remote switching will have caught up with a fault."""
    network.down[element] += step
    if network.down[element] != (1 if step > 0 else 0):
        return
    graph, of, areas, paths = connections.graph, connections.edges_of, network.areas, network.paths
    for edge in of.items[of.first[element] : of.first[element + 1]]:
        for node in (graph.tail[edge], graph.head[edge]):
            if step > 0 and areas.of_node[node] != NONE:
                _hold_open_ties(connections, switches, islands, network, areas.of_node[node], times_h)
            disturb(areas, node)
        switches.barred[edge] = step > 0
        switches.closed[edge] = False
        count = break_edge(connections, paths, edge) if step > 0 else mend_edge(connections, paths, edge)
        for node in paths.moved[:count]:
            if areas.of_node[node] != NONE:
                dissolve(areas, areas.of_node[node])
            touch(areas, node)
            if network.has_device[node] and not paths.fed[node]:
                await_switching(connections, switches, node, True, times_h)
            if network.has_tie[node]:
                _disturb_across_ties(connections, areas, node)


@in_place
def spare_live_parts(
    operation: Operation, network: Network, changes: Changes, row: int, first: int, time_h: float
) -> None:
    """A fault on a dead line draws no current, so cancel what those of this moment would trip.

    A zone that is dark anyway stays down until the fault is isolated, since it would trip if energised.
    """
    for change in range(first, changes.first[row + 1]):
        if changes.time_h[change] > time_h + INSTANT_H:
            break
        section = changes.tripped_by[change]
        dead = section != NONE and not _is_energised(operation, network, section)
        if dead and _is_energised(operation, network, changes.element[change]):
            changes.step[change] = changes.step[changes.undone_by[change]] = 0


@in_place
def _is_energised(operation: Operation, network: Network, element: int) -> bool:
    """Whether power enters it anywhere."""
    of = operation.connections.nodes_of
    for position in range(of.first[element], of.first[element + 1]):
        if network.down[element] == 0 and is_live(operation, network, of.items[position]):
            return True
    return False


@in_place
def is_live(operation: Operation, network: Network, node: int) -> bool:
    if network.areas.of_node[node] == NONE:
        return bool(network.paths.fed[node])
    return bool(operation.islands.of_node[node] != DARK)


@in_place
def disturb(areas: Areas, node: int) -> None:
    if areas.of_node[node] != NONE:
        dissolve(areas, areas.of_node[node])
    touch(areas, node)


@in_place
def _disturb_across_ties(connections: Connections, areas: Areas, node: int) -> None:
    graph, at = connections.graph, connections.edges_at
    for edge in at.items[at.first[node] : at.first[node + 1]]:
        if graph.tie[edge]:
            disturb(areas, graph.tail[edge] + graph.head[edge] - node)


@in_place
def _hold_open_ties(
    connections: Connections,
    switches: Switches,
    islands: Islands,
    network: Network,
    node: int,
    times_h: tuple[float, float, float],
) -> None:
    """A fault in an area has to be found before a further tie is closed onto what ties or local sources feed.

    Fed and dark nodes are passed over, since whether they are in an area depends on what is being watched.
    """
    while node != NONE:
        if network.has_tie[node] and not network.paths.fed[node] and islands.of_node[node] != DARK:
            await_switching(connections, switches, node, False, times_h)
        node = network.areas.next_node[node]

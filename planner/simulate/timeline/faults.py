"""Apply a failure, an isolation or a repair, and mark the nodes and areas that it touches."""

from planner.compiling import in_place
from planner.simulate.switching.devices import Switches, await_switching
from planner.simulate.system import NONE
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

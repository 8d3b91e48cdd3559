"""The state of the switches and ties, and when each can next be operated."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats
from planner.compiling import in_place
from planner.network.grid import FUSE, NO_SWITCH, REMOTE_SWITCH
from planner.simulate.system import INSTANT_H, NONE, Orders
from planner.simulate.topology.areas import EDGES, Area
from planner.simulate.topology.connections import Connections


class Switches(NamedTuple):
    """By edge, but for `dropped`."""

    ready_h: Floats  # when a crew or the control room can operate it
    open_until_h: Floats  # tripped, or held open
    barred: Bools  # broken, tripped, ordered open, or a tie that cannot be closed yet
    operable: Bools  # a normally closed device that can be opened now
    opened: Bools  # by the operator's own choice
    chosen: Bools  # a tie that is closed in preference to others
    closed: Bools  # a tie that is closed
    dropped: Bools  # by node: its section is switched off


@in_place
def operable_at_h(device: int, tie: bool, manual_h: float, remote_h: float) -> float:
    """Protection opens by itself. Closing any tie but a remote one, or opening a switch, takes a visit."""
    if device >= FUSE and not tie:
        return 0.0
    return min(manual_h, remote_h) if device == REMOTE_SWITCH else manual_h


@in_place
def await_switching(
    connections: Connections,
    switches: Switches,
    node: int,
    cut_off: bool,
    times_h: tuple[float, float, float],
) -> None:
    """After a fault, the devices at a node wait their turn again.

    At a node that is `cut_off` just now the wait starts afresh, whatever failed earlier and elsewhere.
    At any other only ties wait, and one that is already waiting keeps its time.
    """
    graph, at = connections.graph, connections.edges_at
    time_h, manual_h, remote_h = times_h
    for edge in at.items[at.first[node] : at.first[node + 1]]:
        tie, device = graph.tie[edge], connections.device[edge]
        concerned = not switches.closed[edge] if tie else device != NO_SWITCH and cut_off
        if concerned and (cut_off or switches.ready_h[edge] <= time_h + INSTANT_H):
            switches.ready_h[edge] = operable_at_h(device, tie, manual_h, remote_h)


@in_place
def survey_devices(
    connections: Connections, area: Area, switches: Switches, orders: Orders, order: int, time_h: float
) -> float:
    """Start an area's switching afresh. Returns when a device next becomes operable or recloses."""
    graph, next_h = connections.graph, np.inf
    for edge in area.edges[: area.size[EDGES]]:
        tie, branch = graph.tie[edge], graph.branch[edge]
        switch = connections.device[edge] != NO_SWITCH and not tie
        waits = (tie or switch) and switches.ready_h[edge] > time_h + INSTANT_H
        held = switches.open_until_h[edge] > time_h + INSTANT_H
        ordered_open = order != NONE and branch != NONE and not orders.may_conduct[order, branch]
        switches.barred[edge] = held or (tie and waits) or (ordered_open and not waits)
        switches.operable[edge] = switch and not waits
        switches.opened[edge] = switches.chosen[edge] = False
        next_h = min(next_h, switches.ready_h[edge]) if waits else next_h
        next_h = min(next_h, switches.open_until_h[edge]) if held else next_h
    return next_h

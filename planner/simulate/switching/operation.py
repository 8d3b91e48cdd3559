"""What an area serves with its switches as they stand."""

from typing import NamedTuple

from planner.arrays import Floats
from planner.compiling import in_place
from planner.simulate.power.flow import prepare
from planner.simulate.power.island_balance import Dispatch, balance
from planner.simulate.power.load_shedding import PowerFlow, enforce_limits
from planner.simulate.switching.devices import Switches
from planner.simulate.system import Resources
from planner.simulate.topology.areas import BATTERIES, LOADS, Area
from planner.simulate.topology.connections import Connections
from planner.simulate.topology.islands import DARK, Islands, form_islands

WHOLE = 1 - 1e-6  # a share above this is rounding, and not shedding


class Operation(NamedTuple):
    """The area in hand, and how it is run. Without power flow, `power` is None wherever it is passed."""

    connections: Connections
    resources: Resources
    area: Area
    switches: Switches
    islands: Islands
    dispatch: Dispatch
    reserve: bool


@in_place
def connect(operation: Operation, power: PowerFlow | None, ties: int) -> None:
    connections, area, switches = operation.connections, operation.area, operation.switches
    islands = operation.islands
    form_islands(connections, area, switches, islands, ties)
    if power is not None:
        prepare(power.physics, connections, area, switches, islands, power.flow)


@in_place
def serve(operation: Operation, power: PowerFlow | None, step: int) -> bool:
    """False if the limits cannot be kept along with the loads' floors."""
    connections, resources, area = operation.connections, operation.resources, operation.area
    switches, islands, dispatch = operation.switches, operation.islands, operation.dispatch
    reserve = operation.reserve
    balance(resources, area, islands, step, reserve, dispatch)
    if power is not None:
        return enforce_limits(power, connections, resources, area, switches, islands, step, reserve, dispatch)
    return True


@in_place
def is_short(operation: Operation, load: int) -> bool:
    """Whether a live load gets less than it demands."""
    live = operation.islands.of_node[operation.resources.demand.node[load]] != DARK
    return bool(live and operation.dispatch.share[load] < WHOLE and operation.dispatch.load_mw[load] > 0)


@in_place
def any_short(operation: Operation) -> bool:
    area, dispatch = operation.area, operation.dispatch
    for load in area.loads[: area.size[LOADS]]:
        if dispatch.share[load] < WHOLE and is_short(operation, load):
            return True
    return False


@in_place
def served_worth(operation: Operation, worth: Floats) -> float:
    area, dispatch, total = operation.area, operation.dispatch, 0.0
    for load in area.loads[: area.size[LOADS]]:
        total += worth[load] * dispatch.share[load] * dispatch.load_mw[load]
    return total


@in_place
def discharge_mw(operation: Operation) -> float:
    area, total = operation.area, 0.0
    for battery in area.batteries[: area.size[BATTERIES]]:
        total += max(operation.dispatch.battery_mw[battery], 0.0)
    return total

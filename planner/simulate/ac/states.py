"""One moment of a simulated scenario, as AC power flow needs it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.network.grid import Grid
from planner.simulate.power.island_balance import EMPTY_MWH
from planner.simulate.replay import Replay, Trace
from planner.simulate.system import INSTANT_H, NONE
from planner.simulate.topology.zones import components


@dataclass(frozen=True, eq=False)
class State:
    live: Bools  # by bus
    conducting: Bools  # by branch
    flow_mw: Floats  # by branch; matters only for converters
    load_mw: Floats  # what the simulator serves
    bus: Ints  # of each source or battery that is running
    output_mw: Floats
    most_mw: Floats
    least_mw: Floats
    forming: Bools
    vm_pu: Floats

    def key(self) -> bytes:
        return b"".join(np.round(column * 1.0, 9).tobytes() for column in vars(self).values())


def islands_of(grid: Grid, state: State) -> Iterator[State]:
    """Each live island alone, so that one without a solution does not take the others with it."""
    tail, head = grid.branches.from_bus, grid.branches.to_bus
    part = components(len(grid.buses), tail[state.conducting], head[state.conducting])
    for number in np.unique(part[state.live]):
        live = state.live & (part == number)
        sources = (state.bus, state.output_mw, state.most_mw, state.least_mw, state.forming, state.vm_pu)
        yield State(
            live,
            state.conducting & live[tail],
            state.flow_mw * live[tail],
            state.load_mw * live[grid.loads.bus],
            *(column[live[state.bus]] for column in sources),
        )


def state_at(grid: Grid, replay: Replay, run: Trace, point: int) -> State:
    wiring, system, sources = replay.simulator.wiring, replay.system, grid.sources
    time_h = run.time_h[point] + INSTANT_H
    broken = run.jobs.asset[(run.jobs.fails_at_h <= time_h) & (time_h < run.schedule.finish_h)]
    step = int((run.jobs.start_hour + time_h) // system.profiles.step_h) % system.profiles.value.shape[1]
    output_mw, most_mw = np.zeros(len(sources)), np.full(len(sources), np.inf)
    output_mw[wiring.generator_source] = run.generator_mw[point]
    most_mw[wiring.generator_source] = (
        system.generators.mw * system.profiles.value[system.generators.profile, step]
    )
    most_mw[np.isinf(sources.max_p_mw) & (most_mw > 0)] = np.inf
    battery_bus, battery_asset = replay.batteries
    battery_mw, storage = run.battery_mw[point], system.batteries
    # Losses may draw a little more from a battery than the simulator did, but not from an empty one.
    limit_mw = np.where(run.stored_mwh[point] > EMPTY_MWH, storage.discharge_mw, 0.0)
    bus = np.append(sources.bus, battery_bus)
    running = run.live[point, bus] & ~np.isin(np.append(sources.asset, battery_asset), broken)
    running[len(sources) :] &= storage.site == NONE
    columns = (
        bus,
        np.append(output_mw, battery_mw),
        np.append(most_mw, limit_mw),
        np.append(np.where(np.isinf(most_mw), -np.inf, 0.0), np.minimum(battery_mw, 0.0)),
        np.append(sources.forming, storage.forming),
        np.append(sources.vm_pu, np.ones(len(battery_bus))),
    )
    flow_mw = np.nan_to_num(run.flow_mw[point]) * [
        grid.assets.kind[a] == "converter" for a in grid.branches.asset
    ]
    served_mw = run.demand_mw[point] * (run.share[point] - run.backup[point])
    return State(
        run.live[point], run.conducting[point], flow_mw, served_mw, *(one[running] for one in columns)
    )

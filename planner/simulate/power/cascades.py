"""Overload cascades: lines that trip after a fault, before anyone can redispatch."""

import math

from planner.arrays import Bools, Floats
from planner.compiling import in_place
from planner.simulate.power.flow import P, Q, count_of
from planner.simulate.power.island_balance import Dispatch
from planner.simulate.power.load_shedding import Programme, adopt, load_flow
from planner.simulate.system import NONE, SUPPLY, Physics, Resources
from planner.simulate.topology.tie_switching import DARK, Islands, switch


@in_place
def cascade(
    resources: Resources,
    physics: Physics,
    islands: Islands,
    step: int,
    dispatch: Dispatch,
    programme: Programme,
    sound: Bools,
    open_until_h: Floats,
    back_at_h: float,
    trip_loading: float,
) -> None:
    """Keep the dispatch from before the fault, and trip the most loaded edge until none is overloaded."""
    while True:
        switch(resources, islands, sound, back_at_h < 0)
        adopt(physics, islands, programme)
        _ride_through(resources, islands, step, dispatch)
        load_flow(physics, islands, dispatch, programme)
        edge = _most_loaded(physics, islands, programme, trip_loading)
        if edge == NONE:
            return
        sound[edge], open_until_h[edge] = False, back_at_h


@in_place
def _ride_through(resources: Resources, islands: Islands, step: int, dispatch: Dispatch) -> None:
    """Governors share each island's imbalance by headroom or by output, and relays shed the rest evenly."""
    generators, value = resources.generators, resources.profiles.value
    for island in range(islands.most):
        lacking_mw, load_mw, output_mw, headroom_mw = 0.0, 0.0, 0.0, 0.0
        for load in range(len(dispatch.share)):
            load_mw += (
                dispatch.share[load] * dispatch.load_mw[load] if islands.of_load[load] == island else 0.0
            )
        for generator in range(len(generators.mw)):
            if islands.of_generator[generator] == island:
                output_mw += dispatch.generator_mw[generator]
                headroom_mw += max(
                    generators.mw[generator] * value[generators.profile[generator], step]
                    - dispatch.generator_mw[generator],
                    0.0,
                )
        if island == SUPPLY:
            continue
        for battery in range(len(dispatch.battery_mw)):
            dispatch.battery_mw[battery] = (
                0.0 if islands.of_battery[battery] == island else dispatch.battery_mw[battery]
            )
        lacking_mw = load_mw - output_mw
        for generator in range(len(generators.mw)):
            if islands.of_generator[generator] == island and lacking_mw < 0:
                dispatch.generator_mw[generator] *= load_mw / output_mw
            elif islands.of_generator[generator] == island and headroom_mw > 0:
                spare_mw = max(
                    generators.mw[generator] * value[generators.profile[generator], step]
                    - dispatch.generator_mw[generator],
                    0.0,
                )
                dispatch.generator_mw[generator] += spare_mw * min(lacking_mw / headroom_mw, 1.0)
        for load in range(len(dispatch.share)):
            if islands.of_load[load] == island and (lacking_mw > headroom_mw or island == DARK):
                dispatch.share[load] *= 0.0 if island == DARK else (output_mw + headroom_mw) / load_mw


@in_place
def _most_loaded(physics: Physics, islands: Islands, programme: Programme, above: float) -> int:
    flow, worst, most = programme.flow, NONE, above * (1 + 1e-6)
    for node in islands.order[: count_of(islands.order)]:
        loading = math.hypot(flow.into[P, node], flow.into[Q, node]) / flow.rating_mva[node]
        if loading > most and not islands.converter[islands.via[node]]:
            worst, most = islands.via[node], loading
    for loop in range(count_of(flow.chords)):
        branch = islands.graph.branch[flow.chords[loop]]
        if branch != NONE:
            loading = math.hypot(flow.through[P, loop], flow.through[Q, loop]) / physics.rating_mva[branch]
            if loading > most:
                worst, most = flow.chords[loop], loading
    return worst

"""Overload cascades: lines that trip after a fault, before anyone can redispatch."""

import math

from planner.arrays import Bools, Floats
from planner.compiling import in_place
from planner.simulate.balance import Dispatch
from planner.simulate.flow import P, Q, count_of
from planner.simulate.layout import NONE, SUPPLY, Physics, Site
from planner.simulate.shedding import Desk, adopt, load_flow
from planner.simulate.switching import DARK, Islands, switch


@in_place
def cascade(
    site: Site,
    physics: Physics,
    islands: Islands,
    step: int,
    now: Dispatch,
    desk: Desk,
    sound: Bools,
    open_until_h: Floats,
    back_at_h: float,
    trip_loading: float,
) -> None:
    """Keep the dispatch from before the fault, and trip the most loaded edge until none is overloaded."""
    while True:
        switch(site, islands, sound, back_at_h < 0)
        adopt(physics, islands, desk)
        _ride_through(site, islands, step, now)
        load_flow(physics, islands, now, desk)
        edge = _most_loaded(physics, islands, desk, trip_loading)
        if edge == NONE:
            return
        sound[edge], open_until_h[edge] = False, back_at_h


@in_place
def _ride_through(site: Site, islands: Islands, step: int, now: Dispatch) -> None:
    """Governors share each island's imbalance by headroom or by output, and relays shed the rest evenly."""
    units, value = site.units, site.shapes.value
    for island in range(islands.most):
        lacking_mw, load_mw, output_mw, headroom_mw = 0.0, 0.0, 0.0, 0.0
        for load in range(len(now.share)):
            load_mw += now.share[load] * now.load_mw[load] if islands.of_load[load] == island else 0.0
        for unit in range(len(units.mw)):
            if islands.of_unit[unit] == island:
                output_mw += now.unit_mw[unit]
                headroom_mw += max(units.mw[unit] * value[units.profile[unit], step] - now.unit_mw[unit], 0.0)
        if island == SUPPLY:
            continue
        for store in range(len(now.store_mw)):
            now.store_mw[store] = 0.0 if islands.of_store[store] == island else now.store_mw[store]
        lacking_mw = load_mw - output_mw
        for unit in range(len(units.mw)):
            if islands.of_unit[unit] == island and lacking_mw < 0:
                now.unit_mw[unit] *= load_mw / output_mw
            elif islands.of_unit[unit] == island and headroom_mw > 0:
                spare_mw = max(units.mw[unit] * value[units.profile[unit], step] - now.unit_mw[unit], 0.0)
                now.unit_mw[unit] += spare_mw * min(lacking_mw / headroom_mw, 1.0)
        for load in range(len(now.share)):
            if islands.of_load[load] == island and (lacking_mw > headroom_mw or island == DARK):
                now.share[load] *= 0.0 if island == DARK else (output_mw + headroom_mw) / load_mw


@in_place
def _most_loaded(physics: Physics, islands: Islands, desk: Desk, above: float) -> int:
    flow, worst, most = desk.flow, NONE, above * (1 + 1e-6)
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

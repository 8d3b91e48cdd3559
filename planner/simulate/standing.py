"""Take what even the intact network cannot serve out of demand, so that no storm is charged for it."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.simulate.balance import balance, new_dispatch
from planner.simulate.layout import SUPPLY, System
from planner.simulate.rows import only
from planner.simulate.switching import islands_of, switch
from planner.simulate.wiring import shapes_of


@dataclass(frozen=True, eq=False)
class Standing:
    system: System  # with demand cut to what the intact network serves
    unserved_mw: Floats  # of each load, as a mean over the profiles


def set_aside_standing_loss(system: System) -> Standing:
    demand, shapes = system.demand, system.shapes
    share = _served_when_intact(system._replace(stores=only(system.stores, np.zeros(0, np.int64))))
    shape = shapes.value[demand.profile]
    unserved_mw = demand.mw * (shape * (1 - share)).mean(axis=1)
    never = share.max(axis=1) == 0
    partly = np.flatnonzero((unserved_mw > 0) & ~never)
    cut_shapes, row = np.unique(shape[partly] * share[partly], axis=0, return_inverse=True)
    profile = demand.profile.copy()
    profile[partly] = len(shapes.value) + row.ravel()
    return Standing(
        system._replace(
            demand=demand._replace(mw=np.where(never, 0.0, demand.mw), profile=profile),
            shapes=shapes_of(np.concatenate([shapes.value, cut_shapes]), shapes.step_h),
        ),
        unserved_mw,
    )


def _served_when_intact(system: System) -> Floats:
    """Loads by profile steps."""
    graph, steps = system.graph, system.shapes.value.shape[1]
    closed = np.zeros(len(graph.tail), np.bool_)
    island = switch(graph, np.zeros(system.parts.elements, np.int64), False, closed)
    fed = island[system.demand.node] == SUPPLY
    if fed.all() or len(system.units.mw) == 0:
        return np.repeat(fed[:, None].astype(np.float64), steps, axis=1)
    islands, now = islands_of(system, np.arange(graph.nodes), island), new_dispatch(system, graph.nodes)
    share = np.empty((len(fed), steps))
    for step in range(steps):
        balance(system, islands, step, np.zeros(0), False, now)
        share[:, step] = now.share
    return share

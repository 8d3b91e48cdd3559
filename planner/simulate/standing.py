"""Take what even the intact network cannot serve out of demand, so that no storm is charged for it."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.simulate.changes import calm
from planner.simulate.layout import SUPPLY, Physics, Rules, System
from planner.simulate.playing import no_orders, play
from planner.simulate.recording import INTERRUPTED, new_sheets
from planner.simulate.rows import only
from planner.simulate.wiring import shapes_of
from planner.simulate.zones import components


@dataclass(frozen=True, eq=False)
class Standing:
    system: System  # with demand cut to what the intact network serves
    unserved_mw: Floats  # of each load, as a mean over the profiles


def set_aside_standing_loss(system: System, physics: Physics) -> Standing:
    demand, shapes = system.demand, system.shapes
    share = _served_when_intact(system._replace(stores=only(system.stores, np.zeros(0, np.int64))), physics)
    shape = shapes.value[demand.profile]
    unserved_mw = demand.mw * (shape * (1 - share)).mean(axis=1)
    never = share.max(axis=1) <= 0
    partly = np.flatnonzero((unserved_mw > 0) & ~never)
    cut_shapes, row = np.unique(shape[partly] * share[partly], axis=0, return_inverse=True)
    profile, mean_mw = demand.profile.copy(), demand.mw * (shape * share).mean(axis=1)
    profile[partly] = len(shapes.value) + row.ravel()
    return Standing(
        system._replace(
            demand=demand._replace(mw=np.where(never, 0.0, demand.mw), mean_mw=mean_mw, profile=profile),
            shapes=shapes_of(np.concatenate([shapes.value, cut_shapes]), shapes.step_h),
        ),
        unserved_mw,
    )


def _served_when_intact(system: System, physics: Physics) -> Floats:
    """Loads by profile steps."""
    if physics.linear or len(system.units.mw):
        steps, loads = system.shapes.value.shape[1], len(system.demand.mw)
        changes = calm(np.arange(steps, dtype=np.float64) * system.shapes.step_h)
        rules = Rules(0.0, 0.0, False, 0, False, 1.0, 0, np.inf, 1.0)
        sheets = new_sheets(steps, loads, detail=True)
        play(system, physics, rules, no_orders(), changes, sheets)
        return np.asarray(1 - sheets.loads[:, INTERRUPTED].T)
    graph = system.graph
    part = components(graph.nodes, graph.tail[~graph.tie], graph.head[~graph.tie])
    fed = part[system.demand.node] == part[SUPPLY]
    return np.repeat(fed[:, None].astype(np.float64), system.shapes.value.shape[1], axis=1)

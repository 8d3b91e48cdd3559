"""Take what even the intact network cannot serve out of demand, so that no storm is charged for it."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.simulate.records import INTERRUPTED, new_records
from planner.simulate.rows import only
from planner.simulate.system import SUPPLY, Generators, Rules, System
from planner.simulate.timeline.changes import calm
from planner.simulate.timeline.run import Timeline, no_orders
from planner.simulate.timeline.workspace import IntactTopology
from planner.simulate.topology.wiring import profile_table
from planner.simulate.topology.zones import components


@dataclass(frozen=True, eq=False)
class StandingLoss:
    system: System  # with demand cut to what the intact network serves
    unserved_mw: Floats  # of each load, as a mean over the profiles


def set_aside_standing_loss(system: System, survey: IntactTopology) -> StandingLoss:
    demand, profiles = system.demand, system.profiles
    share = _served_when_intact(
        system._replace(batteries=only(system.batteries, np.zeros(0, np.int64))), survey
    )
    shape = profiles.value[demand.profile]
    unserved_mw = demand.mw * (shape * (1 - share)).mean(axis=1)
    never = share.max(axis=1) <= 0
    partly = np.flatnonzero((unserved_mw > 0) & ~never)
    cut_shapes, row = np.unique(shape[partly] * share[partly], axis=0, return_inverse=True)
    profile, mean_mw = demand.profile.copy(), demand.mw * (shape * share).mean(axis=1)
    profile[partly] = len(profiles.value) + row.ravel()
    return StandingLoss(
        system._replace(
            demand=demand._replace(mw=np.where(never, 0.0, demand.mw), mean_mw=mean_mw, profile=profile),
            generators=_connected_when_intact(system, mean_mw),
            profiles=profile_table(np.concatenate([profiles.value, cut_shapes]), profiles.step_h),
        ),
        unserved_mw,
    )


def _connected_when_intact(system: System, load_mw: Floats) -> Generators:
    graph, generators = system.graph, system.generators
    if len(generators.mw) == 0:
        return generators
    part = components(graph.nodes, graph.tail[~graph.tie], graph.head[~graph.tie])
    home = part[generators.node]
    home_mw = np.bincount(part[system.demand.node], load_mw, graph.nodes)[home]
    on_grid = home == part[SUPPLY]
    return generators._replace(
        connected_mw=np.where(on_grid | (home_mw > 0), generators.mw, 0.0),
        main_load_mw=np.where(on_grid, np.inf, home_mw / 2 * (1 + 1e-9)),
    )


def _served_when_intact(system: System, survey: IntactTopology) -> Floats:
    """Loads by profile steps."""
    if survey.near_a_limit.any() or not survey.fed[system.generators.node].all():
        steps, loads = system.profiles.value.shape[1], len(system.demand.mw)
        changes = calm(np.arange(steps, dtype=np.float64) * system.profiles.step_h)
        rules = Rules(0.0, 0.0, 0.0, False, 0, False, 1.0, 0, np.inf, 1.0)
        records = new_records(steps, loads, detail=True)
        Timeline(system, survey, rules, no_orders()).run(changes, records)
        return np.asarray(1 - records.loads[:, INTERRUPTED].T)
    fed = survey.fed[system.demand.node]
    return np.repeat(fed[:, None].astype(np.float64), system.profiles.value.shape[1], axis=1)

"""Schedule crews, switches and batteries for one event."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planner.case import Case
from planner.damage.scenarios import Scenarios
from planner.dispatch.schedules import Workload
from planner.dispatch.solver import solve
from planner.economics.loss_function import LossFunction
from planner.economics.measures import ENERGY
from planner.errors import InputError
from planner.evaluate.evaluation import split_notes
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.investment.catalogue import Plan, equip
from planner.network.grid import Grid
from planner.optimise.model_inputs.events import Events
from planner.optimise.projects import projects_of
from planner.results.dispatch import Dispatch
from planner.results.estimates import at_most
from planner.results.evaluation import GENERATOR
from planner.simulate.replay import Replay, Trace
from planner.simulate.simulator import Simulator

_SAVING_S = 2.5
_WEIGHTED = (
    "The objective and its bound count each load's MWh by what it usually comes to under risk.measure, where "
    "the network's average MWh counts 1.",
)


def dispatch(
    case: Case, event: Scenarios, plan: Plan, deadline: float, gap: float, progress: Progress
) -> Dispatch:
    """The damage is taken as given, so the plan's hardening does not matter."""
    started, settings = time.monotonic(), case.settings
    case = case.for_command("dispatch", event, plan)
    plan = plan & ~case.catalogue.hardening
    grid = equip(case.grid, case.catalogue, plan)
    if len(absent := event.asset[~grid.existing[event.asset]]):
        raise InputError(
            f"The damage names the tie '{grid.assets.name[absent[0]]}', which is only on offer. Give a plan "
            "that builds it, or remove its row."
        )
    catalogue = replace(case.catalogue, forced=plan, forbidden=~plan)
    damaged, loss_function = (
        np.isin(np.arange(len(grid.assets)), event.asset),
        case.quick.loss_function.by_energy(),
    )
    simulator = Simulator(case.grid, catalogue, settings, damaged, loss_function)
    progress("Scheduling", 0.0, "")
    replay, projects, clock = (
        Replay(simulator, event, 0, plan),
        projects_of(catalogue),
        Clock(deadline - _SAVING_S),
    )
    with clock.catching_interrupts():
        found = solve(
            Workload(replay),
            Events(simulator, projects, event),
            projects.forced.astype(np.float64),
            clock,
            gap,
            progress,
        )
    run = replay.trace(found.best.schedule, found.best.orders)
    reached = max(0.0, 1 - found.bound_mwh / run.objective_mwh) if run.objective_mwh > 0 else 0.0
    stop = (
        "gap reached" if reached <= gap + 1e-6 else "time limit" if clock.cut_short.is_set() else "converged"
    )
    stop = "interrupted" if clock.interrupted.is_set() else stop
    early = (
        f"The run stopped early ({stop}), so this is the best schedule found so far, with a gap of "
        f"{at_most(reached)}."
    )
    linear = ("Dispatch uses linear physics in place of AC.",) if settings.restoration.physics == "ac" else ()
    bought = int(catalogue.extra_crews[plan].sum())
    names = simulator.roster.names(bought, len(replay.crews.pace) - len(simulator.crews_with(plan).pace))
    served_mw = (run.demand_mw * run.share).sum(axis=1)
    return Dispatch(
        provenance=case.provenance,
        total_ens_mwh=run.ens_mwh,
        loss=_loss(run, case.loss_function),
        objective_mwh=run.objective_mwh,
        simulator_mwh=found.own_mwh,
        bound_mwh=found.bound_mwh,
        gap=reached,
        stop=stop,
        elapsed_s=time.monotonic() - started,
        repairs=_repairs(grid, run, names),
        switching=_switching(grid, run),
        batteries=_batteries(grid, replay, plan, run),
        buses=_buses(grid, replay, run),
        supply=pd.DataFrame(
            {"time_h": run.time_h, "demand_mw": run.demand_mw.sum(axis=1), "served_mw": served_mw}
        ),
        notes=(
            *case.study.notes,
            *grid.notes,
            *found.notes,
            *linear,
            *_WEIGHTED[: loss_function.measure != ENERGY],
            *split_notes(run.split_mwh, run.ens_mwh),
        ),
        warnings=case.warnings() + ((early,) if stop in ("time limit", "interrupted") else ()),
    )


def _loss(run: Trace, loss_function: LossFunction) -> float:
    """In the measure's own unit."""
    if loss_function.measure == ENERGY:
        return run.ens_mwh
    hours, out = np.diff(run.time_h), (1 - run.share[:-1]) * (run.demand_mw > 0).any(axis=0)
    interruptions = np.maximum(np.diff(out, axis=0, prepend=0.0), 0.0).sum(axis=0)
    by_load = loss_function.by_load(
        (hours @ (out * run.demand_mw[:-1]))[None], (hours @ out)[None], interruptions[None]
    )
    repairs = loss_function.of_repairs(len(run.jobs.asset), run.jobs.repair_h.sum())
    return float(loss_function.per_mwh * (by_load.sum() + repairs))


def _named(grid: Grid, asset: Any, column: str = "asset") -> dict[str, Any]:
    return {
        column: np.array(grid.assets.id, object)[asset],
        "name": np.array(grid.assets.name, object)[asset],
    }


def _repairs(grid: Grid, run: Trace, names: list[str]) -> pd.DataFrame:
    schedule = run.schedule
    crew = {"crew": schedule.crew + 1, "crew_name": np.array(names, object)[schedule.crew]}
    times = {name: getattr(schedule, name) for name in ("leave_h", "start_h", "finish_h")}
    table = pd.DataFrame({**_named(grid, run.jobs.asset), **crew, **times, "repair_h": run.jobs.repair_h})
    return table.sort_values(["crew", "start_h", "finish_h"], ignore_index=True)


def _switching(grid: Grid, run: Trace) -> pd.DataFrame:
    """At any one time, switches open before others close."""
    normal = grid.branches.closed
    closed = np.where(normal, ~run.opened, run.conducting).astype(np.int64)
    change = np.diff(closed, axis=0, prepend=normal[None].astype(np.int64))
    point, branch = np.nonzero(change)
    action = np.where(change[point, branch] > 0, "close", "open").astype(object)
    table = pd.DataFrame(
        {"time_h": run.time_h[point], "action": action, **_named(grid, grid.branches.asset[branch])}
    )
    return table.sort_values(["time_h", "action"], ascending=[True, False], ignore_index=True)


def _batteries(grid: Grid, replay: Replay, plan: Plan, run: Trace) -> pd.DataFrame:
    bus, asset = replay.batteries
    lowest_mwh = replay.simulator.wiring.batteries.min_e_mwh[replay.simulator.battery_rows(plan)]
    storage = replay.system.batteries
    stored_mwh = run.stored_mwh * np.where(storage.fuelled, storage.discharge_efficiency, 1.0) + lowest_mwh
    changed = np.abs(np.diff(run.battery_mw, axis=0, prepend=np.inf)) > 1e-9
    changed[-1] = True
    battery, point = np.nonzero(changed.T)
    columns = {"time_h": run.time_h[point], "discharge_mw": run.battery_mw[point, battery]}
    labels = _named(grid, np.where(asset >= 0, asset, grid.buses.asset[bus])[battery], "battery")
    kind = np.where(storage.fuelled, GENERATOR, "battery").astype(object)[battery]
    return pd.DataFrame({**labels, **columns, "stored_mwh": stored_mwh[point, battery], "kind": kind})


def _buses(grid: Grid, replay: Replay, run: Trace) -> pd.DataFrame:
    """A bus is restored once it is live, and its load is served in full, for good."""
    lost_mw, at, count = run.demand_mw * (1 - run.share), grid.loads.bus, len(grid.buses)
    short = ~run.live | np.array([np.bincount(at, row, count) > 1e-9 for row in lost_mw])
    until_h = np.append(run.time_h[1:], np.nan)
    figures = {
        "load_mw": np.bincount(at, grid.loads.p_mw, count).astype(np.float64),
        "restored_h": np.where(short, until_h[:, None], 0.0).max(axis=0),
        "ens_mwh": np.bincount(at, np.diff(run.time_h) @ lost_mw[:-1], count).astype(np.float64),
    }
    return pd.DataFrame({**_named(grid, grid.buses.asset, "bus"), **figures})

"""From the simulator's schedule, through the exact model, to the best schedule that was replayed."""

from dataclasses import dataclass, replace
from functools import partial

from planner.arrays import Floats
from planner.dispatch.exact_model import pose
from planner.dispatch.schedules import ReplayedSchedule, Workload, improve
from planner.errors import SolverError
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.optimise.decomposition.scenario_cut import Subproblem
from planner.optimise.decomposition.scenario_lp import graded_periods
from planner.optimise.model_inputs.events import Events, ScenarioFailures

_TOO_SHORT = "The time limit is too short for the exact model, so the bound is the relaxed one's."


@dataclass(frozen=True, eq=False)
class Dispatched:
    best: ReplayedSchedule
    own_mwh: float  # with the simulator's own policies
    bound_mwh: float
    model_mwh: float | None  # what the exact model made of its best schedule
    notes: tuple[str, ...]


def solve(
    workload: Workload, events: Events, buy: Floats, clock: Clock, gap: float, progress: Progress
) -> Dispatched:
    own = workload.replayed(workload.replay.own_schedule())
    found = Dispatched(own, own.objective_mwh, 0.0, None, ())
    if (storm := events.storm(0)) is None or own.objective_mwh == 0:
        return found
    progress("Scheduling", 0.05, f"best {own.objective_mwh:,.2f} MWh")
    if cut := Subproblem(events.linked(storm, partial(graded_periods, 12))).cut(buy, clock):
        found = replace(found, bound_mwh=cut.value)
    found = replace(found, best=improve(workload, own, clock.share(0.2)))
    progress("Scheduling", 0.25, f"best {found.best.objective_mwh:,.2f} MWh, bound {found.bound_mwh:,.2f}")
    if found.bound_mwh < found.best.objective_mwh * (1 - gap - 1e-9):
        found = _exactly(workload, events, storm, buy, found, clock, gap)
    if found.bound_mwh > found.best.objective_mwh * (1 + 1e-4) + 1e-5:
        raise SolverError(
            "The bound exceeds the loss of a replayed schedule. Please report this, with the study."
        )
    progress("Scheduling", 1.0, f"best {found.best.objective_mwh:,.2f} MWh, bound {found.bound_mwh:,.2f}")
    return replace(found, bound_mwh=min(found.bound_mwh, found.best.objective_mwh))


def _exactly(
    workload: Workload,
    events: Events,
    storm: ScenarioFailures,
    buy: Floats,
    found: Dispatched,
    clock: Clock,
    gap: float,
) -> Dispatched:
    model = pose(workload, events, storm, buy, found.best.schedule, clock)
    if model is None:
        clock.fall_short()
        return replace(found, notes=(_TOO_SHORT,))
    answer = model.solve(found.best.schedule, clock.share(0.85), gap)
    found = replace(found, bound_mwh=max(found.bound_mwh, answer.bound), notes=model.notes)
    if answer.values is None:
        return found
    schedules, orders = (
        (model.schedule(answer.values), found.best.schedule),
        model.orders(answer.values, clock.part(0.3)),
    )
    replays = [workload.replayed(one, each) for one in schedules for each in orders]
    best = min([found.best, *replays], key=lambda one: round(one.objective_mwh, 7))
    if best is not found.best and found.bound_mwh < best.objective_mwh * (1 - gap - 1e-9):
        best = improve(workload, best, clock.share(0.5))
    return replace(found, best=best, model_mwh=answer.objective)

"""From the simulator's schedule, through the exact model, to the best schedule that was replayed."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr.visitor import identify_variables
from pyomo.environ import Var, value

from planner.arrays import Bools, Floats
from planner.dispatch.circuit import circuit_of
from planner.dispatch.crew_moves import moves_in, moves_of, routes_in, teams_of
from planner.dispatch.schedules import ReplayedSchedule, Workload, improve
from planner.errors import SolverError
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.models.dispatch import build_dispatch
from planner.models.event import Terms
from planner.optimise import highs
from planner.optimise.decomposition.cut_pool import graded_periods
from planner.optimise.decomposition.scenario_cut import Subproblem
from planner.optimise.extensive_form import even_periods, time_step_h
from planner.optimise.model_inputs.events import Events, ScenarioFailures
from planner.simulate.system import SUPPLY, Orders

_MOST_STEPS, _FEWEST_STEPS = 120, 12
_MOVES_A_SECOND, _NODE_PERIODS_A_SECOND = 600, 150  # sizes that build in a fifth of the time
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
        found = replace(found, bound_mwh=cut.value_mwh)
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
    replay, team_of, seconds = workload.replay, teams_of(workload), min(clock.left_s(), 300)
    a_step = (team_of.max() + 1) * workload.jobs * (workload.jobs if workload.crews.travel_h_per_km else 1)
    most_steps = int(
        min(
            _MOST_STEPS,
            _MOVES_A_SECOND * seconds / a_step,
            4 * _NODE_PERIODS_A_SECOND * seconds / workload.jobs,
        )
    )
    if most_steps < _FEWEST_STEPS:
        clock.cut_short.set()
        return replace(found, notes=(_TOO_SHORT,))
    if not workload.crews.alike:
        # Any horizon gives a valid bound, since later losses count as none, but a short one gives a weak one.
        lasts_h = float(found.best.schedule.finish_h.max()) - storm.crews_start_h
        storm = replace(storm, horizon_h=max(storm.horizon_h, storm.crews_start_h + 1.5 * lasts_h + 1e-3))
    step_h = time_step_h(storm, events.fastest, most_steps)[0]
    system, linear = replay.system, replay.simulator.physics.linear
    profiled = system.profiles.value.shape[1] > 1
    # Then the best tie can change between two repairs, as a battery empties or the load moves.
    restless = linear and system.graph.tie.any() and (profiled or len(system.batteries.node) > 0)
    if not workload.crews.alike or profiled or restless:
        span_h = storm.horizon_h - storm.crews_start_h
        # Each halving doubles the switches to branch on, so only travel and shifts get the finest step.
        shortest_h = min(system.profiles.step_h if profiled else 1.0, 1.0) if workload.crews.alike else 0.0
        step_h = next(
            h
            for h in (*(h for h in (0.25, 0.5, 1.0) if h >= shortest_h), step_h)
            if h == step_h or (h < step_h and step_h % h == 0 and span_h / h <= most_steps)
        )
    linked = events.linked(storm, partial(even_periods, step_h))
    event = linked.event
    moves, on_grid = moves_of(
        workload, step_h, int(np.ceil((storm.horizon_h - storm.crews_start_h) / step_h))
    )
    notes = (
        []
        if on_grid
        else [f"The exact model rounds times down to steps of {step_h:g} h, which weakens its bound."]
    )
    circuit = None
    if linear:
        small = system.graph.nodes * len(event.periods) <= _NODE_PERIODS_A_SECOND * seconds
        if small and replay.rules.trip_loading == np.inf:
            circuit = circuit_of(replay, event.periods.edges_h, storm.ties_h, on_grid)
            if restless and on_grid:
                notes.append(f"The bound covers schedules that operate ties at most every {step_h:g} h.")
        else:
            notes.append(
                "The exact model leaves out power flow here. The replay has it, so it is part of the gap."
            )
    building_from = time.monotonic()
    with PauseGC():
        numbered = replace(moves, job=np.searchsorted(storm.asset, replay.jobs.asset)[moves.job])
        model, discharges, closures = build_dispatch(
            event, (linked.constant + linked.matrix @ buy).tolist(), numbered, circuit
        )
        variables = [*model.move.values()]
        variables += [
            one for one in model.component_data_objects(Var) if one.parent_component() is not model.move
        ]
        form = highs.matrices_of(model, variables)
    if clock.left_s() < (time.monotonic() - building_from) / 2:
        # HiGHS cannot be stopped in presolve, which takes a good part of the time that building did.
        clock.cut_short.set()
        return replace(found, notes=(_TOO_SHORT,))
    start = np.zeros(len(moves.job))
    start[moves_in(found.best.schedule, moves, team_of)] = 1.0
    answer = _branch(form, start, clock.share(0.85), gap)
    found = replace(found, bound_mwh=max(found.bound_mwh, answer.bound), notes=tuple(notes))
    if answer.values is None:
        return found
    drawn = {id(one) for row in discharges for term in row for one in identify_variables(term)}
    values = _sparing(form, answer.values, np.array([id(one) in drawn for one in variables]), clock.part(0.3))
    for variable, number in zip(variables, values.tolist(), strict=True):
        variable.set_value(number, skip_validation=True)
    routes = routes_in(np.flatnonzero(answer.values[: len(start)] > 0.5), moves, team_of)
    schedule = workload.schedule(
        [job for job in range(workload.jobs) if not any(job in route for route in routes)], routes
    )
    orders = _orders(workload, event.periods.edges_h, discharges, closures)
    trials = [workload.replayed(one, each) for one in (schedule, found.best.schedule) for each in orders]
    best = min([found.best, *trials], key=lambda one: round(one.objective_mwh, 7))
    if best is not found.best and found.bound_mwh < best.objective_mwh * (1 - gap - 1e-9):
        best = improve(workload, best, clock.share(0.5))
    return replace(found, best=best, model_mwh=answer.objective)


def _branch(form: highs.Matrices, start: Floats, clock: Clock, gap: float) -> highs.Answer:
    """The start is completed here, since HiGHS would allow that a whole time limit of its own."""
    following, free = highs.load(form), highs.load(form)
    for solver in (following, free):
        highs.set_integer(solver, np.flatnonzero(form.integer), True)
    following.changeColsBounds(len(start), np.arange(len(start), dtype=np.int32), start, start)
    first = highs.Answer(None, np.inf, -np.inf, False)
    with suppress(SolverError):  # only the start is lost
        first = highs.solve_integer(following, clock.part(0.5), gap)
    if first.values is not None:
        free.setSolution(len(first.values), np.arange(len(first.values), dtype=np.int32), first.values)
    answer = highs.solve_integer(free, clock, gap)
    # The first bound holds only for the start's routes.
    return answer if answer.values is not None else replace(first, bound=answer.bound, optimal=False)


def _sparing(form: highs.Matrices, values: Floats, discharge: Bools, clock: Clock) -> Floats:
    """The same routes and switches with no needless discharge, which the replay would spend on any load."""
    if not discharge.any():
        return values
    low, high = (np.where(form.integer, values.round(), side) for side in (form.low, form.high))
    solver = highs.load(replace(form, cost=form.cost + 1e-4 * discharge, low=low, high=high))
    with suppress(SolverError):
        if (answer := highs.solve_integer(solver, clock, 0.0)).optimal and answer.values is not None:
            return answer.values
    return values


def _orders(workload: Workload, edges_h: Floats, discharges: Terms, closures: Terms) -> list[Orders | None]:
    """The simulator's own policies, and the model's choice of discharge, of ties, and of both."""
    replay = workload.replay
    graph, storage = replay.system.graph, replay.system.batteries
    free_mw = np.tile(storage.discharge_mw, (len(edges_h), 1))
    any_tie = np.ones((len(edges_h), len(replay.simulator.wiring.branches)), np.bool_)
    capped_mw, allowed = free_mw.copy(), any_tie.copy()
    modelled = np.flatnonzero((replay.blocks.block[storage.node] != SUPPLY) | bool(closures))
    capped_mw[:-1, modelled] = np.maximum([[value(term) for term in row] for row in discharges], 0.0)
    for period, row in enumerate(closures):
        allowed[period, graph.branch[graph.tie]] = [
            value(row[edge]) > 0.5 for edge in np.flatnonzero(graph.tie)
        ]
    pairs = ((capped_mw, any_tie), (free_mw, allowed), (capped_mw, allowed))
    return [None, *(Orders(replay.orders.held_open, edges_h.copy(), *pair) for pair in pairs)]

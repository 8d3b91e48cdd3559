"""Pose the exact model of one event, solve it, and turn its answer into routes and orders."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr.visitor import identify_variables
from pyomo.environ import Var, value

from planner.arrays import Bools, Floats, Ints
from planner.dispatch.circuit import circuit_of
from planner.dispatch.schedules import Workload
from planner.errors import SolverError
from planner.execution.time_limit import Clock
from planner.models.dispatch import build_dispatch
from planner.models.event import Terms
from planner.models.power_flow import Circuit
from planner.models.routing import Moves
from planner.optimise import highs
from planner.optimise.extensive_form import even_periods, time_step_h
from planner.optimise.model_inputs.events import Events, ScenarioFailures
from planner.simulate.crews.assignment import FREE_H, X_KM, Y_KM, visit
from planner.simulate.replay import Replay
from planner.simulate.system import NONE, SUPPLY, Orders, Schedule

_MOST_STEPS, _FEWEST_STEPS = 120, 12
_MOVES_A_SECOND, _NODE_PERIODS_A_SECOND = 600, 150  # sizes that build in a fifth of the time


@dataclass(frozen=True, eq=False)
class ExactModel:
    workload: Workload
    form: highs.Matrices
    variables: list[Any]  # the moves come first
    moves: Moves
    edges_h: Floats
    discharges: Terms  # by period and battery
    closures: Terms  # by period and edge; none without power flow
    notes: tuple[str, ...]  # what its bound rests on

    def solve(self, start: Schedule, clock: Clock, gap: float) -> highs.Answer:
        """The start is completed here, since HiGHS would allow that a whole time limit of its own."""
        made = np.zeros(len(self.moves.job))
        made[moves_in(start, self.moves, teams_of(self.workload))] = 1.0
        following, free = highs.load(self.form), highs.load(self.form)
        for solver in (following, free):
            highs.set_integer(solver, np.flatnonzero(self.form.integer), True)
        following.changeColsBounds(len(made), np.arange(len(made), dtype=np.int32), made, made)
        first = highs.Answer(None, np.inf, -np.inf, False)
        with suppress(SolverError):  # only the start is lost
            first = highs.solve_integer(following, clock.part(0.5), gap)
        if first.values is not None:
            free.setSolution(len(first.values), np.arange(len(first.values), dtype=np.int32), first.values)
        answer = highs.solve_integer(free, clock, gap)
        # The first bound holds only for the start's routes.
        return answer if answer.values is not None else replace(first, bound=answer.bound, optimal=False)

    def schedule(self, values: Floats) -> Schedule:
        made = np.flatnonzero(values[: len(self.moves.job)] > 0.5)
        routes = routes_in(made, self.moves, teams_of(self.workload))
        rest = [job for job in range(self.workload.jobs) if not any(job in route for route in routes)]
        return self.workload.schedule(rest, routes)

    def orders(self, values: Floats, clock: Clock) -> list[Orders | None]:
        """The simulator's own policies, and the model's choice of discharge, of switching, and of both."""
        drawn = {id(one) for row in self.discharges for term in row for one in identify_variables(term)}
        values = _sparing(self.form, values, np.array([id(one) in drawn for one in self.variables]), clock)
        for variable, number in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
        replay, times = self.workload.replay, len(self.edges_h)
        graph, storage = replay.system.graph, replay.system.batteries
        free_mw = np.tile(storage.discharge_mw, (times, 1))
        any_state = np.ones((times, len(replay.simulator.wiring.branches)), np.bool_)
        capped_mw, allowed = free_mw.copy(), any_state.copy()
        modelled = np.flatnonzero((replay.block[storage.node] != SUPPLY) | bool(self.closures))
        capped_mw[:-1, modelled] = np.maximum([[value(term) for term in row] for row in self.discharges], 0.0)
        devices = np.flatnonzero(graph.tie | (replay.simulator.survey.connections.device > 0))
        for period, row in enumerate(self.closures):
            allowed[period, graph.branch[devices]] = [value(row[edge]) > 0.5 for edge in devices]
        pairs = ((capped_mw, any_state), (free_mw, allowed), (capped_mw, allowed))
        return [None, *(Orders(replay.orders.held_open, self.edges_h.copy(), *pair) for pair in pairs)]


def pose(
    workload: Workload, events: Events, storm: ScenarioFailures, buy: Floats, best: Schedule, clock: Clock
) -> ExactModel | None:
    """None where the time that is left is too short for it."""
    seconds, building_from = min(clock.left_s(), 300), time.monotonic()
    a_step = (teams_of(workload).max() + 1) * workload.jobs
    a_step *= workload.jobs if workload.crews.travel_h_per_km else 1
    by_size = min(_MOVES_A_SECOND * seconds / a_step, 4 * _NODE_PERIODS_A_SECOND * seconds / workload.jobs)
    if (most_steps := int(min(_MOST_STEPS, by_size))) < _FEWEST_STEPS:
        return None
    if not workload.steady:
        # Any horizon gives a valid bound, since later losses count as none, but a short one gives a weak one.
        lasts_h = float(best.finish_h.max()) - storm.crews_start_h
        storm = replace(storm, horizon_h=max(storm.horizon_h, storm.crews_start_h + 1.5 * lasts_h + 1e-3))
    step_h = _step_h(workload, storm, events.fastest, most_steps)
    linked = events.linked(storm, partial(even_periods, step_h))
    moves, on_grid = moves_of(
        workload, step_h, int(np.ceil((storm.horizon_h - storm.crews_start_h) / step_h))
    )
    replay, edges_h = workload.replay, linked.event.periods.edges_h
    small = replay.system.graph.nodes * len(linked.event.periods) <= _NODE_PERIODS_A_SECOND * seconds
    with_flow = replay.simulator.physics.linear and small and replay.rules.trip_loading == np.inf
    circuit = circuit_of(replay, edges_h, storm, on_grid) if with_flow else None
    with PauseGC():
        numbered = replace(moves, job=np.searchsorted(storm.asset, replay.jobs.asset)[moves.job])
        linking = (linked.constant + linked.matrix @ buy).tolist()
        model, discharges, closures = build_dispatch(linked.event, linking, numbered, circuit)
        others = [
            one for one in model.component_data_objects(Var) if one.parent_component() is not model.move
        ]
        form = highs.matrices_of(model, variables := [*model.move.values(), *others])
    # HiGHS cannot be stopped in presolve, which takes a good part of the time that building did.
    if clock.left_s() < (time.monotonic() - building_from) / 2:
        return None
    notes = tuple(_assumptions(replay, circuit, step_h, on_grid))
    return ExactModel(workload, form, variables, moves, edges_h, discharges, closures, notes)


def _is_restless(replay: Replay) -> bool:
    """Whether the best switching can change between two repairs, as a battery empties or the load moves."""
    system = replay.system
    switched = system.graph.tie.any() or replay.simulator.survey.connections.device.any()
    moving = system.profiles.value.shape[1] > 1 or len(system.batteries.node) > 0
    return bool(replay.simulator.physics.linear and switched and moving)


def _step_h(workload: Workload, storm: ScenarioFailures, fastest: float, most_steps: int) -> float:
    step_h, profiles = time_step_h(storm, fastest, most_steps)[0], workload.replay.system.profiles
    profiled = profiles.value.shape[1] > 1
    if workload.steady and not profiled and not _is_restless(workload.replay):
        return step_h
    # Each halving doubles the switches to branch on, so only travel and shifts get the finest step.
    shortest_h = min(profiles.step_h if profiled else 1.0, 1.0) if workload.steady else 0.0
    span_h = storm.horizon_h - storm.crews_start_h
    fitting = (h for h in (0.25, 0.5, 1.0) if shortest_h <= h < step_h and step_h % h == 0)
    return next((h for h in fitting if span_h / h <= most_steps), step_h)


def _assumptions(replay: Replay, circuit: Circuit | None, step_h: float, on_grid: bool) -> Iterator[str]:
    simulator, flowing = replay.simulator, circuit is not None
    in_part = simulator.wiring.by_sections and not (circuit and circuit.switchgear.by_sections)
    if not on_grid:
        yield f"The exact model rounds times down to steps of {step_h:g} h, which weakens its bound."
    elif flowing and _is_restless(replay):
        yield f"The bound covers schedules that operate switches and ties at most every {step_h:g} h."
    if simulator.physics.linear and not flowing:
        yield "The exact model leaves out power flow here. The replay has it, so it is part of the gap."
    if flowing and replay.system.graph.tie.any():
        yield (
            "The bound covers schedules in which the network stays radial, a mended line is switched back "
            "in, and a healthy feeder keeps its shape and its own customers."
        )
    if in_part:
        yield "The bound lets a load be served in part. Shedding by whole sections is part of the gap."
    if (replay.system.assets.trip_zone != NONE).any():
        yield "The bound leaves out the minutes that remote switches take to isolate a fault."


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


def teams_of(workload: Workload) -> Ints:
    """The same number for crews that are alike."""
    traits = np.nan_to_num(
        np.stack([*workload.crews[:6], workload.positions()[:, FREE_H]], axis=1).astype(np.float64), nan=1e300
    )
    return np.unique(traits, axis=0, return_inverse=True)[1].ravel().astype(np.int64)


def moves_of(workload: Workload, step_h: float, steps: int) -> tuple[Moves, bool]:
    """Also whether every move ends exactly on a step. Jobs are numbered as in the yard."""
    team_of, positions, sites = teams_of(workload), workload.positions(), workload.sites
    travels, rows, exact = workload.crews.travel_h_per_km > 0, [], True
    for team, crew in enumerate(np.unique(team_of, return_index=True)[1].tolist()):
        places = [
            tuple(positions[crew, X_KM:]),
            *(zip(sites.x_km, sites.y_km, strict=True) if travels else ()),
        ]
        able = [job for job in range(workload.jobs) if workload.crews.kinds[crew] >> sites.kind[job] & 1]
        arrives_h = positions[crew, FREE_H]
        for origin, place in enumerate(places):
            positions[crew, [X_KM, Y_KM]] = place
            for step in range(1 if travels and origin == 0 else steps):
                positions[crew, FREE_H] = max(workload.starts_h + step * step_h, arrives_h)
                for job in able:
                    ends = (
                        visit(workload.crews, crew, positions, sites, job)[2] - workload.starts_h
                    ) / step_h
                    if job + 1 != origin and ends < steps:
                        exact &= abs(ends - round(ends)) < 1e-7
                        rows.append((team, origin, (job + 1) * travels, job, step, int(ends + 1e-7)))
    columns: list[Any] = list(np.array(rows, np.int64).reshape(-1, 6).T)
    columns += [np.bincount(team_of), step_h]
    return Moves(*columns), exact


def moves_in(schedule: Schedule, moves: Moves, team_of: Ints) -> list[int]:
    """The moves that follow a schedule's routes, as far as they fit the grid."""
    columns = np.stack([moves.team, moves.origin, moves.job, moves.leaves], axis=1).tolist()
    number, made = {tuple(row): move for move, row in enumerate(columns)}, []
    for crew, team in enumerate(team_of.tolist()):
        place = step = 0
        for job in np.argsort(schedule.start_h, kind="stable").tolist():
            if schedule.crew[job] == crew and (move := number.get((team, place, job, step))) is not None:
                made.append(move)
                place, step = int(moves.destination[move]), int(moves.finishes[move])
    return made


def routes_in(made: Ints, moves: Moves, team_of: Ints) -> list[list[int]]:
    """Each move goes to a crew of its team, one that is already there if there is one."""
    routes: list[list[int]] = [[] for _ in team_of]
    place, free = np.zeros(len(team_of), np.int64), np.zeros(len(team_of), np.int64)
    for move in made[np.lexsort((moves.finishes[made], moves.leaves[made]))]:
        crews = np.flatnonzero(team_of == moves.team[move])
        crew = crews[np.lexsort((free[crews], place[crews] != moves.origin[move]))[0]]
        routes[crew].append(int(moves.job[move]))
        place[crew], free[crew] = moves.destination[move], moves.finishes[move]
    return routes

"""Solve the exact integer model of all scenarios at once. It suits small studies, and checks the rest."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from planner.arrays import Floats
from planner.execution.time_limit import Clock
from planner.models.investment import build_extensive_form
from planner.optimise import highs
from planner.optimise.model_inputs.events import Events, ScenarioFailures
from planner.optimise.problem import Problem
from planner.optimise.projects import Selection

_TICKS_PER_H = 600  # times that are whole numbers of six seconds can lie on a grid


@dataclass(frozen=True, eq=False)
class Exact:
    selection: Selection | None  # None where time ran out before any was found
    objective: float  # the model's own
    bound: float
    on_grid: bool  # False where some time had to be rounded down


def time_step_h(storm: ScenarioFailures, fastest: float, most_steps: int) -> tuple[float, bool]:
    """The longest step on which every time lies, if there is one that gives few enough steps."""
    late_h = storm.fails_at_h[storm.fails_at_h > storm.crews_start_h] - storm.crews_start_h
    ticks = np.concatenate([storm.repair_h / fastest, late_h]) * _TICKS_PER_H
    span_h = storm.horizon_h - storm.crews_start_h
    if np.allclose(ticks, ticks.round(), rtol=0, atol=1e-7):
        step_h = math.gcd(*ticks.round().astype(int).tolist()) / _TICKS_PER_H or span_h
        if span_h / step_h <= most_steps + 1:
            return step_h, True
    return float(2.0 ** math.ceil(math.log2(span_h / most_steps))), False


def even_periods(step_h: float, storm: ScenarioFailures) -> Floats:
    steps_h = np.arange(storm.crews_start_h, storm.horizon_h, step_h)
    return np.concatenate([steps_h, storm.fails_at_h, storm.isolated_at_h])


def solve_exactly(problem: Problem, budget: float, clock: Clock, gap: float, most_steps: int = 100) -> Exact:
    events, linked, on_grid = Events(problem.simulator, problem.projects, problem.scenarios), [], True
    for scenario in range(len(problem.scenarios)):
        if clock.over():
            return Exact(None, np.inf, 0.0, on_grid)
        if (storm := events.storm(scenario)) is not None:
            step_h, fits = time_step_h(storm, events.fastest, most_steps)
            linked.append((scenario, events.linked(storm, partial(even_periods, step_h)), step_h))
            on_grid &= fits
    model = build_extensive_form(problem.choices(budget), problem.aversion(), linked)
    form = highs.matrices_of(model, list(model.buy.values()))
    solver = highs.load(form)
    highs.set_integer(solver, np.flatnonzero(form.integer), True)
    answer = highs.solve_integer(solver, clock, gap)
    selection = None if answer.values is None else answer.values[: len(problem.projects)] > 0.5
    return Exact(selection, answer.objective, max(answer.bound, 0.0), on_grid)

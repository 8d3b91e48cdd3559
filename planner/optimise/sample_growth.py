"""Double the optimiser's sample until a plan does as well on new storms as on its own."""

import time
from dataclasses import replace

import numpy as np

from planner.execution.time_limit import Clock
from planner.optimise.attempt import Attempt, Bench
from planner.optimise.problem import Problem
from planner.optimise.search.plan_scorer import ScoredPlan

_SAME_LEVEL = 0.04  # how much higher a plan's objective may be on new storms than on its own
_NO_REGRET = 0.003  # and how much better a plan for both may then be
_MOST_SCENARIOS, _MOST_ROWS = 6_400, 16e6  # a row of damage takes 32 bytes
_CHECKPOINT = "sample"


def may_grow(problem: Problem) -> bool:
    """A count that the study states is kept, and a table is used whole."""
    return (
        problem.source.sample("select").fresh and "optimise" not in problem.settings.sampling.model_fields_set
    )


def resumed(bench: Bench) -> Bench:
    """The bench on the sample that an earlier run had reached."""
    saved, problem = bench.workers.checkpoints.load(_CHECKPOINT), bench.problem
    return bench if saved is None else bench.on(problem.on(problem.draw("optimise", int(saved["count"]))))


def grow(attempt: Attempt, took_s: float, most_rows: float, clock: Clock) -> tuple[Attempt, tuple[str, ...]]:
    """The attempt on the last sample, and what to tell the user. `took_s` is what the first sample took."""
    first, shortfall = len(attempt.scorer.scenarios), ""
    while 2 * len(attempt.scorer.scenarios) <= _MOST_SCENARIOS:
        before, rows = time.monotonic(), 2 * len(attempt.scorer.scenarios.asset)
        if rows > min(most_rows, _MOST_ROWS) or 2 * took_s > clock.left_s():
            break
        if (step := _doubled(attempt, clock.part(1.0))) is None:
            break
        (attempt, carried), took_s = step, time.monotonic() - before
        _save(attempt)
        if not (shortfall := _shortfall(attempt, carried)):
            break
    count = len(attempt.scorer.scenarios)
    if count == first:
        return attempt, ()
    verdict = f"It could grow no further, although {shortfall}." if shortfall else "More changed little."
    return attempt, (f"The optimiser's sample grew from {first:,} to {count:,} scenarios. {verdict}",)


def _doubled(attempt: Attempt, clock: Clock) -> tuple[Attempt, ScoredPlan] | None:
    """The attempt on twice the scenarios, and the earlier plan on them. None where it would not fit."""
    problem, selection = attempt.bench.problem, attempt.incumbent.best.selection
    bench = attempt.bench.on(problem.on(problem.draw("optimise", 2 * len(problem.scenarios))))
    request = replace(attempt.request, starts=[problem.projects.plan(selection)])
    larger = Attempt(bench, request, attempt.progress, attempt.started)
    if (attempt.enumerated and larger.plans is None) or (
        carried := larger.scorer.attempt(selection, clock)
    ) is None:
        return None
    larger.start(clock)
    return None if clock.cut_short.is_set() else (larger, carried)


def _save(attempt: Attempt) -> None:
    attempt.bench.workers.checkpoints.save(
        _CHECKPOINT, lambda: {"count": len(attempt.scorer.scenarios)}, now=True
    )


def _shortfall(attempt: Attempt, carried: ScoredPlan) -> str:
    """Samples are nested, so the carried plan was chosen on the first half and the second is new to it."""
    problem, weight = attempt.scorer.problem, attempt.scorer.scenarios.weight
    halves = np.array_split(np.arange(len(weight)), 2)
    seen_mwh, new_mwh = (problem.objective(carried.losses_mwh[half], weight[half]) for half in halves)
    if new_mwh > (1 + _SAME_LEVEL) * seen_mwh:
        return f"the plan for one half scored {seen_mwh:,.1f} MWh there and {new_mwh:,.1f} on the other"
    gain_mwh = carried.objective_mwh - attempt.incumbent.best.objective_mwh
    if gain_mwh > _NO_REGRET * carried.objective_mwh:
        return f"the last doubling still improved the plan by {gain_mwh / carried.objective_mwh:.1%}"
    return ""

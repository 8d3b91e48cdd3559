"""Double the optimiser's sample until a plan does as well on new storms as on its own."""

import time
from dataclasses import replace

import numpy as np

from planner.arrays import Floats
from planner.execution.time_limit import Clock
from planner.optimise.attempt import Attempt, Bench
from planner.optimise.problem import Problem
from planner.optimise.search.plan_scorer import STAGE_WORK, ScoredPlan

_SAME_LEVEL = 0.04  # how far a plan's objective on new storms may be from that on its own
_NO_REGRET = 0.003  # and how much the last doubling may have improved the plan
_MOST_SCENARIOS, _MOST_ROWS = 6_400, 16e6  # a row of damage takes 32 bytes
_MORE = "Set sampling.optimise to choose the plan on more."
_CHECKPOINT, _BATCH = "sample", 50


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
        if rows > min(most_rows, _MOST_ROWS) or not clock.allows(2 * took_s):
            break
        if (step := _doubled(attempt, clock.part(1.0))) is None:
            break
        (attempt, carried), took_s = step, time.monotonic() - before
        _save(attempt)
        if not (shortfall := _shortfall(attempt, carried, clock.part(1.0))):
            break
    count = len(attempt.scorer.scenarios)
    if count == first:
        return attempt, (f"The optimiser's sample could not grow beyond {first:,} scenarios. {_MORE}",)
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


def _fresh_objective_mwh(attempt: Attempt, clock: Clock) -> float | None:
    """The best plan on the study's second sample, or on as much of that as is affordable."""
    problem, own = attempt.scorer.problem, len(attempt.scorer.scenarios)
    affordable = int(own * STAGE_WORK / attempt.scorer.trial_work)
    sample = problem.source.sample("select", max(min(problem.settings.sampling.select, affordable), own))
    plan = problem.projects.plan(attempt.incumbent.best.selection)

    def losses_mwh(start: int) -> Floats:
        stop = min(start + _BATCH, len(sample.weight))
        return (
            np.zeros(0) if clock.over() else problem.simulator.losses(sample.batch(start, stop, plan), plan)
        )

    def objective_mwh() -> float | None:
        starts = range(0, len(sample.weight), _BATCH)
        every_mwh = np.concatenate(list(attempt.bench.pool.map(losses_mwh, starts)))
        return problem.objective(every_mwh, sample.weight) if len(every_mwh) == len(sample.weight) else None

    return clock.whole_answer(objective_mwh)


def _shortfall(attempt: Attempt, carried: ScoredPlan, clock: Clock) -> str:
    """Why more scenarios would help, if they would. `carried` is the plan for half of them."""
    own_mwh, fresh_mwh = attempt.incumbent.best.objective_mwh, _fresh_objective_mwh(attempt, clock)
    if fresh_mwh is None:
        return "there was no time to try the plan on other storms"
    if abs(fresh_mwh - own_mwh) > _SAME_LEVEL * own_mwh:
        own, fresh = map(attempt.scorer.problem.simulator.measure.words, (own_mwh, fresh_mwh))
        return f"a plan scored {own} on them and {fresh.split()[0]} on other storms"
    gain_mwh = carried.objective_mwh - attempt.incumbent.best.objective_mwh
    if gain_mwh > _NO_REGRET * carried.objective_mwh:
        return f"the last doubling still improved the plan by {gain_mwh / carried.objective_mwh:.1%}"
    return ""

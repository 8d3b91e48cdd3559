"""The size of the optimiser's sample.

It doubles until a plan does as well on new storms as on its own. It shrinks only where storms are so slow to
simulate that not even a few plans could be scored in time.
"""

import logging
import time
from dataclasses import replace
from functools import partial

import numpy as np

from planner.arrays import Floats
from planner.damage.scenarios import Sample
from planner.execution.time_limit import Clock
from planner.investment.catalogue import Plan
from planner.optimise.budget_run import BudgetRun, SharedSolverState
from planner.optimise.problem import Problem
from planner.optimise.search.plan_scorer import STAGE_WORK, ScoredPlan, side_workers
from planner.simulate.simulator import Simulator
from planner.simulate.work import storm_work, timed_work_s

_SAME_LEVEL = 0.04  # how far a plan's objective on new storms may be from that on its own
_NO_REGRET = 0.003  # and how much the last doubling may have improved the plan
_MOST_SCENARIOS, _MOST_ROWS = 6_400, 16e6  # a row of damage takes 32 bytes
_MORE = "Set sampling.optimise to choose the plan on more."
_CHECKPOINT, _BATCH = "sample", 50
_PLANS = 5  # nothing, a rule, and three more
_SLOWEST_WORK_S = 2e-5
_PILOT_S, _FEWEST = 1.0, 4

_log = logging.getLogger(__name__)


def may_grow(problem: Problem) -> bool:
    """A count that the study states is kept, and a table is used whole."""
    return (
        problem.source.sample("select").fresh and "optimise" not in problem.settings.sampling.model_fields_set
    )


def resumed(bench: SharedSolverState) -> SharedSolverState:
    """The bench on the sample that an earlier run had reached."""
    saved, problem = bench.workers.checkpoints.load(_CHECKPOINT), bench.problem
    return bench if saved is None else bench.on(problem.on(problem.draw("optimise", int(saved["count"]))))


def grow(
    attempt: BudgetRun, took_s: float, most_rows: float, clock: Clock
) -> tuple[BudgetRun, tuple[str, ...]]:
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


def _doubled(attempt: BudgetRun, clock: Clock) -> tuple[BudgetRun, ScoredPlan] | None:
    """The attempt on twice the scenarios, and the earlier plan on them. None where it would not fit."""
    problem, selection = attempt.bench.problem, attempt.incumbent.best.selection
    bench = attempt.bench.on(problem.on(problem.draw("optimise", 2 * len(problem.scenarios))))
    request = replace(attempt.request, starts=[problem.projects.plan(selection)])
    larger = BudgetRun(bench, request, attempt.progress, attempt.started)
    if (attempt.enumerated and larger.plans is None) or (
        carried := larger.scorer.attempt(selection, clock)
    ) is None:
        return None
    if problem.other_costs is None or larger.plans is not None:
        larger.start(clock)
    else:
        larger.adjust(clock)
    return None if clock.cut_short.is_set() else (larger, carried)


def _save(attempt: BudgetRun) -> None:
    attempt.bench.workers.checkpoints.save(
        _CHECKPOINT, lambda: {"count": len(attempt.scorer.scenarios)}, now=True
    )


def _fresh_objective(attempt: BudgetRun, clock: Clock) -> float | None:
    """The best plan on the study's second sample, or on as much of that as is affordable."""
    problem, own = attempt.scorer.problem, len(attempt.scorer.scenarios)
    affordable = int(own * STAGE_WORK / attempt.scorer.trial_work)
    sample = problem.source.sample("select", max(min(problem.settings.sampling.select, affordable), own))
    plan = problem.projects.plan(attempt.incumbent.best.selection)

    def objective() -> float | None:
        starts = range(0, len(sample.weight), _BATCH)
        workers = side_workers(problem, attempt.bench.workers)
        every = np.concatenate(
            list(workers.map(_losses, (problem.simulator, sample, plan), ((one, clock) for one in starts)))
        )
        done = len(every) == len(sample.weight)
        return problem.objective(every, sample.weight) + attempt.incumbent.best.charge if done else None

    return clock.whole_answer(objective)


def _losses(shared: tuple[Simulator, Sample, Plan], task: tuple[int, Clock]) -> Floats:
    """Of the batch that starts here, or none if time ran out."""
    (simulator, sample, plan), (start, clock) = shared, task
    return np.zeros(0) if clock.over() else simulator.losses(sample.batch(start, start + _BATCH, plan), plan)


def _shortfall(attempt: BudgetRun, carried: ScoredPlan, clock: Clock) -> str:
    """Why more scenarios would help, if they would. `carried` is the plan for half of them."""
    own, fresh = attempt.incumbent.best.objective, _fresh_objective(attempt, clock)
    if fresh is None:
        return "there was no time to try the plan on other storms"
    # Most of the objective of net benefit is loss that no plan avoids, so its scale is what the plan gains.
    unplanned = attempt.incumbent.unplanned
    scale = carried.objective if unplanned is None else abs(unplanned - own)
    if abs(fresh - own) > _SAME_LEVEL * own:
        words = attempt.scorer.problem.words
        return f"a plan scored {words(own)} on them and {words(fresh).split()[0]} on other storms"
    gain = carried.objective - attempt.incumbent.best.objective
    if gain > _NO_REGRET * scale:
        return f"the last doubling still improved the plan by {gain / max(scale, gain):.1%}"
    return ""


def fitted(problem: Problem, threads: int, clock: Clock) -> tuple[Problem, tuple[str, ...]]:
    """The problem, on fewer scenarios if need be, and what to tell the user. A table is used whole."""
    scenarios = problem.scenarios
    count = clock.granted(len(scenarios), _affordable(problem, threads, clock.left_s()))
    if count == len(scenarios):
        return problem, ()
    note = (
        f"To keep the time limit, the plan is chosen on {count:,} scenarios and not {len(scenarios):,}. "
        "Raise the limit to use them all."
    )
    _log.warning(note)
    return problem.on(problem.draw("optimise", count)), (note,)


def _affordable(problem: Problem, threads: int, seconds: float) -> int:
    scenarios, simulator, started = problem.scenarios, problem.simulator, time.monotonic()
    work, passes = storm_work(simulator, scenarios), _PLANS / min(threads, _PLANS)
    if passes * work.sum() * _SLOWEST_WORK_S <= seconds or not problem.source.sample("select").fresh:
        return len(scenarios)
    run = partial(simulator.losses, plan=problem.catalogue.forced)
    work_s = timed_work_s(run, scenarios, work, min(0.1 * seconds, _PILOT_S))
    share = (seconds - (time.monotonic() - started)) / (passes * work_s * work.sum())
    fewest = max(_FEWEST, len(getattr(problem.source, "models", ())))
    return len(scenarios) if share >= 1 else max(int(len(scenarios) * share) // 2 * 2, fewest)

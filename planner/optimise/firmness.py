"""How firmly each project is chosen: the optimisation is repeated on independent samples."""

from dataclasses import replace

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.damage.sampling.strata import reweighted
from planner.damage.scenarios import Sample, Scenarios
from planner.execution.progress import silent
from planner.execution.time_limit import Clock
from planner.optimise.budget_run import BudgetRun, Request
from planner.optimise.search.plan_scorer import STAGE_WORK, side_workers

SAMPLES = 5
_FEWEST_PLANS = 6  # a repeat takes at least as long as simulating so many
_WORK, _EFFORT = STAGE_WORK / 20, 0.2


def firmness_of(attempt: BudgetRun, count: int, clock: Clock) -> Floats | None:
    """By item, the share of the samples of `count` scenarios whose plan holds it. None if time ran out."""
    bench, problem = attempt.bench, attempt.bench.problem
    scorer = attempt.scorer
    plan_s = scorer.trial_work * scorer.work_s * count / len(scorer.scenarios) / bench.workers.count
    if not clock.allows(SAMPLES * _FEWEST_PLANS * plan_s):
        return None
    sample, held = problem.source.sample("select", SAMPLES * count), np.zeros(len(problem.catalogue))
    fold, workers = folds_of(sample.stratum), side_workers(problem, bench.workers)
    # A repeat that started from the chosen plan would tend to keep it.
    request = Request(attempt.request.budget, effort=_EFFORT)
    for number in range(SAMPLES):
        part = clock.part(min(1.0, 1.3 / (SAMPLES - number)))
        repeat = BudgetRun(bench.on(problem.on(_part_of(sample, fold == number)), workers), request, silent)
        repeat.replan(part, _WORK)
        if part.cut_short.is_set():
            return None
        held += problem.projects.plan(repeat.incumbent.best.selection)
    return held / SAMPLES


def folds_of(stratum: Ints) -> Ints:
    """Each stratum's scenarios are dealt out in turn."""
    order = np.argsort(stratum, kind="stable")
    fold = np.empty(len(stratum), np.int64)
    fold[order] = np.arange(len(stratum)) % SAMPLES
    return fold


def _part_of(sample: Sample, chosen: Bools) -> Scenarios:
    """These scenarios, with each stratum as likely as it is in the whole sample."""
    weight = reweighted(sample.stratum, sample.weight, chosen)
    return replace(sample.take(np.flatnonzero(chosen)), weight=weight / weight.sum())

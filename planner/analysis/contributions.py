"""What dispatch, storage and hardening each take off the risk, added one after another on the same storms."""

import math
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.analysis.batches import Candidate, first_weights, simulate
from planner.analysis.case import Case
from planner.analysis.time_budget import TimeBudget
from planner.execution.progress import silent
from planner.indices.intervals import Design
from planner.investment.catalogue import BATTERY, HARDENING, Plan
from planner.network.grid import Batteries
from planner.simulate.simulator import Simulator

SHARE_OF_STORMS, _FEWEST = 5, 20
STEPS = ("Repairs in random order, no switching, no batteries", "Dispatch", "Storage", "Hardening")


def contributions_s(budget: TimeBudget) -> float:
    """The time that `contributions` would like."""
    return 2 * budget.case.build_s + _count(budget.wanted) * budget.pace.storm_s(0, len(STEPS))


def contributions(budget: TimeBudget, plan: Plan, reported: int, seconds: float) -> pd.DataFrame:
    """On as many storms as fit in the time, and empty if those are too few."""
    case, deadline = budget.case, time.monotonic() + seconds
    # The AC simulator's pace says nothing of the linear one's, which is used here and is far quicker.
    fitting = budget.fitting(
        seconds - 2 * case.build_s, 0, len(STEPS) if case.simulator is case.quick else 0.1
    )
    sample = case.source.sample("report", min(_count(reported), max(fitting, _FEWEST)))
    if len(sample.weight) > fitting:
        return pd.DataFrame()
    ladder = _ladder(case, plan)
    distinct = {(id(one.simulator), one.plan.tobytes()): one for one in ladder}
    alpha, limit = case.settings.risk.alpha, deadline if budget.shrinks else math.inf
    runs = simulate(list(distinct.values()), sample, alpha, budget.workers, silent, limit)
    found = {key: run.losses[0] for key, run in zip(distinct, runs, strict=True)}
    losses = [found[id(one.simulator), one.plan.tobytes()] for one in ladder]
    design = Design(first_weights(sample, len(losses[0])), sample.stratum[: len(losses[0])], alpha)
    rows = [
        (step, len(now), design.mean(now)[0], design.cvar(now)[0], *design.cvar_excess(before, now))
        for step, before, now in zip(STEPS, [losses[0], *losses], losses, strict=False)
    ]
    columns = ["step", "scenarios", "mean_mwh", "cvar_mwh", "saved_mwh", "saved_low_mwh", "saved_high_mwh"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[2:], float))


def _count(reported: int) -> int:
    return max(reported // SHARE_OF_STORMS, min(reported, 200))


def _ladder(case: Case, plan: Plan) -> list[Candidate]:
    """A candidate for each of STEPS."""
    grid, settings, kind, simulator = case.grid, case.settings, case.catalogue.kind, case.quick
    bare = replace(
        grid, batteries=Batteries(**{name: column[:0] for name, column in vars(grid.batteries).items()})
    )
    unplanned = settings.restoration.model_copy(update={"repair_policy": "random", "ties": False})
    undirected = settings.model_copy(update={"restoration": unplanned})
    without_storage = (
        Simulator(bare, case.catalogue, settings, case.source.can_fail) if len(grid.batteries) else simulator
    )
    return [
        Candidate(Simulator(bare, case.catalogue, undirected, case.source.can_fail), case.as_built),
        Candidate(without_storage, plan & ~np.isin(kind, (HARDENING, BATTERY))),
        Candidate(simulator, plan & (kind != HARDENING)),
        Candidate(simulator, plan),
    ]

"""What each kind of measure takes off the risk, added one after another on the same storms."""

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from planner.analysis.batches import Candidate, first_weights, simulate
from planner.analysis.case import Case
from planner.analysis.measured_loss import columns, twin_columns
from planner.analysis.time_budget import TimeBudget
from planner.arrays import Floats
from planner.execution.cut_short import stage
from planner.execution.progress import silent
from planner.indices.intervals import Design
from planner.investment.catalogue import BATTERY, HARDENING, Plan
from planner.network.grid import Batteries
from planner.results.optimisation import EQUIPMENT_STEP
from planner.simulate.simulator import Simulator

SHARE_OF_STORMS, _FEWEST = 5, 20


def contributions_s(budget: TimeBudget) -> float:
    """The time that `contributions` would like."""
    return 2 * budget.case.build_s + _count(budget.wanted) * budget.pace.storm_s(0, _most_steps(budget.case))


@stage("the split of the saving among the measures")
def contributions(budget: TimeBudget, plan: Plan, reported: int, seconds: float) -> pd.DataFrame:
    """On as many storms as fit in the time, and empty if those are too few."""
    case, deadline = budget.case, time.monotonic() + seconds
    # The AC simulator's pace says nothing of the linear one's, which is used here and is far quicker.
    fitting = budget.fitting(
        seconds - 2 * case.build_s, 0, _most_steps(case) if case.simulator is case.quick else 0.1
    )
    if not (count := budget.storms(_count(reported), fitting, _FEWEST)):
        return pd.DataFrame()
    sample = case.source.sample("report", count)
    ladder = _ladder(case, plan)
    distinct = {(id(one.simulator), one.plan.tobytes()): one for one in ladder.values()}
    alpha, limit = case.settings.risk.alpha, deadline if budget.shrinks else math.inf
    runs = simulate(list(distinct.values()), sample, alpha, budget.workers, silent, limit)
    found = {key: run.losses for key, run in zip(distinct, runs, strict=True)}
    losses = [found[id(one.simulator), one.plan.tobytes()] for one in ladder.values()]
    count = losses[0].shape[1]
    figures = partial(_figures, Design(first_weights(sample, count), sample.stratum[:count], alpha))
    rows = [
        {"step": step, "scenarios": count} | twin_columns(figures, before, now)
        for step, before, now in zip(ladder, [losses[0], *losses], losses, strict=False)
    ]
    return pd.DataFrame(rows)


def _figures(design: Design, unit: str, before: Floats, now: Floats) -> dict[str, float]:
    levels = {f"mean{unit}": design.mean(now)[0], f"cvar{unit}": design.cvar(now)[0]}
    return levels | columns("saved", design.cvar_excess(before, now), unit)


def _most_steps(case: Case) -> int:
    return 4 + bool(case.catalogue.equipment.any())


def _count(reported: int) -> int:
    return max(reported // SHARE_OF_STORMS, min(reported, 200))


def _ladder(case: Case, plan: Plan) -> dict[str, Candidate]:
    """Devices and ties have a step only where the plan holds any."""
    grid, settings, kind, simulator = case.grid, case.settings, case.catalogue.kind, case.quick
    bare = replace(
        grid, batteries=Batteries(**{name: column[:0] for name, column in vars(grid.batteries).items()})
    )
    unplanned = settings.restoration.model_copy(update={"repair_policy": "random", "ties": False})
    undirected = settings.model_copy(update={"restoration": unplanned})
    without_storage = (
        Simulator(bare, case.catalogue, settings, case.source.can_fail) if len(grid.batteries) else simulator
    )
    unaided = Simulator(bare, case.catalogue, undirected, case.source.can_fail)
    operated, equipment = plan & ~np.isin(kind, (HARDENING, BATTERY)), plan & case.catalogue.equipment
    storage = "Storage and generators" if (plan & case.catalogue.generator).any() else "Storage"
    steps = {
        "Repairs in random order, no switching, no batteries": (unaided, case.as_built),
        "Dispatch": (without_storage, operated & ~equipment),
        **({EQUIPMENT_STEP: (without_storage, operated)} if equipment.any() else {}),
        storage: (simulator, plan & (kind != HARDENING)),
        "Hardening": (simulator, plan),
    }
    return {step: Candidate(*pair, measure=case.measure) for step, pair in steps.items()}

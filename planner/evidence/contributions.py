"""What each kind of measure takes off the risk, added one after another on the same storms."""

import math
import time
from dataclasses import replace

import pandas as pd

from planner.arrays import Floats
from planner.case import Case
from planner.evaluate.batch_work import Candidate
from planner.evaluate.batches import first_weights, simulate
from planner.evaluate.time_budget import TimeBudget
from planner.execution.cut_short import stage
from planner.execution.progress import silent
from planner.indices.intervals import Design
from planner.investment.catalogue import Plan
from planner.network.grid import Batteries
from planner.results.optimisation import EQUIPMENT_STEP
from planner.results.risk_columns import gain_columns, risk_columns
from planner.simulate.simulator import Simulator

SHARE_OF_STORMS, _FEWEST = 5, 20
_FIGURES = ("mean", "cvar", "saved", "saved_low", "saved_high")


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
    alpha, limit = case.settings.risk.alpha, deadline if case.draws_storms else math.inf
    runs = simulate(list(distinct.values()), sample, alpha, budget.workers, silent, limit)
    found = {key: run.losses for key, run in zip(distinct, runs, strict=True)}
    losses = [found[id(one.simulator), one.plan.tobytes()] for one in ladder.values()]
    count = losses[0].shape[1]
    design = Design(first_weights(sample, count), sample.stratum[:count], alpha)
    rows = [
        {"step": step, "scenarios": count} | _figures(design, before, now)
        for step, before, now in zip(ladder, [losses[0], *losses], losses, strict=False)
    ]
    return pd.DataFrame(rows)


def _figures(design: Design, before: Floats, now: Floats) -> dict[str, float]:
    figures = risk_columns(design, now) | gain_columns(design, before, now, "saved")
    return {f"{name}{unit}": figures[f"{name}{unit}"] for unit in ("_mwh", "") for name in _FIGURES}


def _most_steps(case: Case) -> int:
    return 4 + bool(case.catalogue.equipment.any())


def _count(reported: int) -> int:
    return max(reported // SHARE_OF_STORMS, min(reported, 200))


def _ladder(case: Case, plan: Plan) -> dict[str, Candidate]:
    """Devices and ties have a step only where the plan holds any."""
    grid, settings, catalogue, simulator = case.grid, case.settings, case.catalogue, case.quick
    bare = replace(
        grid, batteries=Batteries(**{name: column[:0] for name, column in vars(grid.batteries).items()})
    )
    unplanned = settings.restoration.model_copy(update={"repair_policy": "random", "ties": False})
    undirected = settings.model_copy(update={"restoration": unplanned})
    without_storage = (
        Simulator(bare, catalogue, settings, case.source.can_fail) if len(grid.batteries) else simulator
    )
    unaided = Simulator(bare, catalogue, undirected, case.source.can_fail)
    operated, equipment = plan & ~catalogue.hardening & ~catalogue.stores, plan & catalogue.equipment
    storage = (
        "Storage and generators" if catalogue.batteries.fuelled[plan[catalogue.stores]].any() else "Storage"
    )
    steps = {
        "Repairs in random order, no switching, no batteries": (unaided, case.as_built),
        "Dispatch": (without_storage, operated & ~equipment),
        **({EQUIPMENT_STEP: (without_storage, operated)} if equipment.any() else {}),
        storage: (simulator, plan & ~catalogue.hardening),
        "Hardening": (simulator, plan),
    }
    return {step: Candidate(*pair, measured=case.twin_losses) for step, pair in steps.items()}

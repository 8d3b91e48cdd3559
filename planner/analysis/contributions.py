"""What dispatch, storage and hardening each take off the risk, added one after another on the same storms."""

from dataclasses import replace

import numpy as np
import pandas as pd

from planner.analysis.batches import Candidate, simulate
from planner.analysis.case import Case
from planner.analysis.evaluation import design_of
from planner.execution.progress import silent
from planner.execution.workers import Workers
from planner.investment.catalogue import BATTERY, HARDENING, Plan
from planner.network.grid import Batteries
from planner.simulate.simulator import Simulator

SHARE_OF_STORMS = 5
STEPS = ("Repairs in random order, no switching, no batteries", "Dispatch", "Storage", "Hardening")


def contributions(case: Case, plan: Plan, reported: int, workers: Workers) -> pd.DataFrame:
    grid, settings, kind, simulator = case.grid, case.settings, case.catalogue.kind, case.problem.simulator
    bare = replace(
        grid, batteries=Batteries(**{name: column[:0] for name, column in vars(grid.batteries).items()})
    )
    unplanned = settings.restoration.model_copy(update={"repair_policy": "random", "ties": False})
    without_storage = [
        Simulator(bare, case.catalogue, one, case.source.can_fail)
        for one in (settings.model_copy(update={"restoration": unplanned}), settings)
    ]
    ladder = [
        Candidate(without_storage[0], case.as_built),
        Candidate(without_storage[1], plan & ~np.isin(kind, (HARDENING, BATTERY))),
        Candidate(simulator, plan & (kind != HARDENING)),
        Candidate(simulator, plan),
    ]
    sample = case.source.sample("report", max(reported // SHARE_OF_STORMS, min(reported, 200)))
    design, runs = design_of(case, sample), simulate(ladder, sample, settings.risk.alpha, workers, silent)
    losses = [run.losses[0] for run in runs]
    rows = [
        (step, len(now), design.mean(now)[0], design.cvar(now)[0], *design.cvar_excess(before, now))
        for step, before, now in zip(STEPS, [losses[0], *losses], losses, strict=False)
    ]
    columns = ["step", "scenarios", "mean_mwh", "cvar_mwh", "saved_mwh", "saved_low_mwh", "saved_high_mwh"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[2:], float))

"""Restoration after one event."""

import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from planner.api.case import Overrides, open_case
from planner.execution.progress import Progress, silent
from planner.results.dispatch import Dispatch


def dispatch(
    study: str | Path,
    damage: str | Path | pd.DataFrame,
    plan: str | Path | pd.DataFrame | None = None,
    *,
    time_limit_s: float = 60.0,
    gap: float = 0.001,
    start_hour: float | None = None,
    overrides: Overrides = None,
    network: Any = None,
    progress: Progress = silent,
) -> Dispatch:
    """Schedule crews, ties and batteries for a table of `asset, repair_h` that is broken at hour 0."""
    shortcuts = {
        "optimiser.time_limit_s": time_limit_s,
        "optimiser.gap": gap,
        "hazard.start_hour": start_hour,
    }
    deadline, case = time.monotonic() + time_limit_s, open_case(study, overrides, shortcuts, network)
    from planner.dispatch.damage_table import read_damage_with_remarks
    from planner.investment.plans import read_plan_with_remarks
    from planner.workflows import dispatch as workflow

    hour, charge = case.settings.hazard.start_hour, case.settings.hazard.start_charge
    starts = hour if isinstance(hour, float) else 0.0, charge if isinstance(charge, float) else math.nan
    bought, grid = (
        (case.as_built, case.grid)
        if plan is None
        else read_plan_with_remarks(plan, case.grid, case.catalogue)
    )
    event, grid = read_damage_with_remarks(damage, grid, *starts)
    return workflow.dispatch(replace(case, grid=grid), event, bought, deadline, gap, progress)

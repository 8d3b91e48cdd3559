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
    """Schedule crews, ties and batteries for one event whose damage is known.

    Args:
        study: A study file, a folder that holds ``study.toml``, or the name of a bundled study.
        damage: A file or table of ``asset, repair_h``. Each asset is broken at hour 0, and takes one crew
            that many hours to mend.
        plan: A file or table of ``asset, option``, whose batteries and crews are added. Its hardening is
            ignored, since the damage is given.
        time_limit_s: Seconds for the whole call.
        gap: The optimality gap at which the search may stop, as a share: 0.001 is 0.1%.
        start_hour: The hour of the load profiles at which the event starts. The default is the study's
            ``hazard.start_hour`` if that is a number, and otherwise midnight.
        overrides: New values for dotted study keys, such as ``{"restoration.crews": 5}``.
        network: A pandapower net to use in place of the study's ``network.source``.
        progress: Called with a stage's name, its share done (0 to 1) and a few words of detail.

    Returns:
        The schedule as the tables ``repairs``, ``switching`` and ``batteries``, with times in hours.
        ``total_ens_mwh`` is its energy not supplied, and ``gap`` says how much better a schedule could be.

    Example:
        >>> import pandas as pd
        >>> from planner import api
        >>> damage = pd.DataFrame({"asset": ["line:2", "line:11"], "repair_h": [3, 5]})
        >>> result = api.dispatch("ieee33-hurricane", damage, start_hour=14, time_limit_s=10)
        >>> sorted(result.repairs["asset"])
        ['line:11', 'line:2']
    """
    shortcuts = {
        "optimiser.time_limit_s": time_limit_s,
        "optimiser.gap": gap,
        "hazard.start_hour": start_hour,
    }
    deadline, case = time.monotonic() + time_limit_s, open_case(study, overrides, shortcuts, network)
    from planner.case.first_run import prepare_kernels
    from planner.damage.supplied.scenarios import StoredSample
    from planner.dispatch.damage_table import read_damage_with_remarks
    from planner.execution.workers import threads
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
    # The search simulates about as many schedules as there are pairs of repairs.
    sample, passes = StoredSample(event, fresh=False), 20 + len(event.asset) ** 2
    deadline += prepare_kernels(case, threads(None).count, limit_s=time_limit_s, sample=sample, passes=passes)
    return workflow.dispatch(replace(case, grid=grid), event, bought, deadline, gap, progress)

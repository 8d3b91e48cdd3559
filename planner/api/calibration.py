"""Fit a study to the storms that a utility has lived through."""

import math
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from planner.api.arguments import as_number
from planner.api.case import Overrides, open_case
from planner.errors import InputError
from planner.execution.progress import Progress, silent
from planner.results.calibration import Calibration

_TIME_LIMIT_S = 300.0


def calibrate(
    study: str | Path,
    storms: str | Path | pd.DataFrame,
    outages: str | Path | pd.DataFrame,
    *,
    hold_out: str | Iterable[str] = (),
    time_zone: str | None = None,
    mapping: Mapping[str, Any] | None = None,
    time_limit_s: float | None = None,
    seed: int | None = None,
    overrides: Overrides = None,
    network: Any = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Calibration:
    """Fit fragility, repair times and the workforce to past outages. `save` writes the fitted study.

    `hold_out` names storms or areas that the fit must not see, and is then tested on. Without it, each is
    left out in turn. `time_zone` is that of clock times without one. The time limit is 300 s unless given.
    `seed` fixes the fit's random numbers, and the fitted study keeps its own. `mapping` says what the
    columns and codes of `outages` mean, as in `api.outages`, and overrides the study's `[tables.FILE]`.
    """
    started = time.monotonic()
    limit_s = _TIME_LIMIT_S if time_limit_s is None else as_number(time_limit_s, "time limit")
    if not 0 < limit_s < math.inf:
        raise InputError(f"time limit: {limit_s:g} s cannot be kept. Give seconds above 0, such as 300.")
    case = open_case(study, overrides, {}, network)
    from planner.calibration.history.outage_mapping import with_outage_mapping
    from planner.calibration.history.reading import read_history
    from planner.calibration.past_winds import events_of
    from planner.calibration.search import Effort
    from planner.execution.cores import threads
    from planner.workflows import calibrate as workflow

    events_of(case.settings)  # refuses a study that cannot be calibrated, before the records are read
    seed = (case.study if seed is None else case.study.with_overrides({"seed": seed})).settings.seed
    names = [str(name) for name in hold_out] if _is_list(hold_out) else [str(hold_out)]
    reading = with_outage_mapping(case.study.reading, outages, mapping)
    history = read_history(storms, outages, time_zone=time_zone, grid=case.grid, reading=reading)
    team, effort = threads(workers), Effort().for_network(len(case.grid.branches))
    return workflow.calibrate(case, history, names, seed, team, progress, started, limit_s, effort)


def _is_list(names: object) -> bool:
    return isinstance(names, Iterable) and not isinstance(names, str)

"""Fit a study to the storms that a utility has lived through."""

import math
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from planner.api.arguments import as_number
from planner.api.case import Overrides, open_case, with_arguments
from planner.errors import InputError
from planner.execution.progress import Progress, silent
from planner.results.calibration import Calibration
from planner.tables.files_read import noting_files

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
    """Fit fragility, repair times and the workforce to past outages. ``save`` writes the fitted study.

    Args:
        study: A study file, a folder that holds ``study.toml``, or the name of a bundled study.
        storms: A file or table of past storms: ``storm``, with ``gust_m_s`` and ``duration_h`` or with
            ``track``.
        outages: A file or table of outage records (``start, end, customers``), or of curves
            (``customers_out`` against ``time_h`` or a clock ``time``).
        hold_out: Storms or areas that the fit must not see, and is then tested on. By default they are left
            out in turn.
        time_zone: The zone of clock times that state none, such as ``"America/Chicago"``.
        mapping: What the columns and codes of ``outages`` mean, as in ``api.outages``. It overrides the
            study's ``[tables.FILE]``.
        time_limit_s: Seconds for the whole call. The default is 300.
        seed: Fixes the fit's random numbers. The fitted study keeps its own seed.
        overrides: New values for dotted study keys, such as ``{"restoration.crews": 5}``.
        network: A pandapower net to use in place of the study's ``network.source``.
        workers: The number of cores to use. The default is all of them.
        progress: Called with a stage's name, its share done (0 to 1) and a few words of detail.

    Returns:
        The fitted values with their 95% intervals (``parameters``), the ``errors`` of the forecasts, with
        peaks and curves as shares of customers, and the fitted study's ``cvar`` per event in
        ``measure.unit``.

    Example:
        >>> from planner import api
        >>> study = api.copy_instance("coastal-town", "town")
        >>> result = api.calibrate(study, "town/history/storms.csv", "town/history/outages.csv")
        >>> api.save(result, "fitted").with_name("study.toml").is_file()
        True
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
    from planner.case.first_run import prepare_kernels
    from planner.execution.workers import threads
    from planner.workflows import calibrate as workflow

    events_of(case.settings)  # refuses a study that cannot be calibrated, before the records are read
    seed = (case.study if seed is None else case.study.with_overrides({"seed": seed})).settings.seed
    names = [str(name) for name in hold_out] if _is_list(hold_out) else [str(hold_out)]
    reading = with_outage_mapping(case.study.reading, outages, mapping)
    with noting_files() as read:
        history = read_history(storms, outages, time_zone=time_zone, grid=case.grid, reading=reading)
    tables = {"storms": storms, "outages": outages}
    paths = {key: Path(one).expanduser() for key, one in tables.items() if isinstance(one, str | Path)}
    arguments = {"hold_out": names, "time_zone": time_zone, "mapping": mapping, "seed": seed}
    case = with_arguments(case, arguments, paths, read, [key for key in tables if key not in paths])
    team, effort = threads(workers), Effort().for_network(len(case.grid.branches))
    started += prepare_kernels(case, team.count, limit_s=limit_s, passes=math.inf)
    return workflow.calibrate(case, history, names, seed, team, progress, started, limit_s, effort)


def _is_list(names: object) -> bool:
    return isinstance(names, Iterable) and not isinstance(names, str)

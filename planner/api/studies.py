"""Optimise, evaluate and check a study."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from planner.api.case import Overrides, open_case, with_arguments
from planner.execution.progress import Progress, silent
from planner.results.evaluation import Evaluation
from planner.results.optimisation import Optimisation
from planner.results.study_check import StudyCheck
from planner.tables.amounts import parse_amount


def optimise(
    study: str | Path,
    *,
    budget: float | str | None = None,
    time_limit_s: float | None = None,
    gap: float | None = None,
    seed: int | None = None,
    overrides: Overrides = None,
    network: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    resume: bool = False,
    progress: Progress = silent,
) -> Optimisation:
    """Choose the plan with the least risk within the budget, and evaluate it on fresh storms.

    Args:
        study: A study file, a folder that holds ``study.toml``, or the name of a bundled study.
        budget: The most to spend, in the study's currency, as a number or as text such as ``"1.5M"``. The
            default is the study's ``investment.budget``.
        time_limit_s: Seconds for the whole call. The default is the study's ``optimiser.time_limit_s``.
        gap: The optimality gap at which the search may stop, as a share: 0.01 is 1%. The default is the
            study's ``optimiser.gap``.
        seed: Fixes the random storms. The default is the study's ``seed``.
        overrides: New values for dotted study keys, such as ``{"restoration.crews": 5}``.
        network: A pandapower net to use in place of the study's ``network.source``.
        workers: The number of cores to use. The default is all of them.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        checkpoints: A folder for checkpoints, which stay until ``save`` has written the result.
        resume: Whether to carry on from what the same call left in ``checkpoints``.
        progress: Called with a stage's name, its share done (0 to 1) and a few words of detail.

    Returns:
        The plan (``investments``) and its ``cost``. ``risk`` has the mean, VaR and CVaR per event in
        ``measure.unit``, and ``ens_mwh`` has them in MWh. ``in_sample`` has the bound and the gap, and
        ``stop`` says why the search ended.

    Example:
        >>> from planner import api
        >>> result = api.optimise("ieee33-hurricane", budget="500k", time_limit_s=20)
        >>> result.cost <= 500_000
        True
        >>> result.risk.cvar.value < result.as_built.risk.cvar.value
        True
    """
    started = time.monotonic()
    shortcuts = {
        "investment.budget": parse_amount(budget) if isinstance(budget, str) else budget,
        "optimiser.time_limit_s": time_limit_s,
        "optimiser.gap": gap,
        "seed": seed,
    }
    case = open_case(study, overrides, shortcuts, network)
    from planner.case.run import running
    from planner.workflows import optimise as workflow

    with running(case, "optimise", workers, scheduler, checkpoints, resume) as run:
        started += run.prepare(case, optimises=True)
        result = workflow.optimise(case, run.workers, progress, started)
        return run.finish(result, unfinished=result.stop in ("time limit", "interrupted"))


def evaluate(
    study: str | Path,
    plan: str | Path | pd.DataFrame | Evaluation | Optimisation | None = None,
    *,
    scenarios: int | None = None,
    seed: int | None = None,
    overrides: Overrides = None,
    network: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    resume: bool = False,
    progress: Progress = silent,
) -> Evaluation:
    """Simulate a plan, or the network as built.

    Args:
        study: A study file, a folder that holds ``study.toml``, or the name of a bundled study.
        plan: A file or table with the columns ``asset, option``, or an earlier result. The default is the
            network as built.
        scenarios: The number of fresh storms to simulate. The default is the study's ``sampling.report``.
        seed: Fixes the random storms. The default is the study's ``seed``.
        overrides: New values for dotted study keys, such as ``{"restoration.crews": 5}``.
        network: A pandapower net to use in place of the study's ``network.source``.
        workers: The number of cores to use. The default is all of them.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        checkpoints: A folder for checkpoints, which stay until ``save`` has written the result.
        resume: Whether to carry on from what the same call left in ``checkpoints``.
        progress: Called with a stage's name, its share done (0 to 1) and a few words of detail.

    Returns:
        The mean, VaR and CVaR per event with their 95% intervals: ``risk`` in ``measure.unit``, and
        ``ens_mwh`` in MWh. Tables such as ``loads``, ``feeders`` and ``indices`` give the detail.

    Example:
        >>> import pandas as pd
        >>> from planner import api
        >>> plan = pd.DataFrame({"asset": ["line:0"], "option": ["poles"]})
        >>> result = api.evaluate("ieee33-hurricane", plan, scenarios=200)
        >>> result.scenarios, result.measure.unit
        (200, 'MWh')
    """
    case = open_case(study, overrides, {"seed": seed, "sampling.report": scenarios}, network)
    from planner.case.first_run import prepare_kernels
    from planner.case.run import running
    from planner.investment.plans import read_plan_with_remarks
    from planner.workflows import evaluate as workflow

    bought = case.as_built
    if plan is not None:
        table = plan if isinstance(plan, str | Path | pd.DataFrame) else plan.investments
        bought, grid = read_plan_with_remarks(table, case.grid, case.catalogue)
        case = replace(case, grid=grid)
    count = None if scenarios is None else case.settings.sampling.report
    case = with_arguments(case, {"scenarios": count})
    with running(case, f"evaluate {bought.tobytes().hex()}", workers, scheduler, checkpoints, resume) as run:
        prepare_kernels(case, run.workers.local, passes=len(workflow.candidates_for(case, bought)))
        return run.finish(workflow.evaluate(case, bought, run.workers, progress, count))


def check(study: str | Path, *, overrides: Overrides = None, network: Any = None) -> StudyCheck:
    """Read everything that a run would, and summarise what was found and assumed.

    Args:
        study: A study file, a folder that holds ``study.toml``, or the name of a bundled study.
        overrides: New values for dotted study keys, such as ``{"restoration.crews": 5}``.
        network: A pandapower net to use in place of the study's ``network.source``.

    Returns:
        Counts and totals, such as ``buses``, ``line_km`` and ``load_mw``, with ``notes`` and ``warnings``.
        ``runnable`` is false for GIS layers that lack loads or sources.

    Example:
        >>> from planner import api
        >>> found = api.check("ieee33-hurricane")
        >>> found.buses, round(found.load_mw, 3)
        (33, 3.715)
    """
    from planner.study.loading import load_study

    loaded = load_study(study, overrides)
    from planner.case import read_case  # slow to import, so a bad study file is reported first
    from planner.network.formats.gis.findings import IncompleteNetwork
    from planner.workflows import check as workflow

    try:
        return workflow.check(read_case(loaded, network))
    except IncompleteNetwork as error:
        return workflow.check_incomplete(loaded, error)

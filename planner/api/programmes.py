"""Programmes over several years, and workbooks for a filing. The time limit covers a whole call."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from planner.api.arguments import as_list, as_number, run_shortcuts
from planner.api.case import Overrides, open_case, with_arguments
from planner.api.files import load
from planner.errors import InputError
from planner.execution.progress import Progress, silent
from planner.execution.time_limit import Clock
from planner.results.alternatives import Frontier, Point
from planner.results.evaluation import Evaluation
from planner.results.filing import Filing
from planner.results.optimisation import Optimisation
from planner.results.programme import Programme
from planner.study.sections.base import MOST_NUMBER
from planner.tables.amounts import parse_amount
from planner.tables.files_read import file_hash

_MOST_YEARS, _LAST_YEAR = 50, 9_000
_RUN_FILES = ("summary.json", "report.html", "result.npz")


def programme(
    study: str | Path,
    budgets: Iterable[float | str],
    *,
    first_year: int = 1,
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
) -> Programme:
    """Choose what to build in which year. Unspent money carries over.

    The final plan is optimised for the total budget. The years are only ordered.

    Args:
        study: A study file, a folder that holds ``study.toml``, or the name of a bundled study.
        budgets: An amount for each of 1 to 50 years, in the study's currency, as a number or as text such as
            ``"2M"``. Give 0 for a year without money.
        first_year: The number of the first year, such as 2027.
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
        The final plan with each row's year (``investments``), the money and the risk per event after each
        year (``years``), and the figures of the workbook (``filing``).

    Example:
        >>> from planner import api
        >>> result = api.programme("ieee33-hurricane", ["250k", "250k"], first_year=2027, time_limit_s=20)
        >>> result.cost <= 500_000
        True
    """
    started, by_year = time.monotonic(), _by_year(budgets, first_year)
    shortcuts = run_shortcuts(time_limit_s, gap, seed) | {"investment.budget": sum(by_year.values())}
    case = open_case(study, overrides, shortcuts, network)
    from planner.case.run import running
    from planner.workflows import programme as workflow

    given = _sources(overrides, shortcuts, network) | {"investment.budget": "Override: the years' budgets"}
    case = with_arguments(case, {"budgets": list(by_year.values()), "first_year": min(by_year)})
    with running(case, f"programme {list(by_year.values())}", workers, scheduler, checkpoints, resume) as run:
        started += run.prepare(case, optimises=True, passes=len(by_year))
        result = workflow.programme(case, by_year, given, run.workers, progress, started)
        return run.finish(result, unfinished=result.stop in ("time limit", "interrupted"))


def filing(
    study: str | Path,
    plan: str | Path | pd.DataFrame | Evaluation | Optimisation | Programme | Frontier | Point,
    *,
    time_limit_s: float | None = None,
    seed: int | None = None,
    overrides: Overrides = None,
    network: Any = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Filing:
    """Value each project of a plan, and list every assumption. ``save`` writes ``filing.xlsx``.

    Args:
        study: A study file, a folder that holds ``study.toml``, or the name of a bundled study.
        plan: A file or table of ``asset, option``, a result, or a saved run's folder. Only a result or a
            saved run can give years and firmness.
        time_limit_s: Seconds for the whole call. The default is the study's ``optimiser.time_limit_s``.
        seed: Fixes the random storms. The default is the study's ``seed``.
        overrides: New values for dotted study keys, such as ``{"restoration.crews": 5}``.
        network: A pandapower net to use in place of the study's ``network.source``.
        workers: The number of cores to use. The default is all of them.
        progress: Called with a stage's name, its share done (0 to 1) and a few words of detail.

    Returns:
        The tables ``projects``, ``assets``, ``totals`` and ``assumptions``. Money is in the study's currency,
        and other columns name their units, as ``storm_minutes_per_event`` does.

    Example:
        >>> import pandas as pd
        >>> from planner import api
        >>> plan = pd.DataFrame({"asset": ["line:0"], "option": ["poles"]})
        >>> result = api.filing("ieee33-hurricane", plan, overrides={"sampling.report": 200})
        >>> result.projects["option"].tolist()
        ['poles']
    """
    started, (given, files) = time.monotonic(), _opened(plan)
    shortcuts = run_shortcuts(time_limit_s, None, seed)
    case = open_case(study, overrides, shortcuts, network)
    from planner.case.run import running
    from planner.evaluate.time_budget import closing_deadline
    from planner.filing.assembly import Background
    from planner.investment.plans import read_plan_with_remarks
    from planner.workflows import filing as workflow

    table = (
        given if isinstance(given, Path | pd.DataFrame) else getattr(given, "evaluation", given).investments
    )
    bought, grid = read_plan_with_remarks(table, case.grid, case.catalogue)
    case, earlier = replace(case, grid=grid), given if isinstance(given, workflow.Run) else None
    if files:
        [path] = files.values()
        case = with_arguments(case, {}, {"plan": path}, {path: file_hash(path)})
    else:
        rows = [(case.catalogue.asset_id[at], case.catalogue.option[at]) for at in bought.nonzero()[0]]
        case = with_arguments(case, {"plan": rows}, python_objects=["plan"] * (earlier is not None))
    background = Background(
        _sources(overrides, shortcuts, network),
        files,
        no_firmness="the plan came without a run that measured it",
    )
    with running(case, "filing", workers, None) as run:
        started += run.prepare(case, optimises=False, passes=2 + int(bought.sum()))
        clock = Clock(closing_deadline(case, started, plans_shown=1))
        return workflow.filing(case, bought, earlier, background, run.workers, progress, clock)


def _by_year(budgets: Iterable[float | str], first_year: int) -> dict[int, float]:
    if isinstance(budgets, Mapping):
        raise InputError("budgets: give a list with an amount for each year, and the first as first_year.")
    amounts = [
        parse_amount(each) if isinstance(each, str) else as_number(each, "budgets")
        for each in as_list(budgets, "budgets")
    ]
    problems = [
        f"budgets: {each:g} is not an amount of 0 or more, up to {MOST_NUMBER:g}."
        for each in amounts
        if not 0 <= each <= MOST_NUMBER
    ]
    if not 1 <= len(amounts) <= _MOST_YEARS:
        problems.append(f"budgets: give one for each of 1 to {_MOST_YEARS} years, such as 2M,2M,3M.")
    if (
        isinstance(first_year, bool)
        or not isinstance(first_year, Integral)
        or not 0 <= first_year <= _LAST_YEAR
    ):
        problems.append(f"first year: {repr(first_year)[:60]} is not a year. Give one such as 2027.")
    if problems:
        raise InputError(problems)
    return dict(enumerate(amounts, start=int(first_year)))


def _sources(overrides: Overrides, shortcuts: Mapping[str, Any], network: Any) -> dict[str, str]:
    given = [*(overrides or {}), *(key for key, value in shortcuts.items() if value is not None)]
    in_python = {} if network is None else {"network.source": "Not used: the network was given in Python"}
    return dict.fromkeys(given, "Override") | in_python


def _opened(plan: Any) -> tuple[Any, dict[str, Path]]:
    """A table, its file or a result, and the file that it was read from."""
    files = {}
    if isinstance(plan, str | Path):
        path = Path(plan).expanduser()
        if not path.is_dir() and path.name not in _RUN_FILES and path.suffix != ".npz":
            return path, {"The plan.": path}
        archive = path if path.suffix == ".npz" else (path if path.is_dir() else path.parent) / "result.npz"
        plan, files = load(path), {"The saved run that holds the plan.": archive}
    if not isinstance(plan, pd.DataFrame | Evaluation | Optimisation | Programme | Frontier | Point):
        raise InputError(
            f"plan: a {type(plan).__name__} is not one plan. Give a table of asset and option, or the result "
            "of optimise, programme, sweep or evaluate."
        )
    return plan, files

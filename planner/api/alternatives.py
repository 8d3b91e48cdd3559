"""Budget studies, sensitivities and comparisons. The time limit covers a whole call."""

import math
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from planner.api.arguments import as_list, as_number, run_shortcuts
from planner.api.case import Overrides, open_case, with_arguments
from planner.economics.measures import ENERGY
from planner.errors import InputError
from planner.execution.progress import Progress, silent
from planner.results.alternatives import Comparison, Frontier, Point, Sensitivity
from planner.results.evaluation import Evaluation
from planner.results.optimisation import Optimisation
from planner.results.programme import Programme
from planner.study.sections.base import MOST_NUMBER
from planner.tables.amounts import parse_amount

if TYPE_CHECKING:
    from planner.case import Case
    from planner.investment.catalogue import Plan

PlanLike = str | Path | pd.DataFrame | Evaluation | Optimisation | Point | Programme

_RUN_FILES = ("summary.json", "report.html", "result.npz")


def sweep(
    study: str | Path,
    budgets: Iterable[float | str] = (),
    *,
    target: float | str | None = None,
    target_mwh: float | None = None,
    nested: bool = False,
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
) -> Frontier:
    """Find the best plan for each budget, the least spend that meets a CVaR target, or both.

    Args:
        study: A study file, a folder that holds ``study.toml``, or the name of a bundled study.
        budgets: Amounts in the study's currency, as numbers or as text such as ``"500k"``.
        target: The CVaR to meet, per event, in the unit of ``risk.measure``: MWh, customer-hours or money.
        target_mwh: The same target in MWh. It is refused beside ``target``, or if the measure is not energy.
        nested: Whether each plan must contain the one before, as the stages of a programme do.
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
        A plan with its cost and risk for each budget, as ``points`` and as ``table``. ``knee_budget`` is
        where returns diminish, and ``target`` holds the plan for the target.

    Example:
        >>> from planner import api
        >>> result = api.sweep("ieee33-hurricane", ["250k", "500k"], time_limit_s=20)
        >>> result.points[-1].budget
        500000.0
    """
    started = time.monotonic()
    amounts = [
        parse_amount(each) if isinstance(each, str) else as_number(each, "budgets")
        for each in as_list(budgets, "budgets")
    ]
    problems = [
        f"budgets: {each:g} is not an amount of 0 or more, up to {MOST_NUMBER:g}."
        for each in amounts
        if not 0 <= each <= MOST_NUMBER
    ]
    goal = _goal(target, target_mwh)
    if not amounts and (goal is None or nested):
        problems.append("There are no budgets to sweep. Give some, such as 250k,500k,1M.")
    if problems:
        raise InputError(problems)
    case = open_case(study, overrides, run_shortcuts(time_limit_s, gap, seed), network)
    measure = case.provenance.measure
    if goal is not None and not 0 <= goal < math.inf:
        raise InputError(f"target: {goal:g} is not a loss of 0 {measure.units} or more.")
    if target_mwh is not None and measure != ENERGY:
        raise InputError(
            f"target_mwh: this study's risk.measure is {measure.name}, so a target is not in MWh. "
            f"Give target, in {measure.units}."
        )
    from planner.case.run import running
    from planner.workflows import sweep as workflow

    case = with_arguments(case, {"budgets": amounts, "target": goal, "nested": bool(nested)})
    with running(case, f"sweep {amounts} {goal} {nested}", workers, scheduler, checkpoints, resume) as run:
        started += run.prepare(case, optimises=True, passes=len(amounts) + 1)
        result = workflow.sweep(case, amounts, goal, nested, run.workers, progress, started)
        points = (*result.points, *([result.target.point] if result.target else []))
        return run.finish(result, unfinished=any(one.stop in ("time limit", "interrupted") for one in points))


def vary(
    study: str | Path,
    key: str,
    values: Iterable[Any],
    *,
    plan: PlanLike | None = None,
    reoptimise: bool = True,
    time_limit_s: float | None = None,
    gap: float | None = None,
    seed: int | None = None,
    overrides: Overrides = None,
    network: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Sensitivity:
    """Find the risk at each value of a study key: as built, with a fixed plan, and optimised again.

    Args:
        study: A study file, a folder that holds ``study.toml``, or the name of a bundled study.
        key: A dotted study key, such as ``"restoration.crews"``.
        values: The values to try, in the key's own unit.
        plan: The fixed plan: a file or table of ``asset, option``, a saved run's folder, or a result. The
            default is the best plan for the study as written.
        reoptimise: Whether to optimise a new plan at each value too.
        time_limit_s: Seconds for the whole call. The default is the study's ``optimiser.time_limit_s``.
        gap: The optimality gap at which the search may stop, as a share: 0.01 is 1%. The default is the
            study's ``optimiser.gap``.
        seed: Fixes the random storms. The default is the study's ``seed``.
        overrides: New values for dotted study keys, such as ``{"restoration.crews": 5}``.
        network: A pandapower net to use in place of the study's ``network.source``.
        workers: The number of cores to use. The default is all of them.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        progress: Called with a stage's name, its share done (0 to 1) and a few words of detail.

    Returns:
        The risks per event at each value, as ``points`` and as ``table``, in the measure of the study as
        written.

    Example:
        >>> from planner import api
        >>> result = api.vary("ieee33-hurricane", "restoration.crews", [2, 5], time_limit_s=20)
        >>> [point.value for point in result.points]
        ['2', '5']
    """
    started, listed = time.monotonic(), as_list(values, key)
    if not listed:
        raise InputError(f"{key}: there are no values to try. Give some, as in restoration.crews=2,3,5.")
    if key == "investment.budget":
        listed = [f"{parse_amount(each):.15g}" if isinstance(each, str) else each for each in listed]
    case = open_case(study, overrides, run_shortcuts(time_limit_s, gap, seed), network)
    from planner.case.run import running
    from planner.workflows import vary as workflow

    fixed = None if plan is None else _read(plan, case)
    with running(case, "vary", workers, scheduler) as run:
        started += run.prepare(case, optimises=fixed is None or reoptimise, passes=2 * len(listed))
        return workflow.vary(case, key, listed, fixed, reoptimise, run.workers, progress, started, network)


def compare(
    study: str | Path,
    plans: Iterable[PlanLike] | Mapping[str, PlanLike] = (),
    *,
    budget: float | str | None = None,
    scenarios: int | None = None,
    time_limit_s: float | None = None,
    gap: float | None = None,
    seed: int | None = None,
    overrides: Overrides = None,
    network: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Rank plans beside the network as built, all on the same storms.

    Args:
        study: A study file, a folder that holds ``study.toml``, or the name of a bundled study.
        plans: A list of plans, or a mapping from names to plans. A plan is a file or table of ``asset,
            option``, a saved run's folder, a result, or one of the words ``optimised``, ``mean`` (the least
            mean loss), ``rules`` and ``nothing``. The default is all four words.
        budget: The budget of the plans that are named by a word, in the study's currency. The default is the
            study's ``investment.budget``.
        scenarios: The number of fresh storms to simulate. The default is the study's ``sampling.report``.
        time_limit_s: Seconds for the whole call. The default is the study's ``optimiser.time_limit_s``.
        gap: The optimality gap at which the search may stop, as a share: 0.01 is 1%. The default is the
            study's ``optimiser.gap``.
        seed: Fixes the random storms. The default is the study's ``seed``.
        overrides: New values for dotted study keys, such as ``{"restoration.crews": 5}``.
        network: A pandapower net to use in place of the study's ``network.source``.
        workers: The number of cores to use. The default is all of them.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        progress: Called with a stage's name, its share done (0 to 1) and a few words of detail.

    Returns:
        Each plan's evaluation by name (``plans``), the ranking (``table``), and the ``differences`` between
        pairs of plans with their 95% intervals.

    Example:
        >>> import pandas as pd
        >>> from planner import api
        >>> plan = pd.DataFrame({"asset": ["line:0"], "option": ["poles"]})
        >>> result = api.compare("ieee33-hurricane", {"Trunk": plan}, scenarios=200)
        >>> result.plans["Trunk"].scenarios
        200
    """
    started = time.monotonic()
    amount = parse_amount(budget) if isinstance(budget, str) else budget
    more = {"investment.budget": amount, "sampling.report": scenarios}
    case = open_case(study, overrides, run_shortcuts(time_limit_s, gap, seed) | more, network)
    from planner.case.run import running
    from planner.workflows import compare as workflow

    if isinstance(plans, Mapping):
        named = [(str(name), plan) for name, plan in plans.items()]
    else:
        named = _named([plans] if isinstance(plans, PlanLike) else list(plans))
    wanted: list[tuple[str, Plan | None]] = []
    problems: list[str] = []
    for name, plan in named or [(word, word) for word in workflow.KEYWORDS]:
        word = plan.lower().replace("optimized", "optimised") if isinstance(plan, str) else ""
        if word in workflow.KEYWORDS:
            wanted += [] if any(each is None and word == other for other, each in wanted) else [(word, None)]
        elif isinstance(plan, str | Path) and not Path(plan).expanduser().exists():
            problems.append(
                f"{plan}: no such plan. Name a file, a saved run, or one of {', '.join(workflow.KEYWORDS)}."
            )
        else:
            try:
                wanted.append((name, _read(plan, case)))
            except InputError as error:
                problems += [f"Plan '{name}': {problem}" for problem in error.problems]
    if problems:
        raise InputError(problems)
    with running(case, "compare", workers, scheduler) as run:
        chooses = any(plan is None and word != "nothing" for word, plan in wanted)
        started += run.prepare(case, optimises=chooses, passes=len(wanted) + 1)
        return workflow.compare(case, wanted, run.workers, progress, started)


def _goal(target: float | str | None, target_mwh: float | None) -> float | None:
    if target is not None and target_mwh is not None:
        raise InputError("target and target_mwh are both given. Keep one.")
    if isinstance(target, str):
        try:
            return float(target)
        except ValueError:
            return parse_amount(target)
    given = target_mwh if target is None else target
    return None if given is None else as_number(given, "target")


def _named(plans: list[PlanLike]) -> list[tuple[str, PlanLike]]:
    """After the file or the run's folder, or more of the path where that would not tell two apart."""

    def name(number: int, plan: PlanLike) -> str:
        if not isinstance(plan, str | Path):
            return f"Plan {number}"
        path = Path(plan).resolve()
        return (
            path.parent.name
            if path.name in ("plan.csv", *_RUN_FILES)
            else path.name
            if path.is_dir()
            else path.stem
        )

    names = [name(number, plan) for number, plan in enumerate(plans, start=1)]
    pairs = list(zip(names, plans, strict=True))
    alike = [Path(str(plan)) for each, plan in pairs if names.count(each) > 1]
    full = [path for path in alike if path.is_absolute()]
    shared = [up for path in full for up in path.parents if all(up in other.parents for other in full)]

    def longer(plan: PlanLike) -> str:
        path = Path(str(plan))
        return path.relative_to(shared[0]).as_posix() if shared and path in full else str(plan)

    return [(each if names.count(each) == 1 else longer(plan), plan) for each, plan in pairs]


def _read(plan: PlanLike, case: "Case") -> "Plan":
    from planner.investment.plans import read_plan

    if isinstance(plan, str | Path):
        path = Path(plan).expanduser()
        plan = (
            path / "plan.csv"
            if path.is_dir()
            else path.with_name("plan.csv")
            if path.name in _RUN_FILES
            else path
        )
    elif not isinstance(plan, pd.DataFrame):
        plan = plan.investments
    return read_plan(plan, case.grid, case.catalogue)

"""Try a plan under other values that fit the utility's past storms about as well as the study's own."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from planner.case import Case
from planner.damage.source import scenario_source
from planner.errors import InputError
from planner.evaluate.batch_work import Candidate
from planner.evaluate.batches import simulate
from planner.evaluate.time_budget import TimeBudget
from planner.execution.cut_short import granted, stage
from planner.execution.progress import silent
from planner.execution.time_limit import Clock
from planner.execution.workers import Threads
from planner.investment.catalogue import Plan
from planner.results.calibration_status import changed_keys, plan_holds
from planner.results.risk_columns import columns
from planner.simulate.simulator import Simulator

_FEWEST, _USUAL = 40, 400  # storms under each fit
_FEWEST_FITS = 4
_STAGE = "the trial of the plan across the uncertainty of the calibration"
_UNTRIED = (
    "There was no time to try the plan across the uncertainty of the calibration. Raise the time limit."
)
_CLASHES = (
    "The plan was not tried under {} of the calibration's alternatives, which clash with changes made to the "
    "study since the fit. Calibrate the study again."
)
_FAILS = (
    "The plan does not hold across the uncertainty of the calibration: under some values that fit the past "
    "storms about as well, its saving is in doubt or a rule of thumb does better."
)


def across_fit_s(budget: TimeBudget) -> float:
    """The time that `across_fit` would like for a plan, the network as built and one rule."""
    each_s = 2 * budget.case.build_s + _USUAL * budget.pace.storm_s(0, 3)
    return len(_alternatives(budget.case)) * each_s


@stage(_STAGE)
def storms_across_fit(budget: TimeBudget, plan: Plan, seconds: float) -> int:
    wanted, fits = min(_USUAL, budget.case.settings.sampling.report), len(_alternatives(budget.case))
    return (
        granted(wanted, max(budget.fitting(seconds / fits, 0, 3), _FEWEST)) if fits and plan.any() else wanted
    )


@stage(_STAGE)
def across_fit(
    case: Case,
    plan: Plan,
    threads: int,
    rule: Plan | None = None,
    count: int = _USUAL,
    deadline: float = math.inf,
) -> pd.DataFrame:
    """`Evaluation.across_fit`.

    Empty without a calibration or a plan, or if time ran out for too many fits.
    """
    alternatives, rows = _alternatives(case) if plan.any() else [], []
    for number, overrides in enumerate(alternatives, 1):
        if Clock(deadline).over():
            break
        rows.append({"fit": number, **_under(case, overrides, [case.as_built, plan, rule], count, threads)})
    return pd.DataFrame(rows if len(rows) >= min(len(alternatives), _FEWEST_FITS) else [])


def across_fit_warnings(case: Case, plan: Plan, table: pd.DataFrame) -> tuple[str, ...]:
    if not plan.any():
        return ()
    usable = len(_alternatives(case))
    count = len(_recorded(case)) - usable
    clashes = (_CLASHES.format(count),) * bool(count)
    if table.empty:
        return clashes + (_UNTRIED,) * bool(usable)
    return clashes + (_FAILS,) * (plan_holds(table) is False)


def _alternatives(case: Case) -> list[dict[str, Any]]:
    return [one for one in _recorded(case) if _is_valid(case, one)]


def _is_valid(case: Case, overrides: Mapping[str, Any]) -> bool:
    try:
        case.study.with_overrides(overrides)
    except InputError:
        return False
    return True


def _recorded(case: Case) -> list[dict[str, Any]]:
    """A value that the user has changed since the fit stays as the user has it."""
    if (record := case.settings.calibration) is None or case.settings.hazard.kind == "scenarios":
        return []
    changed = changed_keys(case.provenance.settings, record.left_at | record.fitted)
    return [{key: value for key, value in one.items() if key not in changed} for one in record.alternatives]


def _under(
    case: Case, overrides: Mapping[str, Any], plans: list[Plan | None], count: int, threads: int
) -> dict[str, float]:
    study, alpha = case.study.with_overrides(overrides), case.settings.risk.alpha
    source = scenario_source(study, case.grid, case.catalogue)
    simulator = Simulator(case.grid, case.catalogue, study.settings, source.can_fail)
    sample = source.sample("report", min(count, study.settings.sampling.report))
    candidates = [Candidate(simulator, one, measured=case.twin_losses) for one in plans if one is not None]
    built, planned, *rule = (
        run.losses[-1] for run in simulate(candidates, sample, alpha, Threads(threads), silent)
    )
    design = case.design_of(sample)
    lead = design.cvar_excess(rule[0], planned) if rule else (math.nan, None, None)
    levels = {
        "scenarios": len(built),
        "as_built": design.cvar(built)[0],
        "with_plan": design.cvar(planned)[0],
    }
    return levels | columns("saved", design.cvar_excess(built, planned)) | columns("lead", lead)

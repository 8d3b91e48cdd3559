"""The filing of any plan. A saved run gives years, firmness and, if the study is unchanged, totals."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.case import Case
from planner.case.earlier_hash import had_earlier_hash
from planner.case.identity import input_hash
from planner.evaluate.appraisal import Stage
from planner.evaluate.batch_work import Candidate
from planner.evaluate.comparisons import rival_candidate
from planner.evaluate.evaluation import evaluation_of
from planner.evaluate.time_budget import TimeBudget
from planner.evaluate.years import year_table
from planner.execution.cut_short import cut_short_warnings, recording
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.filing.assembly import VALUE_AGAIN, Background, filing_of
from planner.investment.catalogue import Plan
from planner.investment.plans import read_plan
from planner.network.elements.draft import some
from planner.results.alternatives import Frontier
from planner.results.evaluation import Evaluation
from planner.results.filing import Filing
from planner.results.optimisation import Optimisation
from planner.results.programme import Programme, span_of
from planner.results.provenance import Provenance
from planner.study.loading import named_files
from planner.study.paths import with_values

Run = Optimisation | Programme | Frontier

_FOR_THE_TOTALS, _LEAST_S = 0.3, 2.0
_OTHER_VERSION = (
    "The run was saved by version {}. Years and firmness are that run's, and all other figures were worked "
    "out again, so they may differ from its report."
)
_SAVED_RUN = "The saved run"
# These decide how a plan was found, and change nothing of what it is worth.
_SEARCH_KEYS = ("investment.budget", "optimiser.")


@recording()
def filing(
    case: Case,
    plan: Plan,
    run: Run | None,
    background: Background,
    workers: Workers,
    progress: Progress,
    clock: Clock,
) -> Filing:
    evaluations = None
    if run is not None:
        case, adopted = _with_search_settings(case, run)
        overrides = {**background.overrides, **dict.fromkeys(adopted, _SAVED_RUN)}
        background = _from_run(case, run, replace(background, overrides=overrides))
        if _is_unchanged(case, run.provenance):
            # Another version's totals would not be those of the projects, which are valued anew.
            current = run.provenance.product_version == case.provenance.product_version
            evaluations = (run.evaluation, run.as_built) if current else None
            lasting = tuple(one for one in run.warnings if not one.endswith(VALUE_AGAIN))
            lasting = lasting if current else (_OTHER_VERSION.format(run.provenance.product_version),)
            years = run.years if isinstance(run, Programme) else background.years
            background = replace(
                background, years=years, notes=run.notes, warnings=background.warnings + lasting
            )
        else:
            background = replace(background, warnings=(*background.warnings, _changed(case, run)))
    saved = None if run is None else run.provenance.run_id or run.provenance.input_hash
    case = case.for_command("filing", plan, saved)
    if evaluations is None:
        timing = TimeBudget(case, workers, clock.part(_FOR_THE_TOTALS).deadline)
        (evaluations, years), case = _evaluated(timing, plan, background, progress), timing.case
        shortfall = timing.warnings(evaluations[0].scenarios) + cut_short_warnings()
        background = replace(background, years=years, warnings=background.warnings + shortfall)
    clock = Clock(max(clock.deadline, time.monotonic() + _LEAST_S))
    return filing_of(case, plan, evaluations, background, workers, clock, progress)


def _evaluated(
    timing: TimeBudget, plan: Plan, background: Background, progress: Progress
) -> tuple[tuple[Evaluation, Evaluation], pd.DataFrame]:
    """With the plan and as built, and the background's table of years with its figures worked out again."""
    case, year = timing.case, background.year
    timing.seek_precision(plan, progress)
    earlier = [] if year is None else [plan & (year <= one) for one in background.span[:-1]]
    candidates = [Candidate(case.simulator, each, case.tallier) for each in (plan, case.as_built)]
    candidates += [rival_candidate(case, each, priced=True) for each in earlier]
    sample, (after, before, *runs) = timing.simulate(candidates, progress)
    case, stages, years = timing.case, list(map(Stage, earlier, runs)), background.years
    if len(years):
        budgets = dict(zip(background.span, years["budget"].iloc[1:], strict=True))
        by_year = [Stage(case.as_built, before), *stages, Stage(plan, after)]
        years = year_table(case, budgets, case.design_of(sample), by_year)
    planned = evaluation_of(case, plan, sample, after, (), before, earlier=stages)
    return (planned, evaluation_of(case, case.as_built, sample, before)), years


def _with_search_settings(case: Case, run: Run) -> tuple[Case, list[str]]:
    """The case with the run's own budget and limits, and the keys that this changed."""
    adopted = {
        key: value
        for key, value in _differences(case.provenance.settings, run.provenance.settings)
        if key.startswith(_SEARCH_KEYS)
    }
    study = case.study.with_overrides(adopted)
    settings, digest = study.settings.model_dump(mode="json"), input_hash(study, case.grid, case.files)
    provenance = replace(case.provenance, settings=settings, input_hash=digest)
    return replace(case, study=study, provenance=provenance), list(adopted)


def _differences(
    now: Mapping[str, Any], then: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """The dotted keys of `then` that have another value now, with their values then."""
    for key, value in then.items():
        if isinstance(value, Mapping) and isinstance(now.get(key), Mapping) and set(now[key]) >= set(value):
            yield from _differences(now[key], value, f"{prefix}{key}.")
        elif key in now and now[key] != value:
            yield prefix + key, value


def _from_run(case: Case, run: Run, background: Background) -> Background:
    rows = run.schedule if isinstance(run, Programme) else run.projects
    return replace(
        background,
        year=_by_item(case, rows, "year"),
        span=span_of(run.years) if isinstance(run, Programme) else range(0),
        firmness=_by_item(case, rows, "firmness"),
        no_firmness="the saved run did not measure it",
        scope=run.scope if isinstance(run, Programme) else (),
    )


def _by_item(case: Case, rows: pd.DataFrame, column: str) -> Floats | None:
    if column not in rows:
        return None
    values = np.full(len(case.catalogue), np.nan)
    for value in rows[column].dropna().unique():
        values[read_plan(rows[rows[column] == value], case.grid, case.catalogue)] = value
    return values


def _is_unchanged(case: Case, then: Provenance) -> bool:
    return case.provenance.input_hash == then.input_hash or (not then.date and had_earlier_hash(case, then))


def _changed(case: Case, run: Run) -> str:
    """Names the keys and the files that differ. Where a file lies, and the study's name, do not count."""
    now, then = case.provenance, run.provenance
    placeless = with_values(then.settings, dict(named_files(case.settings)) | {"name": now.study})
    before, named = set(then.input_files.values()), dict(named_files(case.settings))
    keys = [key for key, _ in _differences(now.settings, placeless)]
    keys += [key for key, name in _differences(now.settings, then.settings) if key in named and not name]
    keys += [name for name, digest in now.input_files.items() if then.date and digest not in before]
    what = some(keys) if keys else "its files, or the version of this program"
    return (
        f"The study differs from that of the saved run: {what}. Costs and benefits are those of the study as "
        "it is now, but years and firmness are the saved run's. To file the run as it was, give the same "
        "--set and --seed."
    )

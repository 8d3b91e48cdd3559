"""Put a plan's filing together."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.case import Case
from planner.evidence.project_values import NO_TIME, StormValues
from planner.execution.cut_short import record_so_far
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.filing.assumptions import assumptions_of, assumptions_table
from planner.filing.benefits import NO_COST, benefits_of, study_gaps, worth
from planner.filing.project_facts import QUANTITIES, asset_rows, project_rows
from planner.filing.totals import totals_of
from planner.investment.catalogue import Plan
from planner.results.evaluation import Evaluation
from planner.results.filing import Filing
from planner.results.optimisation import firmness_class

_FACTS = ["project", "asset", "name", "feeder", "substation", "year", "type", "option"]
_COSTS = ["first_cost", "life_years", "upkeep_per_year", "present_cost"]
_MARGINAL = (
    "A project's benefit is the loss that returns if it alone is dropped from the final plan. Projects help "
    "and overlap each other, so their benefits do not add up to the plan's. Their costs do."
)
_RATIO = (
    "A benefit-cost ratio is the mean benefit a year, discounted over {:g} years at {:.3g}%, divided by the "
    "present cost. It includes {}."
)
_FROM_ITS_YEAR = " Each project's years begin when it is built, and present values are those of year {}."
_LOADS_AS_CUSTOMERS = (
    "The study gives no numbers of customers, so each load counts as one in the customers served and the "
    "customer minutes. Give customers in the loads table before filing."
)
VALUE_AGAIN = "Run planner filing on the plan, with a longer --time-limit."
_NO_YEAR = "Year: the plan is no programme."


@dataclass(frozen=True, eq=False)
class Background:
    """What is known of a plan besides its rows."""

    overrides: Mapping[str, str]  # by study key: who gave it, where the study file did not
    files: Mapping[str, Path] = field(default_factory=dict)  # inputs that the study does not name, by role
    year: Floats | None = None  # by item
    span: range = range(0)  # the years of a programme
    firmness: Floats | None = None  # by item
    no_firmness: str = "it was not measured"
    years: pd.DataFrame = field(default_factory=pd.DataFrame)
    scope: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def filing_of(
    case: Case,
    plan: Plan,
    evaluations: tuple[Evaluation, Evaluation],
    background: Background,
    workers: Workers,
    clock: Clock,
    progress: Progress,
) -> Filing:
    """`evaluations` are with the plan and as built."""
    unknown = np.full(len(plan), np.nan)
    year, firmness = (unknown if each is None else each for each in (background.year, background.firmness))
    assets = asset_rows(case, plan).assign(year=year[plan], firmness=firmness[plan])
    storms, ordinary = benefits_of(case, plan, workers, clock, progress)
    projects = _projects(case, project_rows(case, plan, assets), assets, storms, ordinary, background)
    for table in (projects, assets) if len(background.span) > 1 else ():  # which leaves each ratio as it is
        table["present_cost"] /= (1 + case.settings.economics.discount_rate) ** (
            table["year"] - background.span[0]
        )
    after, before = evaluations
    notes = tuple(dict.fromkeys((*after.notes, *background.scope, *background.notes)))
    warnings = (*background.warnings, *after.warnings, *_warnings(case, storms, ordinary))
    warnings = tuple(dict.fromkeys(warnings))
    assumptions = assumptions_of(case, plan, background.overrides, background.files)
    return Filing(
        provenance=case.provenance,
        totals=totals_of(case, plan, projects, after, before),
        projects=projects,
        assets=_in_order(assets[[*_FACTS, *QUANTITIES, *_COSTS]]),
        assumptions=assumptions_table(assumptions, notes, warnings),
        years=background.years,
        scope=background.scope,
        method=_method(case, storms, after.fresh, background.span),
        notes=notes,
        warnings=warnings,
        cut_short=record_so_far(),
    )


def _projects(
    case: Case,
    facts: pd.DataFrame,
    assets: pd.DataFrame,
    storms: StormValues,
    ordinary: Floats,
    background: Background,
) -> pd.DataFrame:
    table = facts.join(assets.groupby("project").agg(year=("year", "max"), firmness=("firmness", "min")))
    figures = worth(case, storms.mean, ordinary, table["present_cost"].to_numpy(np.float64))
    table, gaps, remarks = table.reset_index().assign(**figures), study_gaps(case), []
    for number, row in enumerate(table.to_dict("records")):
        unvalued = case.settings.reliability is not None and np.isnan(ordinary[number]).any()
        reasons = {
            _NO_YEAR: np.isnan(row["year"]),
            f"Storms: {storms.unknown.get(number)}.": number in storms.unknown,
            "Intervals: the scenarios are too few.": number not in storms.unknown
            and np.isnan(row["storm_minutes_per_event_low"]),
            f"Ordinary faults: {NO_TIME}.": unvalued,
            NO_COST: row["present_cost"] == 0,
            f"Firmness: {background.no_firmness}.": np.isnan(row["firmness"]),
        }
        remarks.append(
            " ".join([*row["remarks"], *(text for text, holds in reasons.items() if holds), *gaps])
        )
    shown = [*_FACTS, "assets", *QUANTITIES, *_COSTS, "customers_served", *figures, "firmness"]
    return _in_order(
        table[shown].assign(
            firmness_class=pd.Series([firmness_class(share) for share in table["firmness"]], dtype=object),
            remarks=pd.Series(remarks, dtype=object),
        )
    )


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values(["year", "project"], kind="stable", ignore_index=True)


def _method(case: Case, storms: StormValues, fresh: bool, span: range) -> tuple[str, ...]:
    economics = case.settings.economics
    counted = "storms and ordinary faults" if case.events_per_year else "ordinary faults alone"
    counted = "storms alone" if case.settings.reliability is None else counted
    sample = "fresh scenarios" if fresh else "scenarios, in-sample"
    linear = ", with linear physics" * (case.settings.restoration.physics == "ac")
    count = len(storms.storms or ())
    basis = f"The projects' storm figures are means of {count:,} {sample}{linear}, with 95% intervals."
    how = " ".join(storms.sharing_notes) or "Each was simulated on its own."
    ratio = _RATIO.format(economics.life_years, 100 * economics.discount_rate, counted)
    ratio += _FROM_ITS_YEAR.format(span[0]) if len(span) > 1 else ""
    return (_MARGINAL, f"{basis} {how}", ratio) if storms.storms else (ratio,)


def _warnings(case: Case, storms: StormValues, ordinary: Floats) -> list[str]:
    late = Counter(storms.unknown.values())[NO_TIME]
    if case.settings.reliability is not None:
        late = max(late, int(np.isnan(ordinary).any(axis=1).sum()))
    unvalued = f"There was no time to value {late:,} of the filing's projects. {VALUE_AGAIN}"
    fewer = f"To keep the time limit, the projects' figures rest on fewer storms than planned. {VALUE_AGAIN}"
    return (
        [unvalued] * bool(late)
        + [fewer] * storms.fewer
        + [_LOADS_AS_CUSTOMERS] * bool((case.grid.loads.customers == 1).all())
    )

"""A programme's money and risk, year by year."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from planner.case import Case
from planner.evaluate.appraisal import Stage
from planner.indices.intervals import Design
from planner.investment.catalogue import Plan
from planner.results.risk_columns import columns, risk_columns


def built_by_year(years: Iterable[int], stages: Sequence[Stage]) -> dict[int, Plan]:
    """`stages` are the network as built, and what stands after each year."""
    return {
        year: now.plan & ~before.plan for year, (before, now) in zip(years, pairwise(stages), strict=True)
    }


def year_table(
    case: Case, budgets: Mapping[int, float], design: Design, stages: Sequence[Stage]
) -> pd.DataFrame:
    """`Programme.years`."""
    runs, whole_life = [one.simulated for one in stages], case.settings.investment.basis == "life-cycle"
    rows, left = [risk_columns(design, runs[0].losses)], 0.0
    for at, (year, new) in enumerate(built_by_year(budgets, stages).items()):
        available, spend = left + budgets[year], case.catalogue.cost_of(new)
        left = max(available - spend, 0.0)
        rows.append(
            {
                "year": year,
                "budget": budgets[year],
                "available": available,
                "spend": spend,
                "carried_over": left,
            }
            | {"projects": len(np.unique(case.catalogue.project[new]))}
            | risk_columns(design, runs[at + 1].losses)
            | columns("gain", design.cvar_excess(runs[at].measured, runs[at + 1].measured))
            | ({"first_cost": case.catalogue.life_cycle.first_cost[new].sum()} if whole_life else {})
        )
    return pd.DataFrame(rows, columns=list(rows[-1]), dtype=np.float64)

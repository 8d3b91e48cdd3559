"""How much of each limit a plan uses, and what the limit costs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.investment.catalogue import Catalogue, Plan
from planner.optimise.solution import LimitCosts, Solution


def broken_limits(catalogue: Catalogue, plan: Plan, name: str = "The plan") -> tuple[str, ...]:
    """A warning for each. The network as built is no plan, and a plan has no years."""
    limits, held = catalogue.limits, catalogue.projects_of(plan)
    rows = np.flatnonzero(limits.broken(held) & ~limits.per_year & plan.any())
    _, first, places = np.unique(limits.number[rows], return_index=True, return_counts=True)
    return tuple(
        f"{name} breaks {limits.words(row)}, with {limits.used(held)[row]:,.10g}."
        + f" It does so in {count:,} places." * (count > 1)
        for row, count in zip(rows[first].tolist(), places.tolist(), strict=True)
    )


def limit_table(catalogue: Catalogue, solution: Solution) -> pd.DataFrame:
    """`Optimisation.limits`."""
    limits = catalogue.limits
    if len(limits) == 0:
        return pd.DataFrame()
    costs = solution.limit_costs or LimitCosts(np.full(len(limits), np.nan), np.zeros(len(limits), np.bool_))
    return pd.DataFrame(
        {
            "limit": limits.number,
            "of": limits.subject,
            "place": limits.place,
            "least": np.where(limits.least > 0, limits.least, np.nan),
            "most": np.where(np.isfinite(limits.most), limits.most, np.nan),
            "used": _used(catalogue, solution.plan),
            "binds": costs.binds,
            "cost": costs.cost,
        }
    )


def yearly_limit_table(
    catalogue: Catalogue, solution: Solution, built_in: Mapping[int, Plan]
) -> pd.DataFrame:
    """`Programme.limits`, from what is built in each year."""
    if (table := limit_table(catalogue, solution)).empty:
        return table
    yearly = catalogue.limits.per_year
    years = [
        table.assign(used=_used(catalogue, new), year=float(year))[yearly] for year, new in built_in.items()
    ]
    whole = pd.concat([table.assign(year=np.nan)[~yearly], *years])
    return whole.sort_index(kind="stable").reset_index(drop=True)


def _used(catalogue: Catalogue, plan: Plan) -> Floats:
    return catalogue.limits.used(catalogue.projects_of(plan))

"""Give each project its year, so that every year keeps its money and the yearly limits."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
from scipy.sparse import csr_matrix, eye, kron

from planner.arrays import Bools, Floats
from planner.investment.catalogue import Catalogue, Plan
from planner.investment.limits import Limits
from planner.models.investment import Rows
from planner.optimise import highs
from planner.optimise.conflicts import conflict
from planner.optimise.projects import projects_of
from planner.optimise.purchases import group_rows, scaled, solved, stacked
from planner.study.display_units import DisplayUnits

_EARLY, _AT_THE_END = 0.1, 10.0  # against having a project in the year for which it was chosen


def split_into_years(
    catalogue: Catalogue,
    limits: Limits,
    totals: Sequence[float],
    wanted: Sequence[Plan] | None,
    units: DisplayUnits,
) -> list[Plan]:
    """What stands after each year, as near to `wanted` as the limits allow. Refuses if nothing keeps them."""
    cost = np.bincount(catalogue.project, catalogue.cost).astype(np.float64)
    form, worth = partial(_form, _incompatible(catalogue), cost), np.zeros((len(totals), len(cost)))
    forced, allowed = catalogue.projects_of(catalogue.forced), ~catalogue.projects_of(catalogue.forbidden)
    tries = [(forced, allowed)]
    if wanted is not None:
        stands = np.array([catalogue.projects_of(plan) for plan in wanted])
        worth = np.where(stands, 1.0, np.where(stands[-1], _EARLY, -_EARLY))
        worth[-1] *= _AT_THE_END * len(totals)
        worth *= cost / max(cost.max(initial=0.0), 1e-300) + 1e-3
        tries.insert(0, (stands[-1], stands[-1]))
    for must, may in tries:
        if (found := solved(form(limits, totals, worth, must, may))[0]) is not None:
            return [held[catalogue.project] for held in found.reshape(worth.shape)]

    def impossible(rows: Bools, paid: bool, ruled: bool) -> bool:
        money = totals if paid else [float(cost.sum())] * len(totals)
        return solved(form(limits.only(rows), money, 0 * worth, forced & ruled, allowed | (not ruled)))[1]

    budgets = f"the yearly budgets, which come to {units.money(totals[-1])}"
    raise conflict(limits, impossible, budgets, bool(forced.any() or not allowed.all()))


def _form(
    incompatible: list[tuple[int, int]],
    cost: Floats,
    limits: Limits,
    totals: Sequence[float],
    worth: Floats,
    must: Bools,
    may: Bools,
) -> highs.Matrices:
    """A column for each year and project says whether it stands after that year."""
    years, count = worth.shape
    steps, last = eye(years) - eye(years, k=-1), eye(1, years, years - 1)
    each_year, whole = (np.flatnonzero(flags) for flags in (limits.per_year, ~limits.per_year))
    amounts, kept = limits.amounts.tocsr(), (years - 1) * count
    parts = [
        scaled(
            Rows(
                kron(steps, amounts[each_year]),
                *(np.tile(end[each_year], years) for end in (limits.least, limits.most)),
            )
        ),
        scaled(Rows(kron(last, amounts[whole]), limits.least[whole], limits.most[whole])),
        scaled(Rows(kron(eye(years), csr_matrix(cost)), np.zeros(years), np.array(totals, np.float64))),
        Rows(
            kron(last, group_rows(incompatible, count)),
            np.zeros(len(incompatible)),
            np.ones(len(incompatible)),
        ),
        Rows(kron(-steps.tocsr()[1:], eye(count)), np.zeros(kept), np.zeros(kept)),  # what is built stays
    ]
    return stacked(parts, np.append(np.zeros(kept, np.bool_), must), np.tile(may, years), -worth.ravel())


def _incompatible(catalogue: Catalogue) -> list[tuple[int, int]]:
    projects = projects_of(catalogue)
    pairs = {pair for slot in projects.slots for pair in combinations(slot, 2) if pair[1] < projects.singles}
    return sorted(pair for pair in pairs if projects.joined(pair) is None)

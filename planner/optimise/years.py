"""Give each project its year, so that every year keeps its money and the yearly limits."""

from collections.abc import Callable, Sequence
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

_EARLY = 0.1  # the worth of having a project sooner, against that of having it in its own year
_TIES = 1e-4  # what the years that were wanted still count once projects go by their worth


def split_into_years(
    catalogue: Catalogue,
    limits: Limits,
    totals: Sequence[float],
    wanted: Sequence[Plan] | None,
    units: DisplayUnits,
    worth_of: Callable[[], Floats] | None = None,
) -> list[Plan]:
    """What stands after each year, as near to `wanted` as the limits allow. Refuses if nothing keeps them.

    If the last of `wanted` cannot be built, `worth_of` says by project what it is worth in another plan.
    """
    cost = np.bincount(catalogue.project, catalogue.cost).astype(np.float64)
    form, worth = partial(_form, _incompatible(catalogue), cost), np.zeros((len(totals), len(cost)))
    forced, allowed = catalogue.projects_of(catalogue.forced), ~catalogue.projects_of(catalogue.forbidden)
    found = None
    if wanted is not None:
        stands = np.array([catalogue.projects_of(plan) for plan in wanted])
        worth = np.where(stands, 1.0, np.where(stands[-1], _EARLY, -_EARLY))
        worth *= cost / max(cost.max(initial=0.0), 1e-300) + 1e-3
        found = solved(form(limits, totals, worth, stands[-1], stands[-1]))[0]
    if found is None and worth_of is not None:
        own = worth_of()
        own = own / max(np.abs(own).max(initial=0.0), 1e-300)
        worth = _TIES * worth + _EARLY / len(totals) * own
        worth[-1] += own
    if found is None:
        found = solved(form(limits, totals, 1000 * worth, forced, allowed))[0]
    if found is not None:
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

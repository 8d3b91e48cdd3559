"""The catalogue as the optimiser chooses from it: projects, and packages of those that share their assets."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import product

import numpy as np
from scipy.sparse import hstack, identity

from planner.arrays import Bools, Floats, Ints
from planner.investment.catalogue import Catalogue, Plan
from planner.investment.combinations import Sets
from planner.investment.limits import Limits
from planner.models.investment import Choices, Rows
from planner.optimise.purchases import best_purchase, group_rows

Selection = Bools  # one flag for each project, and then for each package
NO_FALLBACK = -1
_ROUNDING = 1e-12  # of a budget


@dataclass(frozen=True, eq=False)
class Projects:
    """A selection holds a package in place of its members, so from here on a package is one more project.

    A forced treatment that others may join is not `forced`. A plan must hold it or one of its packages.
    """

    of_item: Ints
    cost: Floats
    forced: Bools
    forbidden: Bools
    slots: tuple[tuple[int, ...], ...]  # sets of which a plan holds at most one
    mutually_exclusive: tuple[Ints, ...]  # for each project, those that it would replace
    fallback: Ints  # the forced treatments that are left if it is dropped, or NO_FALLBACK
    limits: Limits
    packages: Sets
    family: Ints  # as in `Combinations`
    _first: dict[float, Selection | None] = field(default_factory=dict, init=False)  # by budget

    def __len__(self) -> int:
        return len(self.cost)

    @property
    def singles(self) -> int:
        """The number of those that are no packages."""
        return len(self) - len(self.packages)

    @cached_property
    def least(self) -> Selection:
        """What is forced, and nothing else."""
        return np.asarray(self.forced | (self.fallback == np.arange(len(self))))

    @cached_property
    def extra_cost(self) -> Floats:
        return self.over_fallback(self.cost)

    @cached_property
    def single_steps(self) -> Bools:
        """Those that add one open project to what is forced."""
        size = np.append(np.ones(self.singles), self.packages.size).astype(np.float64)
        return np.asarray((self.over_fallback(size) == 1) & ~self.least & ~self.forbidden)

    def over_fallback(self, amount: Floats) -> Floats:
        return np.asarray(amount - np.append(amount, 0.0)[self.fallback])

    def plan(self, selection: Selection) -> Plan:
        held = selection[: self.singles].copy()
        held[self.packages.members[selection[self.singles :]]] = True
        return held[self.of_item]

    def selection(self, plan: Plan) -> Selection:
        """The projects that the plan holds whole."""
        return _packed(np.bincount(self.of_item, ~plan, self.singles) == 0, self.packages, self.family)

    @cached_property
    def items(self) -> list[Ints]:
        """By project that is no package."""
        order = np.argsort(self.of_item, kind="stable")
        return np.split(order, np.searchsorted(self.of_item[order], np.arange(1, self.singles)))

    def items_held(self, plan: Plan) -> list[Ints]:
        """For each project of which the plan holds any, in the order of the numbers in the plan's table."""
        return [self.items[one][plan[self.items[one]]] for one in np.unique(self.of_item[plan]).tolist()]

    def open_with(self, items: Bools) -> Ints:
        """The projects that hold any of these items, and are neither forced nor forbidden."""
        held = np.unique(self.of_item[items])
        return held[~self.forbidden[held] & ~self.forced[held]]

    def affordable(self, selection: Selection, budget: float) -> bool:
        return bool(self.cost[selection].sum() <= budget * (1 + _ROUNDING))

    def keep_limits(self, selection: Selection) -> bool:
        return len(self.limits) == 0 or not self.limits.broken(selection).any()

    def allow(self, selection: Selection, budget: float) -> bool:
        return self.affordable(selection, budget) and self.keep_limits(selection)

    def leave_a_choice(self, budget: float) -> bool:
        """Whether the budget allows any plan but that of the forced projects."""
        room = budget * (1 + _ROUNDING) - self.cost[self.least].sum()
        return bool((~self.least & ~self.forbidden & (self.extra_cost <= room)).any())

    def choices(self, budget: float) -> Choices:
        limits, required = self.limits, dict[int, list[int]]()
        for project in np.flatnonzero(self.fallback != NO_FALLBACK).tolist():
            required.setdefault(int(self.fallback[project]), []).append(project)
        rows = Rows(limits.amounts, limits.least, limits.most) if len(limits) else None
        out_of_reach = self.forbidden | (self.cost > budget * (1 + _ROUNDING))
        groups = tuple(map(tuple, required.values()))
        return Choices(self.cost, budget, self.slots, self.forced, out_of_reach, groups, rows)

    def first_allowed(self, budget: float) -> Selection | None:
        """A cheap selection that keeps the budget and the limits, if one was found."""
        if budget not in self._first:
            found = self.bought_in_order(np.zeros(0, np.int64), budget)
            self._first[budget] = found if self.allow(found, budget) else None
        return self._first[budget]

    def bought_in_order(
        self, order: Ints, budget: float, spare: Ints | None = None, adding: bool = False
    ) -> Selection:
        """Go down a list, and buy each project that still fits and is excluded by none in the plan.

        Demands come first: from the list, and then from `spare`, or else the cheapest. If that fails, the
        nearest selection that keeps the limits is taken. With `adding`, a treatment joins those on its lines.
        """
        basket = _Basket(self, budget, adding)
        if basket.is_short():
            spare = np.argsort(self.extra_cost, kind="stable") if spare is None else spare
            basket.meet_demands(np.append(order, spare[~self.forbidden[spare]]))
        for project, cost in zip(order.tolist(), self.extra_cost[order].tolist(), strict=True):
            if cost <= basket.left:
                basket.buy(project)
        if self.keep_limits(basket.selection) or not self.affordable(self.least, budget):
            return basket.selection
        size = self.cost + 1e-6 * self.cost.max(initial=0.0) + 1e-300
        wanted = basket.selection & np.isin(np.arange(len(self)), order)
        nearest = best_purchase(self.choices(budget), np.where(wanted, size, -size))[0]
        return basket.selection if nearest is None else nearest

    def joined(self, projects: Iterable[int]) -> int | None:
        """The package of all that these hold, if there is one."""
        members = (self.packages[one - self.singles] if one >= self.singles else [one] for one in projects)
        return self._package_of.get(frozenset(one for own in members for one in own))

    @cached_property
    def _package_of(self) -> dict[frozenset[int], int]:
        return {
            frozenset(own): number for number, own in enumerate(self.packages.members.tolist(), self.singles)
        }

    def flipped(self, selection: Selection, project: int | np.integer) -> Selection:
        """Without the project if it is held, and otherwise with it in place of any that it excludes."""
        changed = selection.copy()
        changed[self.mutually_exclusive[project]] = False
        changed[project] = not selection[project]
        if selection[project] and self.fallback[project] != NO_FALLBACK:
            changed[self.fallback[project]] = True
        return changed

    def changed(self, selection: Selection, projects: Iterable[int]) -> Selection:
        """With each of them flipped."""
        return reduce(self.flipped, projects, selection)


class _Basket:
    """A selection that grows within the budget and the caps."""

    def __init__(self, projects: Projects, budget: float, adding: bool) -> None:
        self._projects, self._limits, self._adding = projects, projects.limits, adding
        self.selection = projects.least.copy()
        self.left = budget * (1 + _ROUNDING / 2) - float(projects.cost[self.selection].sum())
        self._used = self._limits.used(self.selection)

    def is_short(self) -> bool:
        return bool((self._used < self._limits.floor).any())

    def meet_demands(self, order: Ints) -> None:
        """A second pass puts larger projects in the place of those that were not enough."""
        helps = None
        for replacing, project in product((False, True), order.tolist()):
            if helps is None:
                if not self.is_short():
                    return
                helps = (self._used < self._limits.floor) @ self._limits.amounts > 0
            if helps[project] and self.buy(project, replacing):
                helps = None

    def buy(self, project: int, replacing: bool = False) -> bool:
        projects, selection = self._projects, self.selection
        others = projects.mutually_exclusive[project]
        held = others[selection[others]].tolist()
        if held and self._adding and (package := projects.joined([project, *held])) is not None:
            project = package
        elif held and held != [projects.fallback[project]] and not replacing:
            return False
        cost = projects.cost[project] - projects.cost[held].sum()
        if selection[project] or projects.forbidden[project] or cost > self.left:
            return False
        if len(self._limits):
            used = self._used + self._column(project) - sum(map(self._column, held))
            if ((used > self._limits.ceiling) & (used > self._used)).any():
                return False
            if replacing and not self._nearer(used):
                return False
            self._used = used
        selection[held], selection[project], self.left = False, True, self.left - cost
        return True

    def _nearer(self, used: Floats) -> bool:
        """Whether some demand is then met better, and none worse."""
        before, after = (np.minimum(one, self._limits.floor) for one in (self._used, used))
        return bool((after >= before).all() and (after > before).any())

    def _column(self, project: int) -> Floats:
        amounts, column = self._limits.amounts, np.zeros(len(self._limits))
        span = slice(amounts.indptr[project], amounts.indptr[project + 1])
        column[amounts.indices[span]] = amounts.data[span]
        return column


def _packed(held: Bools, packages: Sets, family: Ints) -> Selection:
    """The selection for these single projects. A package is held if it is all that its family holds."""
    if len(packages) == 0:
        return held
    count = np.bincount(family[held], minlength=family.max() + 1)[family[packages.members[:, 0]]]
    whole = packages.within(held) & (packages.size == count)
    selection = np.append(held, whole)
    selection[packages.members[whole]] = False
    return selection


def projects_of(catalogue: Catalogue) -> Projects:
    of_item, combined = catalogue.project, catalogue.combinations
    singles, packages = int(of_item.max(initial=-1)) + 1, combined.packages
    members = group_rows([packages[row] for row in range(len(packages))], singles)
    holding = (
        hstack([identity(singles), members.T], format="csc")
        if len(packages)
        else identity(singles, format="csc")
    )
    slots, excluded = _exclusions(catalogue, holding.shape[1])
    musts, barred = (
        np.bincount(of_item, flags, singles) > 0 for flags in (catalogue.forced, catalogue.forbidden)
    )
    least, forbidden = _packed(musts, packages, combined.family), barred @ holding > 0
    forced, fallback, forced_held = least.copy(), np.full(len(least), NO_FALLBACK), musts @ holding
    for project in np.flatnonzero(least).tolist():
        others = excluded[project]
        wanted = (
            musts[combined.family == combined.family[_member(project, singles, packages)]].sum()
            if len(packages)
            else 1
        )
        forbidden[others[forced_held[others] < wanted]] = True
        if len(larger := others[~forbidden[others]]) and forced_held[project] == wanted:
            forced[project], fallback[project], fallback[larger] = False, project, project
        else:
            forbidden[others] = True
    cost = np.bincount(of_item, catalogue.cost, singles).astype(np.float64) @ holding
    limits = replace(catalogue.limits, amounts=(catalogue.limits.amounts @ holding).tocsc())
    return Projects(
        of_item, cost, forced, forbidden, slots, excluded, fallback, limits, packages, combined.family
    )


def _member(project: int, singles: int, packages: Sets) -> int:
    return project if project < singles else packages[project - singles][0]


def _exclusions(catalogue: Catalogue, count: int) -> tuple[tuple[tuple[int, ...], ...], tuple[Ints, ...]]:
    by_slot: dict[int, set[int]] = {}
    slot_of_build = np.append(catalogue.slot, catalogue.slot[catalogue.combinations.items.members[:, 0]])
    for slot, project in zip(slot_of_build.tolist(), catalogue.project_of_build.tolist(), strict=True):
        by_slot.setdefault(slot, set()).add(project)
    slots = tuple(sorted({tuple(sorted(members)) for members in by_slot.values() if len(members) > 1}))
    others: list[set[int]] = [set() for _ in range(count)]
    for members in slots:
        for project in members:
            others[project].update(members)
    return slots, tuple(np.array(sorted(own - {project}), np.int64) for project, own in enumerate(others))

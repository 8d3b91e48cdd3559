"""What the optimiser is asked."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.damage.scenarios import Purpose, Scenarios, ScenarioSource
from planner.errors import InputError
from planner.indices import risk
from planner.investment.catalogue import Catalogue, Plan
from planner.models.investment import Aversion, Choices
from planner.network.grid import Grid
from planner.simulate.simulator import Simulator
from planner.study.schema import Study

Selection = Bools  # one flag for each project


@dataclass(frozen=True, eq=False)
class Projects:
    """The catalogue by project."""

    of_item: Ints
    cost: Floats
    forced: Bools
    forbidden: Bools
    slots: tuple[tuple[int, ...], ...]  # sets of which a plan holds at most one
    mutually_exclusive: tuple[Ints, ...]  # for each project, those that it would replace

    def __len__(self) -> int:
        return len(self.cost)

    def plan(self, selection: Selection) -> Plan:
        return selection[self.of_item]

    def selection(self, plan: Plan) -> Selection:
        """The projects that the plan holds whole."""
        return np.asarray(np.bincount(self.of_item, ~plan, len(self)) == 0)

    @cached_property
    def items(self) -> list[Ints]:
        """By project."""
        order = np.argsort(self.of_item, kind="stable")
        return np.split(order, np.searchsorted(self.of_item[order], np.arange(1, len(self))))

    def items_held(self, plan: Plan) -> list[Ints]:
        """For each project of which the plan holds any, in the order of the numbers in the plan's table."""
        return [self.items[one][plan[self.items[one]]] for one in np.unique(self.of_item[plan]).tolist()]

    def open_with(self, items: Bools) -> Ints:
        """The projects that hold any of these items, and are neither forced nor forbidden."""
        held = np.unique(self.of_item[items])
        return held[~self.forbidden[held] & ~self.forced[held]]

    def affordable(self, selection: Selection, budget: float) -> bool:
        return bool(self.cost[selection].sum() <= budget * (1 + 1e-12))

    def leave_a_choice(self, budget: float) -> bool:
        """Whether the budget allows any plan but that of the forced projects."""
        room = budget * (1 + 1e-12) - self.cost[self.forced].sum()
        return bool((~self.forced & ~self.forbidden & (self.cost <= room)).any())

    def bought_in_order(self, order: Ints, budget: float) -> Selection:
        """Go down a list, and buy each project that still fits and is excluded by none in the plan."""
        selection = self.forced.copy()
        left = budget * (1 + 5e-13) - float(self.cost[selection].sum())
        for project, cost in zip(order.tolist(), self.cost[order].tolist(), strict=True):
            if (
                cost <= left
                and not selection[project]
                and not selection[self.mutually_exclusive[project]].any()
            ):
                selection[project], left = True, left - cost
        return selection

    def flipped(self, selection: Selection, project: int | np.integer) -> Selection:
        """Without the project if it is held, and otherwise with it in place of any that it excludes."""
        changed = selection.copy()
        changed[self.mutually_exclusive[project]] = False
        changed[project] = not selection[project]
        return changed

    def changed(self, selection: Selection, projects: Iterable[int]) -> Selection:
        """With each of them flipped."""
        return reduce(self.flipped, projects, selection)


@dataclass(frozen=True, eq=False)
class Problem:
    settings: Study
    grid: Grid
    catalogue: Catalogue
    source: ScenarioSource
    simulator: Simulator

    @cached_property
    def scenarios(self) -> Scenarios:
        """The scenarios to optimise on."""
        return self.draw("optimise")

    @cached_property
    def projects(self) -> Projects:
        return projects_of(self.catalogue)

    def within(self, plan: Plan) -> "Problem":
        """The same problem with nothing on offer but what the plan holds."""
        return self._ruling(self.catalogue.forced, self.catalogue.forbidden | ~plan)

    def equipped(self, plan: Plan) -> "Problem":
        """The same problem with the plan's devices and ties settled, and no others on offer."""
        catalogue = self.catalogue
        forced, others = (
            np.where(catalogue.equipment, held, own)
            for held, own in ((plan, catalogue.forced), (~plan, catalogue.forbidden))
        )
        return self._ruling(forced, others)

    @property
    def offers_equipment(self) -> bool:
        catalogue = self.catalogue
        return bool((catalogue.equipment & ~catalogue.forced & ~catalogue.forbidden).any())

    def _ruling(self, forced: Bools, forbidden: Bools) -> "Problem":
        narrowed = replace(self, catalogue=replace(self.catalogue, forced=forced, forbidden=forbidden))
        vars(narrowed)["scenarios"] = self.scenarios
        return narrowed

    def on(self, scenarios: Scenarios) -> "Problem":
        """The same problem on other scenarios."""
        other = replace(self)
        vars(other).update(scenarios=scenarios, projects=self.projects)
        return other

    def draw(self, purpose: Purpose, count: int | None = None) -> Scenarios:
        sample = self.source.sample(purpose, count)
        return sample.batch(0, len(sample.weight))

    def objective(self, losses: Floats, weight: Floats) -> float:
        alpha, blend = self.settings.risk.alpha, self.settings.risk.mean_weight
        return blend * risk.mean(losses, weight) + (1 - blend) * risk.cvar(losses, weight, alpha)

    def objective_weights(self, losses: Floats) -> Floats:
        """Weights whose sum over these losses is their objective, and over any others is at most theirs."""
        weight, blend = self.scenarios.weight, self.settings.risk.mean_weight
        tail = risk.tail_weights(losses, weight, self.settings.risk.alpha)
        return np.asarray(blend * weight / weight.sum() + (1 - blend) * tail)

    def aversion(self) -> Aversion:
        return Aversion(self.scenarios.weight, self.settings.risk.alpha, self.settings.risk.mean_weight)

    def choices(self, budget: float) -> Choices:
        projects = self.projects
        if not projects.affordable(projects.forced, budget):
            money = self.settings.units.money
            raise InputError(
                f"The forced projects cost {money(projects.cost[projects.forced].sum())}, more than the "
                f"budget of {money(budget)}. Raise the budget, or force fewer."
            )
        out_of_reach = projects.forbidden | (projects.cost > budget * (1 + 1e-12))
        return Choices(projects.cost, budget, projects.slots, projects.forced, out_of_reach)


def projects_of(catalogue: Catalogue) -> Projects:
    of_item = catalogue.project
    count = int(of_item.max(initial=-1)) + 1
    by_slot: dict[int, set[int]] = {}
    for slot, project in zip(catalogue.slot.tolist(), of_item.tolist(), strict=True):
        by_slot.setdefault(slot, set()).add(project)
    slots = tuple(sorted({tuple(sorted(members)) for members in by_slot.values() if len(members) > 1}))
    others: list[set[int]] = [set() for _ in range(count)]
    for members in slots:
        for project in members:
            others[project].update(set(members) - {project})
    mutually_exclusive = tuple(np.array(sorted(members), np.int64) for members in others)
    forced, forbidden = (
        np.bincount(of_item, flags, count) > 0 for flags in (catalogue.forced, catalogue.forbidden)
    )
    for project in np.flatnonzero(forced):
        forbidden[mutually_exclusive[project]] = True
    cost = np.bincount(of_item, catalogue.cost, count).astype(np.float64)
    return Projects(of_item, cost, forced, forbidden, slots, mutually_exclusive)

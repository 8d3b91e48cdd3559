"""What the optimiser is asked."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from planner.arrays import Bools, Floats
from planner.damage.scenarios import Purpose, Scenarios, ScenarioSource
from planner.economics.loss_function import group_weights, loss_function_of
from planner.economics.measures import COST
from planner.errors import InputError
from planner.indices import risk
from planner.investment.catalogue import Catalogue, Plan
from planner.investment.limits import Limits
from planner.models.investment import Aversion, Charges, Choices
from planner.network.grid import Grid
from planner.optimise.conflicts import conflict
from planner.optimise.net_benefit import OtherCosts
from planner.optimise.projects import Projects, Selection, projects_of
from planner.optimise.purchases import best_purchase
from planner.simulate.simulator import Simulator
from planner.study.schema import Study


@dataclass(frozen=True, eq=False)
class Problem:
    settings: Study
    grid: Grid
    catalogue: Catalogue
    source: ScenarioSource
    simulator: Simulator
    other_costs: OtherCosts | None = None  # only for the goal of net benefit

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

    def limited(self, limits: Limits) -> "Problem":
        """The same problem under other limits."""
        return self._offering(replace(self.catalogue, limits=limits))

    def _ruling(self, forced: Bools, forbidden: Bools) -> "Problem":
        return self._offering(replace(self.catalogue, forced=forced, forbidden=forbidden))

    def _offering(self, catalogue: Catalogue) -> "Problem":
        other = replace(self, catalogue=catalogue)
        vars(other)["scenarios"] = self.scenarios
        return other

    def for_net_benefit(self, events_per_year: float) -> "Problem":
        """The network is operated as before, so that a plan is worth what its appraisal says."""
        settings = self.settings
        money = loss_function_of(COST, self.grid, settings, group_weights(self.grid, settings))
        blend = settings.risk.model_copy(update={"mean_weight": 1 - settings.optimiser.tail_weight})
        return replace(
            self,
            settings=settings.model_copy(update={"risk": blend}),
            simulator=self.simulator.scoring(money),
            other_costs=OtherCosts(settings, self.simulator, money.per_mwh, events_per_year),
        )

    @property
    def unit(self) -> float:
        """Of the objective: in the measure's own unit, or for net benefit as a present value."""
        return self.simulator.loss_function.per_mwh if self.other_costs is None else self.other_costs.unit

    def words(self, objective: float) -> str:
        return self.simulator.loss_function.measure.words(objective * self.unit)

    def charges(self, selection: Selection) -> Charges:
        """Exact for the selections that have the devices, ties and stores of this one."""
        if self.other_costs is None:
            return self.least_charges
        return self.other_costs.given(self.projects.plan(selection))

    def charge(self, selection: Selection) -> float:
        return 0.0 if self.other_costs is None else self.charges(selection).at(selection.astype(np.float64))

    @cached_property
    def least_charges(self) -> Charges:
        """What a bound may count."""
        if self.other_costs is None:
            return Charges(0.0, np.zeros(len(self.projects)))
        return self.other_costs.least(self.projects)

    def on(self, scenarios: Scenarios) -> "Problem":
        """The same problem on other scenarios."""
        other = replace(self)
        vars(other).update(scenarios=scenarios, projects=self.projects)
        return other

    def draw(self, purpose: Purpose, count: int | None = None) -> Scenarios:
        sample = self.source.sample(purpose, count)
        return sample.batch(0, len(sample.weight))

    def objective(self, losses: Floats, weight: Floats) -> float:
        """The storms' part of it."""
        alpha, blend = self.settings.risk.alpha, self.settings.risk.mean_weight
        return blend * risk.mean(losses, weight) + (1 - blend) * risk.cvar(losses, weight, alpha)

    def objective_weights(self, losses: Floats) -> Floats:
        """Weights whose sum over these losses is their objective, and over any others is at most theirs."""
        weight, blend = self.scenarios.weight, self.settings.risk.mean_weight
        tail = risk.tail_weights(losses, weight, self.settings.risk.alpha)
        return np.asarray(blend * weight / weight.sum() + (1 - blend) * tail)

    def aversion(self) -> Aversion:
        charges = None if self.other_costs is None else self.least_charges
        return Aversion(
            self.scenarios.weight, self.settings.risk.alpha, self.settings.risk.mean_weight, charges
        )

    def choices(self, budget: float) -> Choices:
        """Refuses a budget and limits that no plan keeps."""
        projects, money = self.projects, self.settings.units.money
        if not projects.affordable(projects.least, budget):
            raise InputError(
                f"The forced projects cost {money(projects.cost[projects.least].sum())}, more than the "
                f"budget of {money(budget)}. Raise the budget, or force fewer."
            )
        if projects.first_allowed(budget) is None:
            any_ruling = bool((self.catalogue.forced | self.catalogue.forbidden).any())
            raise conflict(
                projects.limits,
                partial(self._impossible, budget),
                f"the budget of {money(budget)}",
                any_ruling,
            )
        return projects.choices(budget)

    def _impossible(self, budget: float, rows: Bools, paid: bool, ruled: bool) -> bool:
        catalogue = replace(self.catalogue, limits=self.catalogue.limits.only(rows))
        projects = projects_of(
            catalogue if ruled else replace(catalogue, forced=catalogue.nothing, forbidden=catalogue.nothing)
        )
        choices = projects.choices(budget if paid else float(projects.cost.sum()))
        return best_purchase(choices, np.zeros(len(projects)))[1]

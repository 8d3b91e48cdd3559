"""The first stage: what to buy, and the risk that is left. Numbers refer to docs/concepts/optimisation.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.environ import Binary, Block, ConcreteModel, ConstraintList, Objective, Var, quicksum

from planner.models.event import Bools, Event, Floats
from planner.models.restoration import add_exact_restoration


@dataclass(frozen=True)
class Rows:
    """`least <= amounts @ buy <= most`."""

    amounts: Any  # sparse, and never negative
    least: Floats
    most: Floats  # inf for none

    @property
    def unit(self) -> Floats:
        """By row: the solver's tolerance in these is a tiny share of the limit."""
        size = np.where(self.least > 0, self.least, np.where(np.isfinite(self.most), self.most, 0.0))
        return np.where(size > 0, size, self.amounts.data[self.amounts.data > 0].min(initial=1.0)) / 1000


@dataclass(frozen=True)
class Charges:
    """What a plan adds to the objective besides its storms: `constant + slope @ buy`."""

    constant: float
    slope: Floats

    def at(self, buy: Floats) -> float:
        return self.constant + float((self.slope * buy).sum())


@dataclass(frozen=True)
class Choices:
    cost: Floats  # by project
    budget: float
    mutually_exclusive: tuple[tuple[int, ...], ...]  # at most one project of each
    forced: Bools
    forbidden: Bools
    required: tuple[tuple[int, ...], ...] = ()  # exactly one project of each
    limits: "Rows | None" = None


@dataclass(frozen=True)
class Aversion:
    weight: Floats  # by scenario
    alpha: float
    mean_weight: float
    charges: Charges | None = None


@dataclass(frozen=True)
class Linked:
    """An event whose linking variables are `constant + matrix @ buy`."""

    event: Event
    constant: Floats
    matrix: Any  # sparse rows, linking variables by projects


def build_master(choices: Choices, aversion: Aversion) -> ConcreteModel:
    """Investment and risk. Cuts from the subproblems hold up `loss`; a scenario without any counts as 0."""
    model = ConcreteModel()
    add_investment(model, choices)
    add_limits(model, choices.limits)
    add_risk(model, aversion)
    return model


def build_extensive_form(
    choices: Choices, aversion: Aversion, events: Sequence[tuple[int, Linked, float]]
) -> ConcreteModel:
    """The exact model: whole crews in every scenario, each given with its number and its time step."""
    model = build_master(choices, aversion)
    model.scenario, model.scenario_loss = Block(range(len(events))), ConstraintList()
    for block, (scenario, linked, step_h) in zip(model.scenario.values(), events, strict=True):
        linking = [
            float(constant)
            + quicksum(float(a) * model.buy[int(k)] for k, a in zip(row.indices, row.data, strict=True))
            for constant, row in zip(linked.constant, linked.matrix, strict=True)
        ]
        add_exact_restoration(block, linked.event, linking, step_h)
        model.scenario_loss.add(model.loss[scenario] >= block.loss_mwh.expr)
    return model


def add_investment(model: Block, choices: Choices) -> None:
    projects = range(len(choices.cost))
    bounds = [(int(choices.forced[project]), int(not choices.forbidden[project])) for project in projects]
    model.buy = Var(projects, domain=Binary, bounds=lambda _, project: bounds[project])
    model.within_budget, model.one_option = ConstraintList(), ConstraintList()
    if choices.cost[~choices.forbidden].any():
        # Money is scaled so that the solver's tolerance is a tiny share of the budget, whatever the currency.
        unit = (choices.budget or float(choices.cost.max())) / 1000
        share = (choices.cost * ~choices.forbidden / unit).tolist()  # what is out of reach may be vast
        spend = quicksum(share[project] * model.buy[project] for project in projects if share[project])
        model.within_budget.add(spend <= choices.budget / unit)  # (M1)
    for group in choices.mutually_exclusive:
        model.one_option.add(quicksum(model.buy[project] for project in group) <= 1)  # (M2)
    for group in choices.required:
        model.one_option.add(quicksum(model.buy[project] for project in group) == 1)


def add_limits(model: Block, limits: Rows | None) -> None:
    """(M9). A row that counts nothing holds for every plan, or else the study was refused."""
    model.within_limits = ConstraintList()
    if limits is None:
        return
    for row, least, most, unit in zip(
        limits.amounts.tocsr(), limits.least, limits.most, limits.unit, strict=True
    ):
        if row.nnz and (least > 0 or most < np.inf):
            terms = zip(row.indices.tolist(), (row.data / unit).tolist(), strict=True)
            used = quicksum(amount * model.buy[project] for project, amount in terms)
            model.within_limits.add(
                (float(least / unit), used, float(most / unit) if most < np.inf else None)
            )


def add_risk(model: Block, aversion: Aversion) -> None:
    """CVaR in the form of Rockafellar and Uryasev (2000), blended with the mean."""
    scenarios, weight = range(len(aversion.weight)), aversion.weight.tolist()
    model.loss, model.excess = Var(scenarios, bounds=(0, None)), Var(scenarios, bounds=(0, None))
    model.value_at_risk = Var(bounds=(0, None))
    model.beyond = ConstraintList()
    for scenario in scenarios:
        model.beyond.add(model.excess[scenario] >= model.loss[scenario] - model.value_at_risk)  # (M3)
    mean = quicksum(weight[scenario] * model.loss[scenario] for scenario in scenarios)
    tail = quicksum(
        weight[scenario] / (1 - aversion.alpha) * model.excess[scenario] for scenario in scenarios
    )
    blend, charged = aversion.mean_weight, 0.0
    if (charges := aversion.charges) is not None:
        charged = charges.constant + quicksum(
            a * model.buy[k] for k, a in enumerate(charges.slope.tolist()) if a
        )
    model.objective = Objective(
        expr=blend * mean + (1 - blend) * (model.value_at_risk + tail) + charged
    )  # (M4)

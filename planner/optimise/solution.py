"""What the optimiser returns.

Losses are in the unit of the study's measure, or for net benefit in money. They count any weights
that the study gives its loads.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from planner.arrays import Bools, Floats
from planner.damage.scenarios import Scenarios
from planner.investment.catalogue import Plan

Stop = Literal["gap reached", "converged", "time limit", "interrupted"]


class Step(NamedTuple):
    """Where the optimiser stood at one moment."""

    elapsed_s: float
    objective: float
    bound: float


class LimitCosts(NamedTuple):
    """By row of the limits."""

    cost: Floats  # what lifting its whole limit was found to take off the objective; NaN if time ran out
    binds: Bools


@dataclass(frozen=True, eq=False)
class Solution:
    plan: Plan
    losses: Floats  # simulated, for each scenario that was optimised on
    objective: float  # CVaR, its blend with the mean, or for net benefit the present value of all costs
    bound: float  # no plan within the budget has a lower objective on those scenarios
    stop: Stop
    history: tuple[Step, ...]
    notes: tuple[str, ...] = ()
    scenarios: Scenarios | None = None  # those that were optimised on, where they are not the problem's own
    baselines: dict[str, Plan] = field(default_factory=dict)  # the rules of thumb at this budget, by name
    firmness: Floats | None = None  # by item: the share of independent samples whose own plan holds it
    limit_costs: LimitCosts | None = None
    unplanned: float | None = None  # for net benefit: the objective of the network as built

    @property
    def gap(self) -> float:
        """A share of the objective, or for net benefit of the most that any plan could gain."""
        if self.unplanned is not None:
            above = self.objective - self.bound
            return above / max(self.unplanned - self.bound, above) if above > 1e-9 * self.objective else 0.0
        return max(0.0, 1 - self.bound / self.objective) if self.objective > 0 else 0.0

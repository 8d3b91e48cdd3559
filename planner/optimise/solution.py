"""What the optimiser returns. Losses are in the unit of the study's measure, and count the loads' priority
if the study does."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from planner.arrays import Floats
from planner.damage.scenarios import Scenarios
from planner.investment.catalogue import Plan

Stop = Literal["gap reached", "converged", "time limit", "interrupted"]


class Step(NamedTuple):
    """Where the optimiser stood at one moment."""

    elapsed_s: float
    objective: float
    bound: float


@dataclass(frozen=True, eq=False)
class Solution:
    plan: Plan
    losses: Floats  # simulated, for each scenario that was optimised on
    objective: float  # of those losses: CVaR, or its blend with the mean
    bound: float  # no plan within the budget has a lower objective on those scenarios
    stop: Stop
    history: tuple[Step, ...]
    notes: tuple[str, ...] = ()
    scenarios: Scenarios | None = None  # those that were optimised on, where they are not the problem's own
    baselines: dict[str, Plan] = field(default_factory=dict)  # the rules of thumb at this budget, by name
    firmness: Floats | None = None  # by item: the share of independent samples whose own plan holds it

    @property
    def gap(self) -> float:
        return max(0.0, 1 - self.bound / self.objective) if self.objective > 0 else 0.0

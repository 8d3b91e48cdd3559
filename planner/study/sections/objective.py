"""Study sections on what is minimised, and how hard."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from planner.study.sections.base import MOST_FACTOR, MOST_NUMBER, Section

Goal = Literal["least-risk", "net-benefit"]
LEAST_RISK: Goal = "least-risk"
NET_BENEFIT: Goal = "net-benefit"


class Risk(Section):
    """The objective."""

    ADDED_KEYS: ClassVar[tuple[str, ...]] = ("weight_by_group",)

    measure: Literal["energy", "customer-hours", "cost"] = "energy"
    """The loss whose CVaR is minimised. `cost` is lost load and repairs at the prices of `economics`."""
    alpha: float = Field(0.95, ge=0, lt=1)
    """CVaR is the mean loss over the worst `1 - alpha` of probability."""
    mean_weight: float = Field(0.0, ge=0, le=1)
    """The objective is this share of the mean loss plus the rest of CVaR."""
    precision: float | None = Field(default=None, gt=0, lt=1)
    """In place of `sampling.report`: simulate until the CVaR's 95% interval is within this share of it."""
    weight_by_priority: bool = False
    """Whether the objective, and the order of repairs, count each load's loss times its priority."""
    weight_by_group: dict[str, Annotated[float, Field(ge=0.001, le=MOST_FACTOR)]] = Field(
        default_factory=dict
    )
    """By the `group` column of the loads table, what multiplies a load's loss in the same way."""


class Optimiser(Section):
    """What the optimiser aims at, and when it stops."""

    ADDED_KEYS: ClassVar[tuple[str, ...]] = ("goal", "tail_weight")

    goal: Goal = "least-risk"
    """The least CVaR within the budget, or with `net-benefit` the highest net present value."""
    tail_weight: float = Field(0.0, ge=0, le=1)
    """For `net-benefit`, storms count by this share of their CVaR plus the rest of their mean."""

    method: Literal["decomposition", "exact"] = "decomposition"
    """`exact` solves one integer model of all scenarios, which suits small studies only."""
    time_limit_s: float = Field(300.0, gt=0, le=MOST_NUMBER)
    """Seconds after which the best plan so far is the answer."""
    enumerate: bool = True
    """Whether to try every plan where they are few, which proves the best and gives a gap of 0."""
    gap: float = Field(0.01, ge=0, lt=1)
    """Stop once no plan can be better by more than this share, or the search and the cuts are done."""

"""The study section that puts money on outages and repairs."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from planner.arrays import Floats
from planner.study.sections.base import MOST_EVENTS_A_YEAR, MOST_MONEY, Section

_Point = tuple[Annotated[float, Field(ge=0, le=8_760)], Annotated[float, Field(ge=0, le=MOST_MONEY)]]


class InterruptionCost(Section):
    """What one interruption costs a class of customers, by how long it lasts."""

    per: Literal["customer", "kW", "kWh"]
    """What a point's cost is for: each customer, each kW of load, or each kWh that goes unserved."""
    points: tuple[_Point, ...] = Field(min_length=1)
    """Pairs of hours and cost. The whole cost is straight between them, and keeps its last slope beyond."""

    @property
    def totals(self) -> list[tuple[float, float]]:
        """From hour 0: the whole cost for a customer or a kW."""
        totals = [(hours, cost * (hours if self.per == "kWh" else 1)) for hours, cost in self.points]
        return totals if totals[0][0] == 0 else [(0.0, 0.0), *totals]

    @model_validator(mode="after")
    def _longer_costs_more(self) -> Self:
        if len(self.totals) < 2 or any(b[0] <= a[0] for a, b in pairwise(self.totals)):
            raise ValueError("the hours must rise from each point to the next, and end above 0")
        for (short_h, less), (long_h, more) in pairwise(self.totals):
            if more < less:
                raise ValueError(
                    f"an interruption of {long_h:g} h would cost less than one of {short_h:g} h. Give the "
                    'whole cost of each, or set per = "kWh" for costs of an unserved kWh'
                )
        return self


class Economics(Section):
    """Prices in the currency of the investment costs."""

    events_per_year: float | None = Field(default=None, gt=0, le=MOST_EVENTS_A_YEAR)
    """How often the study's events occur: 0.2 is one in five years. Without it, no figure is annual."""
    lost_load_per_mwh: float | None = Field(default=None, ge=0, le=MOST_MONEY)
    """The value of lost load, for every load whose class has no value of its own."""
    lost_load_per_mwh_by_class: dict[str, Annotated[float, Field(ge=0, le=MOST_MONEY)]] = Field(
        default_factory=dict
    )
    """The same by the `class` column of the loads table, such as `{ residential = 4000 }`."""
    interruption_cost: dict[str, InterruptionCost] = Field(default_factory=dict)
    """By class, in place of a value of lost load: a cost that depends on the outage's duration."""
    cost_per_repair: float | None = Field(default=None, ge=0, le=MOST_MONEY)
    """Materials and other fixed costs of mending one damaged asset."""
    cost_per_repair_h: float | None = Field(default=None, ge=0, le=MOST_MONEY)
    """The cost of an hour of repair work by one crew."""
    life_years: float = Field(default=30.0, ge=0.01, le=200)
    """How long projects last, and the period over which benefits are counted."""
    life_years_by_option: dict[str, Annotated[float, Field(ge=0.01, le=200)]] = Field(default_factory=dict)
    """Options with another life, such as `{ vegetation = 5 }`. They are bought again when they wear out."""
    upkeep_share_by_option: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)
    """Upkeep a year as a share of the first cost, such as `{ recloser = 0.02 }`."""
    discount_rate: float = Field(default=0.05, ge=0, lt=1)
    """The real discount rate a year: 0.05 is 5%."""

    @property
    def prices_lost_load(self) -> bool:
        by_class = self.lost_load_per_mwh_by_class or self.interruption_cost
        return self.lost_load_per_mwh is not None or bool(by_class)

    @property
    def prices_anything(self) -> bool:
        return self.prices_lost_load or self.prices_repairs

    @property
    def prices_repairs(self) -> bool:
        return self.cost_per_repair is not None or self.cost_per_repair_h is not None

    def repair_cost(self, repairs: Floats | float, work_h: Floats) -> Floats:
        return (self.cost_per_repair or 0.0) * repairs + (self.cost_per_repair_h or 0.0) * work_h

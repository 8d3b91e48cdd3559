"""The study section that puts money on outages and repairs."""

from typing import Annotated

from pydantic import Field

from planner.study.sections.base import Section
from planner.study.sections.limits import MOST_EVENTS_A_YEAR, MOST_MONEY


class Economics(Section):
    """Prices in the currency of the investment costs. They value a plan, and play no part in choosing it."""

    events_per_year: float | None = Field(default=None, gt=0, le=MOST_EVENTS_A_YEAR)
    """How often the study's events occur: 0.2 is one in five years. Without it, no figure is annual."""
    lost_load_per_mwh: float | None = Field(default=None, ge=0, le=MOST_MONEY)
    """The value of lost load, for every load whose class has no value of its own."""
    lost_load_per_mwh_by_class: dict[str, Annotated[float, Field(ge=0, le=MOST_MONEY)]] = Field(
        default_factory=dict
    )
    """The same by the `class` column of the loads table, such as `{ residential = 4000 }`."""
    cost_per_repair: float | None = Field(default=None, ge=0, le=MOST_MONEY)
    """Materials and other fixed costs of mending one damaged asset."""
    cost_per_repair_h: float | None = Field(default=None, ge=0, le=MOST_MONEY)
    """The cost of an hour of repair work by one crew."""
    life_years: float = Field(default=30.0, ge=0.01, le=200)
    """How long projects last, and the period over which benefits are counted."""
    life_years_by_option: dict[str, Annotated[float, Field(ge=0.01, le=200)]] = Field(default_factory=dict)
    """Options with another life, such as `{ vegetation = 5 }`. They are bought again when they wear out."""
    discount_rate: float = Field(default=0.05, ge=0, lt=1)
    """The real discount rate a year: 0.05 is 5%."""

    @property
    def prices_lost_load(self) -> bool:
        return self.lost_load_per_mwh is not None or bool(self.lost_load_per_mwh_by_class)

    @property
    def prices_repairs(self) -> bool:
        return self.cost_per_repair is not None or self.cost_per_repair_h is not None

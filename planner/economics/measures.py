"""The losses whose risk a study can minimise. Each class says what its measure counts, and in what words."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.economics.lost_load import LostLoadPrices, lost_load_prices
from planner.network.grid import Loads
from planner.study.sections.economics import Economics


class Tariff(NamedTuple):
    """What a measure counts, in its own unit. Arrays are by load, and no figure is negative."""

    per_mwh: Floats | float = 0.0  # that is not supplied
    per_h: Floats | float = 0.0  # that the load is out
    each_repair: float = 0.0
    each_repair_h: float = 0.0
    by_duration: LostLoadPrices | None = None  # the loads' prices, where some depend on an outage's length


@dataclass(frozen=True)
class RiskMeasure(ABC):
    name: ClassVar[str]  # as in `risk.measure`
    loss: ClassVar[str]  # what is lost, for an engineer
    plain_loss: ClassVar[str]  # and for the first page of a report
    base_unit: ClassVar[str]  # as in JSON; "currency" gives way to the study's own in reports
    currency: str = field(default="", compare=False)

    @abstractmethod
    def tariff(self, loads: Loads, economics: Economics) -> Tariff: ...

    def problems(self, loads: Loads, economics: Economics) -> Iterator[str]:
        """What the study lacks for this measure, each with its remedy."""
        yield from ()

    @property
    def is_money(self) -> bool:
        return self.base_unit == "currency"

    @property
    def unit(self) -> str:
        return self.currency if self.is_money and self.currency else self.base_unit

    @property
    def units(self) -> str:
        """As it follows a number in a sentence."""
        return "currency units" if self.unit == "currency" else self.unit

    @property
    def title(self) -> str:
        return self.loss.capitalize()

    def words(self, amount: float) -> str:
        """Such as `1,204.5 MWh`."""
        figure = f"{amount:,.1f}" if self.base_unit == "MWh" else f"{amount:,.0f}"
        return figure if self.is_money else f"{figure} {self.base_unit}"

    def summary(self) -> dict[str, str]:
        return {"measure": self.name, "unit": self.base_unit}


class Energy(RiskMeasure):
    name, base_unit = "energy", "MWh"
    loss, plain_loss = "energy not supplied", "electricity not delivered"

    def tariff(self, loads: Loads, economics: Economics) -> Tariff:
        return Tariff(per_mwh=1.0)


class CustomerHours(RiskMeasure):
    name, base_unit = "customer-hours", "customer-hours"
    loss, plain_loss = "outage time of all customers", "hours without power"

    def tariff(self, loads: Loads, economics: Economics) -> Tariff:
        return Tariff(per_h=loads.customers)

    def problems(self, loads: Loads, economics: Economics) -> Iterator[str]:
        if not loads.customers.any():
            yield "risk.measure is 'customer-hours', but no load has customers. Give them in the loads table."


class Cost(RiskMeasure):
    name, base_unit = "cost", "currency"
    loss, plain_loss = "cost of lost load and repairs", "outage and repair costs"

    def tariff(self, loads: Loads, economics: Economics) -> Tariff:
        prices = lost_load_prices(loads, economics)
        return Tariff(
            per_mwh=np.nan_to_num(prices.per_mwh),
            each_repair=economics.cost_per_repair or 0.0,
            each_repair_h=economics.cost_per_repair_h or 0.0,
            by_duration=prices if prices.functions else None,
        )

    def problems(self, loads: Loads, economics: Economics) -> Iterator[str]:
        if not economics.prices_lost_load:
            yield (
                "risk.measure is 'cost', but the study puts no price on lost load. Give "
                "economics.lost_load_per_mwh, lost_load_per_mwh_by_class or interruption_cost. To count "
                "repairs alone, give a price of 0."
            )


ENERGY, CUSTOMER_HOURS, COST = Energy(), CustomerHours(), Cost()
MEASURES = {one.name: one for one in (ENERGY, CUSTOMER_HOURS, COST)}

"""A measure on one network: the loss that follows from each load's outage and from the repairs.

The optimiser's tolerances suit MWh. So it counts any measure in *equivalent* MWh: the measure divided by what
one MWh of the whole network's load comes to. A `Solution` is back in the measure's own unit.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.economics.lost_load import DamageFunction, LostLoadPrices
from planner.economics.measures import ENERGY, MEASURES, RiskMeasure, Tariff
from planner.network.grid import Grid
from planner.study.schema import Study

_TYPICAL_OUTAGE_H = 24.0  # at which crews and ties value a load whose cost depends on the duration


class Rates(NamedTuple):
    """By load: the equivalent MWh that it loses for each MWh unserved, and for each hour out."""

    per_mwh: Floats
    per_h: Floats


@dataclass(frozen=True, eq=False)
class LossFunction:
    measure: RiskMeasure
    per_mwh: float  # the measure's own units in one equivalent MWh
    weight: Floats  # by load: about what a lost MWh counts for, which is what the policies go by
    least: Rates  # that hold however long the outage is, which is what a bound goes by
    each_repair: float
    each_repair_h: float
    _priority: Floats | float
    _prices: LostLoadPrices | None  # only where some depend on the duration

    @property
    def depends_on_duration(self) -> bool:
        return self._prices is not None

    @property
    def is_plain_energy(self) -> bool:
        return self.measure == ENERGY and bool((self.weight == 1).all())

    def by_load(self, ens_mwh: Floats, outage_h: Floats, interruptions: Floats) -> Floats:
        """In equivalent MWh. All are scenarios by loads."""
        if self._prices is not None:
            return self._prices.cost(ens_mwh, outage_h, interruptions) * (self._priority / self.per_mwh)
        by_energy = ens_mwh * self.least.per_mwh
        return by_energy + outage_h * self.least.per_h if self.least.per_h.any() else by_energy

    def by_duration(self, least_mw: Floats) -> list[tuple[DamageFunction, Floats]]:
        """Each damage function, and by load the equivalent MWh of one of its units at so much demand."""
        if self._prices is None:
            return []
        loads, customers = np.arange(len(least_mw)), self._prices.customers
        return [
            (
                function,
                np.isin(loads, function.loads)
                * (customers if function.per_customer else least_mw)
                * (self._priority / self.per_mwh),
            )
            for function in self._prices.functions
        ]

    def of_repairs(self, repairs: Floats | float, work_h: Floats) -> Floats:
        """In equivalent MWh."""
        return np.asarray(self.each_repair * repairs + self.each_repair_h * work_h)

    def by_energy(self) -> "LossFunction":
        """The nearest that is a weighted sum of energy, as the model of one event needs."""
        rates = Rates(self.weight, np.zeros(len(self.weight)))
        return replace(self, least=rates, each_repair=0.0, each_repair_h=0.0, _prices=None)

    def words(self, equivalent_mwh: float) -> str:
        return self.measure.words(equivalent_mwh * self.per_mwh)


def minimised_loss(grid: Grid, settings: Study) -> LossFunction:
    """What the optimiser minimises, and the crews and ties go by."""
    risk = settings.risk
    priority = group_weights(grid, settings) * (grid.loads.priority if risk.weight_by_priority else 1.0)
    return loss_function_of(MEASURES[risk.measure], grid, settings, priority)


def group_weights(grid: Grid, settings: Study) -> Floats:
    """By load."""
    weights = {name.casefold(): weight for name, weight in settings.risk.weight_by_group.items()}
    return np.array([weights.get(group.casefold(), 1.0) for group in grid.loads.group], np.float64)


def loss_function_of(
    measure: RiskMeasure, grid: Grid, settings: Study, priority: Floats | float = 1.0
) -> LossFunction:
    """`priority` multiplies each load's loss. Losses are reported without one."""
    loads, tariff = grid.loads, measure.tariff(grid.loads, settings.economics)
    mean_mw = loads.p_mw * grid.profiles.value.mean(axis=1)[loads.profile]
    usual = _rates(tariff, len(loads), lambda function: float(function.hourly(_TYPICAL_OUTAGE_H)))
    least = _rates(tariff, len(loads), lambda function: function.least_hourly)
    weight = usual.per_mwh + np.divide(usual.per_h, mean_mw, out=np.zeros(len(loads)), where=mean_mw > 0)
    per_mwh = 1.0 if measure == ENERGY else float(weight @ mean_mw / (mean_mw.sum() or 1.0)) or 1.0
    return LossFunction(
        measure,
        per_mwh,
        weight * priority / per_mwh,
        Rates(*(rate * priority / per_mwh for rate in least)),
        tariff.each_repair / per_mwh,
        tariff.each_repair_h / per_mwh,
        priority,
        tariff.by_duration,
    )


def _rates(tariff: Tariff, loads: int, hourly: Callable[[DamageFunction], float]) -> Rates:
    per_mwh, per_h = np.zeros(loads) + tariff.per_mwh, np.zeros(loads) + tariff.per_h
    if (prices := tariff.by_duration) is not None:
        for function in prices.functions:
            if function.per_customer:
                per_h[function.loads] = hourly(function) * prices.customers[function.loads]
            else:
                per_mwh[function.loads] = hourly(function)
    return Rates(per_mwh, per_h)

"""What interruptions cost customers: so much a MWh, or by a function of each interruption's length."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints
from planner.network.grid import Loads
from planner.study.sections.economics import Economics, InterruptionCost


@dataclass(frozen=True, eq=False)
class DamageFunction:
    """The cost of one interruption, for a customer or for a MW."""

    loads: Ints
    per_customer: bool
    hours: Floats  # from 0
    cost: Floats

    @classmethod
    def of(cls, settings: InterruptionCost, loads: Ints) -> "DamageFunction":
        hours, cost = np.array(settings.totals, np.float64).T
        per_customer = settings.per == "customer"
        return cls(loads, per_customer, hours, cost * (1 if per_customer else 1000))

    @property
    def _last_slope(self) -> float:
        return float((self.cost[-1] - self.cost[-2]) / (self.hours[-1] - self.hours[-2]))

    def hourly(self, duration_h: Floats | float) -> Floats:
        """The cost of an interruption of that length, divided by the length."""
        beyond = self._last_slope * np.maximum(duration_h - self.hours[-1], 0.0)
        return np.asarray(
            (np.interp(duration_h, self.hours, self.cost) + beyond) / np.maximum(duration_h, 1e-12)
        )

    @property
    def least_hourly(self) -> float:
        """Over all lengths. Between two points the ratio is monotone, and at last it tends to the slope."""
        return min(float(self.hourly(self.hours[1:]).min()), self._last_slope)

    @property
    def steep_cost(self) -> Floats:
        """By point: a part of the cost beyond `least_hourly` that never falls, and rises ever more slowly.

        So any outage of at least so many hours has earned it, however it is split among interruptions.
        """
        beyond = np.maximum(self.cost - self.least_hourly * self.hours, 0.0)
        kept, steps_h = np.minimum.accumulate(beyond[::-1])[::-1], np.diff(self.hours)
        slopes = np.diff(kept) / steps_h
        right_at_first = kept[0] + np.append(0.0, np.cumsum(np.minimum.accumulate(slopes) * steps_h))
        falls = np.maximum.accumulate(slopes[::-1]) * steps_h[::-1]
        right_at_last = kept[-1] - np.append(0.0, np.cumsum(falls))[::-1]
        # Storm outages are long, so the second is taken as far as it can be without starting below 0.
        share = kept[0] / (kept[0] - right_at_last[0]) if right_at_last[0] < 0 else 1.0
        return np.asarray(np.maximum(right_at_first + share * (right_at_last - right_at_first), 0.0))


class _LeastDamageFunction(DamageFunction):
    """The least that so many hours out can cost, however they are split among interruptions."""

    def hourly(self, duration_h: Floats | float) -> Floats:
        so_far = np.minimum.accumulate(np.append(np.inf, super().hourly(self.hours[1:])))
        return np.minimum(super().hourly(duration_h), so_far[np.searchsorted(self.hours[1:], duration_h)])


@dataclass(frozen=True, eq=False)
class LostLoadPrices:
    per_mwh: Floats  # by load: 0 where a damage function holds, and NaN where the study gives no price
    functions: tuple[DamageFunction, ...]
    customers: Floats

    def cost(self, ens_mwh: Floats, outage_h: Floats, interruptions: Floats) -> Floats:
        """All are scenarios by loads.

        A load's interruptions in one event each count with their mean length.
        """
        cost = ens_mwh * self.per_mwh
        for function in self.functions:
            loads, hours = function.loads, outage_h[:, function.loads]
            amount = hours * self.customers[loads] if function.per_customer else ens_mwh[:, loads]
            cost[:, loads] = amount * function.hourly(hours / np.maximum(interruptions[:, loads], 1e-12))
        return cost


def lost_load_prices(loads: Loads, economics: Economics, least: bool = False) -> LostLoadPrices:
    """With `least`, a lower limit on the cost of any outage that holds the given hours."""
    classes = np.array([name.casefold() for name in loads.customer_class], object)
    by_class = {name.casefold(): price for name, price in economics.lost_load_per_mwh_by_class.items()}
    per_mwh = np.array([by_class.get(name, economics.lost_load_per_mwh) for name in classes], np.float64)
    curves = {name.casefold(): settings for name, settings in economics.interruption_cost.items()}
    kind = _LeastDamageFunction if least else DamageFunction
    functions = tuple(kind.of(settings, np.flatnonzero(classes == name)) for name, settings in curves.items())
    for function in functions:
        per_mwh[function.loads] = 0.0
    if economics.prices_lost_load:
        per_mwh[loads.p_mw == 0] = 0.0
    return LostLoadPrices(per_mwh, functions, loads.customers)

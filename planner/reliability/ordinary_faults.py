"""SAIDI, SAIFI and the cost of faults outside storms. docs/concepts/economics.md states the method."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.investment.catalogue import Plan
from planner.network.feeders import find_feeders
from planner.network.grid import Table
from planner.reliability.fault_rates import FaultRates
from planner.reliability.single_faults import BY_LOAD, SingleFaults
from planner.simulate.recent import Recent
from planner.simulate.simulator import Simulator
from planner.study.schema import Study

_KEPT_PLANS = 32


@dataclass(frozen=True, eq=False)
class OrdinaryFaults(Table):
    """An average year outside storms. Arrays are by load, and money is 0 where the study gives no price."""

    customers: Floats
    feeder: Ints  # the entry in `Case.feeders`
    interruptions: Floats  # of each customer; sustained ones, which last over five minutes
    outage_h: Floats  # of each customer, in those
    momentary_interruptions: Floats
    ens_mwh: Floats  # this and the cost count momentary interruptions too
    lost_load_cost: Floats
    faults: float
    repair_cost: float
    notes: tuple[str, ...]  # what was assumed

    @property
    def customer_outage_h(self) -> float:
        return float(self.customers @ self.outage_h)

    @property
    def saifi(self) -> float:
        return self._per_customer(self.interruptions)

    @property
    def saidi_h(self) -> float:
        return self._per_customer(self.outage_h)

    @property
    def caidi_h(self) -> float:
        return self.saidi_h / self.saifi if self.saifi > 0 else math.nan

    @property
    def momentary_per_customer(self) -> float:
        return self._per_customer(self.momentary_interruptions)

    @property
    def total_cost(self) -> float:
        """Of lost load and repairs. A plan's yearly worth is the fall in this."""
        return float(self.lost_load_cost.sum()) + self.repair_cost

    def by_feeder(self) -> pd.DataFrame:
        """Indexed by the entries of `Case.feeders` that have load."""
        sums = {
            "customers": self.customers,
            "customer_interruptions": self.customers * self.interruptions,
            "customer_outage_h": self.customers * self.outage_h,
            "ens_mwh": self.ens_mwh,
            "lost_load_cost": self.lost_load_cost,
        }
        table = pd.DataFrame(sums).groupby(self.feeder).sum()
        return table.assign(
            saifi=table["customer_interruptions"] / table["customers"],
            saidi_h=table["customer_outage_h"] / table["customers"],
        )

    def _per_customer(self, by_load: Floats) -> float:
        return float(self.customers @ by_load / self.customers.sum()) if self.customers.any() else math.nan


class OrdinaryFaultModel:
    """Recent plans are kept. One that differs from them only in hardening is quick, since only the hardened
    sections are simulated again."""

    def __init__(self, settings: Study, simulator: Simulator) -> None:
        grid, self._catalogue, self._economics = simulator.grid, simulator.catalogue, settings.economics
        self.rates, feeders = FaultRates(grid, self._catalogue, settings), find_feeders(grid)
        self._faults = SingleFaults(settings, simulator, feeders, self.rates.can_fail)
        self._customers = grid.loads.customers * (simulator.system.demand.mw > 0)  # those who can be out
        self._feeder, self._notes = feeders.of_bus[grid.loads.bus], self.rates.notes
        self._plans, self._unhardened = Recent[OrdinaryFaults](_KEPT_PLANS), Recent[Floats](_KEPT_PLANS)

    def of(self, plan: Plan) -> OrdinaryFaults:
        return self._plans.get(np.flatnonzero(plan).tobytes(), lambda: self._assess(plan))

    def _assess(self, plan: Plan) -> OrdinaryFaults:
        economics, (per_year, repair_h) = self._economics, self.rates.under(plan)
        by_load = dict(zip(BY_LOAD, np.maximum(self._by_load(plan), 0.0), strict=True))
        if not economics.prices_lost_load:
            by_load["lost_load_cost"] = np.zeros(len(self._customers))
        return OrdinaryFaults(
            customers=self._customers,
            feeder=self._feeder,
            faults=float(per_year.sum()),
            repair_cost=float(per_year @ economics.repair_cost(1.0, repair_h)),
            notes=self._notes,
            **by_load,
        )

    def _by_load(self, plan: Plan) -> Floats:
        """The figures without the plan's hardening, and then what the change in rates adds."""
        catalogue = self._catalogue
        bare = plan & (catalogue.equipment | catalogue.stores)
        old, new, lines = (
            self.rates.under(bare),
            self.rates.under(plan),
            np.flatnonzero(self.rates.can_fail),
        )
        unhardened = self._unhardened.get(
            np.flatnonzero(bare).tobytes(),
            lambda: self._faults.yearly(bare, lines, old.per_year[lines], old.repair_h[lines]),
        )
        hardened = np.intersect1d(catalogue.asset[plan & catalogue.hardening], lines)
        return unhardened + self._faults.yearly(
            bare,
            np.tile(hardened, 2),
            np.append(new.per_year[hardened], -old.per_year[hardened]),
            np.append(new.repair_h[hardened], old.repair_h[hardened]),
        )

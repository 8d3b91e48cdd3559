"""What the goal of net benefit adds to the storms' loss: a plan's present cost, and its ordinary faults.

The highest net present value is the least present value of all three. The optimiser divides that by what one
equivalent MWh in every storm comes to over the years. docs/concepts/net-benefit.md states the method.
"""

from functools import cached_property

import numpy as np

from planner.arrays import Floats, Ints
from planner.economics.loss_function import group_weights
from planner.investment.catalogue import Plan
from planner.investment.life_cycle import annuity
from planner.models.investment import Charges
from planner.network.feeders import find_feeders
from planner.optimise.projects import Projects
from planner.reliability.fault_rates import FaultRates, LineFaults
from planner.reliability.single_faults import SingleFaults
from planner.simulate.recent import Recent
from planner.simulate.simulator import Simulator
from planner.study.schema import Study

_KEPT = 64


class OtherCosts:
    """For given devices, ties and stores, they are linear in all else that a plan holds."""

    def __init__(self, settings: Study, operated: Simulator, per_mwh: float, events_per_year: float) -> None:
        """`operated` is the study's own simulator, and `per_mwh` the money in an equivalent MWh."""
        catalogue, economics = operated.catalogue, settings.economics
        self._settings, self._simulator, self._catalogue = settings, operated, catalogue
        years = annuity(economics.discount_rate, economics.life_years)
        self.unit = per_mwh * events_per_year * years  # the present value of one unit of the objective
        self._yearly, self._operation = years / self.unit, catalogue.equipment | catalogue.stores
        by_project, packages = (
            np.bincount(catalogue.project, catalogue.life_cycle.present_cost),
            catalogue.combinations.packages,
        )
        first = np.arange(packages.members.shape[1]) < packages.size[:, None]
        self.present = np.append(by_project, (by_project[packages.members] * first).sum(axis=1)) / self.unit
        self._rates = None if settings.reliability is None else FaultRates(operated.grid, catalogue, settings)
        self._weight = group_weights(operated.grid, settings)
        self._costs, self._charges = Recent[Floats](_KEPT), Recent[Charges](_KEPT)

    def given(self, plan: Plan) -> Charges:
        """Exact for every plan with the devices, ties and stores of this one."""
        if self._rates is None:
            return Charges(0.0, self.present)
        fixed = plan & self._operation
        return self._charges.get(
            np.flatnonzero(fixed).tobytes(), lambda: self._linear(fixed, self._exact(fixed))
        )

    def least(self, projects: Projects) -> Charges:
        """At most the charges of any plan that may be bought. Open equipment and stores act as if built."""
        sure, fullest = (
            flags[self._catalogue.project] & self._operation
            for flags in (projects.forced, ~projects.forbidden)
        )
        if self._rates is None or np.array_equal(sure, fullest):
            return self.given(sure)
        # What the intact network cannot serve is no fault's doing, and only its own limits show that.
        weight = self._weight * (self._simulator.standing_loss_mw <= 0)
        return self._linear(sure, self._fault_costs(self._faults(relaxed=True), fullest, weight))

    def ordinary_by_part(self, plan: Plan) -> Floats:
        """The charge for the faults on each of the simulator's `feeder_parts`."""
        parts = self._simulator.feeder_parts
        if self._rates is None:
            return np.zeros(parts.count)
        by_asset = self._charged(
            self._rates.under(plan), np.arange(len(parts.of_asset)), self._exact(plan & self._operation)
        )
        return np.bincount(parts.of_asset, by_asset, parts.count).astype(np.float64)

    def _linear(self, fixed: Plan, costs: Floats) -> Charges:
        assert self._rates is not None
        catalogue, builds = self._catalogue, self._catalogue.hardening_builds
        as_built = self._charged(self._rates.under(fixed), np.arange(costs.shape[1]), costs)
        asset = catalogue.asset_of_build[builds]
        change = self._charged(self._rates.of_builds(builds), asset, costs) - as_built[asset]
        slope = self.present + np.bincount(catalogue.project_of_build[builds], change, len(self.present))
        return Charges(float(as_built.sum()), slope)

    def _charged(self, faults: LineFaults, assets: Ints, costs: Floats) -> Floats:
        return np.asarray(
            self._yearly * faults.per_year * costs[1 * (faults.repair_h != self._repair_h[0]), assets]
        )

    def _exact(self, fixed: Plan) -> Floats:
        key = np.flatnonzero(fixed).tobytes()
        return self._costs.get(key, lambda: self._fault_costs(self._own_faults, fixed, self._weight))

    def _fault_costs(self, faults: SingleFaults, fixed: Plan, weight: Floats) -> Floats:
        """Overhead and then as cable, by asset: what one fault costs in lost load and repairs."""
        assert self._rates is not None
        lines, costs = np.flatnonzero(self._rates.can_fail), np.zeros((2, len(self._rates.can_fail)))
        repair_h = np.repeat(self._repair_h, len(lines))
        lost = faults.costs(fixed, np.tile(lines, 2), repair_h, weight)
        costs[:, lines] = (lost + self._settings.economics.repair_cost(1.0, repair_h)).reshape(2, -1)
        return costs

    @property
    def _repair_h(self) -> tuple[float, float]:
        assert self._settings.reliability is not None
        return self._settings.reliability.overhead_repair_h, self._settings.reliability.cable_repair_h

    @cached_property
    def _own_faults(self) -> SingleFaults:
        return self._faults(relaxed=False)

    def _faults(self, relaxed: bool) -> SingleFaults:
        assert self._rates is not None
        feeders = find_feeders(self._simulator.grid)
        return SingleFaults(self._settings, self._simulator, feeders, self._rates.can_fail, relaxed)

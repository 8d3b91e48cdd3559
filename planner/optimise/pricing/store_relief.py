"""The most that batteries and backup generators can save of a loss that is counted without them.

Where a store serves one site alone, the cut may instead leave that site's load out and take nothing off.
That proves more wherever the site is dark for less time than the store lasts.
"""

import numpy as np

from planner.arrays import Floats
from planner.optimise.pricing.supply_trees import SupplyTrees
from planner.simulate.simulator import Simulator
from planner.simulate.system import NONE, System

_MOST_SITES = 8  # that are tried without their load in each storm
_LEAST_HELD = 0.1  # a store that the point lacks is judged as if it held this much


class StoreRelief:
    def __init__(self, simulator: Simulator, proven: System, trees: SupplyTrees) -> None:
        """`proven` is the simulator's system with the losses that a bound may count."""
        catalogue, stores, counts = simulator.catalogue, proven.batteries, not trees.batteries_bypass
        weight = _most(proven, proven.demand.weight)
        self._each_mwh = counts * stores.usable_mwh * stores.discharge_efficiency * weight
        self._once_mwh = (
            counts * stores.discharge_mw * sum(_most(proven, one) for one in trees.first_hours.per_mw)
        )
        self._site, self._project = stores.site, catalogue.project[catalogue.stores]
        self._owned = len(stores.site) - len(self._project)

    def sites(self, buy: Floats) -> list[tuple[int, float]]:
        """Those that may be better left out, each with about what its stores would take off."""
        held = np.append(np.ones(self._owned), np.maximum(buy[self._project], _LEAST_HELD))
        behind = self._site != NONE
        sites, site = np.unique(self._site[behind], return_inverse=True)
        mwh = np.bincount(site, (held * (self._each_mwh + self._once_mwh))[behind])
        order = np.argsort(-mwh, kind="stable")[: min(_MOST_SITES, np.count_nonzero(mwh))]
        return list(zip(sites[order].tolist(), mwh[order].tolist(), strict=True))

    def take_off(self, slope: Floats, discharges: int, left_out: tuple[int, ...]) -> float:
        """Lower the slope by what each project's stores save, and return what those that exist do."""
        if len(self._site) == 0:
            return 0.0
        mwh = discharges * self._each_mwh + self._once_mwh
        for site in left_out:
            mwh[self._site == site] = 0.0
        np.subtract.at(slope, self._project, mwh[self._owned :])
        return float(mwh[: self._owned].sum())


def _most(system: System, by_load: Floats) -> Floats:
    """By store: the greatest among the loads that it can serve."""
    demand, site = system.demand, system.batteries.site
    by_site = np.zeros(max(demand.site.max(initial=0), site.max(initial=0)) + 1)
    np.maximum.at(by_site, demand.site, by_load)
    return np.where(site == NONE, by_site.max(), by_site[site])

"""What the simulator returns for a batch of scenarios."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints
from planner.economics.loss_function import LossFunction
from planner.network.grid import Table


@dataclass(frozen=True, eq=False)
class Curves(Table):
    """Step curves of all scenarios, end to end. A value holds from its time until the next.

    Times rise strictly. Each curve starts at hour 0 and ends at the last repair, or at the end of the
    event if that is later, with a point at which nothing is lost.
    """

    first_point: Ints  # scenario s owns points first_point[s]:first_point[s + 1]
    time_h: Floats
    demand_mw: Floats
    lost_mw: Floats
    critical_demand_mw: Floats
    critical_lost_mw: Floats
    customers_out: Floats  # a load that is partly served counts in proportion
    assets_out: Floats
    lines_out: Floats
    generation_out_mw: Floats  # rated power of the broken sources that have a limit
    load_out_mw: Floats  # with each load at its mean, so that it moves only when supply does
    generation_cut_off_mw: Floats  # rated power of the sources with a limit that are broken or cut off


@dataclass(frozen=True, eq=False)
class Outcomes(Table):
    """One entry, or one row, for each scenario."""

    ens_mwh: Floats
    weighted_mwh: Floats  # each load's loss times its priority
    critical_mwh: Floats
    repairs: Ints
    repair_work_h: Floats
    last_repair_h: Floats  # 0 without damage
    battery_mwh: Floats  # delivered by all batteries
    split_mwh: Floats  # lost by loads that were served in part at the time
    load_ens_mwh: Floats  # scenarios by loads
    load_outage_h: Floats  # scenarios by loads; an hour half served counts half
    load_interrupted: Floats  # scenarios by loads; each rise in the share unserved, summed
    curves: Curves

    def loss(self, function: LossFunction) -> Floats:
        """In equivalent MWh."""
        by_load = function.by_load(self.load_ens_mwh, self.load_outage_h, self.load_interrupted)
        repairs = function.of_repairs(self.repairs.astype(np.float64), self.repair_work_h)
        return np.asarray(by_load.sum(axis=1) + repairs)

    def measured(self, function: LossFunction) -> Floats:
        """In the measure's own unit."""
        return self.ens_mwh if function.is_plain_energy else function.per_mwh * self.loss(function)

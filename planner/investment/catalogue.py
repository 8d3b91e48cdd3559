"""What can be bought, as arrays. A plan is one flag for each item of the catalogue."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.investment.combinations import NO_COMBINATIONS, Combinations
from planner.investment.kind import Kind
from planner.investment.limits import Limits
from planner.network.grid import Batteries, Grid, Table

Plan = Bools


@dataclass(frozen=True, eq=False)
class Devices(Table):
    """The items that are `fitted`, in their order."""

    branch: Ints
    from_switch: Ints  # what it puts at that end, or NO_SWITCH
    to_switch: Ints


@dataclass(frozen=True, eq=False)
class LifeCycle(Table):
    """By item."""

    first_cost: Floats
    life_years: Floats
    upkeep_per_year: Floats
    present_cost: Floats  # with renewals and upkeep, over `economics.life_years`


@dataclass(frozen=True, eq=False)
class Catalogue(Table):
    """An item is one row of a plan: an option for an asset, a store, crews, a device, a tie and so on."""

    asset_id: tuple[str, ...]  # as a plan names it: `line:4`, `bus:17` for a battery, `crews`
    option: tuple[str, ...]
    detail: tuple[str, ...]
    kind: tuple[Kind, ...]
    asset: Ints  # as in `Item`
    cost: Floats  # what counts against the budget
    slot: Ints  # a plan holds at most one item of a slot, or one of their combinations
    project: Ints  # numbered from 0; the optimiser buys a project's items together
    forced: Bools
    forbidden: Bools
    life_cycle: LifeCycle
    # Each item has one of these six effects.
    hardening: Bools
    stores: Bools
    extra_crews: Ints
    islanding: Bools
    fitted: Bools
    ties: Bools
    batteries: Batteries  # the items that are `stores`, in their order
    devices: Devices
    limits: Limits
    combinations: Combinations = NO_COMBINATIONS
    notes: tuple[str, ...] = ()  # what was assumed or left out, in words for the user
    warnings: tuple[str, ...] = ()

    @cached_property
    def equipment(self) -> Bools:
        """The items that change how the network is wired."""
        return self.fitted | self.ties

    @cached_property
    def crews(self) -> Bools:
        return self.extra_crews > 0

    @property
    def nothing(self) -> Plan:
        return np.zeros(len(self), np.bool_)

    @cached_property
    def asset_of_build(self) -> Ints:
        """The builds are the items, and then the combinations."""
        return np.append(self.asset, self.combinations.asset)

    @cached_property
    def project_of_build(self) -> Ints:
        """Packages are numbered after the projects."""
        return np.append(self.project, int(self.project.max(initial=-1)) + 1 + self.combinations.package)

    @cached_property
    def hardening_builds(self) -> Ints:
        return np.append(np.flatnonzero(self.hardening), len(self) + np.arange(len(self.combinations)))

    def items_of(self, build: int) -> list[int]:
        return [build] if build < len(self) else self.combinations.items[build - len(self)]

    def builds_of(self, plan: Plan) -> Ints:
        """The build of each asset that the plan hardens. One whose items do not go together has none."""
        items, combined = np.flatnonzero(plan & self.hardening), self.combinations
        count = np.bincount(self.asset[items], minlength=combined.asset.max(initial=0) + 1)
        rows = np.flatnonzero((combined.items.size > 1) & (combined.items.size == count[combined.asset]))
        rows = rows[plan[combined.items.members[rows]].all(axis=1)]
        rows = rows[np.unique(combined.asset[rows], return_index=True)[1]]
        return np.append(items[count[self.asset[items]] == 1], len(self) + rows)

    def clashes(self, plan: Plan) -> Bools:
        """The plan's items that share a slot, and do not go together."""
        shared = plan & (np.bincount(self.slot, plan, len(self))[self.slot] > 1)
        return shared & ~(self.hardening & np.isin(self.asset, self.asset_of_build[self.builds_of(plan)]))

    def projects_of(self, plan: Plan) -> Bools:
        """By project: whether the plan holds any of it."""
        return np.bincount(self.project[plan], minlength=self.limits.amounts.shape[1]) > 0

    def cost_of(self, plan: Plan) -> float:
        return float(self.cost[plan].sum())


def equip(grid: Grid, catalogue: Catalogue, plan: Plan) -> Grid:
    """The grid with the plan's devices and ties. Of several devices for one place, the ablest stands."""
    devices, bought = catalogue.devices, plan[catalogue.fitted]
    ends = {end: getattr(grid.branches, end).copy() for end in ("from_switch", "to_switch")}
    for end, fitted in ends.items():
        np.maximum.at(fitted, devices.branch[bought], getattr(devices, end)[bought])
    ties = set(catalogue.asset[plan & catalogue.ties].tolist())
    unbuilt = tuple(branch for branch in grid.unbuilt if grid.branches.asset[branch] not in ties)
    return replace(grid, branches=replace(grid.branches, **ends), unbuilt=unbuilt)

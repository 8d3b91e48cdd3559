"""Where a study would flatter something on offer, or leave customers out of what it counts."""

from collections.abc import Iterator

import numpy as np

from planner.arrays import Bools
from planner.economics.loss_function import minimised_loss
from planner.investment.catalogue import Catalogue, equip
from planner.network.elements.draft import some, stack
from planner.network.feeders import supply_tree
from planner.network.grid import FUSE, REMOTE_SWITCH, SWITCH, Grid
from planner.study.display_units import DisplayUnits
from planner.study.schema import Study

_SHORTEST_ROUTE = 0.8  # of the straight distance, which leaves room for rough coordinates


def offer_warnings(grid: Grid, catalogue: Catalogue, settings: Study, can_fail: Bools) -> Iterator[str]:
    yield from _uncounted_customers(grid, settings)
    if settings.hazard.later and (settings.restoration.mutual_aid or settings.restoration.assessment):
        yield (
            "Mutual aid is called, and damage is assessed, only after the first storm. The later ones bring "
            "neither, so their losses may be off either way."
        )
    yield from _stores_without_a_site(grid, catalogue, settings)
    yield from _switching_before_patrols(grid, catalogue, settings)
    if catalogue.equipment.any():
        yield from _flattered_ties(grid, can_fail, settings.units)
        yield from _fuses_before_remote_ties(grid, catalogue)


def _stores_without_a_site(grid: Grid, catalogue: Catalogue, settings: Study) -> Iterator[str]:
    stores, loads = stack([grid.batteries, catalogue.batteries]), grid.loads
    served = loads.bus[(loads.p_mw > 0) & (loads.critical | (settings.storage.policy != "reserve"))]
    if len(idle := grid.buses.asset[np.setdiff1d(stores.bus[stores.behind_the_meter], served)]):
        yield (
            "A generator or battery behind the meter serves only the loads of its own bus, and these have "
            f"none{' that is critical' * (settings.storage.policy == 'reserve')}: "
            f"{some([grid.assets.name[bus] or grid.assets.id[bus] for bus in idle])}. Name the bus of the "
            "load, or set behind_the_meter = false to let it run an island."
        )


def _switching_before_patrols(grid: Grid, catalogue: Catalogue, settings: Study) -> Iterator[str]:
    restoration, branches = settings.restoration, equip(grid, catalogue, ~catalogue.forbidden).branches
    isolates = restoration.isolation == "zone" and SWITCH in np.append(
        branches.from_switch, branches.to_switch
    )
    by_hand = isolates or (restoration.ties and not branches.closed.all())
    if by_hand and restoration.assessment and restoration.switching_h < restoration.assessment.hours:
        yield (
            f"Switching by hand takes {restoration.switching_h:g} h, though patrols take up to "
            f"{restoration.assessment.hours:g} h to find the damage. That flatters manual switches and ties. "
            "Raise restoration.switching_h if a fault must be found before it is isolated."
        )


def _uncounted_customers(grid: Grid, settings: Study) -> Iterator[str]:
    loads, costs = grid.loads, settings.economics.interruption_cost.values()
    by_hours = minimised_loss(grid, settings).least.per_h.any()
    by_customer = by_hours or any(one.per == "customer" for one in costs)
    idle = np.flatnonzero((loads.p_mw == 0) & (loads.customers > 0))
    if len(idle) and (by_customer or settings.reliability is not None):
        yield (
            f"Loads of 0 MW never count as out, which leaves out {loads.customers[idle].sum():,.0f} "
            f"customers: {some([loads.name[one] or loads.id[one] for one in idle])}. Give those loads their "
            "demand."
        )


def _flattered_ties(grid: Grid, can_fail: Bools, units: DisplayUnits) -> Iterator[str]:
    assets, buses, branches, ties = grid.assets, grid.buses, grid.branches, list(grid.unbuilt)
    asset, one, other = branches.asset[ties], branches.from_bus[ties], branches.to_bus[ties]
    lines_fail = (can_fail & grid.existing & (assets.length_km > 0)).any()
    if lines_fail and (safe := [assets.name[tie] for tie in asset if not can_fail[tie]]):
        yield (
            f"No storm of this study damages these new ties, although other lines fail: {some(safe)}. If "
            "they could fail, name them in the table of scenarios, or let a part of the fragility match them."
        )
    apart_km = np.hypot(buses.x_km[one] - buses.x_km[other], buses.y_km[one] - buses.y_km[other])
    to_scale = grid.coordinates in ("geographic", "projected")
    for tie, km in zip(asset, apart_km, strict=True):
        if to_scale and assets.length_km[tie] < _SHORTEST_ROUTE * km:
            yield (
                f"The tie '{assets.name[tie]}' is {units.text(assets.length_km[tie], 'km', 'g')} long, "
                f"but its buses are {units.text(km, 'km')} "
                "apart, so its faults are understated. Check its length_km and its buses."
            )


def _fuses_before_remote_ties(grid: Grid, catalogue: Catalogue) -> Iterator[str]:
    devices, fitted = catalogue.devices, equip(grid, catalogue, ~catalogue.forbidden).branches
    fused = np.maximum(grid.branches.from_switch, grid.branches.to_switch) == FUSE
    fused[devices.branch[np.maximum(devices.from_switch, devices.to_switch) == FUSE]] = True
    remote = ~fitted.closed & (np.maximum(fitted.from_switch, fitted.to_switch) == REMOTE_SWITCH)
    tree, ends = supply_tree(grid), np.append(fitted.from_bus[remote], fitted.to_bus[remote])
    before = {branch for bus in ends.tolist() for branch in tree.edges_above(bus)}
    if assets := [fitted.asset[branch] for branch in sorted(before) if fused[branch]]:
        yield (
            "A remote tie could feed back to a fuse, which the simulator then opens at once, though a real "
            f"one takes a visit: {some([grid.assets.name[one] or grid.assets.id[one] for one in assets])}. "
            "That overstates the gain by up to restoration.switching_h. Put a recloser there, or leave that "
            "tie manual."
        )

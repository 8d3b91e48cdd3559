"""Reclosers, fuses and switches on offer, and the grid as a plan's devices and ties leave it."""

from dataclasses import replace

import numpy as np

from planner.arrays import Ints
from planner.investment.catalogue import DEVICE, TIE, Catalogue, Devices, Plan
from planner.investment.device_sites import propose_sites
from planner.investment.items import Item
from planner.network.elements.draft import some
from planner.network.feeders import supply_tree
from planner.network.grid import BREAKER, FUSE, NO_SWITCH, RECLOSER, REMOTE_SWITCH, SWITCH, Grid
from planner.network.lookup import AssetIndex, UnknownAsset
from planner.study.schema import Study
from planner.study.sections.investment import AUTO, DeviceOffer

DEVICES = {"switch": SWITCH, "remote switch": REMOTE_SWITCH, "fuse": FUSE, "recloser": RECLOSER}
_NAMES = {device: name for name, device in DEVICES.items()} | {BREAKER: "breaker"}


class _NoSite(Exception):
    """Why a device cannot stand on an asset."""


def equip(grid: Grid, catalogue: Catalogue, plan: Plan) -> Grid:
    """Where the plan holds several devices for one place, the ablest stands there."""
    devices, bought = catalogue.devices, plan[catalogue.kind == DEVICE]
    ends = {end: getattr(grid.branches, end).copy() for end in ("from_switch", "to_switch")}
    for end, fitted in ends.items():
        np.maximum.at(fitted, devices.branch[bought], getattr(devices, end)[bought])
    ties = set(catalogue.target[plan & (catalogue.kind == TIE)].tolist())
    unbuilt = tuple(branch for branch in grid.unbuilt if grid.branches.asset[branch] not in ties)
    return replace(grid, branches=replace(grid.branches, **ends), unbuilt=unbuilt)


def devices_on_offer(
    settings: Study, grid: Grid, problems: list[str], notes: list[str]
) -> tuple[list[Item], Devices]:
    offers, restoration = settings.investment.devices, settings.restoration
    if offers and restoration.isolation == "element" and restoration.shedding == "partial":
        problems.append(
            "investment.devices: a device would change nothing, since every fault in this study takes out "
            "its "
            'own asset alone. Set restoration.isolation = "zone".'
        )
    items, rows = [], []
    for offer, branch, at_ends in _Sites(settings, grid, problems, notes).placed() if offers else ():
        asset = int(grid.branches.asset[branch])
        slot = "device", asset
        items.append(
            Item(grid.assets.id[asset], offer.kind, offer.cost, DEVICE, asset, slot, (slot, offer.kind))
        )
        rows.append((branch, *(DEVICES[offer.kind] * at_ends)))
    return items, Devices(*np.array(rows, np.int64).reshape(-1, 3).T.copy())


class _Sites:
    def __init__(self, settings: Study, grid: Grid, problems: list[str], notes: list[str]) -> None:
        self._offers, self._ties = settings.investment.devices, settings.restoration.ties
        self._grid, self._problems, self._notes, self._index = grid, problems, notes, AssetIndex(grid)
        order = supply_tree(grid).order
        self._rank = np.full(len(grid.buses), np.inf)  # lower nearer the source
        self._rank[order] = np.arange(len(order))
        self._branch = np.full(len(grid.assets), -1)
        self._branch[grid.branches.asset] = np.arange(len(grid.branches))

    def placed(self) -> list[tuple[DeviceOffer, int, Ints]]:
        """Each offer with a branch, and a 1 for each end that gets the device. A listed site's price wins."""
        placed = []
        for number, offer in enumerate(self._offers, 1):
            for site in (site for site in offer.sites if site != AUTO):
                try:
                    placed.append((offer, *self._place(self._index.find(site), offer.kind)))
                except UnknownAsset as error:
                    self._problems.append(f"investment.devices.{number}.sites: {error}")
                except _NoSite as cause:
                    self._problems.append(
                        f"investment.devices.{number}.sites: no {offer.kind} can stand on '{site}': {cause}"
                    )
        taken = {(offer.kind, branch) for offer, branch, _ in placed}
        for offer in (offer for offer in self._offers if AUTO in offer.sites):
            proposed = propose_sites(self._grid, DEVICES[offer.kind], offer.sites_per_feeder, self._ties)
            assets = self._grid.branches.asset[
                [one for one in proposed if (offer.kind, one) not in taken]
            ].tolist()
            placed += [(offer, *self._place(asset, offer.kind)) for asset in assets]
            ids = [self._grid.assets.id[asset] for asset in assets]
            self._notes.append(
                f'"auto" proposes {len(ids):,} site{"s" * (len(ids) > 1)} for a {offer.kind}: {some(ids)}.'
                if ids
                else f'"auto" finds no site where a new {offer.kind} would spare any load.'
            )
        return placed

    def _place(self, asset: int, kind: str) -> tuple[int, Ints]:
        grid, branch = self._grid, int(self._branch[asset])
        if grid.assets.kind[asset] not in ("line", "switch"):
            raise _NoSite(f"it is a {grid.assets.kind[asset]}. Name a line.")
        if branch in grid.unbuilt:
            raise _NoSite("it is a new tie, which comes with its switches. Set its `switch` instead.")
        branches = grid.branches
        present = np.array([branches.from_switch[branch], branches.to_switch[branch]])
        if branches.closed[branch]:
            rank = self._rank[[branches.from_bus[branch], branches.to_bus[branch]]]
            if np.isinf(rank).any():
                raise _NoSite(
                    "no source supplies it, so it has no source end. Name a line that is in service."
                )
            at_ends = np.arange(2) == rank.argmin()
        elif kind != "remote switch" or not self._ties:
            raise _NoSite(
                "it is normally open. Only a remote switch adds to a tie, and only with restoration.ties = "
                "true."
            )
        else:
            at_ends = (present != NO_SWITCH) | ~present.any()
        if (there := int(present[at_ends].max())) >= DEVICES[kind]:
            raise _NoSite(
                f"it has a {_NAMES[there]} there already, and a device replaces only a lesser one. Name "
                f"another line."
            )
        return branch, at_ends.astype(np.int64)

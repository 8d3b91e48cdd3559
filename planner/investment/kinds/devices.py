"""Reclosers, fuses and switches that could be fitted."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from planner.arrays import Ints
from planner.investment.kind import Fits, Item, Kind, Offering, Ownership
from planner.investment.kinds.device_sites import propose_sites
from planner.network.elements.draft import some
from planner.network.feeders import supply_tree
from planner.network.grid import BREAKER, FUSE, NO_SWITCH, RECLOSER, REMOTE_SWITCH, SWITCH, Grid
from planner.study.sections.investment import AUTO, DeviceOffer

DEVICES = {"switch": SWITCH, "remote switch": REMOTE_SWITCH, "fuse": FUSE, "recloser": RECLOSER}
_NAMES = {device: name for name, device in DEVICES.items()} | {BREAKER: "breaker"}
_USUAL = {
    "recloser": Ownership(25, 0.02),
    "remote switch": Ownership(20, 0.03),
    "switch": Ownership(30, 0.01),
    "fuse": Ownership(30, 0.01),
}


class _NoSite(Exception):
    """Why a device cannot stand on an asset."""


class SwitchingDevices(Kind):
    name, marked = "device", True

    def offers(self, offering: Offering) -> Iterator[Item]:
        grid, restoration = offering.grid, offering.study.settings.restoration
        if not offering.investment.devices:
            return
        if restoration.isolation == "element" and restoration.shedding == "partial":
            offering.problems.append(
                "investment.devices: a device would change nothing, since every fault in this study takes "
                'out its own asset alone. Set restoration.isolation = "zone".'
            )
        for offer, branch, at_ends in _Sites(offering).placed():
            ends = " and ".join(compress(end_names(grid, branch), at_ends))
            effect = Fits(branch, *(DEVICES[offer.kind] * at_ends).tolist())
            yield Item(int(grid.branches.asset[branch]), offer.kind, offer.cost, effect, detail=f"at {ends}")

    def label(self, option: str) -> str:
        return option

    def usual(self, option: str) -> Ownership:
        return _USUAL[option]


def end_names(grid: Grid, branch: int) -> list[str]:
    buses = grid.buses.asset[[grid.branches.from_bus[branch], grid.branches.to_bus[branch]]]
    return [grid.assets.name[bus] or grid.assets.id[bus] for bus in buses]


class _Sites:
    def __init__(self, offering: Offering) -> None:
        self._offering, self._offers = offering, offering.investment.devices
        self._ties = offering.study.settings.restoration.ties
        grid = self._grid = offering.grid
        order = supply_tree(grid).order
        self._rank = np.full(len(grid.buses), np.inf)  # lower nearer the source
        self._rank[order] = np.arange(len(order))
        self._branch = np.full(len(grid.assets), -1)
        self._branch[grid.branches.asset] = np.arange(len(grid.branches))

    def placed(self) -> list[tuple[DeviceOffer, int, Ints]]:
        """Each offer with a branch, and a 1 for each end that gets the device. A listed site's price wins."""
        placed = []
        for number, offer in enumerate(self._offers, 1):
            key = f"investment.devices.{number}.sites"
            for site in (site for site in offer.sites if site != AUTO):
                try:
                    if (asset := self._offering.asset(site, key)) is not None:
                        placed.append((offer, *self._place(asset, offer.kind)))
                except _NoSite as cause:
                    self._offering.problems.append(f"{key}: no {offer.kind} can stand on '{site}': {cause}")
        taken = {(offer.kind, branch) for offer, branch, _ in placed}
        for offer in (offer for offer in self._offers if AUTO in offer.sites):
            proposed = propose_sites(self._grid, DEVICES[offer.kind], offer.sites_per_feeder, self._ties)
            assets = self._grid.branches.asset[
                [one for one in proposed if (offer.kind, one) not in taken]
            ].tolist()
            placed += [(offer, *self._place(asset, offer.kind)) for asset in assets]
            ids = [self._grid.assets.id[asset] for asset in assets]
            self._offering.notes.append(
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

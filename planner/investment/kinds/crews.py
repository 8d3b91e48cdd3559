"""Repair crews that could be added."""

from collections.abc import Iterator

from planner.investment.kind import NO_ASSET, AddsCrews, Item, Kind, Offering


class ExtraCrews(Kind):
    name = "crews"

    def offers(self, offering: Offering) -> Iterator[Item]:
        if (offer := offering.investment.crews) is not None:
            for count in range(1, offer.most + 1):
                yield Item(NO_ASSET, f"{count} extra", count * offer.cost_each, AddsCrews(count))

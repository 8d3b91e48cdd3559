"""Batteries and backup generators. To the simulator, a generator is a store that is never charged."""

from collections.abc import Iterator

from planner.investment.kind import Item, Kind, Offering, Ownership, Stores


class NewBatteries(Kind):
    name = "battery"

    def offers(self, offering: Offering) -> Iterator[Item]:
        for number, offer in enumerate(offering.investment.batteries, 1):
            mw, mwh = offer.power_mw, offer.energy_mwh
            option = offer.name or f"battery {mw:g} MW {mwh:g} MWh"
            for site in offer.sites:
                if (bus := offering.bus(site, f"investment.batteries.{number}.sites")) is not None:
                    store = Stores(
                        bus, mw, mw, mwh * (1 - offer.depth_of_discharge), mwh, offer.behind_the_meter
                    )
                    yield Item(int(offering.grid.buses.asset[bus]), option, offer.cost, store)


class BackupGenerators(Kind):
    name, marked = "backup generator", True

    def offers(self, offering: Offering) -> Iterator[Item]:
        for number, offer in enumerate(offering.investment.generators, 1):
            mw, fuel_h = offer.power_mw, offer.fuel_h
            option = offer.name or f"generator {mw:g} MW {fuel_h:g} h"
            detail = f"{mw:g} MW, with fuel for {fuel_h:g} h"
            for site in offer.sites:
                if (bus := offering.bus(site, f"investment.generators.{number}.sites")) is not None:
                    store = Stores(bus, 0.0, mw, 0.0, mw * fuel_h, offer.behind_the_meter)
                    yield Item(int(offering.grid.buses.asset[bus]), option, offer.cost, store, detail=detail)

    def usual(self, option: str) -> Ownership:
        return Ownership(20, 0.03)

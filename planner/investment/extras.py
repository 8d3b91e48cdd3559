"""What the budget can buy besides hardening: batteries, crews and defensive islanding."""

from functools import cache, partial

import numpy as np

from planner.investment.catalogue import BATTERY, CREWS, ISLANDING
from planner.investment.items import Item
from planner.network.grid import Batteries, Grid
from planner.network.lookup import AssetIndex, UnknownAsset, bus_index
from planner.study.sections.investment import Investment


def batteries_on_offer(
    investment: Investment, grid: Grid, problems: list[str]
) -> tuple[list[Item], Batteries]:
    items, rows = [], []
    index = cache(partial(bus_index, grid))  # slow to make for a large network, and seldom needed
    buses: list[int] = []
    for number, offer in enumerate(investment.batteries, 1):
        option = offer.name or f"battery {offer.power_mw:g} MW {offer.energy_mwh:g} MWh"
        for site in offer.sites:
            try:
                bus = index().find(site)
            except UnknownAsset as error:
                problems.append(f"investment.batteries.{number}.sites: {error}")
                continue
            label, row = grid.assets.id[grid.buses.asset[bus]], len(buses)
            items.append(Item(label, option, offer.cost, BATTERY, row, ("site", bus), ("battery", row)))
            buses.append(bus)
            full, lowest = offer.energy_mwh, offer.energy_mwh * (1 - offer.depth_of_discharge)
            rows.append((offer.power_mw, offer.power_mw, lowest, full, full))
    charge, discharge, lowest_mwh, most_mwh, start_mwh = np.array(rows, np.float64).reshape(-1, 5).T.copy()
    at, none, forming = np.array(buses, np.int64), np.full(len(buses), -1), np.ones(len(buses), np.bool_)
    return items, Batteries(none, at, charge, discharge, lowest_mwh, most_mwh, start_mwh, forming)


def crews_on_offer(investment: Investment) -> list[Item]:
    if (offer := investment.crews) is None:
        return []
    return [
        Item("crews", f"{count} extra", count * offer.cost_each, CREWS, count, "crews", ("crews", count))
        for count in range(1, offer.most + 1)
    ]


def islanding_on_offer(investment: Investment, grid: Grid, problems: list[str]) -> list[Item]:
    if not investment.islanding:
        return []
    items, index = [], AssetIndex(grid)
    for number, scheme in enumerate(investment.islanding, 1):
        for line in scheme.lines:
            try:
                asset = index.find(line)
            except UnknownAsset as error:
                problems.append(f"investment.islanding.{number}.lines: {error}")
                continue
            if asset not in grid.branches.asset:
                problems.append(
                    f"investment.islanding.{number}.lines: '{line}' cannot be opened. Name a branch."
                )
            cost, project = scheme.cost / len(scheme.lines), ("islanding", number)
            items.append(
                Item(grid.assets.id[asset], scheme.name, cost, ISLANDING, asset, (project, asset), project)
            )
    return items

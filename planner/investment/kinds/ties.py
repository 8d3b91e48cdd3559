"""New ties. Each is a line of the grid, so that storms can break it, but is unbuilt until a plan buys it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.errors import InputError
from planner.investment.kind import Builds, Item, Kind, Offering, Ownership
from planner.investment.kinds.devices import DEVICES, end_names
from planner.network.elements.draft import stack
from planner.network.grid import Assets, Branches, Grid
from planner.network.lookup import AssetIndex, BusIndex, UnknownAsset
from planner.study.loading import StudyFile
from planner.study.sections.investment import TieOffer

_SAME_VOLTAGE = 0.01


class NewTies(Kind):
    name, marked = "tie", True

    def extended(self, study: StudyFile, grid: Grid) -> Grid:
        return _with_ties(study, grid) if study.settings.investment.ties else grid

    def offers(self, offering: Offering) -> Iterator[Item]:
        grid = offering.grid
        for offer, branch in zip(offering.investment.ties, grid.unbuilt, strict=False):
            detail = "from {} to {}".format(*end_names(grid, branch))
            yield Item(int(grid.branches.asset[branch]), "tie", offer.cost, Builds(), detail=detail)

    def label(self, option: str) -> str:
        return "new tie"

    def usual(self, option: str) -> Ownership:
        return Ownership(40, 0.01)


def _with_ties(study: StudyFile, grid: Grid) -> Grid:
    offers, problems = study.settings.investment.ties, list[str]()
    if not study.settings.restoration.ties:
        problems.append("investment.ties: no tie is ever closed in this study. Set restoration.ties = true.")
    problems += _name_clashes(offers, grid)
    index = BusIndex(grid)
    ends = [_ends(offer, f"investment.ties.{n}", grid, index, problems) for n, offer in enumerate(offers, 1)]
    if problems:
        raise InputError(f"{study.path.name}: {problem}" for problem in problems)
    notes: list[str] = []
    branches = [
        _branch(offer, len(grid.assets) + number, pair, grid, notes)
        for number, (offer, pair) in enumerate(zip(offers, ends, strict=True))
    ]
    return replace(
        grid,
        assets=_assets(offers, ends, grid),
        branches=stack([grid.branches, *branches]),
        unbuilt=tuple(range(len(grid.branches), len(grid.branches) + len(offers))),
        notes=grid.notes + tuple(notes) * (study.settings.restoration.physics != "connectivity"),
    )


def _name_clashes(offers: tuple[TieOffer, ...], grid: Grid) -> list[str]:
    index, problems, seen = AssetIndex(grid), [], {"crews"}
    for number, offer in enumerate(offers, 1):
        name = " ".join(offer.name.casefold().split())
        if not name or name in seen or index.with_name(name) or index.with_id(name) is not None:
            problems.append(
                f"investment.ties.{number}.name: '{offer.name}' is blank, or names something else. "
                "Give each new tie a name of its own."
            )
        seen.add(name)
    return problems


def _ends(offer: TieOffer, key: str, grid: Grid, index: BusIndex, problems: list[str]) -> tuple[int, int]:
    buses = []
    for end in ("from_bus", "to_bus"):
        try:
            buses.append(index.find(getattr(offer, end)))
        except UnknownAsset as error:
            problems.append(f"{key}.{end}: {error}")
    if len(buses) < 2:
        return 0, 0
    from_kv, to_kv = grid.buses.vn_kv[buses]
    if buses[0] == buses[1]:
        problems.append(f"{key}: both ends of '{offer.name}' are the same bus. Name two buses.")
    elif abs(from_kv - to_kv) > _SAME_VOLTAGE * max(from_kv, to_kv):
        problems.append(
            f"{key}: '{offer.name}' would join {offer.from_bus} at {from_kv:g} kV to {offer.to_bus} at "
            f"{to_kv:g} kV, which takes a transformer. Name two buses of one voltage level."
        )
    return buses[0], buses[1]


def _branch(offer: TieOffer, asset: int, ends: tuple[int, int], grid: Grid, notes: list[str]) -> Branches:
    kv = float(grid.buses.vn_kv[ends[0]])
    usual = _usual_line(grid, kv)
    given = {key: value for key in usual if (value := getattr(offer, key)) is not None}
    if assumed := [f"{key} = {value:.3g}" for key, value in usual.items() if key not in given]:
        notes.append(
            f"Assumed for the tie '{offer.name}', as for the median line at {kv:g} kV: {', '.join(assumed)}."
        )
    line, pu, switch = usual | given, offer.length_km / kv**2, DEVICES[offer.switch]
    electrical = line["r_ohm_per_km"] * pu, line["x_ohm_per_km"] * pu, 0.0, 1.0, 0.0, line["rating_mva"]
    return Branches(*(np.array([cell]) for cell in (asset, *ends, False, *electrical, switch, switch)))


def _usual_line(grid: Grid, kv: float) -> dict[str, float]:
    branches, length_km = grid.branches, grid.assets.length_km[grid.branches.asset]
    like = (length_km > 0) & np.isclose(grid.buses.vn_kv[branches.from_bus], kv, rtol=_SAME_VOLTAGE)
    if not like.any():
        return {"r_ohm_per_km": 0.3, "x_ohm_per_km": 0.35, "rating_mva": np.inf}
    return {
        "r_ohm_per_km": float(np.median(branches.r_pu[like] / length_km[like])) * kv**2,
        "x_ohm_per_km": float(np.median(branches.x_pu[like] / length_km[like])) * kv**2,
        "rating_mva": float(np.quantile(branches.rating_mva[like], 0.5, method="lower")),
    }


def _assets(offers: tuple[TieOffer, ...], ends: list[tuple[int, int]], grid: Grid) -> Assets:
    """Poles and trees are left blank, so that a tie takes the study's defaults."""
    assets, count = grid.assets, len(offers)
    blank = {
        name: name == "can_fail" if column.dtype == bool else np.nan if column.dtype.kind in "fiu" else ""
        for name, column in assets.attributes.items()
    }
    return Assets(
        assets.id + tuple(f"tie:{offer.name.strip()}" for offer in offers),
        assets.name + tuple(offer.name.strip() for offer in offers),
        assets.kind + ("line",) * count,
        np.append(assets.length_km, [offer.length_km for offer in offers]),
        np.append(assets.overhead, [offer.overhead for offer in offers]),
        np.append(assets.x_km, grid.buses.x_km[np.array(ends)].mean(axis=1)),
        np.append(assets.y_km, grid.buses.y_km[np.array(ends)].mean(axis=1)),
        pd.concat([assets.attributes, pd.DataFrame([blank] * count)], ignore_index=True),
    )

"""Hardening: options for the network's own assets, priced by a table or by rule."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.investment.kind import Hardens, Item, Kind, Offering, Ownership
from planner.network.elements.draft import some
from planner.network.feeders import supply_tree
from planner.network.grid import FUSE, Grid
from planner.network.lookup import AssetIndex
from planner.network.study_tables.row_keys import check_names, read_grid_table, superseded_rows
from planner.network.trees import RootedTree
from planner.study.loading import StudyFile
from planner.study.schema import Study
from planner.study.sections.fragility import OptionEffect
from planner.study.sections.investment import Rule
from planner.tables.table import InputTable

Prices = dict[tuple[int, str], float]  # by asset and option


class Hardening(Kind):
    name = "hardening"

    def offers(self, offering: Offering) -> Iterator[Item]:
        """In the order of the assets. The lines of a stretch that take one option are one project."""
        grid, investment, effect = offering.grid, offering.investment, Hardens()
        prices, stretch = _prices(offering.study, grid, offering.notes), np.arange(len(grid.assets))
        if investment.group_by != "asset":
            offered = np.isin(stretch, [asset for asset, _ in prices])
            stretch = stretches(grid, offered, investment.group_by, investment.max_project_km)
        stretch_of = stretch.tolist()
        for asset, option in sorted(prices, key=lambda item: (item[0], item[1].casefold())):
            yield Item(asset, option, prices[asset, option], effect, project=(stretch_of[asset], option))

    def usual(self, option: str) -> Ownership | None:
        return Ownership(5, 0.0) if option.casefold() == "vegetation" else None


def _prices(study: StudyFile, grid: Grid, notes: list[str]) -> Prices:
    settings = study.settings
    spellings = {name.strip().casefold(): name for name in settings.options}
    listed: Prices = {}
    if settings.investment.options:
        listed = _read_table(study.resolve(settings.investment.options), grid, spellings, notes)
    prices: Prices = {}
    for number, rule in enumerate(settings.investment.rules, 1):
        option = spellings.setdefault(rule.option.strip().casefold(), rule.option.strip())
        earlier = settings.investment.rules[: number - 1]
        if any(
            (other.option.strip().casefold(), other.kind) == (option.casefold(), rule.kind)
            for other in earlier
        ):
            raise InputError(
                f"{study.path.name}: investment.rules.{number} prices '{option}' for a {rule.kind} again. "
                "Merge the two rules."
            )
        prices |= _apply_rule(rule, option, settings, grid, listed, notes)
    return prices | listed


def _read_table(path: Path, grid: Grid, spellings: dict[str, str], notes: list[str]) -> Prices:
    table, index = (
        read_grid_table(grid, path, ["asset", "option"], (), ["cost", "cost_per_km", "name"]),
        AssetIndex(grid),
    )
    assets = index.find_column(table, "asset")
    check_names(table, "asset", assets, index)
    costs, options = _costs(table, assets, grid), table.text("option")
    folded = np.array([option.casefold() for option in options], object)
    assets[superseded_rows(table, "asset", assets, index, [folded])] = -1
    unbuilt = (assets >= 0) & ~grid.existing[assets]
    table.problems(
        unbuilt, "a new tie takes no options. Price it as it would be built, under investment.ties."
    )
    prices: Prices = {}
    first_row: dict[tuple[int, str], int] = {}
    for row, (asset, written) in enumerate(zip(assets.tolist(), options, strict=True)):
        item = asset, spellings.setdefault(written.casefold(), written)
        if not written:
            table.problem(row, "option is empty. Name what can be bought.")
        elif asset >= 0 and first_row.setdefault(item, row) != row:
            earlier = table.row_number(first_row[item])
            table.problem(row, f"'{written}' for {grid.assets.id[asset]} is also in row {earlier}. Keep one.")
        if asset >= 0:
            prices[item] = float(costs[row])
    table.raise_problems()
    notes += [*table.warnings, *table.all_notes(unused=["cost_per_km"] if table.filled("cost").all() else [])]
    return prices


def _costs(table: InputTable, asset: Ints, grid: Grid) -> Floats:
    """A row's own cost, or else its rate times the line's length."""
    if not table.has("cost_per_km"):
        if not table.has("cost"):
            found = ", ".join(table.columns)
            raise InputError(
                f"{table.label}: no column 'cost'. The header has {found}; add cost or cost_per_km."
            )
        return table.numbers("cost", minimum=0)
    by_rate, length_km = ~table.filled("cost"), grid.assets.length_km[asset]
    cost = table.numbers("cost", default=0, minimum=0)
    if not by_rate.any():
        return cost
    table.problems(by_rate & ~table.filled("cost_per_km"), "has no cost and no rate. Give one.")
    table.problems(
        by_rate & (asset >= 0) & (length_km == 0), "the asset has no length for a rate. Give its cost."
    )
    if grid.assets.attributes["placeholder_length"].to_numpy(bool)[asset[by_rate]].any():
        table.notes.append(
            f"{table.label}: rates are applied to placeholder lengths, so these costs are not real "
            "until network.assets gives length_km."
        )
    return np.where(
        by_rate, np.round(table.numbers("cost_per_km", default=0, minimum=0) * length_km, 6), cost
    )


def _apply_rule(
    rule: Rule, option: str, settings: Study, grid: Grid, listed: Prices, notes: list[str]
) -> Prices:
    assets = grid.assets
    ids = np.array(assets.id, dtype=object)
    of_kind = (np.array(assets.kind, dtype=object) == rule.kind) & grid.existing
    if not of_kind.any():
        notes.append(f"The rule for '{option}' offers nothing, since the network has no {rule.kind}.")
    of_kind[[asset for asset, name in listed if name == option]] = False
    offered = of_kind.copy()
    counted = assets.attributes["poles"].to_numpy(np.float64)
    poles = np.where(np.isnan(counted), assets.length_km * 1000 / settings.fragility.span_m, counted)
    cost: Floats = (
        (rule.cost_each or 0) + (rule.cost_per_km or 0) * assets.length_km + (rule.cost_per_pole or 0) * poles
    )
    if rule.kind == "line":
        reasons = _pointless(rule, settings.options.get(option), settings, grid)
        reasons["lines without length or poles"] = (cost == 0) & any((rule.cost_per_km, rule.cost_per_pole))
        ties = np.isin(np.arange(len(assets)), grid.branches.asset[~grid.branches.closed])
        reasons["ties that may not be closed"] = ties & (not settings.restoration.ties)
        for reason, lines in reasons.items():
            if (skipped := offered & lines).any():
                notes.append(f"'{option}' is not offered for {reason}: {some(ids[skipped])}.")
                offered &= ~skipped
    estimated = np.isnan(counted) & bool(rule.cost_per_pole)
    if (offered & estimated).any():
        span = settings.units.text(settings.fragility.span_m, "m", ".4g")
        notes.append(
            f"'{option}' is priced on a pole every {span} (fragility.span_m) for "
            f"{some(ids[offered & estimated])}."
        )
    guessed = assets.attributes["placeholder_length"].to_numpy(bool) & (estimated | bool(rule.cost_per_km))
    if (offered & guessed).any():
        notes.append(
            f"'{option}' is priced on placeholder lengths of {settings.units.text(1, 'km')}, "
            f"so these costs are not real until network.assets gives length_km: "
            f"{some(ids[offered & guessed])}."
        )
    return {(int(asset), option): round(float(cost[asset]), 6) for asset in np.flatnonzero(offered)}


def _acts_on_cables(effect: OptionEffect, settings: Study) -> bool:
    if effect.repair_factor != 1 or effect.chance_factor != 1 or effect.parts or effect.curves:
        return True
    return bool(settings.fragility.parts) and (effect.strength_factor != 1 or effect.raise_m > 0)


def _pointless(rule: Rule, effect: OptionEffect | None, settings: Study, grid: Grid) -> dict[str, Bools]:
    """The lines that an option would not improve, by reason."""
    reasons: dict[str, Bools] = {}
    overhead_only = effect is not None and (effect.underground or not _acts_on_cables(effect, settings))
    if overhead_only or rule.cost_per_pole:
        reasons["cables"] = ~grid.assets.overhead
    if (
        effect
        and effect.pole_class
        and effect == OptionEffect(pole_class=effect.pole_class, excludes=effect.excludes)
    ):
        classes = [name or settings.fragility.pole_class for name in grid.assets.attributes["pole_class"]]
        same = [name.casefold() == effect.pole_class.casefold() for name in classes]
        reasons[f"lines that already have class {effect.pole_class} poles"] = np.array(same, dtype=bool)
    return reasons


def stretches(grid: Grid, offered: Bools, by: str, most_km: float) -> Ints:
    """A number for each asset, shared by the lines of one protection zone or lateral.

    A stretch is connected. A lateral ends where it leaves a longer line, at a protective device, or at about
    `most_km`. A stub of under a quarter of that goes with the line that it hangs on.
    """
    branches = grid.branches
    tree = supply_tree(grid, grid.sources.bus[grid.sources.forming])
    fed, parent, into = tree.fed.tolist(), tree.parent, tree.into
    length_km = np.append((grid.assets.length_km * offered)[branches.asset], 0.0)[into]
    protected = np.maximum(branches.from_switch, branches.to_switch) >= FUSE
    starts = np.append(protected, False)[into]
    if by == "lateral":
        _mark_lateral_starts(starts, tree, length_km, most_km)
    stretch, of_bus = np.arange(len(grid.assets)), np.full(len(parent), -1)
    for bus in fed:
        asset = branches.asset[into[bus]]
        of_bus[bus] = asset if starts[bus] or of_bus[parent[bus]] < 0 else of_bus[parent[bus]]
        stretch[asset] = of_bus[bus] + len(stretch) if grid.assets.kind[asset] == "line" else asset
    return stretch


def _mark_lateral_starts(starts: Bools, tree: RootedTree, length_km: Floats, most_km: float) -> None:
    """Flag, besides those flagged already, the buses whose feeding branch begins a lateral."""
    fed, parent = tree.fed, tree.parent
    behind_km, longest_km, open_km = tree.behind(length_km), np.zeros(len(parent)), length_km.copy()
    np.maximum.at(longest_km, parent[fed], behind_km[fed])
    for bus in fed[::-1].tolist():
        branches_off = behind_km[bus] < longest_km[parent[bus]] and open_km[bus] >= most_km / 4
        starts[bus] |= branches_off or open_km[bus] >= most_km
        open_km[parent[bus]] += 0.0 if starts[bus] else open_km[bus]

"""The damage model of a network in one hazard: every asset's parts, as built and under each option."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Ints
from planner.damage.fragility.attributes import some
from planner.damage.fragility.curves import Curve
from planner.damage.fragility.damage_model import Builds, DamageModel, Parts
from planner.damage.fragility.lines import Piece, unknown_pole_classes
from planner.damage.fragility.makeup import Makeup
from planner.damage.fragility.series import spread
from planner.damage.scenarios import AS_BUILT
from planner.errors import InputError
from planner.hazards.exposure import Sites
from planner.investment.catalogue import Catalogue
from planner.network.grid import Grid
from planner.study.sections.fragility import OptionEffect
from planner.study.sections.storms import SampledHazard, StormSections

MAX_SEGMENTS = 1_000_000


class _Offer(NamedTuple):
    """An option or several together, and the catalogue's builds of that."""

    effects: tuple[OptionEffect, ...]
    item: Ints


class _Variant(NamedTuple):
    """Assets of one family, as built or under one option."""

    asset: Ints
    item: Ints
    repair_factor: float
    pieces: list[Piece]


def damage_model(
    settings: StormSections, hazard: SampledHazard, grid: Grid, catalogue: Catalogue
) -> tuple[DamageModel, list[str]]:
    """The model, and what it assumes."""
    problems = list(unknown_pole_classes(settings))
    offers = _offers(settings, catalogue, problems)
    makeup = Makeup(settings, hazard, grid, problems)
    if problems:
        raise InputError(problems)

    variants = list(_variants(makeup, offers, catalogue))
    fails = np.zeros(len(grid.assets), np.bool_)
    for variant in variants:
        for piece in variant.pieces:
            fails[variant.asset[piece.present]] = True
    # In wind and ice every line is a site, so that the gusts do not depend on what can be bought.
    model = _tabulate(variants, fails | makeup.lines_in_weather, settings, hazard, grid, catalogue)
    idle = _idle_notes(variants, makeup, fails, hazard, grid, catalogue)
    return model, [*makeup.notes, _kinds_note(fails, hazard, grid), *idle]


def _offers(settings: StormSections, catalogue: Catalogue, problems: list[str]) -> list[_Offer]:
    known = {name.strip().casefold(): effect for name, effect in settings.options.items()}
    items = defaultdict(list)
    for item in np.flatnonzero(catalogue.hardening).tolist():
        items[catalogue.option[item]].append(item)
    offers = []
    for name, own in items.items():
        if (effect := known.get(name.strip().casefold())) is not None:
            offers.append(_Offer((effect,), np.array(own, np.int64)))
            continue
        problems.append(
            f"options: '{name}' can be bought for {some([catalogue.asset_id[item] for item in own])}, but "
            f'the study does not say what it does. Add an [options."{name}"] table, or use one of: '
            f"{', '.join(settings.options)}."
        )
    together = defaultdict(list)
    for build in range(len(catalogue), len(catalogue.asset_of_build)) if not problems else ():
        names = tuple(catalogue.option[item].strip().casefold() for item in catalogue.items_of(build))
        together[names].append(build)
    for names, own in together.items():
        offers.append(_Offer(tuple(known[name] for name in names), np.array(own, np.int64)))
    return offers


def _variants(makeup: Makeup, offers: list[_Offer], catalogue: Catalogue) -> Iterator[_Variant]:
    for family in makeup.families():
        yield _Variant(family, np.full(len(family), AS_BUILT), 1.0, makeup.pieces(family))
        for effects, items in offers:
            if len(item := items[np.isin(catalogue.asset_of_build[items], family)]):
                asset, slower = (
                    catalogue.asset_of_build[item],
                    math.prod(one.repair_factor for one in effects),
                )
                yield _Variant(asset, item, slower, makeup.pieces(asset, *effects))


def _kinds_note(fails: Bools, hazard: SampledHazard, grid: Grid) -> str:
    kinds = ", ".join(dict.fromkeys(grid.assets.kind[asset] for asset in np.flatnonzero(fails).tolist()))
    if kinds == "line":
        return "The storm damages lines only; transformers, buses, sources and batteries do not fail."
    return f"The kinds of asset that can fail in this {_event_name(hazard)} are: {kinds or 'none'}."


def _event_name(hazard: SampledHazard) -> str:
    return "ice storm" if hazard.kind == "ice" else hazard.kind


def _idle_notes(
    variants: list[_Variant],
    makeup: Makeup,
    fails: Bools,
    hazard: SampledHazard,
    grid: Grid,
    catalogue: Catalogue,
) -> list[str]:
    """The options that would leave an asset as it is."""
    idle = np.zeros(len(catalogue), np.bool_)
    for asset, item, repair_factor, pieces in variants:
        if AS_BUILT < item[0] < len(catalogue):
            same = _same_parts(pieces, makeup.pieces(asset), len(asset))
            idle[item] = ~fails[asset] | (same & (repair_factor == 1))
    ids = defaultdict(list)
    for number in np.flatnonzero(idle).tolist():
        ids[catalogue.option[number]].append(grid.assets.id[catalogue.asset[number]])
    event = _event_name(hazard)
    return [f"In this {event}, '{name}' changes nothing for {some(own)}." for name, own in ids.items()]


def _same_parts(first: list[Piece], second: list[Piece], assets: int) -> Bools:
    """For each asset, whether every part in either list has its equal in the other."""
    same = np.ones(assets, np.bool_)
    for pieces, others in ((first, second), (second, first)):
        for piece in pieces:
            same &= ~piece.present | np.logical_or.reduce([piece.equals(other) for other in others])
    return same


def _tabulate(
    variants: list[_Variant],
    is_site: Bools,
    settings: StormSections,
    hazard: SampledHazard,
    grid: Grid,
    catalogue: Catalogue,
) -> DamageModel:
    fragility, repair = settings.fragility, settings.repair
    segments = _segments(grid, is_site, fragility.segment_m)
    builds, numbers = _builds(variants, segments)
    like_pieces = defaultdict(list)
    for variant, build in zip(variants, numbers, strict=True):
        for piece in variant.pieces:
            if piece.present.any():
                key = piece.cause, piece.curve, piece.repair_h, piece.repair_each
                like_pieces[key].append((piece, build, segments[variant.asset]))
    # Sorted by cause, so that an asset's work is added up in the same order whatever the catalogue holds.
    parts = sorted((_parts(group, builds) for group in like_pieces.values()), key=lambda one: one.cause)
    if repair.slower is not None and repair.slower.measure != hazard.measure:
        repair = repair.model_copy(update={"slower": None})
    sites = Sites.of(grid, np.flatnonzero(is_site), segments[is_site])
    return DamageModel(
        sites,
        builds,
        tuple(parts),
        repair,
        fragility.draws == "shared",
        fragility.step_h,
        catalogue.combinations,
    )


def _segments(grid: Grid, is_site: Bools, segment_m: float | None) -> Ints:
    """How many sites each asset has."""
    segments = np.ceil(grid.assets.length_km * 1000 / (segment_m or np.inf) - 1e-9)
    segments = np.where(is_site, np.maximum(segments, 1), 0)
    if segments.sum() > max(MAX_SEGMENTS, is_site.sum()):
        raise InputError(f"fragility.segment_m gives over {MAX_SEGMENTS:,} segments. Make them longer.")
    return segments.astype(np.int64)


def _builds(variants: list[_Variant], segments: Ints) -> tuple[Builds, list[Ints]]:
    """The builds of the assets that have sites, and each variant's numbers among them."""
    asset = np.concatenate([variant.asset for variant in variants])
    item = np.concatenate([variant.item for variant in variants])
    sizes = [len(variant.asset) for variant in variants]
    repair_factor = np.repeat(np.array([variant.repair_factor for variant in variants], float), sizes)
    order = np.lexsort((item, asset))
    order = order[segments[asset[order]] > 0]
    number = np.full(len(asset), -1)
    number[order] = np.arange(len(order))
    first_site = np.cumsum(segments) - segments
    builds = Builds(first_site[asset[order]], item[order], repair_factor[order])
    return builds, np.split(number, np.cumsum(sizes)[:-1])


def _parts(group: list[tuple[Piece, Ints, Ints]], builds: Builds) -> Parts:
    """One table of like pieces, each given with its assets' builds and their numbers of segments."""
    columns = [
        [
            np.broadcast_to(column, len(build))[piece.present]
            for column in (build, segments, piece.units, piece.strength, piece.kept_off, piece.chance_factor)
        ]
        for piece, build, segments in group
    ]
    joined = [np.concatenate(column) for column in zip(*columns, strict=True)]
    order = np.argsort(joined[0])
    build, segments, units, strength, kept_off, chance_factor = (column[order] for column in joined)
    owner, segment, own_units, home = spread(units, segments)
    first_site, piece = builds.site[build[owner]], group[0][0]
    return Parts(
        build=build[owner],
        site=first_site + segment,
        home=first_site + home,
        units=own_units,
        strength=strength[owner],
        kept_off=kept_off[owner].astype(np.float64),
        chance_factor=chance_factor[owner],
        cause=piece.cause,
        curve=Curve(piece.curve),
        unit_repair_h=piece.repair_h,
        repair_each=piece.repair_each,
    )

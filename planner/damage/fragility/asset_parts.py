"""The damage model of a network in one hazard: every asset's parts, as built and under each option."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.damage.fragility.attributes import numbers, some
from planner.damage.fragility.curves import Curve
from planner.damage.fragility.damage_model import Builds, DamageModel, Parts
from planner.damage.fragility.lines import Piece, describe_lines, line_pieces, unknown_pole_classes
from planner.damage.fragility.part_rules import matches, parts_for, suits_line
from planner.damage.fragility.series import spread
from planner.damage.scenarios import AS_BUILT
from planner.errors import InputError
from planner.hazards.exposure import Sites
from planner.investment.catalogue import HARDENING, Catalogue
from planner.network.grid import Grid
from planner.study.sections.curves import AnyCurve
from planner.study.sections.fragility import Ageing, OptionEffect, Part
from planner.study.sections.storms import SampledHazard, StormSections

_UNCHANGED = OptionEffect()
MAX_SEGMENTS = 1_000_000


class _Build(NamedTuple):
    asset: int
    item: int
    repair_factor: float
    pieces: list[Piece]


class _Makeup:
    """What each asset is made of."""

    def __init__(
        self, settings: StormSections, hazard: SampledHazard, grid: Grid, problems: list[str]
    ) -> None:
        self._settings, self._assets, self._measure = settings, grid.assets, hazard.measure
        fragility = settings.fragility
        self._parts = [(part, matches(part, grid)) for part in parts_for(hazard, fragility)]
        self._has_poles = hazard.measure == "gust" and fragility.default_parts
        everything = np.ones(len(grid.assets), bool)
        self.can_fail = everything & np.asarray(grid.assets.attributes.get("can_fail", True), bool)
        plain = self.can_fail & self._has_poles & (np.array(grid.assets.kind) == "line")
        for at in np.flatnonzero(plain).tolist() if self._parts else ():
            plain[at] = not self._own_parts(at, _UNCHANGED)
        self._lines, self.notes = describe_lines(fragility, grid.assets, plain, problems)
        self.notes += [_describe(part, int(found.sum())) for part, found in self._parts]
        if spared := np.flatnonzero(~self.can_fail).tolist():
            names = some([grid.assets.id[asset] for asset in spared])
            self.notes.append(f"These assets cannot fail, as can_fail says in the assets table: {names}.")

        strength = numbers(grid.assets, "strength_factor", everything, np.inf, problems)
        if (strength == 0).any():
            problems.append("assets table: strength_factor must be above 0. Leave the cell empty for 1.")
        self._strength = np.where(np.isnan(strength), 1.0, strength)
        self._ageing = fragility.ageing or Ageing()
        self._age_years: Floats = np.zeros(len(everything))
        if fragility.ageing:
            age = numbers(grid.assets, "age_years", everything, 200, problems)
            self._age_years = np.where(np.isnan(age), self._ageing.age_years, age)
            if unknown := np.isnan(age).sum():
                self.notes.append(
                    f"{unknown:,} assets have no age, and count as {self._ageing.age_years:g} years old."
                )

    def pieces(self, asset: int, effect: OptionEffect) -> list[Piece]:
        if not self.can_fail[asset]:
            return []
        length_km = self._assets.length_km[asset]
        pieces = [
            Piece(
                part.name,
                part.curve,
                part.repair_h,
                length_km * 1000 / part.every_m if part.every_m else part.units,
                repair_each=part.repair_each,
                new=effect.underground,
            )
            for part in self._own_parts(asset, effect)
        ]
        if not pieces and self._has_poles and self._assets.kind[asset] == "line":
            pieces = line_pieces(self._lines[asset], effect, self._settings)
        changed = [self._under(effect, piece, asset) for piece in pieces]
        return [piece for piece in changed if piece.units > 0 and piece.chance_factor > 0]

    def _own_parts(self, asset: int, effect: OptionEffect) -> list[Part]:
        overhead = bool(self._assets.overhead[asset]) and not effect.underground
        is_line = self._assets.kind[asset] == "line"
        own = [
            part
            for part, found in self._parts
            if found[asset] and (not is_line or suits_line(part, overhead))
        ]
        return list({part.name: part for part in own}.values())

    def _under(self, effect: OptionEffect, piece: Piece, asset: int) -> Piece:
        curve = effect.curves.get(piece.cause)
        if curve is not None and curve.measure == self._measure:
            piece = piece._replace(curve=curve, new=True)
        age = 0.0 if piece.new or not piece.structural else self._age_years[asset]
        strength = self._settings.fragility.robustness * (1 - self._ageing.strength_loss_per_year) ** age
        if piece.structural and not piece.new:
            strength *= self._strength[asset]
        chance = piece.chance_factor * (1 + self._ageing.chance_per_year * age)
        if effect.parts and piece.cause not in effect.parts:
            return piece._replace(strength=strength, chance_factor=chance)
        return piece._replace(
            strength=strength * (effect.strength_factor if piece.structural or effect.parts else 1.0),
            chance_factor=chance * effect.chance_factor,
            kept_off=effect.raise_m if self._measure == "flood_depth" else 0.0,
        )


def _describe(part: Part, count: int) -> str:
    curve = part.curve
    unit = curve.unit + (f", averaged over {curve.averaging}" if curve.measure == "gust" else "")
    return (
        f"Part '{part.name}' matches {count:,} assets ({', '.join(part.assets)}): a {curve.kind} curve per "
        f"{curve.per} in {unit} ({curve.source or 'from the study'}), and {part.repair_h:g} h to mend."
    )


def damage_model(
    settings: StormSections, hazard: SampledHazard, grid: Grid, catalogue: Catalogue
) -> tuple[DamageModel, list[str]]:
    """The model, and what it assumes."""
    problems = list(unknown_pole_classes(settings))
    effects = _effects_by_asset(settings, catalogue, problems)
    makeup = _Makeup(settings, hazard, grid, problems)
    if problems:
        raise InputError(problems)

    builds: list[_Build] = []
    idle: dict[str, list[str]] = defaultdict(list)
    for asset, kind in enumerate(grid.assets.kind):
        own = [
            _Build(asset, item, effect.repair_factor, makeup.pieces(asset, effect))
            for item, effect in [(AS_BUILT, _UNCHANGED), *effects.get(asset, [])]
        ]
        fails = any(build.pieces for build in own)
        # In wind every line is a site, so that the gusts do not depend on what can be bought.
        in_wind = kind == "line" and hazard.measure == "gust" and settings.fragility.default_parts
        if fails or (in_wind and makeup.can_fail[asset]):
            builds += own
        for build in own[1:]:
            if not fails or (build.repair_factor, build.pieces) == (1, own[0].pieces):
                idle[catalogue.option[build.item]].append(grid.assets.id[asset])

    model = _tabulate(builds, settings, hazard, grid)
    kinds = ", ".join(dict.fromkeys(grid.assets.kind[build.asset] for build in builds if build.pieces))
    notes = [*makeup.notes, f"The kinds of asset that can fail in this {hazard.kind} are: {kinds or 'none'}."]
    if kinds == "line":
        notes[-1] = "The storm damages lines only; transformers, buses, sources and batteries do not fail."
    notes += [
        f"In this {hazard.kind}, '{name}' changes nothing for {some(ids)}." for name, ids in idle.items()
    ]
    return model, notes


def _tabulate(
    builds: list[_Build], settings: StormSections, hazard: SampledHazard, grid: Grid
) -> DamageModel:
    fragility, repair = settings.fragility, settings.repair
    asset, owner = np.unique(np.array([build.asset for build in builds], np.int64), return_inverse=True)
    segments = np.ceil(grid.assets.length_km[asset] * 1000 / (fragility.segment_m or np.inf) - 1e-9)
    segments = np.maximum(segments, 1).astype(np.int64)
    if segments.sum() > max(MAX_SEGMENTS, len(asset)):
        raise InputError(f"fragility.segment_m gives over {MAX_SEGMENTS:,} segments. Make them longer.")
    first_site, count = (np.cumsum(segments) - segments)[owner], segments[owner]

    def grouped() -> Iterator[Parts]:
        rows: dict[tuple[str, AnyCurve, float, bool], list[tuple[float, ...]]] = defaultdict(list)
        for number, build in enumerate(builds):
            for piece in build.pieces:
                how, first = (piece.strength, piece.kept_off, piece.chance_factor), first_site[number]
                rows[piece.cause, piece.curve, piece.repair_h, piece.repair_each].extend(
                    (number, first + segment, first + home, units, *how)
                    for segment, (units, home) in enumerate(spread(piece.units, int(count[number])))
                )
        # Sorted by cause, so that an asset's work is added up in the same order whatever the catalogue holds.
        for (cause, curve, repair_h, each), group in sorted(rows.items(), key=lambda entry: entry[0][0]):
            index, site, home, units, strength, kept_off, chance = np.array(group).T.copy()
            where = index.astype(np.int64), site.astype(np.int64), home.astype(np.int64)
            yield Parts(*where, units, strength, kept_off, chance, cause, Curve(curve), repair_h, each)

    if repair.slower is not None and repair.slower.measure != hazard.measure:
        repair = repair.model_copy(update={"slower": None})
    table = Builds(
        site=first_site,
        item=np.array([build.item for build in builds], np.int64),
        repair_factor=np.array([build.repair_factor for build in builds], np.float64),
    )
    sites = Sites.of(grid, asset, segments)
    return DamageModel(sites, table, tuple(grouped()), repair, fragility.draws == "shared", fragility.step_h)


def _effects_by_asset(
    settings: StormSections, catalogue: Catalogue, problems: list[str]
) -> dict[int, list[tuple[int, OptionEffect]]]:
    known = {name.strip().casefold(): effect for name, effect in settings.options.items()}
    effects = defaultdict(list)
    unknown = defaultdict(list)
    for item in np.flatnonzero(catalogue.kind == HARDENING).tolist():
        name = catalogue.option[item]
        if (effect := known.get(name.strip().casefold())) is None:
            unknown[name].append(catalogue.asset_id[item])
        else:
            effects[int(catalogue.target[item])].append((item, effect))
    problems.extend(
        f"options: '{name}' can be bought for {some(assets)}, but the study does not say what it does. "
        f'Add an [options."{name}"] table, or use one of: {", ".join(settings.options)}.'
        for name, assets in unknown.items()
    )
    return effects

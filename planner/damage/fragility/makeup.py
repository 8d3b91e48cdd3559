"""What assets are made of, as built and under an option. Like assets are worked out together."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce

import numpy as np

from planner.arrays import Floats, Ints
from planner.damage.fragility.attributes import numbers, some
from planner.damage.fragility.ice_loads import ice_note, iced_line_pieces, iced_poles
from planner.damage.fragility.lines import Piece, describe_lines, line_pieces
from planner.damage.fragility.part_rules import WEATHER, matches, parts_for, suits_line
from planner.network.grid import Grid
from planner.study.sections.fragility import Ageing, OptionEffect, Part
from planner.study.sections.storms import SampledHazard, StormSections
from planner.study.sections.winds import IceStorm


class Makeup:
    def __init__(
        self, settings: StormSections, hazard: SampledHazard, grid: Grid, problems: list[str]
    ) -> None:
        self._settings, self._assets, self._measure = settings, grid.assets, hazard.measure
        fragility = settings.fragility
        self._parts = [(part, matches(part, grid)) for part in parts_for(hazard, fragility)]
        self._is_line = np.array([kind == "line" for kind in grid.assets.kind], np.bool_)
        self.can_fail = np.ones(len(grid.assets), np.bool_)
        self.can_fail &= np.asarray(grid.assets.attributes.get("can_fail", True), bool)
        has_poles = hazard.measure in WEATHER and fragility.default_parts
        self.lines_in_weather = self.can_fail & self._is_line & has_poles
        plain = self.lines_in_weather.copy()
        for part, found in self._parts:
            plain &= ~(
                found & np.where(grid.assets.overhead, suits_line(part, True), suits_line(part, False))
            )
        self._ice_storm = hazard if isinstance(hazard, IceStorm) else None
        self._lines, self.notes = describe_lines(fragility, grid.assets, plain, problems, settings.units)
        if cables := (plain & ~grid.assets.overhead).sum():
            harm = "ice does not damage" if self._ice_storm else "the wind seldom damages"
            self.notes.append(f"{cables:,} of {plain.sum():,} lines are cables, which {harm}.")
        if self._ice_storm and (plain & grid.assets.overhead).any():
            self.notes.append(ice_note(fragility.ice, settings.units))
        self.notes += [_describe(part, int(found.sum())) for part, found in self._parts]
        if spared := np.flatnonzero(~self.can_fail).tolist():
            names = some([grid.assets.id[asset] for asset in spared])
            self.notes.append(f"These assets cannot fail, as can_fail says in the assets table: {names}.")
        self._strength = self._read_strength(problems)
        self._ageing = fragility.ageing or Ageing()
        self._age_years = self._read_ages(problems) if fragility.ageing else np.zeros(len(grid.assets))

    def families(self) -> list[Ints]:
        """Groups of assets that have the same parts under any option, and differ only in their numbers."""
        flags = [self.can_fail, self._is_line, self._assets.overhead, *(found for _, found in self._parts)]
        members = defaultdict(list)
        for asset, traits in enumerate(
            zip(self._lines.pole_class, *(f.tolist() for f in flags), strict=True)
        ):
            members[traits].append(asset)
        return [np.array(family, np.int64) for family in members.values()]

    def pieces(self, assets: Ints, *effects: OptionEffect) -> list[Piece]:
        """The parts of some assets of one family, as built or under options that go together."""
        effect = _renewals(effects)
        first, length_km = int(assets[0]), self._assets.length_km[assets]
        if not self.can_fail[first]:
            return []
        pieces = [
            Piece(
                part.name,
                part.curve,
                part.repair_h,
                length_km * 1000 / part.every_m if part.every_m else np.full(len(assets), float(part.units)),
                repair_each=part.repair_each,
                new=effect.underground,
            )
            for part in self._own_parts(first, effect)
        ]
        if not pieces and self.lines_in_weather[first]:
            pieces = self._built_in_pieces(assets, effect)
        pieces = [reduce(self._treated, effects, self._under(effect, piece, assets)) for piece in pieces]
        if storm := self._ice_storm:
            ice = self._settings.fragility.ice
            return [iced for piece in pieces for iced in iced_poles(piece, storm.gust_m_s, ice)]
        return pieces

    def _built_in_pieces(self, assets: Ints, effect: OptionEffect) -> list[Piece]:
        if self._ice_storm:
            return iced_line_pieces(self._lines, assets, effect, self._settings, self._ice_storm.gust_m_s)
        return line_pieces(self._lines, assets, effect, self._settings)

    def _read_strength(self, problems: list[str]) -> Floats:
        strength = numbers(
            self._assets, "strength_factor", np.ones(len(self._assets), bool), np.inf, problems
        )
        if (strength == 0).any():
            problems.append("assets table: strength_factor must be above 0. Leave the cell empty for 1.")
        return np.where(np.isnan(strength), 1.0, strength)

    def _read_ages(self, problems: list[str]) -> Floats:
        age = numbers(self._assets, "age_years", np.ones(len(self._assets), bool), 200, problems)
        if unknown := np.isnan(age).sum():
            self.notes.append(
                f"{unknown:,} assets have no age, and count as {self._ageing.age_years:g} years old."
            )
        return np.where(np.isnan(age), self._ageing.age_years, age)

    def _own_parts(self, asset: int, effect: OptionEffect) -> list[Part]:
        overhead = bool(self._assets.overhead[asset]) and not effect.underground
        own = [
            part
            for part, found in self._parts
            if found[asset] and (not self._is_line[asset] or suits_line(part, overhead))
        ]
        return list({part.name: part for part in own}.values())

    def _under(self, effect: OptionEffect, piece: Piece, assets: Ints) -> Piece:
        curve = effect.curves.get(piece.cause)
        if curve is not None and curve.measure == self._measure:
            piece = piece._replace(curve=curve, new=True)
        worn = piece.structural and not piece.new
        age = self._age_years[assets] if worn else np.zeros(len(assets))
        strength = self._settings.fragility.robustness * (1 - self._ageing.strength_loss_per_year) ** age
        if worn:
            strength *= self._strength[assets]
        chance = piece.chance_factor * (1 + self._ageing.chance_per_year * age)
        return piece._replace(strength=strength, chance_factor=chance)

    def _treated(self, piece: Piece, effect: OptionEffect) -> Piece:
        if effect.parts and piece.cause not in effect.parts:
            return piece
        return piece._replace(
            strength=piece.strength * (effect.strength_factor if piece.structural or effect.parts else 1.0),
            chance_factor=piece.chance_factor * effect.chance_factor,
            kept_off=piece.kept_off + (effect.raise_m if self._measure == "flood_depth" else 0.0),
        )


def _renewals(effects: Sequence[OptionEffect]) -> OptionEffect:
    """What the options replace between them, and what they leave of the trees' harm."""
    return OptionEffect.model_construct(
        pole_class=next((one.pole_class for one in effects if one.pole_class), None),
        tree_factor=math.prod(one.tree_factor for one in effects),
        underground=any(one.underground for one in effects),
        curves={part: curve for one in effects for part, curve in one.curves.items()},
    )


def _describe(part: Part, count: int) -> str:
    curve = part.curve
    unit = curve.unit + (f", averaged over {curve.averaging}" if curve.measure == "gust" else "")
    return (
        f"Part '{part.name}' matches {count:,} assets ({', '.join(part.assets)}): a {curve.kind} curve per "
        f"{curve.per} in {unit} ({curve.source or 'from the study'}), and {part.repair_h:g} h to mend."
    )

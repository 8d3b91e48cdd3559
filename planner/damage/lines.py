"""Lines as poles, spans and cable, as built and under each option."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats
from planner.damage.curves import Curve, build_curve
from planner.damage.parts import Builds, DamageModel, Parts
from planner.damage.scenarios import AS_BUILT
from planner.hazards.exposure import Sites
from planner.investment.catalogue import HARDENING, Catalogue
from planner.network.grid import Assets, Grid
from planner.study.errors import InputError
from planner.study.storms import Fragility, OptionEffect, StormSections

_UNCHANGED = OptionEffect()


class _Line(NamedTuple):
    overhead: bool
    length_km: float
    poles: float
    pole_class: str
    wooded_spans: float


class _PartKind(NamedTuple):
    cause: str
    curve: Curve
    chance_factor: float
    unit_repair_h: float


def line_damage(settings: StormSections, grid: Grid, catalogue: Catalogue) -> tuple[DamageModel, list[str]]:
    """The damage model of the network's lines, and what it assumes."""
    is_line = np.array([kind == "line" for kind in grid.assets.kind], bool)
    sites = Sites.of(grid, np.flatnonzero(is_line))
    problems = list(_unknown_pole_classes(settings))
    effects = _effects_by_asset(settings, catalogue, problems)
    lines, notes = _describe_lines(settings.fragility, grid.assets, is_line, problems)
    if problems:
        raise InputError(problems)

    builds = [
        (site, item, effect)
        for site, asset in enumerate(sites.asset.tolist())
        for item, effect in [(AS_BUILT, _UNCHANGED), *effects.get(asset, [])]
    ]
    members: dict[_PartKind, dict[int, float]] = defaultdict(dict)
    for build, (site, _, effect) in enumerate(builds):
        for kind, units in _parts_of(lines[site], effect, settings):
            if units > 0 and kind.chance_factor > 0:
                members[kind][build] = units

    if idle := [grid.assets.id[asset] for asset in effects if not is_line[asset]]:
        notes.append(f"Only lines fail in this storm model, so options for {_some(idle)} change nothing.")
    table = Builds(
        site=np.array([site for site, _, _ in builds], np.int64),
        item=np.array([item for _, item, _ in builds], np.int64),
        setup_h=np.full(len(builds), settings.repair.setup_h),
        repair_factor=np.array([effect.repair_factor for _, _, effect in builds], np.float64),
    )
    # Sorted by cause, so that a line's work is added up in the same order whatever the catalogue holds.
    parts = tuple(
        Parts(np.array(list(members[kind]), np.int64), np.array(list(members[kind].values())), *kind)
        for kind in sorted(members, key=lambda kind: kind.cause)
    )
    return DamageModel(sites, table, parts, settings.repair.log_sd), notes


def _parts_of(line: _Line, effect: OptionEffect, settings: StormSections) -> list[tuple[_PartKind, float]]:
    """Each kind of part that the line has under an option, and how many."""
    fragility, repair = settings.fragility, settings.repair
    if effect.underground or not line.overhead:
        return [(_PartKind("cable", build_curve(fragility.cable), 1.0, repair.cable_h), line.length_km)]
    pole = build_curve(fragility.poles[effect.pole_class or line.pole_class], effect.strength_factor)
    return [
        (_PartKind("poles", pole, 1.0, repair.pole_h), line.poles),
        (
            _PartKind("trees", build_curve(fragility.trees), effect.tree_factor, repair.span_h),
            line.wooded_spans,
        ),
    ]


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
        f"options: '{name}' can be bought for {_some(assets)}, but the study does not say what it does. "
        f'Add an [options."{name}"] table, or use one of: {", ".join(settings.options)}.'
        for name, assets in unknown.items()
    )
    return effects


def _unknown_pole_classes(settings: StormSections) -> Iterator[str]:
    given = {f"options.{name}.pole_class": effect.pole_class for name, effect in settings.options.items()}
    for key, name in ({"fragility.pole_class": settings.fragility.pole_class} | given).items():
        if name is not None and name not in settings.fragility.poles:
            yield f"{key}: {_no_curve(name, settings.fragility)}"


def _no_curve(pole_class: str, fragility: Fragility) -> str:
    return (
        f"no curve for pole class '{pole_class}'. Use one of {', '.join(fragility.poles)}, "
        f'or add [fragility.poles."{pole_class}"] with its median, unit and log_sd.'
    )


def _describe_lines(
    fragility: Fragility, assets: Assets, is_line: Bools, problems: list[str]
) -> tuple[list[_Line], list[str]]:
    """Each line's make-up, from its attributes or else from the study."""
    overhead = is_line & assets.overhead
    spans = assets.length_km * 1000 / fragility.span_m
    poles = _numbers(assets, "poles", overhead, np.inf, problems)
    cover = _numbers(assets, "tree_cover", overhead, 1, problems)
    classes = _pole_classes(assets, overhead, fragility, problems)

    defaults = {
        f"a pole every {fragility.span_m:g} m (fragility.span_m)": np.isnan(poles),
        f"class {fragility.pole_class} poles (fragility.pole_class)": np.array(
            [not c for c in classes], bool
        ),
        f"trees beside {fragility.tree_cover:.0%} of spans (fragility.tree_cover)": np.isnan(cover),
    }
    notes = [
        f"Assumed for {count:,} of {overhead.sum():,} overhead lines: {what}."
        for what, missing in defaults.items()
        if (count := (missing & overhead).sum())
    ]
    if cables := (is_line & ~overhead).sum():
        notes.append(f"{cables:,} of {is_line.sum():,} lines are cables, which the wind seldom damages.")
    notes.append("The storm damages lines only; transformers, buses, sources and batteries do not fail.")

    poles = np.where(np.isnan(poles), spans, poles)
    wooded = spans * np.where(np.isnan(cover), fragility.tree_cover, cover)
    lines = [
        _Line(overhead[at], assets.length_km[at], poles[at], classes[at] or fragility.pole_class, wooded[at])
        for at in np.flatnonzero(is_line)
    ]
    return lines, notes


def _texts(assets: Assets, column: str) -> list[str]:
    if column not in assets.attributes:
        return [""] * len(assets)
    return ["" if pd.isna(value) else str(value).strip() for value in assets.attributes[column]]


def _numbers(assets: Assets, column: str, needed: Bools, highest: float, problems: list[str]) -> Floats:
    """An attribute, NaN where it is not given."""
    texts = pd.Series(_texts(assets, column), dtype=object)
    values = pd.to_numeric(texts, errors="coerce").to_numpy(np.float64)
    valid = np.isfinite(values) & (values >= 0) & (values <= highest)
    if wrong := [
        f"{assets.id[at]} ('{texts[at]}')" for at in np.flatnonzero(needed & (texts != "") & ~valid)
    ]:
        allowed = "0 or more" if np.isinf(highest) else f"from 0 to {highest:g}"
        problems.append(f"assets table: {column} must be a number, {allowed}. Correct {_some(wrong)}.")
    return values


def _pole_classes(assets: Assets, needed: Bools, fragility: Fragility, problems: list[str]) -> list[str]:
    """Each asset's class as the study spells it, or empty. `Class 3` and `3.0` both mean class 3."""
    spelling = {_plain_class(name): name for name in fragility.poles}
    classes = [spelling.get(_plain_class(text), text) for text in _texts(assets, "pole_class")]
    unknown = defaultdict(list)
    for at in np.flatnonzero(needed):
        if classes[at] and classes[at] not in fragility.poles:
            unknown[classes[at]].append(assets.id[at])
    problems.extend(
        f"assets table, {_some(ids)}: {_no_curve(name, fragility)}" for name, ids in unknown.items()
    )
    return classes


def _plain_class(text: str) -> str:
    return text.casefold().removeprefix("class").strip().removesuffix(".0")


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")

"""Group a model's like shapes, since the simulator's time grows with the number of profiles.

A group follows the mean of its members' shapes, weighted by their power, so its total is exact at every step.
Its total power is then shared out again in proportion to the members' means, so each keeps its mean energy.
"""

from dataclasses import replace

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.network.elements.shapes import with_shapes
from planner.network.grid import Grid, Shape

MOST_SHAPES = 32  # of loads, and as many of sources
# How much a difference in the logarithm of the mean counts beside one in the course through time.
_WEIGHT_OF_MEAN = 2.0
_POWER_ITERATIONS = 8


def with_like_shapes_grouped(grid: Grid, most: int = MOST_SHAPES) -> Grid:
    """For a grid whose study has chosen its profiles. Those, and the shapes of critical loads, stay exact."""
    if not any(shape.from_model for shape in grid.profiles.shapes):
        return grid
    grid = _with_only_used(grid, list(grid.profiles.shapes))
    shapes, loads, sources = list(grid.profiles.shapes), grid.loads, grid.sources
    profile, scale, said = _group(grid, shapes, loads.profile, loads.p_mw, ~loads.critical, most, "loads")
    loads = replace(loads, profile=profile, p_mw=loads.p_mw * scale, q_mvar=loads.q_mvar * scale)
    limited = np.isfinite(sources.max_p_mw)
    profile, scale, more = _group(grid, shapes, sources.profile, sources.max_p_mw, limited, most, "sources")
    sources = replace(sources, profile=profile, max_p_mw=sources.max_p_mw * scale)
    grouped = replace(grid, loads=loads, sources=sources, notes=(*grid.notes, *said, *more))
    # A group is made on the clock as it stands, so what was said of that clock still holds.
    return replace(_with_only_used(grouped, shapes), warnings=grid.warnings)


def _with_only_used(grid: Grid, shapes: list[Shape]) -> Grid:
    """Without the model's shapes that nothing follows, on the clock that the others need."""
    used = np.array([True, *(not shape.from_model for shape in shapes)])
    used[grid.loads.profile] = used[grid.sources.profile] = True
    row = np.cumsum(used, dtype=np.int64) - 1
    return replace(
        with_shapes(grid, [shapes[at] for at in np.flatnonzero(used[1:])]),
        loads=replace(grid.loads, profile=row[grid.loads.profile]),
        sources=replace(grid.sources, profile=row[grid.sources.profile]),
    )


def _group(
    grid: Grid, shapes: list[Shape], profile: Ints, mw: Floats, free: Bools, most: int, noun: str
) -> tuple[Ints, Floats, list[str]]:
    """Each element's new row, the factor on its power, and a note. The groups are added to `shapes`."""
    value, scale = grid.profiles.value, np.ones(len(mw))
    mean = value.mean(axis=1)
    open_rows = np.array([False, *(shape.from_model for shape in grid.profiles.shapes)]) & (mean > 0)
    members = np.flatnonzero(free & open_rows[profile])
    rows, at = np.unique(profile[members], return_inverse=True)
    if len(rows) <= most:
        return profile, scale, []
    row_mw = np.bincount(at, np.maximum(mw[members], 1e-12))
    new_row, row_scale, shifted_mw = rows.copy(), np.ones(len(rows)), 0.0
    for number, group in enumerate(_split(_features(value[rows]), row_mw * mean[rows], most), 1):
        if len(group) > 1:
            own = value[rows[group]]
            shared = np.average(own, axis=0, weights=row_mw[group])
            shapes.append(Shape(f"{noun} group {number}", shared, grid.profiles.step_h, from_model=True))
            new_row[group], row_scale[group] = len(shapes), mean[rows[group]] / shared.mean()
            shifted_mw += row_mw[group] @ np.abs(np.outer(row_scale[group], shared) - own).mean(axis=1) / 2
    profile = profile.copy()
    profile[members], scale[members] = new_row[at], row_scale[at]
    note = (
        f"The {len(rows):,} shapes of the network's {noun} are put in {len(set(new_row))} groups, for speed. "
        f"Each of the {noun} keeps its mean, and their total is exact at every step. On average, "
        f"{shifted_mw / (row_mw @ mean[rows]):.1%} of one's energy moves to other hours, and the MW that "
        f"tables give for it moves by {np.average(np.abs(row_scale - 1), weights=row_mw):.1%}."
    )
    return profile, scale, [note]


def _features(value: Floats) -> Floats:
    mean = value.mean(axis=1, keepdims=True)
    return np.hstack([value / mean / np.sqrt(value.shape[1]), _WEIGHT_OF_MEAN * np.log(mean)])


def _split(points: Floats, weight: Floats, most: int) -> list[Ints]:
    """Halve the group of greatest weighted spread across its main axis, until there are `most`."""

    def spread(group: Ints) -> float:
        return float(weight[group] @ (centred(group) ** 2).sum(axis=1))

    def centred(group: Ints) -> Floats:
        return np.asarray(points[group] - np.average(points[group], axis=0, weights=weight[group]))

    groups, spreads = [np.arange(len(points), dtype=np.int64)], [np.inf]
    while len(groups) < most and spreads[widest := int(np.argmax(spreads))] > 0:
        group = groups[widest]
        side = _beyond_centre(centred(group), weight[group])
        if side.all() or not side.any():  # they differ only by rounding
            spreads[widest] = 0.0
            continue
        groups[widest : widest + 1] = halves = [group[side], group[~side]]
        spreads[widest : widest + 1] = map(spread, halves)
    return groups


def _beyond_centre(offsets: Floats, weight: Floats) -> Bools:
    axis = offsets[np.argmax(weight * (offsets**2).sum(axis=1))]
    for _ in range(_POWER_ITERATIONS):
        axis = (weight * (offsets @ axis)) @ offsets
        axis /= np.linalg.norm(axis) or 1.0
    return np.asarray(offsets @ axis > 0)

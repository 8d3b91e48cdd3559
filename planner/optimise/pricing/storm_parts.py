"""Split a large storm into parts that share only the crews.

The kernels keep a figure for each failure in each period. For a part those fit the processor's cache, which
makes a whole territory several times as fast to price, and its memory no longer grows with the storm.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from planner.arrays import Ints
from planner.damage.scenarios import first_rows
from planner.optimise.pricing.failure_forest import Failures, Forest, Reaches, Rings
from planner.simulate.system import NONE
from planner.simulate.topology.zones import components

_FAILURES_IN_A_PART = 1_500


class StormPart(NamedTuple):
    rows: Ints | slice  # of the storm's failures
    failures: Failures
    forests: Sequence[Forest]


def parts_of(failures: Failures, *forests: Forest) -> list[StormPart]:
    """The forests are of the same failures. No tree, ring or reach of any of them is parted."""
    if len(failures.asset) <= 2 * _FAILURES_IN_A_PART:
        return [StormPart(slice(None), failures, forests)]
    starts = np.cumsum([0, *(len(forest.parent) for forest in forests)])
    places = [
        np.where(one.place == NONE, NONE, start + one.place)
        for start, one in zip(starts, forests, strict=False)
    ]
    place = np.maximum.reduce(places)
    links = [np.stack([each, place]) for each in places]
    for start, forest in zip(starts, forests, strict=False):
        links += [np.where(pair == NONE, NONE, start + pair) for pair in _links(forest)]
    joined = np.hstack(links)
    group = np.append(
        components(starts[-1], *joined[:, (joined != NONE).all(axis=0) & (joined[0] != joined[1])]), 0
    )
    size = np.bincount(group[place], minlength=group.max() + 1)
    part = np.unique((np.cumsum(size) - size) // _FAILURES_IN_A_PART, return_inverse=True)[1][group]
    count = int(part.max()) + 1
    rows = _members(part[place], count)
    split = [
        _split(forest, _members(part[start:end], count), rows)
        for start, end, forest in zip(starts, starts[1:], forests, strict=False)
    ]
    return [
        StormPart(own, Failures(*(column[own] for column in failures)), smaller)
        for own, *smaller in zip(rows, *split, strict=True)
        if len(own)
    ]


def _links(forest: Forest) -> Iterator[Ints]:
    yield np.stack([np.arange(len(forest.parent)), forest.parent])
    for first, other in (forest.rings, forest.reaches[:2]):
        yield np.stack([np.repeat(np.arange(len(first) - 1), np.diff(first)), other[: first[-1]]])


def _members(part: Ints, count: int) -> list[Ints]:
    order = np.argsort(part.astype(np.min_scalar_type(count)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(part, minlength=count))[:-1])


def _split(forest: Forest, places: list[Ints], rows: list[Ints]) -> Iterator[Forest]:
    """Places keep their order, so parents and rings still come first."""
    number, rings, reaches = np.full(len(forest.parent) + 1, NONE), forest.rings, forest.reaches
    for own, failed in zip(places, rows, strict=True):
        number[own] = np.arange(len(own))
        first_arc, arcs = _entries(rings.first, own[own < len(rings.first) - 1])
        first_reach, kept = _entries(reaches.first, own)
        before = np.where(
            reaches.before[kept] == NONE, NONE, reaches.before[kept] - kept + np.arange(len(kept))
        )
        yield Forest(
            number[forest.place[failed]],
            number[forest.parent[own]],
            forest.behind_mw[own],
            forest.varying_mw[own],
            Rings(first_arc, number[rings.tail[arcs]]),
            Reaches(
                first_reach, number[reaches.place[kept]], reaches.parted[kept], reaches.coupling[kept], before
            ),
        )


def _entries(first: Ints, places: Ints) -> tuple[Ints, Ints]:
    """Where each of these places' entries begin once the others are gone, and those entries."""
    counts = first[places + 1] - first[places]
    starts = first_rows(counts)
    return starts, np.repeat(first[places] - starts[:-1], counts) + np.arange(starts[-1])

"""Treatments that go together on one asset.

Plans list each treatment as a row of its own. Storms are drawn for each *build*: an item alone, or one of
these combinations. The optimiser chooses among *packages*, which are sets of projects on the same assets.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from planner.arrays import Bools, Ints
from planner.network.grid import Table
from planner.study.sections.fragility import OptionEffect

_MOST_OPTIONS = 6  # for one asset, since each further one doubles the storms' rows


@dataclass(frozen=True, eq=False)
class Sets(Table):
    """Small sets of numbers. A row is filled up by repeating its first member."""

    size: Ints
    members: Ints

    @classmethod
    def of(cls, sets: Sequence[Sequence[int]]) -> "Sets":
        width = max(map(len, sets), default=1)
        rows = [[*one, *[one[0]] * (width - len(one))] for one in sets]
        return cls(
            np.array([len(one) for one in sets], np.int64), np.array(rows, np.int64).reshape(-1, width)
        )

    def __getitem__(self, row: int) -> list[int]:
        return [int(one) for one in self.members[row, : self.size[row]]]

    def within(self, flags: Bools) -> Bools:
        return np.asarray(flags[self.members].all(axis=1))


@dataclass(frozen=True, eq=False)
class Combinations(Table):
    """A row for each asset of each package. Its build's number is the row plus the catalogue's length."""

    asset: Ints
    package: Ints
    items: Sets  # only one, where just one of the package's projects covers the asset
    packages: Sets  # of projects
    family: Ints  # by project: those that share assets, however indirectly, have the same

    def builds_within(self, items: Bools) -> Bools:
        """By build: whether it takes nothing but these items."""
        return np.append(items, self.items.within(items))


_NONE = np.zeros(0, np.int64)
NO_COMBINATIONS = Combinations(_NONE, _NONE, Sets.of([]), Sets.of([]), _NONE)


def combinations_of(
    items: Ints,
    asset: Ints,
    option: Sequence[str],
    project: Ints,
    effects: Mapping[str, OptionEffect],
    problems: list[str],
) -> Combinations:
    """`items` are those that harden, and the next three are by item of the whole catalogue."""
    known, count = {name.strip().casefold(): one for name, one in effects.items()}, int(project.max()) + 1
    problems += _unknown_exclusions(effects, {*known, *(name.casefold() for name in option)})

    @cache
    def agree(one: str, other: str) -> bool:
        first, second = (known.get(name, OptionEffect()) for name in (one, other))
        excluded = {name.strip().casefold() for name in (*first.excludes, *second.excludes)}
        return first.goes_with(second) and excluded.isdisjoint((one, other))

    nodes = count + int(asset.max()) + 1
    links = coo_array((np.ones(len(items)), (project[items], count + asset[items])), shape=(nodes, nodes))
    family = connected_components(links, directed=False)[1][:count].astype(np.int64)
    held: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))  # by family and asset
    for item, of_family, at in zip(
        *(one.tolist() for one in (items, family[project[items]], asset[items])), strict=True
    ):
        held[of_family][at].append(item)
    names, of_item = [name.casefold() for name in option], project.tolist()
    packages: list[tuple[int, ...]] = []
    rows: list[tuple[int, int, list[int]]] = []
    for by_asset in held.values():
        projects = sorted({of_item[item] for own in by_asset.values() for item in own})
        if len(projects) > _MOST_OPTIONS:
            problems.append(
                f"investment.combine: an asset may have at most {_MOST_OPTIONS} options, and one has "
                f"{len(projects)}. Offer fewer, or set it to false."
            )
            break
        for package in (one for size in range(2, len(projects) + 1) for one in combinations(projects, size)):
            builds = {at: [item for item in own if of_item[item] in package] for at, own in by_asset.items()}
            pairs = [pair for own in builds.values() for pair in combinations(own, 2)]
            if all(agree(names[one], names[other]) for one, other in pairs):
                rows += [(at, len(packages), own) for at, own in builds.items() if own]
                packages.append(package)
    assets, numbers = np.array([row[:2] for row in rows], np.int64).reshape(-1, 2).T.copy()
    return Combinations(assets, numbers, Sets.of([row[2] for row in rows]), Sets.of(packages), family)


def _unknown_exclusions(effects: Mapping[str, OptionEffect], names: set[str]) -> Iterator[str]:
    for name, effect in effects.items():
        for other in (one for one in effect.excludes if one.strip().casefold() not in names):
            there = ", ".join(sorted(names))
            yield f"options.{name}.excludes: there is no option '{other}'. There are: {there}."

"""Read a study's limits: which items each one counts, and in which place."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csc_matrix, vstack

from planner.arrays import Bools, Ints
from planner.investment.catalogue import Catalogue
from planner.investment.kind import NO_ASSET, Offering
from planner.investment.limits import Limits
from planner.investment.plans import built_km
from planner.network.elements.draft import some
from planner.network.feeders import NO_FEEDER, Feeders, find_feeders
from planner.study.sections.investment import Limit
from planner.tables.headings import column_key

_KM_A_MILE = 1.609344
_SUBJECTS = {
    "length_km": "length{} in km",
    "length_mi": "length{} in miles",
    "cost": "cost{}",
    "count": "projects{}",
}
_NOWHERE = -1


class _Places(NamedTuple):
    of_asset: Ints  # or _NOWHERE, as for the last entry, which crews find
    names: list[str]
    ids: list[str]


def read_limits(catalogue: Catalogue, offering: Offering) -> Limits:
    reader, parts, rows = _Reader(catalogue, offering), [], []
    for number, limit in enumerate(offering.investment.limits, 1):
        amounts, places = reader.rows(limit, f"investment.limits.{number}")
        ends = limit.least or 0.0, np.inf if limit.most is None else limit.most
        parts.append(amounts)
        rows += [(*ends, limit.per_year, number, _subject(limit), place) for place in places]
    if not rows:
        return catalogue.limits
    least, most, per_year, numbers, subjects, place_names = zip(*rows, strict=True)
    arrays = (np.array(one) for one in (least, most, per_year, numbers))
    return Limits(vstack(parts, format="csc"), *arrays, subjects, place_names)  # type: ignore[call-arg, arg-type]


def _subject(limit: Limit) -> str:
    where = (f"{name} is {' or '.join(_texts(value))}" for name, value in limit.where.items())
    subject = _SUBJECTS[limit.of].format(f" of '{limit.option}'" * bool(limit.option))
    return subject + f" where {' and '.join(where)}" * bool(limit.where)


def _texts(values: Any) -> list[str]:
    """A number in a table or a study is the same place however it is written."""
    listed = values if isinstance(values, list | tuple) else [values]
    return [
        "" if pd.isna(one) else f"{one:.15g}" if isinstance(one, float) else str(one).strip()
        for one in listed
    ]


class _Reader:
    def __init__(self, catalogue: Catalogue, offering: Offering) -> None:
        self._catalogue, self._offering, self._grid = catalogue, offering, offering.grid

    def rows(self, limit: Limit, key: str) -> tuple[Any, list[str]]:
        """The amounts of the limit's rows, and their places."""
        catalogue, inside = self._catalogue, np.ones(len(self._grid.assets) + 1, np.bool_)
        for name, values in limit.where.items():
            inside &= self._matching(name, _texts(values), f"{key}.where")
        counted = inside[catalogue.asset] & self._of_option(limit.option, f"{key}.option")
        row, names = np.zeros(len(catalogue), np.int64), [""]
        if limit.each and (places := self._places(limit.each, f"{key}.each")):
            there = np.setdiff1d(places.of_asset[inside], [_NOWHERE])
            place, names = (
                places.of_asset[catalogue.asset],
                [f"{limit.each} {places.names[one]}" for one in there],
            )
            if len(there) == 0:
                self._offering.problems.append(
                    f"{key}.each: no asset has a {limit.each}. Fill in that column."
                )
            if (loose := counted & (place == _NOWHERE) & (catalogue.asset != NO_ASSET)).any():
                ids = list(dict.fromkeys(catalogue.asset_id[item] for item in np.flatnonzero(loose)))
                self._offering.warnings.append(f"{key} does not count what has no {limit.each}: {some(ids)}.")
            row, counted = np.searchsorted(there, place), counted & (place != _NOWHERE)
        each = {"cost": catalogue.cost, "count": np.ones(len(catalogue))}.get(limit.of)
        if each is None:
            each = built_km(self._grid, catalogue) / (_KM_A_MILE if limit.of == "length_mi" else 1.0)
        cells = each[counted], (row[counted], catalogue.project[counted])
        amounts = csc_matrix(cells, shape=(len(names), catalogue.limits.amounts.shape[1]))
        amounts.eliminate_zeros()
        if amounts.nnz == 0:
            self._offering.warnings.append(f"{key} counts nothing that is on offer. Check its keys.")
        return amounts.sign() if limit.of == "count" else amounts, names

    def _of_option(self, option: str | None, key: str) -> Bools:
        catalogue = self._catalogue
        if option is None:
            return ~catalogue.nothing
        wanted = option.strip().casefold()
        named = [
            wanted in (name.casefold(), kind.name)
            for name, kind in zip(catalogue.option, catalogue.kind, strict=True)
        ]
        if not any(named):
            offered = some(list(dict.fromkeys(catalogue.option))) or "none"
            self._offering.problems.append(
                f"{key}: nothing on offer is '{option}'. The options are: {offered}."
            )
        return np.array(named, np.bool_)

    def _matching(self, name: str, values: list[str], key: str) -> Bools | bool:
        if (places := self._places(name, key)) is None:
            return True
        found: list[int] = []
        for value in values:
            if not (own := list(_named(places, value))):
                self._offering.problems.append(
                    f"{key}: no {name} is '{value}'. There are: {some(places.names)}."
                )
            found += own
        return np.isin(places.of_asset, found)

    def _places(self, name: str, key: str) -> _Places | None:
        assets, column = self._grid.assets, column_key(name)
        if column in ("feeder", "substation"):
            naming = self._feeders.head if column == "feeder" else self._feeders.substation
            asset = naming[self._feeders.of_asset(self._grid)]
            code, distinct = pd.factorize(np.where(asset == NO_FEEDER, np.nan, asset))
            ids = [assets.id[int(one)] for one in distinct]
            names = [assets.name[int(one)] or assets.id[int(one)] for one in distinct]
        elif found := [one for one in assets.attributes if column_key(str(one)) == column]:
            texts = _texts(assets.attributes[found[0]].tolist())
            code, _ = pd.factorize(np.array([text.casefold() or None for text in texts], object))
            ids = names = [texts[first] for first in np.unique(code, return_index=True)[1] if texts[first]]
        else:
            self._offering.problems.append(
                f"{key}: the assets have no column '{name}'. Add it to the table of network.assets, or name "
                "feeder or substation."
            )
            return None
        return _Places(np.append(code, _NOWHERE), names, ids)

    @cached_property
    def _feeders(self) -> Feeders:
        return find_feeders(self._grid)


def _named(places: _Places, value: str) -> Iterator[int]:
    for number, labels in enumerate(zip(places.names, places.ids, strict=True)):
        if value.casefold() in map(str.casefold, labels):
            yield number
